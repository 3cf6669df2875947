"""The coverage of the 95% bands of mc_est and so_mc_est, by a seeded simulation.

Run as python benchmarks/band_coverage.py. Four groups have beta-binomial litters of 8 to 14, with a
correlation of 0.15. The multinomial studies have one group of Dirichlet-multinomial litters of 4
to 8.
"""

import argparse
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from common import litter_plan, print_header, print_row
from joblib import Parallel, delayed
from scipy import stats

import corrbin as cb

REPLICATES, CORRELATION = 199, 0.15
# Equal rates are the hardest case for an ordered estimate.
RATES = {"mc_est": (0.05, 0.1, 0.2, 0.3), "so_mc_est": (0.15,) * 4}
SHAPE = np.array([0.6, 1.2, 4.2])  # the categories' shares are 10%, 20% and 70%


def binary_hits(name: str, litters: int, seed: int) -> pd.Series:
    """For each group, size and count, whether each of the two bands holds the true value."""
    rng, rates = np.random.default_rng(seed), RATES[name]
    plan = litter_plan(range(len(rates)), litters)
    data = cb.ran_cbdata(plan, rates, CORRELATION, cb.betabin_pdf, rng=rng)
    options = {"R": REPLICATES, "rng": rng, "n_jobs": 1}
    if name == "so_mc_est":
        table = cb.so_mc_est(data, control=cb.so_control("IP"), **options).estimates
    else:
        table = cb.mc_est(data, **options)
    rate, spread = np.take(rates, table.Trt.cat.codes), 1 / CORRELATION - 1
    truth = stats.betabinom(table.ClusterSize, rate * spread, (1 - rate) * spread)
    exactly, at_least = truth.pmf(table.NResp), truth.sf(table.NResp - 1)
    table["P(r)"] = (table.Lower <= exactly) & (exactly <= table.Upper)
    table["P(at least r)"] = (table.AtLeastLower <= at_least) & (at_least <= table.AtLeastUpper)
    return table.set_index(["ClusterSize", "NResp", "Trt"])[["P(r)", "P(at least r)"]].stack()


def multinomial_hits(litters: int, seed: int) -> pd.Series:
    """For each vector of counts, whether the band holds its true probability."""
    rng = np.random.default_rng(seed)
    size = litter_plan([0], litters, range(4, 9)).ClusterSize
    frame = pd.DataFrame(rng.multinomial(size, rng.dirichlet(SHAPE, litters)), columns=[*"abc"])
    data = cb.CMData(frame.assign(Trt=0), "Trt", [*"abc"])
    table = cb.mc_est(data, R=REPLICATES, rng=rng, n_jobs=1)
    counts = table.filter(like="NResp").iloc[:, :2].to_numpy()
    counts = np.c_[counts, table.ClusterSize - counts.sum(axis=1)]
    truth = stats.dirichlet_multinomial.pmf(counts, SHAPE, table.ClusterSize)
    hits = (table.Lower <= truth) & (truth <= table.Upper)
    return hits.set_axis(pd.MultiIndex.from_arrays([table.ClusterSize, *counts.T]))


def coverage(studies: int, hits: Callable[..., pd.Series], *setting: object) -> pd.Series:
    """The percentage of the studies in which each band holds the true value."""
    found = Parallel(n_jobs=-1)(delayed(hits)(*setting, seed) for seed in range(studies))
    return 100 * pd.concat(found, axis=1).astype(float).mean(axis=1).sort_index()


def mean_and_least(percent: pd.Series) -> str:
    """The mean coverage over several bands, with the lowest in brackets."""
    return f"{percent.mean():.1f} ({percent.min():.0f})"


def main() -> None:
    """Print the two tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    studies = parser.parse_args().studies
    bands = "Response rate", "At least r of 10", "Exactly r of 10", "Exactly r of 14"
    print_header("Estimate", "Litters a group", *bands)
    for name, litters in product(RATES, (10, 25, 100)):
        found = coverage(studies, binary_hits, name, litters).unstack()
        chosen = (
            found["P(r)"].loc[1, 1],
            found["P(at least r)"].loc[10].loc[1:],
            found["P(r)"].loc[10],
            found["P(r)"].loc[14],
        )
        print_row(f"`{name}`", litters, *map(mean_and_least, chosen))
    print_header("Litters", "Category rates", "Counts in a litter of 6", "Counts in a litter of 8")
    for litters in (10, 25, 100):
        found = coverage(studies, multinomial_hits, litters)
        print_row(litters, *(mean_and_least(found.loc[size]) for size in (1, 6, 8)))


if __name__ == "__main__":
    main()
