"""Plots, each a function that takes ``ax``, and the HTML report that gathers them."""

from ._abstention import (
    plot_importances,
    plot_interactions,
    plot_risk_coverage,
)
from ._html import write_report
from ._members import plot_diversity, plot_patterns, plot_weights
from ._scores import plot_critical_difference, plot_learning_curves, plot_scores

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
