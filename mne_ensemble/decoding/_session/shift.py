"""What a model that does not adapt does with novel trials: it trusts them less, and says so."""

from collections.abc import Callable
from itertools import compress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._core.scores import centred, softmax
from ..._core.types import Array
from ..._core.warnings import SessionWarning, warn
from .._engine.fitting import FittedBank, Reading
from .._engine.layout import Batch
from .expected import Expected, without_outliers

LEAST_TRUST = 0.01
N_JUDGED = 10  # trials from which a shift is told from artefacts
FAR = 1.5  # the typical trial's excess novelty, from which a session has shifted in any case
SAME_DAY = 1.15  # the novelty that a session's later trials often have
HARMFUL = 0.2  # the mean score's move in standard deviations, times the log of the further novelty
LOUDER = 1.3  # the change of a channel's amplitude that is worth naming

# Each model's latest small batches, or None once those have drawn the warning.
_gathered: WeakKeyDictionary[Any, list[Any] | None] = WeakKeyDictionary()


def discounted(reading: Reading, expected: Expected) -> Array:
    """Return the scores, with each member's logits divided by the cube of its excess novelty.

    A shift can make logits far larger than any in training, so that surplus fades first. Each
    trial and member is judged alone: the members that still know a trial decide it, and if none
    does, the ensemble is unsure.
    """
    trust = np.maximum(reading.excess**-3, LEAST_TRUST)[:, :, None]
    logits = centred(reading.scores) - expected.undecided
    surplus = np.linalg.norm(logits, axis=2, keepdims=True) / expected.spreads[:, None]
    logits *= trust * np.maximum(surplus, 1) ** (trust - 1)
    return np.where(trust < 1, softmax(expected.undecided + logits), reading.scores)


def shifted_members(model: Any, reading: Reading, expect: Callable[[], Expected]) -> list[int]:
    """Return the members to which a shifted session is novel, the weightiest first, or none.

    A session has shifted if its typical trial is far beyond those of training, or if it is less
    novel but has moved the mean score too. A batch of one class does only the latter. Small
    batches are gathered until there are enough trials, and are reported only once a model.
    """
    parts = [(reading.scores, reading.novelty, reading.excess)]
    if small := len(reading.scores) < N_JUDGED:
        if (earlier := _gathered.get(model, [])) is None:
            return []
        before, parts = sum(len(part[0]) for part in earlier), earlier + parts
        _gathered[model] = parts if len(parts) < 20 * N_JUDGED else parts[10 * N_JUDGED :]
        if (before + len(reading.scores)) // (2 * N_JUDGED) == before // (2 * N_JUDGED):
            return []
    scores, novelty, excess = map(np.concatenate, zip(*parts, strict=True))
    expected, (novel, beyond) = expect(), np.log(np.median([novelty, excess], axis=1))
    usual, found = (without_outliers(expected.blend(v)) for v in (expected.logits, centred(scores)))
    squared = ((found - usual.mean(axis=0)).mean(axis=0) ** 2).sum() / (
        usual.var(axis=0).sum() + 1e-12
    )
    moved = np.sqrt(max(squared - 1 / len(scores), 0))
    harm = moved * (expected.weights @ novel - np.log(SAME_DAY))
    if harm < HARMFUL and expected.weights @ beyond < np.log(FAR):
        return []
    if small:
        _gathered[model] = None
    shares = expected.weights * novel
    return np.argsort(-shares)[: np.count_nonzero(shares > shares.max() / 4)].tolist()


def warn_of_shift(members: list[str], batch: Batch, channels: list[str] | None, cure: str) -> None:
    """Name the members that are lost, the channels whose amplitude changed most, and the cure."""
    changes = ""
    if batch.signals.kind == "epochs":
        condition: Any = batch.conditioned[True].condition  # to an amplitude of one in training
        sizes = np.median(condition(batch.given[:64]).std(axis=2), axis=0)
        distances = np.abs(np.log(sizes + 1e-12))
        for k in np.argsort(-distances)[: min(3, np.count_nonzero(distances > np.log(LOUDER)))]:
            name = condition.channels[k] if channels is None else channels[condition.channels[k]]
            changes += f"; channel {name} has {sizes[k]:.2g} times its amplitude"
    warn(
        "The signals have shifted since fit, as on another day or with the cap put on anew: "
        f"{', '.join(map(repr, members[:3]))} find them unlike their training trials{changes}. "
        f"The answers are less reliable. {cure}.",
        SessionWarning,
    )


def warn_of_offsets(
    bank: FittedBank, used: Array | None, batch: Batch, channels: list[str] | None
) -> None:
    """Warn if a member in use relies on the trials' offsets, and these are unlike any in fit."""
    views = bank.view_of if used is None else compress(bank.view_of, used)
    if batch.signals.kind != "epochs" or not any(bank.views[v].reads_offsets for v in views):
        return
    condition: Any = batch.conditioned[True].condition
    if len(far := condition.far_channels(batch.given)):
        names = far.tolist() if channels is None else [channels[k] for k in far]
        warn(
            f"In the channels {names}, many trials have over three times the largest offset "
            "in fit. That is taken for an electrode's drift, and mostly removed. If it is the "
            "effect itself, their answers may be wrong: fit on such trials too."
        )
