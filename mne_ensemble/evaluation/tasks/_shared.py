"""Parts that the specialists of several kinds of task have in common."""

from typing import Any


def tangent_pipeline(*first: Any) -> Any:
    """Follow some steps that end in covariances with the tangent space and a regression."""
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    return make_pipeline(*first, TangentSpace(), LogisticRegression(max_iter=1000))


def rhythm_pipelines() -> dict[str, Any]:
    """Return the usual decoders of band power."""
    from pyriemann.estimation import Covariances
    from pyriemann.spatialfilters import CSP
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    csp = make_pipeline(Covariances("oas"), CSP(nfilter=6), LinearDiscriminantAnalysis())
    return {"CSP+LDA": csp, "TS+LR": tangent_pipeline(Covariances("oas"))}
