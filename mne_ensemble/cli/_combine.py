"""The ``combine`` command."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.files import as_csv, write_atomically
from .._core.types import Array
from .._host.registry import create
from ..datasets._vote_table import read_votes
from ._data import check_output
from ._display import print_table
from ._terminal import say


def combine(args: Namespace) -> int:
    """Fuse a table of votes, and estimate how good each voter is."""
    out = check_output(args) if args.out else None
    combiner = create("combiner", args.combiner)
    table = read_votes(Path(args.votes))
    if getattr(combiner, "supervised", True):
        raise ValueError(
            f"The combiner {args.combiner} learns from true labels, and this command uses none. "
            "Choose one that needs none, such as consensus, arimle, dawid-skene or mv."
        )
    votes = table.votes.to_numpy()
    probabilities = combiner.fit(votes).predict_proba(votes)
    voted = table.votes.notna().any(axis=1).to_numpy()
    labels = np.where(voted, combiner.classes_[probabilities.argmax(axis=1)], "")
    say(
        f"{len(labels)} items, {votes.shape[1]} voters, and the classes "
        f"{', '.join(combiner.classes_)}"
    )
    for note in table.notes:
        say(f"  note  {note}")

    given = table.votes.notna()
    voters = pd.DataFrame({"Votes": given.sum()}).rename_axis("voter")
    voters["Estimated accuracy, %"] = 100 * _accuracies(votes)
    if table.truth is not None:
        known = table.truth.notna()
        right = table.votes.eq(table.truth, axis=0)[known]
        voters["Against the truth, %"] = 100 * right.sum() / given[known].sum()
        say(
            f"Against the truth, {(table.truth == labels)[known].mean():.1%} of the labels are "
            "right."
        )
    print_table("Voters", voters)

    result = table.items.assign(predicted=labels)
    result[[f"p_{name}" for name in combiner.classes_]] = probabilities.round(4)
    if out:
        write_atomically(out, as_csv(result))
        say(f"\nSaved the labels in {out}")
    else:
        say(f"\nLabels\n{as_csv(result).rstrip()}")
    return 0


def _accuracies(votes: Array) -> Array:
    """Return the share of each voter's votes that Dawid and Skene's model expects to be right.

    Agreement with the fused labels would flatter the voters that decide them.
    """
    model = create("combiner", "dawid-skene", priors="estimated").fit(votes)
    named = votes[:, :, None] == model.classes_
    right = (named * model.predict_proba(votes)[:, None]).sum(axis=(0, 2))
    return right / np.where(named.any(axis=(0, 2)), named.sum(axis=(0, 2)), np.nan)
