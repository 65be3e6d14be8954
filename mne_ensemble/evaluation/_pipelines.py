"""Pipelines for MOABB: our ensembles, under names of their own."""

from collections.abc import Mapping
from typing import Any

from .._core.types import Interval
from .._host.registry import create, spec_name
from ..decoding import EnsembleClassifier, TransferEnsemble
from ..decoding._member import resolve_bank, resolve_members

TYPICAL = {
    "kind": "epochs",
    "shape": (8, 512),
    "sfreq": 256.0,
    "tmin": 0.0,
    "n_classes": 2,
    "n_trials": 1000,
    "transfer": False,
    "grouped": False,
}


def make_pipelines(
    sfreq: float | None = None,
    combiners: Any = ("default",),
    members: Any = "default",
    *,
    transfer: bool = False,
    **params: Any,
) -> dict[str, Any]:
    """Build the dict of pipelines that MOABB's evaluations take.

    Give MOABB's paradigm a wide band, or none with ``fmin=None, fmax=None``: the ensembles filter
    by themselves. If its trials do not start at the event, pass ``tmin``.

    Parameters
    ----------
    sfreq : float, default=None
        The rate of the arrays that MOABB will deliver. It is not needed with
        ``return_epochs=True``, or in :func:`evaluate`.
    combiners : list of str, dict or estimator, default=("default",)
        One pipeline is made for each.
    members : str, dict or list, default="default"
        The bank, or a list of banks and members.
    transfer : bool, default=False
        Whether to make :class:`TransferEnsemble` objects, for cross-subject evaluations.
    **params
        Further parameters of the ensembles.

    Returns
    -------
    pipelines : dict
        Unfitted ensembles, under names like ``"Ensemble (dswmv)"``.

    Examples
    --------
    >>> list(make_pipelines(sfreq=250, combiners=["default", "dswmv"]))
    ['Ensemble (default)', 'Ensemble (dswmv)']
    """
    kind = TransferEnsemble if transfer else EnsembleClassifier
    check_members(members)
    bank = "" if members == "default" or not isinstance(members, str) else f"{members}, "
    if added := dict.fromkeys(resolve_bank(members, **TYPICAL).added.values()):
        bank = f"with {' and '.join(added) if len(added) < 3 else f'{len(added)} additions'}, "
    return {
        f"Ensemble ({bank}{name})": kind(members, combiner, sfreq, **params)
        for name, combiner in named_components("combiner", combiners).items()
    }


def named_components(kind: str, specs: Any) -> dict[str, Any]:
    """Check one component or a list of them, and give each a distinct name."""
    single = isinstance(specs, str | Mapping) or hasattr(specs, "get_params")
    named: dict[str, Any] = {}
    for spec in [specs] if single else specs:
        create(kind, spec)
        if not any(spec == other for other in named.values()):
            name = spec_name(spec)
            named[f"{name} {len(named) + 1}" if name in named else name] = spec
    if not named:
        raise ValueError(f"Name at least one {kind}.")
    return named


def check_members(members: Any) -> None:
    """Catch an unknown name before any data are loaded."""
    for member in resolve_members(members, **TYPICAL):
        create("classifier", member.classifier)
        if member.feature is not None:
            create("feature", member.feature)


def default_band(pipeline: Any, wide: Interval) -> Interval | None:
    """Return the band that an ensemble's trials need: none if its members filter, else ``wide``.

    Members that are given the whole spectrum uncleaned would see its drifts and mains noise. What
    was added to a bank has no say, or the bank would not be the same with it and without it.
    """
    bank = resolve_bank(pipeline.members, **TYPICAL)
    members = [member for member in bank.members if member.label not in bank.added]
    filters = all(member.clean or (member.band and member.clean is None) for member in members)
    return None if filters or getattr(pipeline.preprocessing, "band", None) else wide
