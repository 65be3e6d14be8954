"""The model of the NACD paper."""

from typing import Any

from sklearn.pipeline import make_pipeline

from ..classifiers import LinearDiscriminant
from ..features import CommonSpatialPatterns


def chen_pipeline(**params: Any) -> Any:
    """Build the model of Chen et al. (2014), which is the classifier ``"chen"``.

    Parameters
    ----------
    **params
        Parameters of the pipeline, such as ``commonspatialpatterns__n_pairs``.

    Returns
    -------
    pipeline : Pipeline
        One-against-all CSP with two pairs, and one-against-all LDA with shrinkage. It takes
        epochs filtered to 8-30 Hz, or their covariances.
    """
    steps = CommonSpatialPatterns(2, relative=True), LinearDiscriminant(one_vs_rest=True)
    return make_pipeline(*steps).set_params(**params)
