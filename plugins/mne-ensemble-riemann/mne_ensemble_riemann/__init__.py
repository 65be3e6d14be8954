"""pyRiemann's classifiers and ERP covariances, as mne-ensemble components.

The factories import pyRiemann when they are called. It takes seconds to load, and people who
merely have this plugin installed should not wait for it.
"""

from collections.abc import Callable
from typing import Any

from mne_ensemble import hookimpl

Factories = dict[str, Callable[..., Any]]


def covariances(estimator: str = "oas") -> Any:
    """Build the feature that maps epochs to matrices, shape (n_trials, n_channels, n_channels)."""
    from ._estimators import TrialCovariances

    return TrialCovariances(estimator)


def erp_covariances(estimator: str = "oas", svd: int | None = 4) -> Any:
    """Build the feature that stacks ``svd`` components of each class's mean over each trial."""
    from pyriemann.estimation import ERPCovariances

    return ERPCovariances(estimator=estimator, svd=svd)


def mdm(metric: str = "riemann") -> Any:
    """Build the classifier by the minimum distance to a class's mean."""
    from pyriemann.classification import MDM

    return MDM(metric=metric)


def fgmdm(metric: str = "riemann") -> Any:
    """Build the same classifier after geodesic filtering."""
    from pyriemann.classification import FgMDM

    return FgMDM(metric=metric)


def riemann_svc(metric: str = "riemann", C: float = 1.0, class_weight: Any = "balanced") -> Any:
    """Build the SVM with a Riemannian kernel."""
    from ._estimators import RiemannSVC

    return RiemannSVC(metric, C, class_weight)


def riemann_bank() -> list[dict[str, Any]]:
    """List members for rhythms and for evoked responses."""
    return [
        {
            "name": f"{label} {classifier}",
            "band": band,
            "feature": feature,
            "classifier": classifier,
            "max_folds": 3,
        }
        for label, band, feature, classifiers in (
            ("rhythm", (8, 30), "covariances", ("mdm", "fgmdm", "riemann-svc")),
            ("erp", (1, 20), "erp-covariances", ("mdm", "riemann-svc")),
        )
        for classifier in classifiers
    ]


@hookimpl
def mne_ensemble_features() -> Factories:
    """Offer the covariance estimators."""
    return {"covariances": covariances, "erp-covariances": erp_covariances}


@hookimpl
def mne_ensemble_classifiers() -> Factories:
    """Offer the classifiers of matrices."""
    return {"mdm": mdm, "fgmdm": fgmdm, "riemann-svc": riemann_svc}


@hookimpl
def mne_ensemble_banks() -> Factories:
    """Offer the bank."""
    return {"riemann": riemann_bank}
