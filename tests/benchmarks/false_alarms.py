"""How often each statistical claim is made of noise, and of a clear effect. All is simulated.

python false_alarms.py [N_DRAWS]
"""

import sys
from pathlib import Path

import pandas as pd
from common import heading
from joblib import Parallel, delayed

sys.path.append(str(Path(__file__).parents[1]))
from claims import CLAIMS, EFFECT, rate

if __name__ == "__main__":
    n_draws = int(sys.argv[1]) if sys.argv[1:] else 500
    table = pd.DataFrame({"nominal": {name: claim[1] for name, claim in CLAIMS.items()}})
    for column, effect, n in ("false alarms", 0, n_draws), ("power", EFFECT, n_draws // 5):
        table[column] = Parallel(-1)(delayed(rate)(name, effect, n) for name in CLAIMS)
    heading(f"Claims made, in % of {n_draws} draws of noise and {n_draws // 5} with an effect")
    print((100 * table).round(1).to_string())
