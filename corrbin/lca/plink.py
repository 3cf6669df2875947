"""Class probabilities as a phenotype file for PLINK."""

import numpy as np
import pandas as pd

from corrbin._columns import first_true
from corrbin._display import label
from corrbin.exceptions import DataError
from corrbin.lca.pedigree import NO_SYMPTOMS, SYMPTOMATIC, Pedigree

_MISSING = -9


def check_ids(pedigree: Pedigree) -> None:
    """PLINK parts its columns at white space, and has no quotes."""
    for _, column in pedigree.people.items():
        spaced = np.array([len(label(value).split()) != 1 for value in column.tolist()])
        if (at := first_true(spaced)) is not None:
            raise DataError(f"PLINK cannot take an id with a space: {pedigree.name([at])}")


def phenotype_text(pedigree: Pedigree, classes: pd.DataFrame) -> str:
    """The six columns of a .fam file, and then two phenotypes for each class k.

    Pk is the probability of the class. CASEk is 2 for the symptomatic people whose likeliest class
    it is, 1 for those without symptoms, and missing for the others. A last column, APPROXIMATE,
    is there only if some probabilities are approximate, and is 1 for those.
    """
    check_ids(pedigree)
    people, status = pedigree.to_frame(), pedigree.status
    names = ("FID", "IID", "PAT", "MAT", "SEX", "STATUS")
    columns = {
        name: [label(value).strip() for value in people.iloc[:, j].tolist()]
        for j, name in enumerate(names)
    }
    probabilities = classes.filter(regex=r"^P\.\d+$")
    for name, values in probabilities.items():
        # With decimals, PLINK does not take a column of 0 and 1 for a missing value and a control.
        columns[str(name).replace(".", "")] = [
            str(_MISSING) if np.isnan(value) else f"{value:.6f}" for value in values
        ]
    others = np.where(status == NO_SYMPTOMS, NO_SYMPTOMS, _MISSING)
    for k in range(1, probabilities.shape[1]):
        cases = (status == SYMPTOMATIC) & (classes["Class"].fillna(-1).to_numpy(np.int64) == k)
        columns[f"CASE{k}"] = list(map(str, np.where(cases, SYMPTOMATIC, others)))
    if "Approximate" in classes:
        columns["APPROXIMATE"] = [str(int(value)) for value in classes["Approximate"]]
    return "".join("\t".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))
