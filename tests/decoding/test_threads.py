"""Calls from several threads leave the process's settings as they were."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_info, threadpool_limits

from mne_ensemble import EnsembleClassifier


def settings():
    pools = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    return pools, mne.utils.logger.getEffectiveLevel()


def test_the_thread_that_entered_first_may_leave_first():
    entered, released = ({1: Event(), 2: Event()} for _ in range(2))

    class Waits(LogisticRegression):
        def predict_proba(self, X):
            if len(X) in entered:
                entered[len(X)].set()
                assert released[len(X)].wait(60)
            return super().predict_proba(X)

    X, y = np.random.default_rng(0).normal(size=(60, 3)), np.arange(60) % 2
    model = EnsembleClassifier([("waits", Waits())], cv=3).fit(X, y)
    with threadpool_limits(2, "blas"), mne.use_log_level("info"), ThreadPoolExecutor(2) as pool:
        before, calls = settings(), {}
        for n in entered:
            calls[n] = pool.submit(model.predict, X[:n])
            assert entered[n].wait(60)
        released[1].set()
        calls[1].result()
        released[2].set()
        calls[2].result()
        assert settings() == before
