import json

import numpy as np

from mne_ensemble import create, inspect
from mne_ensemble.testing import check_plugin


def test_the_contracts_and_the_reader(tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (2, 1000)).round(1).tolist()
    cues = [[second, 0.5, "ab"[second % 2]] for second in range(8)]
    content = {"rate": 100, "microvolts": {"C3": samples[0], "C4": samples[1]}, "cues": cues}
    (path := tmp_path / "day1.xyz").write_text(json.dumps(content))
    check_plugin("example", files=[path])
    assert inspect(tmp_path)["trials"] == {"a": 4, "b": 4}


def test_one_wild_member_does_not_move_the_median():
    scores = np.array([[[0.6, 0.4], [0.6, 0.4], [0.0, 1.0]]])
    np.testing.assert_allclose(
        create("combiner", "median").fit(scores).predict_proba(scores), [[0.6, 0.4]]
    )
