"""The built-in components, as one more plugin. Naming them imports none of them."""

from .hookspecs import Factories, hookimpl
from .lazy import LazyFactory as Lazy


@hookimpl
def mne_ensemble_features() -> Factories:
    """Name the built-in feature extractors."""
    return {
        "bandpower": Lazy("features.LogBandPower"),
        "cca": Lazy("features.SinusoidCorrelations"),
        "csp": Lazy("features.CommonSpatialPatterns"),
        "entropy": Lazy("features.PermutationEntropy"),
        "means": Lazy("features.IntervalMeans"),
        "minirocket": Lazy("features.MiniRocket"),
        "pca": Lazy("features.AmplitudeComponents"),
        "peaks": Lazy("features.SpectralPeaks"),
        "psd": Lazy("features.LogSpectrum"),
        "raw": Lazy("features.RawSamples"),
        "spectrum": Lazy("features.CrossSpectrum"),
        "tangent": Lazy("features.TangentVectors"),
        "xdawn": Lazy("features.XdawnTangent"),
    }


@hookimpl
def mne_ensemble_classifiers() -> Factories:
    """Name the built-in classifiers."""
    return {
        "blda": Lazy("classifiers.BayesianLDA"),
        "chen": Lazy("active.chen_pipeline"),
        "kernel": Lazy("classifiers.KernelRidge"),
        "knn": Lazy("classifiers.NearestNeighbors"),
        "lda": Lazy("classifiers.LinearDiscriminant", shrinkage=None),
        "lines": Lazy("classifiers.SpectralLines"),
        "logistic": Lazy("classifiers.Logistic"),
        "lrlda": Lazy("classifiers.LinearDiscriminant"),
        "mlp": Lazy("classifiers.NeuralNetwork"),
        "ridge": Lazy("classifiers.LeaveOneOutRidge"),
        "svm": Lazy("classifiers.LinearSVM"),
        "svm-rbf": Lazy("classifiers.RadialSVM"),
        "swlda": Lazy("classifiers.StepwiseLDA"),
        "tdca": Lazy("classifiers.TDCA"),
        "templates": Lazy("classifiers.TemplateMatching"),
        "trca": Lazy("classifiers.TRCA"),
        "trees": Lazy("classifiers.Trees"),
        "war": Lazy("classifiers.WeightedAdaptation"),
    }


@hookimpl
def mne_ensemble_accuracy_estimators() -> Factories:
    """Name the built-in accuracy estimators."""
    return {
        "agreement": Lazy("accuracy.AgreementRate"),
        "imbalance": Lazy("accuracy.Imbalance"),
        "latent": Lazy("accuracy.LatentGroups"),
        "spectral": Lazy("accuracy.Spectral"),
    }


@hookimpl
def mne_ensemble_combiners() -> Factories:
    """Name the built-in combiners."""
    vote, likelihood = "combiners.WeightedVote", "combiners.LikelihoodCombiner"
    return {
        "default": Lazy("combiners.NonNegativeStacking"),
        "mean": Lazy("combiners.MeanProbability"),
        "greedy": Lazy("combiners.GreedySelection"),
        "mv": Lazy(vote, weighting="equal"),
        "smv": Lazy(vote, weighting="equal", significant_only=True),
        "wmv": Lazy(vote),
        "swmv": Lazy(vote, significant_only=True),
        "dwmv": Lazy(vote, dependent=True),
        "dswmv": Lazy(vote, significant_only=True, dependent=True),
        "hswv": Lazy(vote, weighting="harmonic"),
        "dhswv": Lazy(vote, weighting="harmonic", dependent=True),
        "rwv": Lazy(vote, weighting="random"),
        "fab": Lazy("combiners.FixedBoosting"),
        "bayes": Lazy("combiners.BayesCombination"),
        "stlda": Lazy("combiners.Stacking", classifier="lda"),
        "stlrlda": Lazy("combiners.Stacking"),
        "itc": Lazy("combiners.InformationTheoretic"),
        "select-best": Lazy("combiners.SelectBest"),
        "arimle": Lazy(likelihood),
        "arimle-soft": Lazy(likelihood, soft=True),
        "sml": Lazy(likelihood, accuracy="spectral", em=False),
        "imle": Lazy(likelihood, accuracy="spectral"),
        "isml": Lazy(likelihood, accuracy="imbalance", em=False),
        "lsml": Lazy(likelihood, accuracy="latent", em=False),
        "oracle-sml": Lazy("combiners.BayesCombination", oracle=True),
        "sml-ovr": Lazy("combiners.SpectralOneVsRest"),
        "dawid-skene": Lazy("combiners.DawidSkene"),
        "consensus": Lazy("combiners.Consensus"),
        "choquet": Lazy("combiners.ChoquetFusion"),
    }


@hookimpl
def mne_ensemble_query_strategies() -> Factories:
    """Name the built-in query strategies."""
    return {
        "active-svm": Lazy("active.ActiveSVM"),
        "committee": Lazy("active.CommitteeDisagreement"),
        "margin": Lazy("active.MarginSampling"),
        "nacd": Lazy("active.NACD"),
        "nacd-diverse": Lazy("active.DiverseNACD"),
        "random": Lazy("active.RandomSampling"),
    }


@hookimpl
def mne_ensemble_banks() -> Factories:
    """Name the built-in banks."""
    names = ("default", "classic", "karch", "cavrini", "war")
    return {name: Lazy(f"decoding._banks.{name}_bank") for name in names}


@hookimpl
def mne_ensemble_readers() -> Factories:
    """Name the built-in readers. Of several versions of a recording, the first is preferred."""
    by_mne = (
        *(".vhdr", ".edf", ".bdf", ".set", ".fif", ".fif.gz", ".gdf", ".cnt", ".ahdr", ".mff"),
        *(".snirf", ".ds", ".con", ".sqd", ".cdt", ".nedf", ".ns3", ".lay", ".mefd", ".nxe"),
    )
    home = "datasets._readers"
    return {
        **dict.fromkeys(by_mne, Lazy(f"{home}.by_mne.read_with_mne")),
        ".npz": Lazy(f"{home}.arrays.read_npz"),
        ".mat": Lazy(f"{home}.matlab.read_mat"),
        **dict.fromkeys((".xdf", ".xdfz"), Lazy(f"{home}.xdf.read_xdf")),
        **dict.fromkeys((".csv", ".tsv", ".txt"), Lazy(f"{home}.tables.read_csv")),
        ".dat": Lazy(f"{home}.bci2000.read_dat"),
    }
