import re
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, as_epochs, member_scores, trials
from matplotlib.figure import Figure

from mne_ensemble import EnsembleClassifier, Member, create, evaluate, report
from mne_ensemble.evaluation import read_results

HOSTILE = '<img src=x onerror="alert(1)"> $\\nonsense{$'


@pytest.fixture
def ax():
    return Figure().subplots()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.sources, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        names = {"src", "href"} if tag == "link" else {"src"}
        self.sources += [value for name, value in attributes if name in names]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_names_stay_text(tmp_path):
    for seed, name in enumerate([HOSTILE, "plain"]):
        epochs = as_epochs(*trials(20, seed=seed), event_id={HOSTILE: 1, "rest": 2})
        epochs.save(tmp_path / f"{name}-epo.fif", verbose="error")
    pipelines = {HOSTILE: EnsembleClassifier([Member(name=HOSTILE), QUICK[0]], cv=2)}
    evaluate(tmp_path, pipelines=pipelines, out=tmp_path / "out")
    result = read_results(tmp_path / "out")
    result.failures[HOSTILE] = HOSTILE
    style = dict(matplotlib.rcParams)
    report.write_report(result, tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text())
    assert len(page.sources) >= 6
    assert all(re.match("data:image/png;base64", source) for source in page.sources)
    assert HOSTILE in page.text
    assert dict(matplotlib.rcParams) == style


def test_weights_are_summed_by_band(ax):
    X, y = trials()
    members = [*QUICK, Member((8, 13), None, "bandpower", "lda")]
    ensemble = EnsembleClassifier(members, "mean", 100).fit(X, y)
    assert report.plot_weights(ensemble, "band", ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [50, 25, 25]
    assert ax.get_yticklabels()[0].get_text() == "8-13 Hz"


def test_the_critical_difference_is_demsars(ax):
    scores = pd.DataFrame(np.tile([0.9, 0.8, 0.7, 0.6], (14, 1)), columns=list("abcd"))
    results = (
        scores.rename_axis("subject")
        .reset_index()
        .melt("subject", var_name="pipeline", value_name="score")
    )
    report.plot_critical_difference(results, ax=ax)
    assert "critical difference 1.3" in ax.get_xlabel()  # 2.569 * sqrt(4 * 5 / (6 * 14))
    bars = [line.get_xdata().tolist() for line in ax.lines if line.get_linewidth() == 4]
    assert bars == [[1, 2], [2, 3], [3, 4]]


def test_a_choquet_combiners_tables_plot_directly():
    fusion = create("combiner", "choquet").fit(*member_scores([2, 1, 1]))
    bars = report.plot_importances(fusion.importances(), ax=Figure().subplots()).patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(2)
    image = report.plot_interactions(fusion.interactions(1), ax=Figure().subplots()).images[0]
    np.testing.assert_allclose(image.get_array(), fusion.interactions(1))


def test_topographies_of_the_leading_members():
    X, y = trials(n_channels=6)
    epochs = as_epochs(X, y)
    ensemble = EnsembleClassifier(QUICK).fit(epochs, y)
    with pytest.raises(ValueError, match="set_montage"):
        report.plot_patterns(ensemble, epochs)
    axes = report.plot_patterns(
        ensemble, epochs.set_montage("easycap-M1"), ax=Figure().subplots(1, 2)
    )
    assert axes[0].get_title().startswith("alpha")
    assert all(axis.images for axis in axes)
