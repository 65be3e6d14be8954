"""The default combiner: penalised non-negative least squares on standardised logits."""

from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from .._core.calibration import calibration_slope, credibility
from .._core.diagnostics import design_effect
from .._core.folds import make_folds
from .._core.labels import balanced_weights, effective_trials
from .._core.options import check_range
from .._core.predictions import Predictions, centred_logits, probability_floor
from .._core.scores import softmax
from .._core.types import Array
from ._base import BaseCombiner, weighted_sum

PRIOR_TRIALS = 20.0  # how many trials' worth of evidence a unit of log prior is
EVIDENCE = 0.85  # log-odds that a member gains for each standard error, in `prior_weights`
LOUDEST_VOTER = 1.0  # the length of logits for two classes at odds of 4 to 1
CENTRING_TRIALS = 100.0  # at which half of a team's mean is taken for its bias
LONGEST = 8.0  # logits level off at this many times their median length, so artefacts cannot rule


def nonnegative_weights(
    scores: Array,
    codes: Array,
    ridge: float,
    hurdle: float,
    priors: Array,
    sample_weight: Array | None = None,
    redundancy: float = 1.0,
) -> Array:
    """Fit non-negative weights to standardised scores, shape (trials, members, classes).

    Each member's correlation with the labels is first lowered by the hurdle, and by a handicap
    for a low prior. If nothing is left of any, the nearest member gets all the weight.
    ``redundancy`` is how many trials are worth one independent trial.
    """
    _, n_members, n_classes = scores.shape
    weights = balanced_weights(codes, sample_weight)
    n_effective = effective_trials(weights) * (n_classes - 1) / redundancy
    gram, correlation = _moments(scores, codes, weights)
    handicap = PRIOR_TRIALS * np.log(priors.max() / priors) / n_effective
    # A correlation near one is certain even from few trials, and no prior may overrule it.
    margin = correlation - hurdle / np.sqrt(n_effective) - handicap * (1 - correlation**2)
    margin[np.diag(gram) == 0] = -1e3
    if margin.max() <= 0:
        return (margin >= margin.max() - 1e-12).astype(float)
    root = cholesky(gram + (ridge / n_effective + 1e-9) * np.eye(n_members))
    return nnls(root, solve_triangular(root, margin, trans="T"), maxiter=30 * n_members)[0]


def prior_weights(
    scores: Array,
    codes: Array,
    priors: Array,
    sample_weight: Array | None = None,
    redundancy: float = 1.0,
) -> Array:
    """Return weights that need few trials: ``sqrt(prior) exp(0.85 z)``, less a tenth of the most.

    ``z`` is a member's correlation with the labels, in standard errors. Half of it is the mean of
    the members that resemble it, since a lucky member stands alone more often than a good one.
    """
    weights, n_classes = balanced_weights(codes, sample_weight), scores.shape[2]
    gram, correlation = _moments(scores, codes, weights)
    own, alike = np.arctanh(np.clip(correlation, -0.99, 0.99)), np.maximum(gram, 0) ** 2
    pooled = (own + alike @ own / np.maximum(alike.sum(axis=1), 1e-12)) / 2
    z = pooled * np.sqrt(effective_trials(weights) * (n_classes - 1) / redundancy)
    odds = softmax(np.where(np.diag(gram) > 0, np.log(priors) / 2 + EVIDENCE * z, -1e9))
    odds = np.maximum(odds - odds.max() / 10, 0)
    return odds / odds.sum()


def _moments(scores: Array, codes: Array, weights: Array) -> tuple[Array, Array]:
    """Return the members' correlations with each other, and with the labels."""
    n_trials, n_members, n_classes = scores.shape
    rows = (scores * np.sqrt(weights)[:, None, None]).swapaxes(0, 1).reshape(n_members, -1)
    correlation = weights @ scores[np.arange(n_trials), :, codes] / np.sqrt(1 - 1 / n_classes)
    return rows @ rows.T, correlation


def absence_scores(present: Array, codes: Array, given: Any, n_classes: int) -> Array | None:
    """Return what it says that a member voted, and that it did not, shape (2, members, classes).

    A voter that names one class or abstains tells the class by voting at all. The score is the
    centred probability of each class, times ``1 - 3 (K - 1) / chi2`` if that is positive, so that
    votes that are missing at random say nothing.
    """
    if present.all():
        return None
    weights = balanced_weights(codes, given)
    joint = np.array([present, ~present]).mT @ (np.eye(n_classes)[codes] * weights[:, None])
    totals, frequencies = joint.sum(axis=2, keepdims=True), joint.sum(axis=0)
    excess = (joint - totals * frequencies) / np.maximum(totals, 1e-12)
    chi2 = effective_trials(weights) * n_classes * (totals * excess**2).sum(axis=(0, 2))
    shrinkage = np.maximum(0, 1 - 3 * (n_classes - 1) / np.maximum(chi2, 1e-12))
    return excess * shrinkage[:, None] / np.sqrt(1 - 1 / n_classes)


class NonNegativeStacking(BaseCombiner):
    """A sparse, non-negative blend of the members' logits (``"default"``).

    It gives weight to the members that decode well together, and none to the rest. The weights
    minimise a squared error in which the classes count alike. While trials are few, four things
    keep luck out: ``ridge`` spreads the weight, ``hurdle`` asks each member for some evidence, a
    member's ``prior`` says how much it was expected to work, and ``shrinkage`` draws the weights
    toward those priors. With many trials they no longer matter.

    No member is trusted negatively: overlapping epochs make useless members look
    worse than chance in shuffled folds. The probabilities are calibrated on trials that the
    weights were not fitted on, and assume equally likely classes. With groups, trials count only as
    far as they are independent, and the probabilities are drawn toward chance by as much as the
    groups are too few to rule out luck.

    Parameters
    ----------
    ridge : float, default=30.0
        The ridge penalty, as a number of trials.
    hurdle : float, default=0.5
        The standard errors by which a member must correlate with the labels to gain weight.
    shrinkage : float, default=60.0
        The number of trials at which half of the weight goes by the priors and by each member's
        own success, and not by least squares. Classes beyond the second add to the trials' number.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        Each member's weight. They sum to one.

    Notes
    -----
    The method is this project's own, and has no paper.
    """

    _absence: Array | None = None
    _loudest: Any = np.inf  # the length at which each member's logits level off within its team

    def __init__(self, ridge: float = 30.0, hurdle: float = 0.5, shrinkage: float = 60.0) -> None:
        self.ridge = ridge
        self.hurdle = hurdle
        self.shrinkage = shrinkage

    def learn(
        self, predictions: Predictions, y: Array, groups: Any = None, sample_weight: Any = None
    ) -> None:
        """Scale the members, weigh them and calibrate the result."""
        check_range("ridge", self.ridge, 0)
        check_range("hurdle", self.hurdle, 0)
        check_range("shrinkage", self.shrinkage, 0)
        self.floor_, teams = probability_floor(predictions), self.member_teams_
        if teams is not None:  # so that a few sure voters cannot outvote their team
            self._loudest = np.where(teams.max(axis=1) < 1, LOUDEST_VOTER, np.inf)[:, None]
        lengths = np.linalg.norm(self._team_logits(predictions), axis=2)
        self.limit_ = LONGEST * np.array(
            [np.median(v[v > 0]) if v.any() else 1.0 for v in lengths.T]
        )
        logits = self._limited_logits(predictions)
        weights = balanced_weights(y, sample_weight)[:, None] * self._present(predictions)
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        self.center_ = np.einsum("nmk,nm->mk", logits, weights)
        if teams is not None:  # they come centred, and a few trials must not undo that
            n_trials = effective_trials(balanced_weights(y, sample_weight))
            self.center_ *= n_trials / (n_trials + CENTRING_TRIALS)
        spread = np.sqrt(np.einsum("nmk,nm->m", (logits - self.center_) ** 2, weights))
        self.scale_ = np.where(spread > 1e-9, spread, np.inf)
        self._absence = absence_scores(
            self._present(predictions), y, sample_weight, len(self.classes_)
        )
        scores = self._standardize(predictions)

        teams = np.eye(scores.shape[1]) if teams is None else teams
        priors = self.member_priors_ @ teams
        redundancy = float(np.median(design_effect(scores[np.arange(len(y)), :, y], y, groups)))
        held_out = np.zeros((len(y), scores.shape[2]))
        for train, test in make_folds(y, groups=groups):
            own = None if sample_weight is None else sample_weight[train]
            coef = self._weights(scores[train], y[train], priors, own, redundancy)
            held_out[test] = weighted_sum(scores[test], coef)
        self._team_weights = self._weights(scores, y, priors, sample_weight, redundancy)
        self.weights_ = teams @ self._team_weights
        self.used_members_ = self.weights_ > 0
        self.slope_ = calibration_slope(held_out, y, sample_weight)
        if groups is not None:
            self.slope_ *= credibility(held_out, y, groups)

    def _weights(
        self, scores: Array, y: Array, priors: Array, given: Any, redundancy: float
    ) -> Array:
        learned = nonnegative_weights(scores, y, self.ridge, self.hurdle, priors, given, redundancy)
        expected = prior_weights(scores, y, priors, given, redundancy)
        n_values = effective_trials(balanced_weights(y, given)) * (scores.shape[2] - 1) / redundancy
        share = self.shrinkage**2 / (self.shrinkage**2 + n_values**2)
        return (1 - share) * learned / learned.sum() + share * expected

    def combine(self, predictions: Predictions) -> Array:
        """Return the blended logits, shape (n_trials, n_classes)."""
        weights = self.weights_ if self.member_teams_ is None else self._team_weights
        return self.slope_ * weighted_sum(self._standardize(predictions), weights)

    def _team_logits(self, predictions: Predictions) -> Array:
        logits = centred_logits(predictions, self.floor_)
        if self.member_teams_ is None:
            return logits
        relative = np.linalg.norm(logits, axis=2, keepdims=True) / self._loudest
        return self.member_teams_.T @ (logits / np.hypot(1, relative))

    def _present(self, predictions: Predictions) -> Array:
        teams = self.member_teams_
        return predictions.present if teams is None else predictions.present @ teams > 0

    def _limited_logits(self, predictions: Predictions) -> Array:
        logits = self._team_logits(predictions)
        relative = np.linalg.norm(logits, axis=2, keepdims=True) / self.limit_[:, None]
        # Unlike tanh this keeps rising in floating point, so the largest scores keep their order.
        return logits / np.hypot(1, relative)

    def _standardize(self, predictions: Predictions) -> Array:
        scores = (self._limited_logits(predictions) - self.center_) / self.scale_[:, None]
        present = self._present(predictions)[:, :, None]
        return scores * present + (
            0 if self._absence is None else np.where(present, *self._absence)
        )
