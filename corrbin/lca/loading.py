"""Load a fit from the versioned JSON that `LCAFit.save` writes."""

import json
import os
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, check_integer
from corrbin._compat.latent_classes import saved_content
from corrbin.exceptions import DataError
from corrbin.lca.engine.probs import check_indicators, check_probs
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import stand_in
from corrbin.lca.measurement.coding import CodedParam, Measure
from corrbin.lca.results import LCAFit
from corrbin.lca.saved_format import FORMAT, VERSION, as_path
from corrbin.lca.selection import LCASelection

T = TypeVar("T")
_FIGURES = ("ll", "n_param", "aic", "bic", "abic", "entropy", "smallest", "starts", "reached")


def load_fit(path: "str | os.PathLike[str]") -> LCAFit:
    """Read a fit that `LCAFit.save` wrote.

    Parameters
    ----------
    path : str or path
        The JSON file.

    Returns
    -------
    LCAFit
        The fit, which is an `LCASelection` if one was saved. It prints and predicts as it did. The
        file holds nobody's data, so `classes` and `weight` have no rows.

    Raises
    ------
    DataError
        If the file is not a saved fit, is damaged, or has a later version of the format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from corrbin import lca
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.json")
    ...     lca.model_select(lca.load_example(), "normal", K_vec=[2]).save(path)
    ...     fit = lca.load_fit(path)
    >>> fit.measurements
    ('y1', 'y2', 'y3')
    """
    file = as_path(path)
    if file.exists() and not file.is_file():
        raise DataError(f"cannot read {path}: it is not a file")
    try:
        limits.FILE_BYTES.check(file.stat().st_size)
        raw = file.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from error
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{path} is damaged, or is not a saved fit: it is not valid JSON"
        ) from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError(f"{path} is not a latent-class fit that corrbin saved")
    version = content.get("version")
    if type(version) is int and version > VERSION:
        raise DataError(
            f"{path} has version {version} of the format, and this corrbin reads only up to "
            f"version {VERSION}: upgrade corrbin"
        )
    try:
        if type(version) is not int or version < 1:
            raise ValueError(f"its version is {version!r}")
        return _from_plain(saved_content(content))
    except KeyError as error:
        raise DataError(f"{path} is damaged: it lacks {error}") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise DataError(f"{path} is damaged: {error}") from error


def _one(content: Any, key: str, kind: type[T]) -> T:
    value = content[key]
    if type(value) is int and kind is float:
        value = float(value)
    if type(value) is not kind:
        raise TypeError(f"{key} must be of the type {kind.__name__}")
    return value


def _several(content: Any, key: str, kind: type[T]) -> tuple[T, ...]:
    return tuple(_one({key: value}, key, kind) for value in _one(content, key, list))


def _measure(content: dict[str, Any]) -> Measure:
    measure = Measure(
        name=_one(content, "name", str),
        ordinal=_one(content, "ordinal", bool),
        shift=_one(content, "shift", int),
        labels=_several(content, "labels", str),
        levels=_several(content, "levels", int),
        covariates=_several(content, "covariates", str),
        factors=tuple(
            (_one({"factor": name}, "factor", str), _several({"factor": levels}, "factor", str))
            for name, levels in _several(content, "factors", list)
        ),
    )
    most_shift = 2**31 if measure.ordinal else 0
    if (
        min(measure.levels, default=1) < 1
        or not 0 <= measure.shift <= most_shift
        or any(len(set(levels)) < max(len(levels), 2) for _, levels in measure.factors)
    ):
        raise ValueError(f"the coding of {measure.name} is impossible")
    return measure


def _from_plain(content: dict[str, Any]) -> LCAFit:
    model, criteria = _one(content, "model", dict), _one(content, "criteria", dict)
    famdep = _one(model, "famdep", bool)
    measures = tuple(map(_measure, _several(content, "measurements", dict)))
    names = [measure.name for measure in measures]
    if not names or len(set(names)) < len(names):
        raise ValueError("its measurements need different names")
    probs = check_probs(content["probs"], famdep)
    K = len(probs["p"])
    param = _one(content, "param", dict)
    if all(measure.levels for measure in measures if measure.ordinal):
        param = stand_in(measures).check(param, K)
    else:  # neither the levels nor the covariates are recorded
        param = {"alpha": [np.array(matrix, float) for matrix in _one(param, "alpha", list)]}
    index = pd.Index(np.arange(1, K + 1), name="Class")
    columns = ["fam", "id", *(f"P.{k}" for k in index), "P.0", "Class"]
    known = content["symptomatic"]
    fields: dict[str, Any] = {
        "probs": probs,
        "param": CodedParam(param, measures),
        "weight": np.empty((0, 2, K + 1)),
        "classes": pd.DataFrame(columns=columns),
        "means": pd.DataFrame(np.array(_one(content, "means", list), float), index, names),
        "spreads": pd.DataFrame(np.array(_one(content, "spreads", list), float), index, names),
        "history": as_array("history", content["history"], 1),
        "converged": _one(content, "converged", bool),
        "flaws": _several(content, "flaws", str),
        "entropy": _one(criteria, "entropy", float),
        "sizes": as_array("sizes", content["sizes"], 1).reshape(K),
        "symptomatic": None if known is None else as_array("symptomatic", known, 1).reshape(K),
        "n_approximated": _one(content, "n_approximated", int),
        "n_people": _one(content, "n_people", int),
        "n_families": _one(content, "n_families", int),
        "_n_param": _one(criteria, "n_param", int) if "bic" in criteria else None,
        "_measures": measures,
        "_sex_covariates": _several(content, "sex_covariates", str),
        "_settings": EMSettings(
            step=None if model["form"] is None else _one(model, "form", str),
            indic=check_indicators(_several(model, "optim_probs_indic", bool), famdep),
            famdep=famdep,
            trans_const=_one(model, "trans_const", bool),
            corrected=_one(model, "corrected", bool),
            approximate=_one(model, "approximate", bool),
            largest_K=check_integer("largest_K", model["largest_K"], 0, limits.CLASSES.most),
        ),
        "_sample": None,
    }
    families = fields["n_families"]
    if not 0 < families <= fields["n_people"] or not 0 <= fields["n_approximated"] <= families:
        raise ValueError("its numbers of people and families are impossible")
    if content["table"] is None:
        return LCAFit(**fields)
    return LCASelection(**fields, table=_table(_several(content, "table", dict), K))


def _table(rows: tuple[dict[str, Any], ...], K: int) -> pd.DataFrame:
    sizes = [_one(row, "K", int) for row in rows]
    if K not in sizes or len(set(sizes)) < len(sizes):
        raise ValueError("its table must have one row for each K")
    figures = [*_FIGURES, *(name for name in ("bic_known", "ll_valid") if name in rows[0])]
    table = pd.DataFrame(index=pd.Index(sizes, name="K"))
    for name in figures:
        values = [row[name] for row in rows]
        whole = all(type(value) is int for value in values)
        table[name] = np.array(values, np.int64 if whole else float)
    for name, kind in (("converged", bool), ("flaws", str), ("below", bool)):
        table[name] = [_one(row, name, kind) for row in rows]
    return table
