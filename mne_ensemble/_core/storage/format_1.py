"""Format 1, whose pickles name the modules that their classes were in.

Nothing else in the project knows these names. Importing the package installs a finder that
stands in for the modules that are gone, so that plain ``pickle.load`` opens such a pickle.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "_checks": "",
    "_checks.predictions": "Predictions",
    "_host.estimator": "restore",
    "accuracy._agreement": "AgreementRate",
    "accuracy._imbalance": "Imbalance",
    "accuracy._latent": "LatentGroups",
    "accuracy._spectral": "Spectral",
    "active._committee": "CommitteeDisagreement",
    "active._learner": "ActiveLearner",
    "active._nacd": "NACD DiverseNACD",
    "active._sampling": "MarginSampling RandomSampling",
    "active._svm": "ActiveSVM",
    "classifiers._lda": "LinearDiscriminant",
    "classifiers._regression": "BayesianLDA StepwiseLDA",
    "classifiers._ridge": "LeaveOneOutRidge",
    "classifiers._stock": "Logistic NearestNeighbors NeuralNetwork RadialSVM",
    "classifiers._svm": "LinearSVM",
    "classifiers._war": "WeightedAdaptation",
    "combiners._abstention": "AbstainingCombiner",
    "combiners._bayes": "BayesCombination",
    "combiners._boosting": "FixedBoosting",
    "combiners._choquet": "ChoquetFusion",
    "combiners._dawid_skene": "DawidSkene",
    "combiners._fuzzy_measure": "FuzzyMeasure",
    "combiners._likelihood": "LikelihoodCombiner",
    "combiners._mean": "GreedySelection MeanProbability",
    "combiners._nonnegative": "NonNegativeStacking",
    "combiners._selection": "InformationTheoretic SelectBest",
    "combiners._spectral_ovr": "SpectralOneVsRest",
    "combiners._stacking": "Stacking",
    "combiners._voting": "WeightedVote",
    "decoding._domains": "Aligner Frame",
    "decoding._engine": "FittedBank",
    "decoding._ensemble": "EnsembleClassifier",
    "decoding._layout": "Conditioner Layout Rescaler",
    "decoding._member": "Member",
    "decoding._speller": "MatrixSpeller",
    "decoding._stages": "Learner View",
    "decoding._transfer": "TransferEnsemble",
    "decoding._voters": "Voter",
    "evaluation._result": "StudyResult",
    "features._amplitudes": "IntervalMeans RawSamples",
    "features._components": "AmplitudeComponents",
    "features._entropy": "PermutationEntropy",
    "features._power": "CommonSpatialPatterns LogBandPower",
    "features._spectrum": "CrossSpectrum",
    "features._tangent": "TangentVectors",
    "features._xdawn": "XdawnTangent",
}
# What each class, under its present name, gained in format 2, with values that keep its behaviour.
ADDED: dict[str, dict[str, Any]] = {
    "BayesCombination": {"oracle": False},
    "ActiveLearner": {"_tmin": 0.0},
    "BaseEnsemble": {"tmin": None, "max_error": None, "confidence": 0.9},
    "Conditioner": {"lines": ()},
    "CrossSpectrum": {"rotate": True},
    "Alignment": {"clean": False, "own_scale": False, "condition": None},
    "Layout": {
        "tmin": 0.0,
        "timed": False,
        "centred": None,
        "eeg": (),
        "stand_ins": None,
        "recipe": None,
    },
    "Member": {"clean": False, "screen": False},
    "StudyResult": {"input": {}},
    "TransferEnsemble": {"own_voter": True},
    "View": {"clean": False},
    "XdawnTangent": {"normalize": False},
}


def upgrade(lineage: list[str], state: dict[str, Any]) -> None:
    """Take an object's state from format 1 to format 2, given the names of its classes."""
    for base in lineage:
        for name, value in ADDED.get(base, {}).items():
            state.setdefault(name, value)
    if "Layout" in lineage:
        state["conditions"] = dict.fromkeys((False, None, True), state.pop("condition"))
    if "BaseEnsemble" in lineage:
        # When it is fitted again, as an active learner's model is, it keeps its bank.
        members = state.get("members")
        if isinstance(members, str) and members == "default":
            state["members"] = "classic"
        elif isinstance(members, dict) and members.get("name") == "default":
            state["members"] = {**members, "name": "classic"}


class FormerModules:
    """Find and load the modules that are gone. It is asked last, so real ones take precedence."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim a module of format 1."""
        package, _, module = name.partition(".")
        if package != "mne_ensemble" or module not in MODULES:
            return None
        return ModuleSpec(name, cls, is_package=not MODULES[module])  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        """Leave it to Python."""

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        """Lend this module its former classes, and those modules too that have outlived theirs.

        Every pickled estimator of format 1 begins by naming a module that is gone.
        """
        for package in ("decoding", "features", "classifiers", "accuracy", "active"):
            import_module(f"mne_ensemble.{package}")
        for former, names in MODULES.items():
            if (holder := sys.modules.get(f"mne_ensemble.{former}")) is not None:
                vars(holder).setdefault("__getattr__", partial(_former_name, names.split()))


def _former_name(names: list[str], name: str) -> Any:
    from .stored import _restore, stored_class

    if name not in names:
        raise AttributeError(name)
    return _restore if name == "restore" else stored_class(name)
