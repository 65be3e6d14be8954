"""Spelling with as few repetitions as it takes."""

from collections.abc import Sequence

import numpy as np

from .._core.options import check_count, check_range
from .._core.scores import safe_log, softmax
from ..decoding._speller import MATRIX
from ._decision import Decision
from ._decoder import UNSURE


class OnlineSpeller:
    """Gather a matrix speller's flashes, and choose a symbol as soon as one is likely enough.

    A symbol's evidence is the sum of the log-odds of the flashes that lit it. It is weighed after
    each whole repetition. The codes are those of :class:`~mne_ensemble.decoding.MatrixSpeller`:
    1, 2, ... for the columns from the left, and on through the rows from the top.

    Parameters
    ----------
    sure : float, default=0.95
        The probability at which it stops.
    max_repetitions : int, default=15
        After so many it gives up on the character, and abstains.
    matrix : sequence of sequence of str, default=None
        The symbols, row by row. By default 6 x 6: A to Z, 1 to 9 and an underscore.

    Attributes
    ----------
    classes_ : ndarray of str, shape (n_symbols,)
        The symbols, in the order of a decision's probabilities.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization.
    """

    def __init__(
        self,
        sure: float = 0.95,
        max_repetitions: int = 15,
        matrix: Sequence[Sequence[str]] | None = None,
    ) -> None:
        check_range("sure", sure, 0, 1)
        check_count("max_repetitions", max_repetitions)
        symbols = np.array([list(row) for row in (MATRIX if matrix is None else matrix)])
        self.classes_, self._shape = symbols.ravel(), symbols.shape
        self._sure, self._max_repetitions = sure, max_repetitions
        self._flashes: list[tuple[int, float]] = []
        self._since = -np.inf

    def push(self, flash: Decision) -> Decision | None:
        """Take the decoder's decision on the next flash.

        Flashes that were shown before the last symbol was chosen are passed over.

        Parameters
        ----------
        flash : Decision
            Its ``marker`` is the code, and the target is the last of its two classes.

        Returns
        -------
        symbol : Decision or None
            ``None`` while the character needs more flashes.
        """
        n_codes, code = sum(self._shape), str(flash.marker).removesuffix(".0")
        if flash.onset is None or not (code.isdecimal() and 1 <= int(code) <= n_codes):
            raise ValueError(f"A flash's marker is a code, 1 to {n_codes}; got {flash.marker!r}.")
        if len(flash.probabilities) != 2:
            raise ValueError("A speller needs a model of two classes: other flashes, and targets.")
        if flash.onset < self._since:
            return None
        odds = np.diff(safe_log(flash.probabilities))[0]
        self._flashes.append((int(code) - 1, odds if flash.reason in (None, UNSURE) else np.nan))
        if len(self._flashes) % n_codes:
            return None
        probabilities = softmax(self._evidence())
        sure = probabilities.max() >= self._sure and np.ptp(probabilities) > 0
        if not sure and len(self._flashes) < self._max_repetitions * n_codes:
            return None
        self._flashes, self._since = [], flash.time
        if not sure:
            return Decision(flash.time, None, probabilities, UNSURE)
        return Decision(flash.time, str(self.classes_[probabilities.argmax()]), probabilities)

    def _evidence(self) -> np.ndarray:
        codes, odds = map(np.array, zip(*self._flashes, strict=True))
        sound, n_columns = np.isfinite(odds), self._shape[1]
        # About their mean, so that a flash that was lost counts neither for nor against its line.
        odds = odds[sound] - odds[sound].sum() / max(sound.sum(), 1)
        lines = np.bincount(codes[sound], odds, sum(self._shape))
        return (lines[n_columns:, None] + lines[:n_columns]).ravel()
