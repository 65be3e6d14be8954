"""Parts that the baselines of several kinds of task have in common."""

from typing import Any


def tangent_pipeline(*first: Any) -> Any:
    """Follow some steps that end in covariances with the tangent space and a regression."""
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    return make_pipeline(
        *first, TangentSpace(), LogisticRegression(max_iter=1000, class_weight="balanced")
    )


def shrunk_lda() -> Any:
    """Return LDA with Ledoit and Wolf's shrinkage, and equal priors."""
    from .._baseline_steps import BalancedLDA

    return BalancedLDA(solver="lsqr", shrinkage="auto")


def rhythm_pipelines() -> dict[str, Any]:
    """Return the usual decoders of band power."""
    from pyriemann.estimation import Covariances
    from pyriemann.spatialfilters import CSP
    from pyriemann.tangentspace import TangentSpace
    from sklearn.pipeline import make_pipeline

    from .._baseline_steps import Delays, ScoringSVC

    machine = ScoringSVC(class_weight="balanced")
    return {
        "CSP+LDA": make_pipeline(Covariances("oas"), CSP(nfilter=6), shrunk_lda()),
        "TS+LR": tangent_pipeline(Covariances("oas")),
        "ACM+TS+SVM": make_pipeline(Delays(), Covariances("oas"), TangentSpace(), machine),
    }


def evoked_pipelines(n_classes: int = 2) -> dict[str, Any]:
    """Return the usual decoders of an evoked response."""
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.spatialfilters import Xdawn
    from sklearn.pipeline import make_pipeline

    from ...features import IntervalMeans

    # Means over 1/32 s hold all of a 12 Hz band. Dropping samples would fold the rest into it.
    xdawn = make_pipeline(Xdawn(2, estimator="oas"), IntervalMeans(1 / 32), shrunk_lda())
    covariances = XdawnCovariances(max(1, 8 // n_classes), estimator="oas", xdawn_estimator="oas")
    return {"xDAWN+LDA": xdawn, "xDAWNCov+TS+LR": tangent_pipeline(covariances)}


def quick_evoked_model() -> Any:
    """Return shrinkage LDA on interval means."""
    from sklearn.pipeline import make_pipeline

    from ...classifiers import LinearDiscriminant
    from ...features import IntervalMeans

    return make_pipeline(IntervalMeans(whiten=True, normalize=True), LinearDiscriminant())


def template_pipelines() -> dict[str, Any]:
    """Return the usual decoders of flicker that is locked to the event."""
    from ...classifiers import TDCA, TRCA

    return {"eTRCA": TRCA(), "TDCA": TDCA()}
