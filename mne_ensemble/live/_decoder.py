"""From chunks of samples to decisions."""

from bisect import insort
from collections.abc import Iterator
from numbers import Real
from operator import itemgetter
from typing import Any

import numpy as np

from .._core.abstention import mask_uncertain
from .._core.options import check_count, check_range
from .._core.scores import safe_log, softmax
from .._core.types import Array
from .._core.warnings import warn
from ..decoding import InputSpec
from ._adaptation import AdaptiveModel
from ._buffer import Buffer
from ._decision import Decision
from ._evidence import Evidence
from ._signal_check import SignalCheck

LATEST = 10.0  # seconds after its trial's end until which a marker may come
UNSURE, BEHIND = "not sure", "skipped: decoding fell behind"

Cue = tuple[int, int, Any]  # when it is due, its own sample, and its name


class OnlineDecoder:
    """Decode a stream with a fitted ensemble, on a sliding window or after each marker.

    A window is as long as the model's trials, and nothing outside it is filtered into it. So a
    decision equals the model's on the same samples, however they were chunked. A window with a
    gap, NaN, or a flat, railing or very loud channel gives an abstention with the reason.

    With ``adapt`` or ``combiner`` it is **transductive**, from earlier windows only.

    Parameters
    ----------
    model : EnsembleClassifier, TransferEnsemble or ActiveLearner
        Fitted on epochs of a known rate. It is not changed.
    step : float or None, default=0.25
        Seconds between decisions, from the first full window on. With ``None`` it decides only
        after markers.
    adapt : bool, default=False
        Whether to follow a new day or subject: the model is aligned to the last 100 windows, as by
        its ``align_to``. That assumes the model's ``class_mix``, by default that of training. A
        model with ``adapt=True`` always does so.
    align : bool, default=False
        Another name for ``adapt``.
    combiner : str, dict or estimator, default=None
        A combiner that needs no labels, such as ``"arimle"``. It replaces the model's, and learns
        from the stream which voters to trust.
    sure : float, default=None
        Gather evidence over sliding windows, abstain until a class has this probability, and then
        start anew. Samples that windows share count once, and the model's own threshold must be
        passed too. By default each window is on its own.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    ch_names_ : list of str or None
        The channels that a chunk must have, in order, or ``None`` after a fit on an array.
    sfreq_ : float
        The rate that the stream must have, in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_ensemble import EnsembleClassifier
    >>> rng, y = np.random.default_rng(0), np.arange(40) % 2
    >>> X = rng.normal(size=(40, 3, 100))
    >>> X[y == 1, 0] *= 3
    >>> decoder = OnlineDecoder(EnsembleClassifier(sfreq=100).fit(X, y), step=0.5)
    >>> [(d.time, d.label) for d in decoder.push(rng.normal(size=(3, 170)))]
    [(1.0, 0), (1.5, 0)]
    """

    def __init__(
        self,
        model: Any,
        step: float | None = 0.25,
        *,
        adapt: bool = False,
        align: bool = False,
        combiner: Any = None,
        sure: float | None = None,
    ) -> None:
        self._spec = spec = InputSpec(model)
        _warn_of_filters(spec)
        self.classes_, self.sfreq_ = spec.ensemble.classes_, spec.sfreq
        self.ch_names_ = spec.ch_names
        if step is not None:
            check_range("step", step, 1 / self.sfreq_, 1e6)
        if sure is not None:
            check_range("sure", sure, spec.ensemble.priors_.max(), 1)
            if step is None:
                raise ValueError("sure gathers over sliding windows, and so needs a step.")
        self._step, self._sure = step, sure
        n_channels, self._n_times = spec.shape
        self._check = SignalCheck(spec)
        self._offset = round(spec.interval[0] * self.sfreq_)
        self._buffer = Buffer(n_channels, self._n_times + round(LATEST * self.sfreq_))
        adapt = bool(adapt or align or spec.ensemble.adapt)
        self._model = AdaptiveModel(spec.ensemble, adapt, combiner)
        self._evidence = Evidence(self._n_times)
        self._cues: list[Cue] = []
        self._n_slid, self._last_remembered = 0, -self._n_times

    def push(self, chunk: Any, markers: Any = None, max_lag: float | None = None) -> list[Decision]:
        """Take the next samples, and return the decisions that they complete.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_samples)
            Of any length, in volts or microvolts.
        markers : list of int, or of (int, object), default=None
            Events, each as a sample's index in this chunk, with or without a name. An index may
            lie ahead, or be negative for a marker that comes late. Each gives a decision once the
            model's interval around it is complete, besides those of the sliding window.
        max_lag : float, default=None
            Skip the windows that end more than so many seconds before this chunk does, to catch up.

        Returns
        -------
        decisions : list of Decision
            In the order of time.
        """
        samples = np.asarray(chunk, dtype=float)
        if samples.ndim != 2 or len(samples) != self._spec.shape[0]:
            raise ValueError(
                f"A chunk has the shape ({self._spec.shape[0]} channels, samples); got "
                f"{samples.shape}."
            )
        pair = isinstance(markers, tuple) and len(markers) == 2 and isinstance(markers[0], Real)
        if pair or isinstance(markers, Real):
            raise ValueError(f"markers is a list, as in markers=[{markers!r}].")
        cues = [self._cue(marker) for marker in ([] if markers is None else markers)]
        for cue in cues:
            insort(self._cues, cue, key=itemgetter(0))
        self._model.learn()
        end = self._buffer.end + samples.shape[1]
        oldest = -np.inf if max_lag is None else end - max_lag * self.sfreq_
        decisions = list(self._due(oldest))
        for start in range(0, samples.shape[1], self._n_times):
            self._buffer.append(samples[:, start : start + self._n_times])
            decisions += self._due(oldest)
        return decisions

    def skip(self, n_samples: int, reason: str = "samples are missing") -> list[Decision]:
        """Move on by samples that were lost. Every window that touches them is an abstention.

        Parameters
        ----------
        n_samples : int
            How many there were.
        reason : str, default="samples are missing"
            What the abstentions say.

        Returns
        -------
        decisions : list of Decision
            Those that fell due meanwhile.
        """
        check_count("n_samples", n_samples, 0)
        decisions: list[Decision] = []
        for start in range(0, n_samples, self._n_times):
            self._buffer.skip(min(self._n_times, n_samples - start), reason)
            decisions += self._due(-np.inf)
        return decisions

    def _cue(self, marker: Any) -> Cue:
        index, name = (
            marker if np.ndim(np.asarray(marker, object)) and len(marker) == 2 else (marker, None)
        )
        if not isinstance(index, Real) or not float(index).is_integer():
            raise ValueError(
                f"A marker is a sample's index in the chunk, or (index, name); got {marker!r}."
            )
        sample = self._buffer.end + int(float(index))
        return sample + max(self._offset + self._n_times, 1), sample, name

    def _due(self, oldest: float) -> Iterator[Decision]:
        while True:
            slid = (
                np.inf if self._step is None else np.round(self._n_slid * self._step * self.sfreq_)
            )
            end = min(slid + self._n_times, self._cues[0][0] if self._cues else np.inf)
            if end > self._buffer.end:
                return
            if self._cues and self._cues[0][0] == end:
                _, sample, name = self._cues.pop(0)
                cue = {"marker": name, "onset": sample / self.sfreq_}
                yield self._decide(int(end), sample + self._offset + self._n_times, oldest, **cue)
            else:
                self._n_slid += 1
                yield self._decide(int(end), int(end), oldest)

    def _decide(self, due: int, end: int, oldest: float, **cue: Any) -> Decision:
        time, logits = due / self.sfreq_, BEHIND if due < oldest else self._logits(end)
        if isinstance(logits, str):
            return Decision(time, None, softmax(np.zeros(len(self.classes_))), logits, **cue)
        model, sure = self._spec.ensemble, None if cue else self._sure
        if sure is not None:
            log_priors = safe_log(model.priors_)
            logits = self._evidence.add(logits - log_priors, end) + log_priors
        probabilities = softmax(logits)
        unsure = mask_uncertain(probabilities[None], self.classes_, model.threshold_).mask[0]
        if sure is not None and not (unsure := unsure or probabilities.max() < sure):
            self._evidence.reset()
        label = None if unsure else self.classes_.tolist()[probabilities.argmax()]
        return Decision(time, label, probabilities, UNSURE if unsure else None, **cue)

    def _logits(self, end: int) -> Array | str:
        """Return the logits of the window that ends here, or say why there are none."""
        if lack := self._buffer.lack(end - self._n_times, end):
            return lack
        window = self._buffer.read(end - self._n_times, end)
        with np.errstate(all="ignore"):
            if fault := self._check.find_fault(window):
                return fault
        remember = 2 * (end - self._last_remembered) >= self._n_times  # a closer one adds little
        try:
            logits = self._model.logits(self._spec.apply_corrections(window), remember)
        except ValueError as error:
            return f"the model failed: {error}"
        if remember:
            self._last_remembered = end
        return logits


def _warn_of_filters(spec: InputSpec) -> None:
    info = spec.info
    if info and (info["highpass"] or info["lowpass"] < 0.49 * spec.sfreq):
        warn(
            f"The model's Epochs were filtered to {info['highpass']:g}-{info['lowpass']:g} Hz. "
            "Unless the amplifier did that, the stream will differ: fit on unfiltered signals."
        )
