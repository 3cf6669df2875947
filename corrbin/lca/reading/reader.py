"""Read pedigrees from files and frames."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from corrbin._checks import as_array, check_flag, check_keys, warn
from corrbin._columns import as_frame
from corrbin._help import shared_help
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.files._help import FILE_HELP
from corrbin.files.request import FILE_OPTIONS
from corrbin.files.source import Source, example_path
from corrbin.lca.pedigree import COLUMNS, Pedigree, frame_sheet
from corrbin.lca.reading.choices import SETTLED, Choices, column_list
from corrbin.lca.reading.given_codes import GivenCodes
from corrbin.lca.reading.headers import Found, known_headers
from corrbin.lca.reading.pedigree_tables import read_study
from corrbin.lca.reading.sources import load_phenotypes, load_sheet


@dataclass(frozen=True, eq=False)
class PedigreeInput:
    """A pedigree, the column of each role, and notes on the files."""

    pedigree: Pedigree
    columns: Found
    notes: tuple[str, ...]
    kept: set[float]


@shared_help(FILE_HELP)
def read_pedigree(
    file: "Source | pd.DataFrame",
    *,
    measurements: Sequence[Hashable] | None = None,
    fam: Hashable | None = None,
    id: Hashable | None = None,
    dad: Hashable | None = None,
    mom: Hashable | None = None,
    sex: Hashable | None = None,
    status: Hashable | None = None,
    phenotypes: "Source | pd.DataFrame | Sequence[Source | pd.DataFrame] | None" = None,
    dat: "Source | None" = None,
    affected_values: Sequence[object] | None = None,
    unaffected_values: Sequence[object] | None = None,
    keep_values: Sequence[float] = (),
    covariates: Sequence[Hashable] | None = None,
    levels: Mapping[Hashable, Sequence[object]] | None = None,
    famdep: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Read a pedigree in the form of PLINK, LINKAGE, Merlin, SOLAR or LCAextend, or any table.

    Columns are found under their usual names. Without a header they are the family, the id, the
    father, the mother, the sex, the status and then the measurements. A parent without a row is
    added as a founder of unknown status. A `DataWarning` reports whatever had to be assumed.

    Parameters
    ----------
    file : path, open file or data frame
        The pedigree: text, a workbook, an R, SAS, Stata or SPSS file, or a table in memory.
    measurements : sequence, optional
        Their columns, by name or by number counted from 1. By default they are the phenotype
        file's columns, or the traits in `dat`, or else all the other columns of numbers apart
        from genotypes and records such as twin codes.
    fam : str or int, optional
        The family's column. Without one, people who are linked by descent form a family.
    id : str or int, optional
        The person's column.
    dad : str or int, optional
        The father's column, which is 0 or missing for a founder.
    mom : str or int, optional
        The mother's column, which is 0 or missing for a founder.
    sex : str or int, optional
        The column of the sex: 1 or M for male, and 2 or F for female.
    status : str or int, optional
        The column that says who is symptomatic: 2, A, affected or yes; who has no symptoms: 1, U,
        unaffected or no; and who is unknown: 0, -9, x or missing. A column of only 0 and 1 is
        read as no and yes. Without such a column, the people with a measurement are symptomatic.
    phenotypes : path, open file or data frame, or a list of them, optional
        Tables of measurements, matched to the pedigree by family and id, as for PLINK or SOLAR.
    dat : path or open file, optional
        Merlin's or LINKAGE's description of the columns. By default NAME.dat, if it is beside
        NAME.ped or NAME.pre and fits it.
    affected_values : sequence, optional
        The codes in the status column that mean symptomatic, if they are not the usual ones.
    unaffected_values : sequence, optional
        The codes that mean no symptoms; any others are then unknown. By default all the other
        codes mean no symptoms, except that 0 is unknown unless 1 is among `affected_values`.
    keep_values : sequence of float, optional
        Numbers, such as -9, that are real measurements. Otherwise -9, -99, -999, -99.999 and the
        like are read as missing.
    covariates : sequence, optional
        Columns that are covariates, and not measurements. They may hold text. The frame remembers
        them, and `model_select` adjusts every measurement for them.
    levels : mapping, optional
        For each ordinal measurement in words, its levels from the lowest to the highest. The usual
        scales, such as none, mild, moderate and severe, only need naming among `measurements`.
    famdep : bool, default True
        If False, a table without columns for the parents is read as one unrelated person a row.
    {file_options}

    Returns
    -------
    pandas.DataFrame
        The columns fam, id, dad, mom, sex and status, coded as in LCAextend, and then the
        measurements and any covariates: ready for `lca_model`, `model_select` and `predict`.

    Examples
    --------
    >>> from io import StringIO
    >>> from corrbin import lca
    >>> fam = StringIO("F1 a 0 0 1 1\\nF1 b 0 0 2 2\\nF1 c a b 2 2\\n")
    >>> traits = StringIO("FID IID onset\\nF1 c 19\\nF1 b 31\\nF1 a NA\\n")
    >>> lca.read_pedigree(fam, phenotypes=traits)
         fam id dad mom  sex  status  onset
    line
    1     F1  a   0   0    1       1    NaN
    2     F1  b   0   0    2       2   31.0
    3     F1  c   a   b    2       2   19.0
    """
    if not isinstance(levels, Mapping | None):
        raise ArgumentError(f"levels must map each measurement to its levels, not {levels!r}")
    kept = _listed(keep_values)
    choices = Choices(
        roles=dict(zip(COLUMNS, (fam, id, dad, mom, sex, status), strict=True)),
        measurements=None if measurements is None else column_list("measurements", measurements),
        covariates=column_list("covariates", covariates),
        levels={name: _listed(order) or [] for name, order in (levels or {}).items()},
        famdep=check_flag("famdep", famdep),
        affected_values=_listed(affected_values),
        unaffected_values=_listed(unaffected_values),
        keep_values=as_array("keep_values", kept, 1).tolist() if kept else (),
    )
    read = load_pedigree(file, choices, phenotypes, dat, options)
    ped = read.pedigree.to_frame()
    if not read.pedigree.y.shape[1] and measurements is None:
        warn(
            "the pedigree has no measurements; if another file holds them, give phenotypes= "
            "(--phenotypes)",
            DataWarning,
        )
    settled: dict[str, list[Any]] = {}
    if measurements is not None:
        settled["measurements"] = list(read.pedigree.y.columns)
    if (x := read.pedigree.x) is not None:
        own = [name for name in x if not read.pedigree.is_sex(name)]
        renamed = {name: f"{name}.1" for name in own if name in COLUMNS}
        ped = pd.concat([ped, x[own].rename(columns=renamed)], axis=1)
        settled["covariates"] = [renamed.get(name, name) for name in x]
    if read.kept:
        settled["keep_values"] = sorted(read.kept)
    if settled:
        ped.attrs[SETTLED] = settled
    return ped


def load_pedigree(
    file: Any, choices: Choices, phenotypes: Any, dat: "Source | None", options: dict[str, Any]
) -> PedigreeInput:
    """What `read_pedigree` and the command have in common."""
    check_keys("the reader", options, (), FILE_OPTIONS)
    if choices.unaffected_values is not None and choices.affected_values is None:
        raise ArgumentError("unaffected_values needs affected_values (--affected-values) too")
    named = [
        *(choices.measurements or choices.expected or ()),
        *choices.covariates,
        *choices.levels,
    ]
    known = known_headers([*choices.roles.values(), *named])
    in_memory = not _is_file(file)
    if in_memory and dat is not None:
        raise ArgumentError("dat describes a file, and cannot be used with a data frame")
    if not isinstance(phenotypes, list | tuple):
        phenotypes = [] if phenotypes is None else [phenotypes]
    choices = replace(choices, na_values=options.get("na_values"))
    options = {**options, "na_values": GivenCodes.of(choices.na_values).everything() or None}
    if in_memory:
        sheet = frame_sheet(file, choices.famdep)
    else:
        sheet = load_sheet(file, dat, known, options, choices.roles.get("status"))
    tables = (other if _is_file(other) else as_frame(other) for other in phenotypes)
    others = [load_phenotypes(table, known, options) for table in tables]
    study = read_study(sheet, choices, others, in_memory=in_memory)
    return PedigreeInput(
        pedigree=Pedigree.from_study(study),
        columns=study.columns,
        notes=tuple(note for table in (sheet.table, *others) for note in table.notes) + study.notes,
        kept=study.kept,
    )


def load_example() -> pd.DataFrame:
    """Simulated families with two classes and three normal measurements.

    Returns
    -------
    pandas.DataFrame
        The columns fam, id, dad, mom, sex and status, and the measurements y1, y2 and y3.

    Examples
    --------
    >>> from corrbin import lca
    >>> ped = lca.load_example()
    >>> len(ped), ped["fam"].nunique()
    (368, 40)
    """
    return read_pedigree(example_path("pedigree"))


def _is_file(file: object) -> bool:
    return isinstance(file, str | bytes | os.PathLike) or hasattr(file, "read")


def _listed(values: object) -> list[object] | None:
    if values is None:
        return None
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
