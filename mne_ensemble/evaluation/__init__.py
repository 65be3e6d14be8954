"""MOABB evaluations, the four studies, and the measures and statistics behind them."""

from ..combiners._diagnostics import chance_p_value
from ._abstention_study import abstention_study
from ._active_study import active_study, learning_curves
from ._combiner_study import combiner_study
from ._evaluate import evaluate
from ._folder import read_results
from ._metrics import (
    calibration_error,
    coverage,
    coverage_scorer,
    risk_coverage_curve,
    risk_coverage_scorer,
    weighted_accuracy,
    weighted_accuracy_scorer,
)
from ._pipelines import make_pipelines
from ._result import StudyResult
from ._statistics import (
    compare_all_pairs,
    compare_with_baseline,
    dunn_test,
    friedman_test,
    sign_test,
)
from ._transfer_study import transfer_study

__all__ = [
    "StudyResult",
    "abstention_study",
    "active_study",
    "calibration_error",
    "chance_p_value",
    "combiner_study",
    "compare_all_pairs",
    "compare_with_baseline",
    "coverage",
    "coverage_scorer",
    "dunn_test",
    "evaluate",
    "friedman_test",
    "learning_curves",
    "make_pipelines",
    "read_results",
    "risk_coverage_curve",
    "risk_coverage_scorer",
    "sign_test",
    "transfer_study",
    "weighted_accuracy",
    "weighted_accuracy_scorer",
]
