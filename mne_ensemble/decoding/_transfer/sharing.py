"""Fitting a transfer ensemble for one target after another, on shares that are made only once."""

from typing import Any

import numpy as np
from sklearn.base import clone

from ..._core.types import Array
from .._engine.jobs import quiet_and_single_threaded
from .._engine.layout import Layout
from .._transfer_ensemble import TransferEnsemble
from .shares import N_PROBED_SUBJECTS, Bench, Share


class SharedFits:
    """Fits that leave one subject out, each equal to the ensemble's ``fit`` on the others."""

    def __init__(self, ensemble: TransferEnsemble, n_sources: int, n_classes: int) -> None:
        self.ensemble, self.n_sources, self.n_classes = ensemble, n_sources, n_classes

    def share(self, name: Any, X: Array, y: Array) -> Share | None:
        """Make a subject's share, unless it would depend on the other subjects."""
        if type(self.ensemble) is not TransferEnsemble or not self.ensemble.align or X.ndim != 3:
            return None
        bench, batch = self._prepare(clone(self.ensemble), X)
        with quiet_and_single_threaded():
            return None if bench.common_views else bench.share(name, batch, y)

    @staticmethod
    def slim(shares: list[Share]) -> None:
        """Let go of the signals that no fit will look at."""
        for share in shares[N_PROBED_SUBJECTS + 1 :]:
            share.probe = share.probe[:0].copy()

    def fit(self, shares: list[Share], unlabeled: Any, labeled: Any, y_target: Any) -> Any:
        """Return the ensemble, fitted on these shares and on what is known of the target."""
        model, bench = self._begin(shares)
        y_target = np.empty(0) if labeled is None else np.asarray(y_target)
        return model._fit_shares(bench, shares, [labeled, unlabeled], y_target)

    def staged_fit(self, shares: list[Share], X_target: Any, stages: Any) -> Any:
        """Return what the ensemble's ``staged_fit`` would."""
        model, bench = self._begin(shares)
        return model._stages(bench, shares, X_target, stages)

    def _begin(self, shares: list[Share]) -> tuple[TransferEnsemble, Bench]:
        model = clone(self.ensemble)
        probes = np.concatenate([share.probe for share in shares[:N_PROBED_SUBJECTS]])
        bench = self._prepare(model, probes)[0]
        model.classes_ = np.unique(np.concatenate([share.y for share in shares]))
        model.n_features_in_ = probes.shape[1]
        return model, bench

    def _prepare(self, model: TransferEnsemble, X: Array) -> tuple[Bench, Any]:
        seed = model._begin_fit()
        # A channel that is flat in one subject must keep its place among the others'.
        model._layout, batch = Layout.learn(X, model.sfreq, model.tmin, every_channel=True)
        members = model._bank_members(self.n_classes)
        return Bench.plan(members, batch, True, seed, self.n_sources), batch
