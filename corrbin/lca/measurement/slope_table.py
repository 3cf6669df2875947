"""A fit's slopes, laid out for reading."""

from collections.abc import Sequence

import pandas as pd

from corrbin._display import Block
from corrbin.lca.measurement.base import Param
from corrbin.lca.measurement.coding import Measure


def slope_blocks(measures: Sequence[Measure], param: Param, sexes: Sequence[str]) -> list[Block]:
    """A table of the slopes, and a paragraph on how to read them; or nothing without covariates.

    `sexes` are the covariates that hold the pedigree's sex.
    """
    betas, alphas = iter(param.get("beta", ())), iter(param.get("alpha", ()))
    rows = []
    for measure in measures:
        if measure.ordinal:
            alpha = next(alphas)
            values = alpha[:, alpha.shape[1] - len(measure.slopes) :].T
        else:
            values = [[slope] * len(param["mu"]) for slope in next(betas, ())]
        rows += [
            {"Slope of": f"{measure.name} on {name}"}
            | {f"Class {k}": float(f"{slope:.4g}") for k, slope in enumerate(slopes, 1)}
            for name, slopes in zip(measure.slopes, values, strict=True)
        ]
    if not rows:
        return []
    kinds = {measure.ordinal for measure in measures if measure.covariates}
    factors = dict(factor for measure in measures for factor in measure.factors)
    sentences = [
        "A normal measurement's slope is the rise in its mean for each unit of the covariate, and "
        "is the same in every class." * (False in kinds),
        "An ordinal measurement's slope is the rise in the log odds of the lower levels, so a "
        "positive slope means lower levels." * (True in kinds),
        *(f"A slope on {name} compares females (2) with males (1)." for name in sexes),
        *(f"The levels of {name} are compared with {of[0]!r}." for name, of in factors.items()),
    ]
    return [pd.DataFrame(rows).set_index("Slope of"), " ".join(filter(None, sentences))]
