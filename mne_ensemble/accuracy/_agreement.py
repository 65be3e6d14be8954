"""Accuracies from the rates at which the members agree."""

import numpy as np
from scipy.optimize import minimize

from .._core.predictions import Predictions
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from .._core.votes.rank_one import rank_one_factor
from ._base import BaseAccuracy


def agreement_accuracy(joint_counts: Array) -> Array:
    """Solve Wu et al.'s eq. 7 by bounded least squares, for any number of classes.

    If errors are independent and spread evenly, agreement above chance is the product of the
    two members' accuracies above chance, each scaled so that chance is 0 and perfection 1.
    """
    n_members, _, n_classes, _ = joint_counts.shape
    shared = joint_counts.sum(axis=(2, 3))
    agreement = np.einsum("ijkk->ij", joint_counts) / np.maximum(shared, 1)
    excess = np.where(shared > 0, (n_classes * agreement - 1) / (n_classes - 1), 0)
    weights = shared / shared.max() * (1 - np.eye(n_members))

    def loss(skill: Array) -> tuple[float, Array]:
        residual = np.outer(skill, skill) - excess
        return float((weights * residual**2).sum()), 4 * (weights * residual) @ skill

    skill = rank_one_factor(excess, weights > 0)
    if n_members >= 3:
        bounds = [(-1 / (n_classes - 1), 1)] * n_members
        options = {"ftol": 1e-15, "gtol": 1e-10}
        skill = minimize(loss, skill, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return (1 + (n_classes - 1) * skill) / n_classes


class AgreementRate(BaseAccuracy):
    """Accuracies from pairwise agreement (``"agreement"``), after Wu et al. (2016).

    It takes any number of classes. It estimates plain accuracy, and assumes that a member is as
    good on one class as on another.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    accuracy_ : ndarray, shape (n_members,)
        The estimates.

    Notes
    -----
    It solves eq. 7, ``(L a - 1) / (L - 1) = v_i v_j``, by bounded least squares. ``L`` is the
    number of classes, ``a`` how often members ``i`` and ``j`` agree, and ``v = (L accuracy - 1) /
    (L - 1)``.

    References
    ----------
    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.
    """

    _two_classes_only = False

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        accuracy = agreement_accuracy(predictions.joint_counts)
        self.accuracy_ = members.expand(accuracy, 1 / len(self.classes_))
