"""Which of a recording's channels are decoded, and why the others are not."""

from collections.abc import Sequence

from .._core.electrodes import channel_key, match_channels
from ._readers.run import Run

# The kinds that are decoded, with the factor from SI units to those that MNE plots.
GAINS = {
    **dict.fromkeys(("eeg", "ecog", "seeg", "dbs", "hbo", "hbr"), 1e6),
    "csd": 1e3,
    "mag": 1e15,
    "grad": 1e13,
    **dict.fromkeys(("fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_od"), 1.0),
}
FAMILIES = {
    "meg": ("mag", "grad"),
    "ieeg": ("ecog", "seeg", "dbs"),
    "fnirs": ("hbo", "hbr", "fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_od"),
}


def choose_channels(
    runs: Sequence[Run], wanted: list[str] | None, keep_bad: bool = False
) -> tuple[list[str], dict[str, str]]:
    """Return the channels that are good in all runs, and the reason for each that is left out."""
    reasons: dict[str, str] = {}
    usable = []
    for run in runs:
        chosen = _chosen(run, wanted)
        for name, kind in run.types.items():
            if name not in chosen:
                told = (
                    f" in {run.channels_file.name.rpartition('_')[2]}" if run.channels_file else ""
                )
                reasons.setdefault(name, "not chosen" if wanted else f"type {kind}{told}")
            elif name in run.bads and not keep_bad:
                reasons.setdefault(name, "marked bad")
        usable.append([name for name in chosen if keep_bad or name not in run.bads])
    keys = [set(map(channel_key, names)) for names in usable]
    shared = [name for name in usable[0] if all(channel_key(name) in own for own in keys)]
    kept = set(map(channel_key, shared))
    for name in (name for names in usable for name in names if channel_key(name) not in kept):
        reasons.setdefault(name, "not in every run")
    if not shared:
        source = f" Its types are from {runs[0].channels_file}." if runs[0].channels_file else ""
        why = ", ".join(f"{name} ({reason})" for name, reason in list(reasons.items())[:8])
        raise ValueError(
            f"{runs[0].name} has no EEG channel, or other good data channel, that the runs share: "
            f"{why}.{source} Choose some with channels=."
        )
    return shared, reasons


def own_names(run: Run, channels: Sequence[str]) -> list[str]:
    """Return what a run calls these channels, or say which it lacks."""
    return find_channels(run.name, list(run.types), channels)


def find_channels(owner: str, names: list[str], channels: Sequence[str]) -> list[str]:
    """Return those of the ``names`` that mean these channels, or say which their owner lacks."""
    found = [name or "" for name in match_channels(channels, names)]
    if absent := [name for name, own in zip(channels, found, strict=True) if not own]:
        raise ValueError(
            f"{owner} lacks the channels {', '.join(absent)}. It has: {', '.join(names)}."
        )
    return found


def _chosen(run: Run, wanted: list[str] | None) -> list[str]:
    def of_kinds(kinds: Sequence[str]) -> list[str]:
        return [name for name, kind in run.types.items() if kind in kinds]

    if wanted is None:
        return of_kinds(["eeg"]) or of_kinds(list(GAINS)) or of_kinds(["emg"])
    chosen = []
    for item in wanted:
        kinds = () if item in run.types else FAMILIES.get(item.casefold(), [item.casefold()])
        chosen += of_kinds(kinds) or own_names(run, [item])
    if stimuli := [name for name in chosen if run.types[name] == "stim"]:
        raise ValueError(f"{stimuli[0]} is a stimulus channel, and would give the classes away.")
    return list(dict.fromkeys(chosen))
