"""
A method of your own
====================

A combiner needs two methods. This one weighs each member by its lead over chance, and is
compared with others on simulated subjects.
"""

import numpy as np

from mne_ensemble import hookimpl
from mne_ensemble.combiners import BaseCombiner
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import combiner_study
from mne_ensemble.report import plot_scores

dataset = SimulatedImagery(n_subjects=3, n_sessions=1, strength=1.3)
# Real data, which MOABB downloads: dataset = "BNCI2014_004"


class LeadWeighted(BaseCombiner):
    def learn(self, predictions, y):
        accuracy = (predictions.votes == y[:, None]).mean(axis=0)
        self.weights_ = np.maximum(accuracy - 1 / len(self.classes_), 1e-6)

    def combine(self, predictions):
        return np.einsum("nmk,m->nk", predictions.probabilities, self.weights_)


study = combiner_study(dataset, combiners=["default", "mv", LeadWeighted()], n_folds=3)
plot_scores(study.results).set_title("Balanced accuracy (simulated)")


# %%
# To give it a name that works everywhere, on the command line too, add this hook to a package
# and declare its entry point, as :doc:`/plugins` shows.
@hookimpl
def mne_ensemble_combiners():
    return {"lead-weighted": LeadWeighted}
