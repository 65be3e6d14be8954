"""Chen's protocol on subject 9 of BCI Competition IV 2a, and the time of a query."""

import numpy as np
from common import data_root, heading, seconds, verdict
from threadpoolctl import threadpool_limits

from mne_ensemble import ActiveLearner
from mne_ensemble.evaluation import learning_curves
from mne_ensemble.evaluation.studies._active.summary import queries_needed, summarize


def main():
    stored = np.load(data_root() / "imagery-2a-covariances.npz")
    X, y = stored["X"], stored["y"]
    heading("A pool of 400, 176 test trials, 20 seed labels, 30 runs")
    results = learning_curves(X, y).assign(subject="9")
    for title, table in summarize({"results": results}).items():
        print(f"{title}\n{table.round(2).to_string()}\n")
    time = results.groupby("pipeline")["time"].sum()
    ratio = time["active-svm"] / time["nacd"]
    verdict("NACD's loop against active SVM's", f"{ratio:.0f} times faster", "3", ratio >= 3)

    # The crossing of two noisy curves moves a good deal from one set of 30 runs to the next.
    savings = []
    for seed in range(10):
        curves = learning_curves(X, y, strategies=["random", "nacd"], random_state=seed)
        needed = queries_needed(curves.assign(subject="9")).iloc[0]
        savings.append(round(100 * (1 - needed["nacd"] / needed["random"])))
    figure = f"{np.mean(savings):.0f}% on average; {sorted(savings)}"
    verdict("NACD's saving over ten other seeds", figure, "35%", np.mean(savings) >= 35)

    heading("One query on 10,000 simulated vectors")
    rng = np.random.default_rng(0)
    for n_features in (16, 253):
        pool = rng.normal(size=(10_000, n_features))
        learner = ActiveLearner("lrlda").fit(pool[:100], np.arange(100) % 4)
        time = 1e3 * seconds(lambda: learner.query(pool, 8), 10)
        verdict(f"{n_features} features", f"{time:.1f} ms", "50 ms", time < 50)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
