"""Time Choquet fusion on simulated scores."""

import numpy as np
from common import heading, seconds, verdict
from scipy.special import softmax

from mne_ensemble import create


def main():
    heading("1,000 trials, two classes, ensembles of four")
    rng, y = np.random.default_rng(0), np.arange(1000) % 2
    scores = softmax(rng.normal(size=(1000, 49, 2)) + np.eye(2)[y][:, None], axis=2)
    for n_members, limit in ((6, 1), (10, 5), (49, 5)):
        fusion, some = create("combiner", "choquet"), scores[:, :n_members]
        fit = seconds(lambda: fusion.fit(some, y))
        one = 1e3 * seconds(lambda: fusion.predict(some[:1]), 200)
        verdict(f"{n_members} members, fit", f"{fit:.3f} s", f"{limit} s", fit < limit)
        verdict(f"{n_members} members, one trial", f"{one:.2f} ms", "1 ms", one < 1)


if __name__ == "__main__":
    main()
