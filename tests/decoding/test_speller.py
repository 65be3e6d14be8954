import numpy as np
import pytest

from mne_ensemble.decoding import MatrixSpeller

ALPHABET = ["ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_"]


def flashes(text, skills, matrix=ALPHABET, n_repetitions=10, seed=0):
    rng, n_columns = np.random.default_rng(seed), len(matrix[0])
    codes = np.tile(np.arange(1, n_columns + len(matrix) + 1), (len(text), n_repetitions, 1))
    stimuli = rng.permuted(codes, axis=2).reshape(len(text), -1)
    rows, columns = np.divmod(["".join(matrix).index(symbol) for symbol in text], n_columns)
    target = (stimuli == columns[:, None] + 1) | (stimuli == n_columns + rows[:, None] + 1)
    odds = rng.normal(size=(target.size, len(skills))) + np.outer(target, skills)
    return np.stack([1 / (1 + np.exp(odds)), 1 / (1 + np.exp(-odds))], axis=2), stimuli


@pytest.mark.parametrize("combiner", ["default", "choquet", "dswmv"])
@pytest.mark.parametrize("matrix", [ALPHABET, ["WAT", "ERL", "UKS", "XYZ"]])
def test_it_spells(combiner, matrix):
    speller = MatrixSpeller(combiner, matrix=matrix).fit(
        *flashes("LUKAS", [2, 2, 0], matrix), "LUKAS"
    )
    assert "".join(speller.predict(*flashes("WATER", [2, 2, 0], matrix, seed=1))) == "WATER"


def test_one_classifiers_decision_values_do():
    scores, stimuli = flashes("HELLO_9", [2])
    odds = np.log(scores[:, 0, 1] / scores[:, 0, 0])
    speller = MatrixSpeller("mean").fit(odds, stimuli, "HELLO_9")
    assert speller.predict_lines(odds, stimuli)[:2].tolist() == [[1, 1], [0, 4]]


def test_few_repetitions_mean_abstentions_and_fewer_errors():
    text = "THE_QUICK_BROWN_FOX" * 8
    training, test = flashes(text[:20], [0.7, 0.7]), flashes(text, [0.7, 0.7], seed=1)
    few, many = (
        MatrixSpeller(n_repetitions=n, abstention_cost=0.3)
        .fit(*training, text[:20])
        .predict_or_abstain(*test)
        for n in (2, 10)
    )
    assert few.mask.mean() > many.mask.mean() + 0.3
    right = few.data == list(text)
    assert right[~few.mask].mean() > right.mean() + 0.15


def test_bad_input():
    scores, stimuli = flashes("AB", [1])
    with pytest.raises(ValueError, match="2 symbols of the matrix"):
        MatrixSpeller().fit(scores, stimuli, "A?")
    with pytest.raises(ValueError, match="codes 1 to 12 equally"):
        MatrixSpeller().fit(scores, stimuli - 1, "AB")
    with pytest.raises(ValueError, match="but there are 10"):
        MatrixSpeller(n_repetitions=11).fit(scores, stimuli, "AB")
