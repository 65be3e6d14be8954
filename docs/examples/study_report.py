"""Compare combiners on a bank of your own, and write the report."""

from mne_ensemble import Member
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import combiner_study
from mne_ensemble.report import write_report

bank = [
    Member(band, feature=feature, classifier="ridge")
    for band in [(8, 13), (13, 20), (20, 30)]
    for feature in ("bandpower", "tangent")
]
dataset = SimulatedImagery(n_subjects=3, n_sessions=1)
study = combiner_study(dataset, bank, ["default", "mv", "dswmv"], out="results/my-study")

print(study.title)
for title, table in study.summary().items():
    print(title, table.round(2), sep="\n")
write_report(study, "results/my-study/report.html")
