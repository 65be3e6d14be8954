"""The function ``combine``."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.combining import fit_combiner
from .._core.files import as_csv, check_output, write_atomically
from .._core.types import Array
from .._core.warnings import warn
from .._host.registry import create, spec_name
from ..datasets._vote_table import read_votes


def combine(
    votes: Any,
    *,
    combiner: Any = "consensus",
    abstain: Any = None,
    out: Any = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Combine a table of votes without true labels, and estimate each voter's accuracy.

    Parameters
    ----------
    votes : path, DataFrame or array-like, shape (n_items, n_voters)
        A CSV file or a table. An empty cell, ``None`` or NaN is a missing vote. A column that names
        the items is copied. One named ``truth``, ``label`` or ``y`` is only scored against.
        The long form, with a row a vote and the columns item, worker and label, is read too.
    combiner : str, dict or estimator, default="consensus"
        A combiner that needs no labels.
    abstain : int or str, default=None
        A vote that means no vote, such as -1.
    out : path, default=None
        A file in which to save the table, as CSV, too.
    overwrite : bool, default=False
        Whether to replace that file if it exists.

    Returns
    -------
    labels : DataFrame, shape (n_items, n_columns)
        The items' names, ``predicted`` as text, and ``p_CLASS`` for each class. In its ``attrs``,
        ``"voters"`` gives for each voter its ``n_votes`` and ``estimated_accuracy``, and
        ``"notes"`` says which columns are no voters. With a column of true labels, each voter has
        an ``accuracy`` too, and ``"accuracy"`` is that of ``predicted``.

    Examples
    --------
    >>> combine([["a", "a", "b"], ["b", "b", None], ["a", "b", "b"]])["predicted"].tolist()
    ['a', 'b', 'b']
    """
    out, model = check_output(out, overwrite, votes), create("combiner", combiner)
    table = read_votes(votes, abstain)
    if getattr(model, "supervised", True):
        raise ValueError(
            f"The combiner {spec_name(combiner)} learns from true labels, and combine uses none. "
            "Choose one that needs none, such as consensus, arimle, dawid-skene or mv."
        )
    for doubt in table.doubts:
        warn(doubt)
    cells, given = table.votes.to_numpy(), table.votes.notna()
    classes = np.unique(cells[given.to_numpy()].astype(str))
    model = fit_combiner(model, cells, None, classes=classes)
    probabilities = model.predict_proba(cells)
    predicted = np.where(given.any(axis=1), model.classes_[probabilities.argmax(axis=1)], "")
    labels = table.items.assign(predicted=predicted)
    labels[[f"p_{name}" for name in model.classes_]] = probabilities.round(4)
    voters = pd.DataFrame(
        {"n_votes": given.sum(), "estimated_accuracy": _accuracies(cells, classes)}
    )
    if table.truth is not None:
        known = table.truth.notna()
        voters["accuracy"] = table.votes.eq(table.truth, axis=0)[known].sum() / given[known].sum()
        labels.attrs["accuracy"] = float((table.truth == predicted)[known].mean())
    labels.attrs.update(voters=voters.to_dict("index"), notes=table.notes)
    own_rows = isinstance(votes, pd.DataFrame) and len(votes) == len(labels)
    labels.index = votes.index if own_rows else pd.RangeIndex(len(labels))
    if out:
        write_atomically(out, as_csv(labels))
    return labels


def _accuracies(votes: Array, classes: Array) -> Array:
    """Return the fraction of each voter's votes that Dawid and Skene's model expects to be right.

    Agreement with the fused labels would flatter the voters that decide them.
    """
    model = create("combiner", "dawid-skene", priors="estimated").fit(votes, classes=classes)
    named = votes[:, :, None] == model.classes_
    right = (named * model.predict_proba(votes)[:, None]).sum(axis=(0, 2))
    return right / np.where(named.any(axis=(0, 2)), named.sum(axis=(0, 2)), np.nan)
