"""Store what the samples answer once their guess of the class mix is switched off.

Run it with release ``bd9539b`` on the path. That guess is the one rule that stored models lose.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

STORED = Path(__file__).parent
sys.path.insert(0, str(STORED.parent))

answers = {}
for path in sorted(STORED.glob("format-2*/parts/*.pickle")):
    for name, (model, method, arguments, expected) in pickle.loads(path.read_bytes()).items():
        if type(ensemble := getattr(model, "estimator_", model)).__name__ == "TransferEnsemble":
            vars(ensemble).update(_gauge=None, _shift=0.0)
            if not np.allclose(answer := getattr(model, method)(*arguments), expected, atol=1e-7):
                answers[f"{path.parents[1].name} {path.stem} {name}"] = answer
np.savez(STORED / "without_class_mix.npz", **answers)
