"""The summary of the transfer study."""

import numpy as np
import pandas as pd

from ...._core.tables import Tables, subject_scores
from ..._statistics import dunn_test, paired_tests
from ..._tables import mean_curves


def summarize(tables: Tables) -> Tables:
    """Return the tables that people read, by title."""
    results = tables["results"]
    curves = mean_curves(results)
    shown = curves.index[np.unique(np.linspace(0, len(curves) - 1, 6).round().astype(int))]
    summary = {
        "Balanced accuracy by labelled target trials, %": 100
        * curves.loc[shown].T.rename_axis("method")
    }
    reference = "arimle" if "arimle" in curves else curves.columns[-1]
    for title, test in (("Dunn's tests", dunn_test), ("Wilcoxon's paired tests", paired_tests)):
        p_values = {}
        for size in shown:
            scores = subject_scores(results[results["data_size"] == size]).dropna(axis=1, how="all")
            if scores.shape[1] > 1 and len(scores) > 1:
                tests = test(scores)
                tests = tests[(tests["first"] == reference) | (tests["second"] == reference)]
                others = tests["first"].where(tests["first"] != reference, tests["second"])
                p_values[size] = pd.Series(tests["p_adjusted"].to_numpy(), others.to_numpy())
        if p_values:
            title = f"{title} against {reference}, over subjects, FDR-corrected p"
            summary[title] = pd.DataFrame(p_values).rename_axis("method")
    return summary
