"""What a model file must pass: before anything is built from it, and before anything is used."""

import io
import json
import pickle
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..types import Array
from .trust import PLAIN_DATA

# skops calls the name in most of its nodes. Each kind may hold only the names that begin so.
CALLED = {
    "DictNode": ("builtins.dict", "collections.OrderedDict", "sklearn.utils._bunch.Bunch"),
    "DefaultDictNode": ("collections.defaultdict",),
    "ListNode": ("builtins.list",),
    "SetNode": ("builtins.set",),
    "NdArrayNode": ("numpy.",),
    "MaskedArrayNode": ("numpy.",),
    "DTypeNode": ("numpy.",),
    "RandomStateNode": ("numpy.random.",),
    "RandomGeneratorNode": ("numpy.random.",),
    "SparseMatrixNode": ("scipy.sparse.",),
    "TreeNode": ("sklearn.tree._tree.Tree",),
    "LossNode": ("sklearn._loss.", "_loss.", "sklearn.linear_model._sgd_fast."),
    "ConstructorFromReduceNode": (*PLAIN_DATA, "sklearn._loss.", "_loss."),
}
# These only look a name up, or make an empty instance of a class.
NOT_CALLED = {
    *("BytearrayNode", "BytesNode", "FunctionNode", "JsonNode", "ObjectNode", "PartialNode"),
    *("SliceNode", "TupleNode", "TypeNode"),
}
KEY_TYPES = ("builtins.str", "builtins.int", "builtins.float", "builtins.bool", "numpy.str_")


def check_schema(payload: bytes, vouched: set[str]) -> None:
    """Refuse a skops file that would have a name called as it loads, unless the user trusts it."""
    schema = json.loads(zipfile.ZipFile(io.BytesIO(payload)).read("schema.json"))
    for node in _nodes(schema):
        loader, name = node["__loader__"], _name(node)
        if loader == "DictNode":
            _check_keys(node)
        own = name in vouched or any(other.startswith(f"{name}.") for other in vouched)
        if loader not in NOT_CALLED and not own and not name.startswith(CALLED.get(loader, ())):
            raise ValueError(
                f"opening it would call {name}. If you trust that and the file, pass "
                f"trusted={[name]}"
            )


def _name(node: dict[str, Any]) -> str:
    return f"{node.get('__module__')}.{node.get('__class__')}"


def _nodes(schema: Any) -> Iterator[dict[str, Any]]:
    """Yield all nodes. skops knows them by their ids, so one id may not stand for two things."""
    pending, seen = [schema], dict[Any, Any]()
    while pending:
        item = pending.pop()
        if isinstance(item, dict) and "__loader__" in item:
            kind = item["__loader__"], _name(item)
            if "__id__" in item and seen.setdefault(item["__id__"], kind) != kind:
                raise ValueError("two of its parts have the same id")
            yield item
        if isinstance(item, dict | list):
            pending += item.values() if isinstance(item, dict) else item


def _check_keys(node: dict[str, Any]) -> None:
    """The keys' types are called, and so is an attribute such as ``__deepcopy__``."""
    if any(_name(kind) not in KEY_TYPES for kind in node["key_types"]["content"]):
        raise ValueError("a dict in it has keys that are neither text nor numbers")
    for key, value in node["content"].items():
        is_data = value["__loader__"] in ("JsonNode", "BytesNode")
        if key.startswith("__") and key.endswith("__") and not is_data:
            raise ValueError(f"an object in it replaces its method {key}")


class _ArrayChecker(pickle.Pickler):
    """Pickle serves only to visit every object, in memory."""

    def reducer_override(self, item: Any) -> Any:
        lineage = {cls.__name__ for cls in type(item).__mro__ if "sklearn" in cls.__module__}
        for name in lineage & set(_SOUND):
            if not _SOUND[name](item):
                raise ValueError(f"the arrays of a {type(item).__name__} in it do not fit together")
        return NotImplemented


def check_arrays(model: Any) -> None:
    """Refuse trees and SVMs whose indices or sizes would lead compiled code out of its arrays."""
    _ArrayChecker(io.BytesIO()).dump(model)


def _are_splits(leaf: Array, left: Array, right: Array, feature: Array, n_features: int) -> bool:
    """Tell whether each split has a known feature, and children that follow it, so no cycle."""
    splits = np.flatnonzero(~leaf)
    children = np.array([left[splits], right[splits]], dtype=np.int64)
    return bool(
        len(leaf)
        and ((splits < children) & (children < len(leaf))).all()
        and ((feature[splits] >= 0) & (feature[splits] < n_features)).all()
    )


def _tree(tree: Any) -> bool:
    if not 0 < tree.node_count <= tree.capacity:
        return False
    left = tree.children_left
    return _are_splits(left == -1, left, tree.children_right, tree.feature, tree.n_features)


def _reads(model: Any, trees: Any) -> bool:
    """Only the outer model checks the width of its input, so its trees may not be wider."""
    return all(tree.tree_.n_features <= model.n_features_in_ for tree in trees)


def _boosted(model: Any) -> bool:
    stages = getattr(model, "estimators_", np.empty((0, 1)))
    return not len(stages) or (
        _reads(model, stages.ravel()) and stages.shape[1] == model.n_trees_per_iteration_
    )


def _histogram_boosted(model: Any) -> bool:
    state = model.__getstate__()
    for predictor in (own for stage in state.get("_predictors", []) for own in stage):
        nodes, n_sets = predictor.nodes, len(predictor.raw_left_cat_bitsets)
        splits = nodes["is_leaf"] > 0, nodes["left"], nodes["right"], nodes["feature_idx"]
        if not _are_splits(*splits, min(model.n_features_in_, state["_n_features"])):
            return False
        if (nodes["bitset_idx"][nodes["is_categorical"] > 0] >= n_sets).any():
            return False
    return True


def _svm(model: Any) -> bool:
    if not hasattr(model, "support_"):
        return True
    state = model.__getstate__()
    n_vectors, counts = len(model.support_), state["_n_support"]
    n_pairs = len(counts) * (len(counts) - 1) // 2
    if model.kernel == "precomputed" or callable(model.kernel):
        known = ((model.support_ >= 0) & (model.support_ < model.shape_fit_[0])).all()
    else:
        known = model.support_vectors_.shape == (n_vectors, model.shape_fit_[1])
    return bool(
        known
        and (counts >= 0).all()
        and (not hasattr(model, "classes_") or counts.sum() == n_vectors)
        and state["_dual_coef_"].shape == (len(counts) - 1, n_vectors)
        and state["_intercept_"].shape == (n_pairs,)
        and len(state["_probA"]) == len(state["_probB"]) in (0, n_pairs)
    )


def _neighbour_tree(tree: Any) -> bool:
    data, order, nodes, bounds = map(np.asarray, tree.get_arrays())
    inner = np.flatnonzero(nodes["is_leaf"] == 0)
    return bool(
        np.array_equal(np.sort(order), np.arange(len(data)))
        and ((nodes["idx_start"] >= 0) & (nodes["idx_end"] <= len(data))).all()
        and (2 * inner + 2 < len(nodes)).all()
        and bounds.shape[1:] == (len(nodes), data.shape[1])
    )


# By the name of a class of scikit-learn's, or of its base.
_SOUND = {
    "Tree": _tree,
    "BaseDecisionTree": lambda model: not hasattr(model, "tree_") or _reads(model, [model]),
    "BaseForest": lambda model: _reads(model, getattr(model, "estimators_", [])),
    "BaseGradientBoosting": _boosted,
    "BaseHistGradientBoosting": _histogram_boosted,
    "BaseLibSVM": _svm,
    "KDTree": _neighbour_tree,
    "BallTree": _neighbour_tree,
}
