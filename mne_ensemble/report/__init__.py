"""Plots, each a function that takes ``ax``, and the HTML report that gathers them."""

from ._html import write_report
from ._member_plots import (
    plot_diversity,
    plot_importances,
    plot_interactions,
    plot_patterns,
    plot_weights,
)
from ._score_plots import (
    plot_critical_difference,
    plot_learning_curves,
    plot_risk_coverage,
    plot_scores,
)

__all__ = [
    "plot_critical_difference",
    "plot_diversity",
    "plot_importances",
    "plot_interactions",
    "plot_learning_curves",
    "plot_patterns",
    "plot_risk_coverage",
    "plot_scores",
    "plot_weights",
    "write_report",
]
