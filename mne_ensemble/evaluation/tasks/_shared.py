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


def evoked_pipelines() -> dict[str, Any]:
    """Return the usual decoders of an evoked response."""
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.spatialfilters import Xdawn
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    shrunk = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    xdawn = make_pipeline(Xdawn(2, estimator="oas"), FunctionTransformer(_thin_out), shrunk)
    tangent = tangent_pipeline(XdawnCovariances(estimator="oas", xdawn_estimator="oas"))
    return {"xDAWN+LDA": xdawn, "xDAWNCov+TS+LR": tangent}


def _thin_out(sources: Any) -> Any:
    """Flatten about 50 samples of each xDAWN source, which is all that a 24 Hz band holds."""
    return sources[:, :, :: max(1, sources.shape[2] // 50)].reshape(len(sources), -1)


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
