"""Active SVM."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from sklearn.svm import SVC

from .._core.estimator import Estimator
from .._core.folds import make_folds
from .._core.labels import balanced_weights
from .._core.types import Array
from ..classifiers._base import standardize
from ._pool import Pool, take_in_turns
from ._sampling import MarginSampling


class ActiveSVM(Estimator):
    """Each class's SVM asks for the trials nearest to its boundary (``"active-svm"``).

    After Mitra et al. (2004), as Chen et al. (2014) use it: one RBF SVM for each class against
    the rest, on the model's features, with C and gamma chosen by three-fold cross-validation.
    When two SVMs want the same trial, the later takes its next choice.

    Parameters
    ----------
    Cs : sequence of float, default=(1, 10, 100)
        The candidates for C.
    gammas : sequence of float, default=(0.1, 0.5, 2)
        The candidates for gamma, in multiples of one over the number of features.

    References
    ----------
    Mitra, Uma Shankar and Pal (2004). Segmentation of multispectral remote sensing images using
    active support vector machines. Pattern Recognition Letters 25, 1067-1074.

    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """

    def __init__(
        self, Cs: Sequence[float] = (1, 10, 100), gammas: Sequence[float] = (0.1, 0.5, 2)
    ) -> None:
        self.Cs = Cs
        self.gammas = gammas

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        y, present = pool.y_labeled, np.unique(pool.y_labeled)
        if len(present) < 2:  # a transfer model that has no target labels yet
            return MarginSampling().select(pool, batch_size)
        X, mean, scale = standardize(pool.labeled_features)
        models = [
            SVC(C=C, gamma=gamma / X.shape[1], class_weight="balanced")
            for C, gamma in product(self.Cs, self.gammas)
        ]
        best = max(models, key=lambda model: _cross_validated_accuracy(model, X, y))
        candidates = (pool.features - mean) / scale
        distances = [
            np.abs(best.fit(X, y == code).decision_function(candidates)) for code in present
        ]
        return take_in_turns([np.argsort(d, kind="stable") for d in distances], batch_size)


def _cross_validated_accuracy(model: SVC, X: Array, y: Array) -> float:
    right = np.zeros(len(y))
    for train, test in make_folds(y, 3):
        if len(np.unique(y[train])) > 1:
            right[test] = model.fit(X[train], y[train]).predict(X[test]) == y[test]
    return float(right @ balanced_weights(y))
