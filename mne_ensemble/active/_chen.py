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

    Notes
    -----
    It is one-against-all CSP with two pairs, and one-against-all LDA. Unlike the paper's, the LDA
    is shrunk, as it is singular at 20 trials, and its threshold lies between the class means.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """
    steps = CommonSpatialPatterns(2, relative=True), LinearDiscriminant(one_vs_rest=True)
    return make_pipeline(*steps).set_params(**params)
