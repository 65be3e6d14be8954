"""
Which combiner is best? (Karch)
===============================

Karch (2012) asked how to merge the votes of many members. His DSWMV, the dependent significant
weighted majority vote, drops the members that do not beat chance, and counts look-alikes less.
Here it meets other combiners on a small bank and simulated subjects. ORACLE is the one member that
was best in hindsight, and CONCAT one classifier on all members' features.
"""

from mne_ensemble import Member
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import combiner_study
from mne_ensemble.report import plot_critical_difference, plot_scores

dataset = SimulatedImagery(n_subjects=5, n_sessions=1, strength=1.5)
# Real data, which MOABB downloads: dataset = "BNCI2014_004"

bank = [
    Member(band, feature=feature, classifier="ridge")
    for band in [(1, 8), (8, 13), (13, 30), (30, 45)]
    for feature in ("bandpower", "tangent")
]
study = combiner_study(dataset, bank, ["default", "dswmv", "mv", "select-best"])
plot_scores(study.results).set_title("Balanced accuracy (simulated)")

# %%
# A bar joins the methods that so few subjects cannot tell apart.
plot_critical_difference(study.results)
