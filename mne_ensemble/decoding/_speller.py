"""The matrix speller: from the scores of single flashes to rows, columns and characters."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._core.estimator import Estimator
from .._core.folds import make_folds
from .._core.options import check_count
from .._core.predictions import Predictions, centred_logits, probability_floor
from .._core.scores import softmax
from .._core.types import Array
from ..combiners import AbstainingCombiner

MATRIX = ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")
N_DRAWS = 10  # subsets of the repetitions that each training character contributes


class MatrixSpeller(Estimator):
    """Spell with a row-and-column P300 matrix, fusing the members and abstaining when unsure.

    Each member's log-odds are summed over the repetitions of every row and column. The combiner
    then picks one row and one column from those sums, as in Cavrini et al. (2014). A character
    is withheld if either choice is.

    The stimulus codes are 1, 2, ... for the columns from the left, and go on through the rows
    from the top. A few training characters make few decisions, so each also counts with its
    lines rotated, and with other subsets of its repetitions.

    Parameters
    ----------
    combiner : str, dict or estimator, default="default"
        How the members are fused.
    n_repetitions : int, default=None
        Decide from the first so many repetitions. By default from all.
    abstention_cost : float, default=0.5
        The cost of not choosing a line, from 0 to 1, where a wrong one costs 1.
    matrix : sequence of sequence of str, default=None
        The symbols, row by row. By default 6 x 6: A to Z, 1 to 9 and an underscore.
    random_state : int, default=0
        Seeds the subsets of repetitions.

    Attributes
    ----------
    symbols_ : ndarray of str, shape (n_rows, n_columns)
        The matrix.
    combiners_ : dict
        An :class:`~mne_ensemble.combiners.AbstainingCombiner` for each number of lines. Rows and
        columns share one if the matrix is square.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.

    Farwell and Donchin (1988). Talking off the top of your head. Electroencephalography and
    Clinical Neurophysiology 70(6), 510-523.
    """

    _components = ("combiner",)

    def __init__(
        self,
        combiner: Any = "default",
        n_repetitions: int | None = None,
        *,
        abstention_cost: float = 0.5,
        matrix: Sequence[Sequence[str]] | None = None,
        random_state: Any = 0,
    ) -> None:
        self.combiner = combiner
        self.n_repetitions = n_repetitions
        self.abstention_cost = abstention_cost
        self.matrix = matrix
        self.random_state = random_state

    def fit(
        self, scores: Any, stimuli: Any, text: Sequence[str], *, member_names: Any = None
    ) -> Self:
        """Learn to fuse and when to abstain.

        Parameters
        ----------
        scores : array-like, shape (n_flashes, n_members, 2) or (n_flashes,)
            The members' probabilities, with the target class last, or one classifier's decision
            values. They must be held out, like an ensemble's ``oof_scores_``.
        stimuli : array-like of int, shape (n_characters, n_flashes_per_character)
            Each flash's code, in the order of ``scores``.
        text : sequence of str, of length n_characters
            What was spelled.
        member_names : sequence of str, default=None
            The members' names.

        Returns
        -------
        self : object
            The fitted speller.
        """
        self.symbols_ = np.array([list(row) for row in self.matrix or MATRIX])
        evidence = self._evidence(scores, stimuli)
        n_characters, n_recorded = evidence[0].shape[:2]
        if len(text) != n_characters or not set(text) <= set(self.symbols_.flat):
            raise ValueError(f"text must be {n_characters} symbols of the matrix; got {text!r}.")
        truth = np.array([np.argwhere(self.symbols_ == symbol)[0] for symbol in text]).T
        n_used, rng = self._n_used(n_recorded), check_random_state(self.random_state)

        examples: dict[int, list[tuple[Array, Array]]] = {}
        for axis, lines in zip(evidence, truth, strict=True):
            n_lines = axis.shape[-1]
            for _ in range(N_DRAWS if n_used < n_recorded else 1):
                summed = axis[:, rng.permutation(n_recorded)[:n_used]].sum(axis=1)
                examples.setdefault(n_lines, []).extend(
                    (softmax(np.roll(summed, shift, axis=-1)), (lines + shift) % n_lines)
                    for shift in range(n_lines)
                )
        self.combiners_ = {}
        for n_lines, pairs in examples.items():
            # Copies of a character must stay together, or the threshold would see its own trials.
            X, y = map(np.concatenate, zip(*pairs, strict=True))
            characters = np.tile(np.arange(n_characters), len(pairs))
            folds = make_folds(y, groups=characters) if n_characters > 1 else []
            self.combiners_[n_lines] = AbstainingCombiner(self.combiner, self.abstention_cost).fit(
                X, y, folds=folds, member_names=member_names
            )
        return self

    def predict_lines(self, scores: Any, stimuli: Any) -> Any:
        """Choose the row and the column of each character.

        Parameters
        ----------
        scores : array-like, shape (n_flashes, n_members, 2) or (n_flashes,)
            As for :meth:`fit`.
        stimuli : array-like of int, shape (n_characters, n_flashes_per_character)
            Each flash's code.

        Returns
        -------
        lines : masked array of int, shape (n_characters, 2)
            The row and the column, from 0. A choice is masked where it abstains.
        """
        check_is_fitted(self, "combiners_")
        choices = []
        for axis in self._evidence(scores, stimuli):
            summed = axis[:, : self._n_used(axis.shape[1])].sum(axis=1)
            choices.append(self.combiners_[axis.shape[-1]].predict_or_abstain(softmax(summed)))
        return np.ma.column_stack(choices)

    def predict_or_abstain(self, scores: Any, stimuli: Any) -> Any:
        """Spell, as a masked array of shape (n_characters,). The input is as for :meth:`fit`."""
        lines = self.predict_lines(scores, stimuli)
        symbols = self.symbols_[lines.data[:, 0], lines.data[:, 1]]
        return np.ma.MaskedArray(symbols, mask=np.ma.getmaskarray(lines).any(axis=1))

    def predict(self, scores: Any, stimuli: Any) -> Array:
        """Spell without abstaining, shape (n_characters,). The input is as for :meth:`fit`."""
        return self.predict_or_abstain(scores, stimuli).data

    def _n_used(self, n_recorded: int) -> int:
        if self.n_repetitions is None:
            return n_recorded
        check_count("n_repetitions", self.n_repetitions)
        if self.n_repetitions > n_recorded:
            raise ValueError(f"n_repetitions is {self.n_repetitions}, but there are {n_recorded}.")
        return self.n_repetitions

    def _evidence(self, scores: Any, stimuli: Any) -> tuple[Array, Array]:
        """Return log-odds of rows and of columns: (characters, repetitions, members, lines)."""
        scores, stimuli = np.asarray(scores, dtype=float), np.asarray(stimuli)
        if scores.ndim == 1:
            scores = softmax(np.stack([np.zeros(len(scores)), scores], axis=1))[:, None]
        if scores.ndim != 3 or stimuli.ndim != 2 or stimuli.size != len(scores):
            raise ValueError(
                "scores must be (flashes, members, 2) and stimuli (characters, flashes of one), "
                f"but they are {scores.shape} and {stimuli.shape}."
            )
        n_columns, n_codes = self.symbols_.shape[1], sum(self.symbols_.shape)
        expected = np.repeat(np.arange(1, n_codes + 1), stimuli.shape[1] // n_codes)
        for character, codes in enumerate(np.sort(stimuli, axis=1)):
            if not np.array_equal(codes, expected):
                raise ValueError(
                    f"Character {character} must flash each of the codes 1 to {n_codes} equally "
                    "often. Check the matrix, and that no epoch was dropped."
                )
        predictions = Predictions.read(scores, [0, 1])
        logits = centred_logits(predictions, probability_floor(predictions))
        odds = (logits[:, :, 1] - logits[:, :, 0]).reshape(*stimuli.shape, -1)
        odds = np.take_along_axis(
            odds, np.argsort(stimuli, axis=1, kind="stable")[..., None], axis=1
        )
        odds = odds.reshape(len(stimuli), n_codes, -1, odds.shape[-1]).transpose(0, 2, 3, 1)
        return odds[..., n_columns:], odds[..., :n_columns]
