"""The two estimators that need more than pyRiemann's class as it is."""

from typing import Any, Self

from pyriemann.estimation import Covariances
from pyriemann.geometry.kernel import kernel
from pyriemann.geometry.mean import gmean
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC


class TrialCovariances(Covariances):
    """Covariances, declared to need no labels, so that all inner folds share them."""

    label_free = True


class RiemannSVC(ClassifierMixin, BaseEstimator):
    """An SVM on pyRiemann's kernel, as its own ``SVC`` is.

    That class passes scikit-learn a deprecated parameter, and so warns in every fit.
    """

    def __init__(self, metric: str = "riemann", C: float = 1.0, class_weight: Any = None) -> None:
        self.metric = metric
        self.C = C
        self.class_weight = class_weight

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to matrices, shape (n_trials, n_channels, n_channels)."""
        self.matrices_, self.reference_ = X, gmean(X, metric=self.metric)
        svc = SVC(kernel="precomputed", C=self.C, class_weight=self.class_weight)
        self.svc_ = svc.fit(self._kernel(X), y)
        self.classes_ = self.svc_.classes_
        return self

    def decision_function(self, X: Any) -> Any:
        """Return decision values, shape (n_trials,) or (n_trials, n_classes)."""
        return self.svc_.decision_function(self._kernel(X))

    def predict(self, X: Any) -> Any:
        """Return labels, shape (n_trials,)."""
        return self.svc_.predict(self._kernel(X))

    def _kernel(self, X: Any) -> Any:
        return kernel(X, self.matrices_, Cref=self.reference_, metric=self.metric, reg=0)
