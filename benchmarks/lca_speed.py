"""Latent classes of unrelated people, beside scikit-learn's GaussianMixture.

Install scikit-learn, and run python benchmarks/lca_speed.py. Both fit three classes to 5,000 people
with four normal measurements, from ten starts, on one thread. The script fails if corrbin ends at a
lower likelihood, or is the slower at the same tolerance.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from common import duration, in_turn, machine, print_header, print_row
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from corrbin import lca

PEOPLE, K, STARTS = 5000, 3, 10
SAME_MAXIMUM = 0.05
# scikit-learn's tolerance is for one person. Its default, 0.001, is 5,000 times corrbin's.
TOLERANCES = {"default": 1e-3, "the same": 1e-3 / PEOPLE}
MODELS = {"diag": lca.optim_indep_norm, "full": lca.optim_gene_norm}


def cpu_seconds(function: Callable[[], object]) -> float:
    """The processor's time for one call."""
    start = time.process_time()
    function()
    return time.process_time() - start


def people(gap: float) -> pd.DataFrame:
    """Classes whose means differ by this many standard deviations in two measurements each."""
    rng = np.random.default_rng(0)
    means = gap * np.array([[0, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0]])
    values = means[rng.choice(K, PEOPLE, p=[0.5, 0.3, 0.2])] + rng.normal(size=(PEOPLE, 4))
    founders = {"fam": np.arange(PEOPLE) + 1, "id": 1, "dad": 0, "mom": 0, "sex": 1, "status": 2}
    return pd.DataFrame(founders | {f"y{j + 1}": values[:, j] for j in range(4)})


def main() -> int:
    print(machine())
    names = "Gap", "Covariances", "corrbin", "scikit-learn", "Its tolerance", "Ratio", "Gain in ll"
    print_header(*names)
    failed = False
    for gap, (form, optim) in [(gap, model) for gap in (4, 2) for model in MODELS.items()]:
        ped = people(gap)
        y = ped.iloc[:, 6:].to_numpy()
        options = {"famdep": False, "K_vec": [K], "n_starts": STARTS, "rng": 0, "n_jobs": 1}
        ours = partial(lca.model_select, ped, "normal", optim_param=optim, **options)
        for name, tol in TOLERANCES.items():
            peer = GaussianMixture(
                K, covariance_type=form, tol=tol, n_init=STARTS, max_iter=10_000, random_state=0
            )
            gain = ours().ll - peer.fit(y).score(y) * PEOPLE
            timers = (partial(cpu_seconds, run) for run in (ours, partial(peer.fit, y)))
            mine, theirs = in_turn(*timers, rounds=5)
            failed |= gain < -SAME_MAXIMUM or (mine > theirs and name == "the same")
            ratio = f"{theirs / mine:.1f}×"
            print_row(gap, form, duration(mine), duration(theirs), name, ratio, f"{gain:.2f}")
    return int(failed)


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())
