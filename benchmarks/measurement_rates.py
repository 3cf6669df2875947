"""How often the tests of measurements find an effect where there is none, by a seeded simulation.

Run as python benchmarks/measurement_rates.py [STUDIES]. Each study has a control and three doses.
A comparison errs if any dose's adjusted two-sided p-value is at most 0.05, and a trend test if its
own is. In brackets is the share that err without a warning, where that is less.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from common import print_header, print_row

import corrbin as cb

LEVEL = 0.05
# With this many, a permutation test has exactly the level.
PERMUTATIONS = 399
Study = Callable[[np.random.Generator], cb.MeasuredData]


def weights(
    litters: Sequence[int],
    correlation: float,
    sizes: Sequence[float] = (12,) * 4,
    slope: float = 0,
    top_sd: float = 1,
) -> Study:
    """Normal values in litters of 1 to 20, with these mean sizes and this slope on the size."""
    group = np.repeat(np.arange(4), litters)

    def draw(rng: np.random.Generator) -> cb.MeasuredData:
        size = 1 + rng.binomial(19, (np.array(sizes)[group] - 1) / 19)
        litter = np.repeat(np.arange(len(group)), size)
        own = slope * size + rng.normal(0, correlation**0.5, len(group))
        value = own[litter] + rng.normal(0, (1 - correlation) ** 0.5, len(litter))
        value[group[litter] == 3] *= top_sd
        return cb.MeasuredData({"g": group[litter], "y": value, "dam": litter}, "g", "y", "dam")

    return draw


def counts(litters: Sequence[int], mean: float) -> Study:
    """One negative binomial count a litter, with the variance mean + mean²."""
    group = np.repeat(np.arange(4), litters)
    return lambda rng: cb.MeasuredData(
        {"g": group, "y": rng.geometric(1 / (1 + mean), len(group)) - 1}, "g", "y"
    )


def tests(
    data: cb.MeasuredData, covariate: str | None, rng: np.random.Generator
) -> Iterator[float]:
    """Each test's least p-value. Ranks cannot be adjusted for a covariate."""
    for method in ("dunnett", "williams"):
        yield cb.compare_means(data, method, covariate=covariate).pvalue.min()
    yield cb.linear_trend_test(data, covariate=covariate).p_val
    if covariate is None:
        for method in ("dunn", "shirley"):
            yield cb.compare_ranks(data, method, R=PERMUTATIONS, rng=rng).pvalue.min()
        trend = cb.jonckheere_test(data, R=PERMUTATIONS, rng=rng)
        yield trend.p_val_corrected if isinstance(trend, cb.PermutationTest) else trend.p_val


def errors(p_values: Iterator[float]) -> Iterator[tuple[bool, bool]]:
    """Whether each test errs, and whether it does so without a warning."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", cb.InferenceWarning)
        for p_val in p_values:
            yield p_val <= LEVEL, p_val <= LEVEL and not given
            given.clear()


FALLING, UNEVEN = (13, 12, 9, 5), (25, 22, 15, 5)
# Each design's study, and its covariate.
DESIGNS = {
    "20 litters a group, correlation 0.4": (weights([20] * 4, 0.4), None),
    "25, 22, 15 and 5 litters": (weights(UNEVEN, 0.4), None),
    "4 litters a group": (weights([4] * 4, 0.4), None),
    "4 litters a group, no correlation": (weights([4] * 4, 0), None),
    "litter size falls from 13 to 5": (weights([20] * 4, 0.4, FALLING), None),
    "the same, correlation 0.05": (weights([20] * 4, 0.05, FALLING), None),
    "the same, correlation 0.2, 25 to 5 litters": (weights(UNEVEN, 0.2, FALLING), None),
    "size falls and sets the weight; adjusted": (weights([20] * 4, 0.4, FALLING, -0.15), "size"),
    "counts with mean 1, 20 litters a group": (counts([20] * 4, 1), None),
    "counts with mean 0.1, 20 litters a group": (counts([20] * 4, 0.1), None),
    "counts with mean 0.5, 25 to 5 litters": (counts(UNEVEN, 0.5), None),
    "counts with mean 1, 5 litters a group": (counts([5] * 4, 1), None),
    "the highest group has twice the SD": (weights([20] * 4, 0.4, top_sd=2), None),
    "the same, 25 to 5 litters": (weights(UNEVEN, 0.4, top_sd=2), None),
}


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="?", type=int, default=2000)
    parser.add_argument("--rows", nargs="+", type=int, help="only these designs, counted from 0")
    arguments = parser.parse_args()
    print_header("Design", "Dunnett", "Williams", "Linear", "Dunn", "Shirley", "Jonckheere")
    for seed, (name, (study, covariate)) in enumerate(DESIGNS.items()):
        if arguments.rows and seed not in arguments.rows:
            continue
        rng = np.random.default_rng(seed)
        found = [list(errors(tests(study(rng), covariate, rng))) for _ in range(arguments.studies)]
        rates = [
            f"{every:.1f}" + f" ({unwarned:.1f})" * bool(unwarned < every)
            for every, unwarned in 100 * np.mean(found, axis=0)
        ]
        print_row(name, *rates, *[""] * (6 - len(rates)))


if __name__ == "__main__":
    main()
