"""The default bank: a member or more for every way in which a class shows in a signal."""

from dataclasses import dataclass, replace
from math import exp
from typing import Any

from ..._core.options import require_rate
from ..._core.trials import SHORTEST, decoded_from, has_baseline
from .._member import Member
from .classic import classic_bank, is_resolved

SHORT, LONG = 1.1, 1.5  # seconds; short epochs mostly hold evoked responses, and long ones rhythms
FLAT_PRIOR_TRIALS = 57  # see `least_prior`
FEWEST_SAMPLES = 32  # in which a shape can be told
AFFORDABLE = 3 * 10**9  # MiniRocket's features times the samples of all trials
PAGE = 10.0  # seconds; an epoch so long is a stretch of a recording, as in sleep scoring
LARGE = 10**6  # trials times the square of the channels, from which every member is screened


@dataclass(frozen=True)
class Span:
    """The part of the epochs that a family of members looks at, in seconds from the event."""

    start: float
    stop: float
    tmin: float
    n_channels: int
    sfreq: float

    @property
    def duration(self) -> float:
        """Its length in seconds."""
        return self.stop - self.start

    @property
    def length(self) -> float:
        """0 for a short epoch, 1 for a long one, and a fraction between them."""
        return min(1.0, max(0.0, (self.duration - SHORT) / (LONG - SHORT)))

    def member(
        self,
        name: str,
        band: Any,
        feature: Any,
        classifier: Any,
        priors: tuple[float, float],
        during: tuple[float, float] | None = None,
        **options: Any,
    ) -> Member:
        """Make a member, given its priors for short and for long epochs."""
        start, stop = during or (self.start, self.stop)
        window = round(start - self.tmin, 9), round(stop - self.tmin, 9)
        prior = priors[0] ** (1 - self.length) * priors[1] ** self.length
        return Member(
            band, window, feature, classifier, name=name, prior=prior, clean=True, **options
        )


def default_bank(
    kind: str = "epochs",
    shape: tuple[int, ...] = (22, 750),
    sfreq: float | None = 250.0,
    tmin: float = 0.0,
    n_classes: int = 2,
    n_trials: float = 1000,
    transfer: bool = False,
    grouped: bool = False,
) -> list[Member]:
    """Look everywhere: at rhythms, at the spectrum and its lines, and at the waveform.

    The members depend on the numbers of channels and classes, the rate, and where the epoch starts
    and ends, and their priors on the number of trials too. Feature tables and covariances get
    small banks of their own. For ``transfer`` its members mean the same in every subject,
    and are linear where that loses nothing. Trials that are ``grouped``, as by
    person, make each class a mixture, and get some nonlinear members more.
    """
    if kind != "epochs":
        return [replace(member, clean=True) for member in classic_bank(kind)]
    sfreq = require_rate(sfreq)
    tmax = tmin + shape[1] / sfreq
    span = Span(decoded_from(tmin, tmax), tmax, tmin, shape[0], sfreq)
    members = [*_rhythms(span), *_spectra(span), *_waveforms(span), *_templates(span, n_classes)]
    members += _shapes(span, n_trials) + (_mixtures(span) if grouped else [])
    if has_baseline(tmin, tmax) and -tmin > SHORTEST:
        members += _preparation(span)
    if transfer:
        members = [twin for member in members for twin in _across_subjects(member)]
    least = 0.0 if transfer else least_prior(n_trials, n_classes)  # a transfer sets its own
    large = not transfer and n_trials * shape[0] ** 2 >= LARGE
    return [
        replace(m, prior=max(m.prior, least), screen=m.screen or large)
        for m in members
        if m.band is None or is_resolved(m, sfreq, shape[1] / sfreq)
    ]


def _across_subjects(member: Member) -> list[Member]:
    """Return what stands for a member when other subjects train it."""
    if member.feature == "spectrum":
        return [replace(member, feature={"name": "spectrum", "rotate": False})]
    if member.classifier == "kernel":
        linear = replace(member, classifier={**_ridge(), "standardize": True})
        return [linear, replace(member, name=f"{member.name}, by a kernel", screen=True)]
    return [member]


def least_prior(n_trials: float, n_classes: int) -> float:
    """Return the floor of the priors, ``exp(-n_trials * (n_classes - 1) / 57)``.

    A prior weighs more the fewer the trials are. With this floor it never lowers a member's
    correlation with the labels by more than 0.35, and so cannot hide a member that clearly works.
    """
    return exp(-n_trials * (n_classes - 1) / FLAT_PRIOR_TRIALS)


def _ridge() -> dict[str, Any]:
    return {"name": "ridge", "robust": True}


def _tangent(span: Span, n_samples: float = 0, size: int = 0) -> dict[str, Any]:
    """Fill the covariance with delayed copies up to ``size`` rows, as far as the samples allow."""
    n_copies = max(1, min(8, int(min(size, n_samples / 2.5) // span.n_channels)))
    return {"name": "tangent", "n_copies": n_copies, "robust": True, "gain_weight": 0.4}


def _means(width: float) -> dict[str, Any]:
    return {"name": "means", "width": width, "whiten": True, "normalize": True}


def _rhythms(span: Span) -> list[Member]:
    """Measure power, and how the channels vary together. A short epoch holds too few cycles."""
    middle, n_samples = (span.start + span.stop) / 2, min(75, span.sfreq) * span.duration
    plain, delayed = _tangent(span), _tangent(span, n_samples, 48)
    fast = {**plain, "robust": False}  # blinks and spindles do not reach so high
    half = _tangent(span, n_samples / 2, 18)
    members = [
        span.member("rhythms 1-8 Hz", (1, 8), plain, _ridge(), (0.03, 0.3)),
        span.member("rhythms 8-30 Hz", (8, 30), delayed, _ridge(), (0.08, 1)),
        span.member("rhythms 8-45 Hz", (8, 45), plain, _ridge(), (0.08, 1)),
        span.member("rhythms above 30 Hz", (30, None), fast, _ridge(), (0.03, 0.2)),
    ]
    if span.sfreq > 300:
        members.append(span.member("rhythms above 70 Hz", (70, None), fast, _ridge(), (0.03, 0.2)))
    if span.duration >= 2 * SHORTEST:
        halves = {"first": (span.start, middle), "second": (middle, span.stop)}
        members += [
            span.member(f"rhythms, {which} half", (8, 30), half, _ridge(), (0.03, 0.4), during)
            for which, during in halves.items()
        ]
    if span.length > 0 and span.sfreq >= 60:
        members.append(
            span.member("rhythms at their peaks", None, "peaks", _ridge(), (0.03, 1), personal=True)
        )
    return members


def _spectra(span: Span) -> list[Member]:
    members = [span.member("spectrum", None, "psd", "kernel", (0.03, 0.3))]
    if span.n_channels <= 2:  # nothing spatial is to be had, so the spectrum is worth more effort
        members.append(
            span.member("spectrum, by trees", None, "psd", "trees", (0.03, 0.3), personal=True)
        )
    if span.duration >= SHORTEST and span.sfreq >= 20:
        members.append(span.member("spectral lines", None, None, "lines", (0.05, 0.5), screen=True))
    if span.length > 0:
        members.append(span.member("narrow bands", (6, 44), "spectrum", _ridge(), (0.03, 0.3)))
    return members


def _waveforms(span: Span) -> list[Member]:
    """Follow the signal itself. A band from 0.1 Hz removes each trial's offset and no more."""
    width = min(max(0.04, span.duration / 25), span.duration / 4)
    level = {"name": "means", "n_intervals": 4, "whiten": True}
    members = [
        span.member("waveform", (0.1, 12), _means(width), "ridge", (0.6, 0.3)),
        span.member("waveform, sustained", None, level, _ridge(), (0.5, 0.3)),
    ]
    windows = {"early": (24, 0.05, 0.4), "middle": (16, 0.1, 0.55), "late": (6, 0.2, 0.8)}
    if span.start < 0:  # what leads up to an event grows toward it
        windows["last"] = 6, span.stop - 0.35, span.stop
    for name, (high, start, stop) in windows.items():
        during = max(start, span.start), min(stop, span.stop)
        if during[1] - during[0] >= 0.2:
            feature = _means(max(0.025, 0.45 / high, 0.04 * (high < 20)))
            members.append(
                span.member(f"waveform, {name}", (0.1, high), feature, "ridge", (1, 0.3), during)
            )
    return members


def _templates(span: Span, n_classes: int) -> list[Member]:
    """Match the classes' mean responses, under spatial filters that are learned from them."""
    if span.duration < SHORTEST or span.sfreq < 20:
        return []
    evoked = {"name": "templates", "edges": [0.1, 6, 24], "whiten": False, "delays": False}
    first = span.start, min(span.start + 1, span.stop)
    members = [
        span.member("waveform, code or phase", None, None, "templates", (0.2, 0.2), screen=True),
        span.member("waveform, as a template", None, None, evoked, (1, 0.3), first, personal=True),
    ]
    if span.length < 1 and n_classes <= 4:  # its features grow with their square
        xdawn = {"name": "xdawn", "normalize": True}
        members.append(
            span.member("waveform, by xDAWN", (0.1, 20), xdawn, _ridge(), (0.4, 0.03), first)
        )
    return members


def _shapes(span: Span, n_trials: float) -> list[Member]:
    """Look for spikes and spindles at any time. With few channels little else is to be had."""
    n_samples = span.duration * min(span.sfreq, 100)
    if n_samples < FEWEST_SAMPLES:
        return []
    band = (None, 40) if span.sfreq >= 200 else None  # which lowers the rate
    n_features = int(
        min(1008 * (1 + 2 * span.length), max(756, AFFORDABLE / (n_trials * n_samples)))
    )
    feature = {"name": "minirocket", "n_features": n_features}
    screen = span.n_channels > (2 if span.length else 4) and span.duration < PAGE
    ridge = {"name": "ridge", "standardize": True}
    return [span.member("shapes", band, feature, ridge, (0.1, 0.3), screen=screen, personal=True)]


def _mixtures(span: Span) -> list[Member]:
    """Follow lasting states whose signs differ from one person or block to the next."""
    if not span.length or span.sfreq < 20:
        return []
    fine, relative = {"name": "psd", "growth": 0}, {"name": "psd", "relative": True}
    trees, priors = {"name": "trees", "n_trees": 60}, (0.03, 1)
    return [
        span.member("fine spectrum, by trees", None, fine, trees, priors),
        span.member("relative power, by trees", (1, 45), relative, trees, priors),
        span.member("rhythms, by a kernel", (8, 30), "tangent", "kernel", priors),
    ]


def _preparation(span: Span) -> list[Member]:
    """Look before the event too, as a movement is prepared there. Mostly it is only a baseline."""
    before, priors = (max(span.tmin, -1.5), 0.0), (0.05, 0.05)
    feature = _means(-before[0] / 6)
    return [
        span.member("rhythms before the event", (8, 30), _tangent(span), _ridge(), priors, before),
        span.member("waveform before the event", (0.1, 6), feature, "ridge", priors, before),
    ]
