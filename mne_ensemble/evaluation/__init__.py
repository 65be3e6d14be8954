"""MOABB evaluations, the four studies, and the measures and statistics behind them."""

from typing import TYPE_CHECKING

from .._host.lazy import lazy_exports

if TYPE_CHECKING:
    from .._core.diagnostics import chance_p_value
    from ._audit.audit import audit
    from ._evaluate.function import evaluate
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
    from ._run.folder import read_results
    from ._run.result import StudyResult
    from ._statistics import (
        compare_all_pairs,
        compare_with_baseline,
        dunn_test,
        friedman_test,
        paired_tests,
        sign_test,
    )
    from .studies._abstention.study import abstention_study
    from .studies._active.study import active_study, learning_curves
    from .studies._combiners.study import combiner_study
    from .studies._transfer.study import transfer_study

__all__ = [
    "StudyResult",
    "abstention_study",
    "active_study",
    "audit",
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
    "paired_tests",
    "read_results",
    "risk_coverage_curve",
    "risk_coverage_scorer",
    "sign_test",
    "transfer_study",
    "weighted_accuracy",
    "weighted_accuracy_scorer",
]

# The command line reads the studies' options from this package, and must not wait for MOABB.
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".._core.diagnostics": ["chance_p_value"],
        ".studies._abstention.study": ["abstention_study"],
        ".studies._active.study": ["active_study", "learning_curves"],
        ".studies._combiners.study": ["combiner_study"],
        "._audit.audit": ["audit"],
        "._evaluate.function": ["evaluate"],
        "._run.folder": ["read_results"],
        "._metrics": [
            "calibration_error",
            "coverage",
            "coverage_scorer",
            "risk_coverage_curve",
            "risk_coverage_scorer",
            "weighted_accuracy",
            "weighted_accuracy_scorer",
        ],
        "._pipelines": ["make_pipelines"],
        "._run.result": ["StudyResult"],
        "._statistics": [
            "compare_all_pairs",
            "compare_with_baseline",
            "dunn_test",
            "friedman_test",
            "paired_tests",
            "sign_test",
        ],
        ".studies._transfer.study": ["transfer_study"],
    },
)
