"""The published data sets of the R packages, fetched on demand, and the simulated example."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from corrbin._checks import match_arg, require
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.readers import read_cbdata
from corrbin.exceptions import DownloadError
from corrbin.files import rfiles
from corrbin.files.source import Content, example_path, read_bytes

HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30

_CORRBIN = "cran/CorrBin/14d97e8cd46a55c5501b88c8d2d68d8b13b74cd8"
_EXCHREG = "anikoszabo/exchreg/61bbfc3f5777cb5938a1474f79264d9f914b523c"
_LCAEXTEND = "cran/LCAextend/d31227453a1361fa1a3715642d6a443262ed002e"
_TAYEB = "Tayeb et al. (2011). Computational Statistics 26:539. From the R package LCAextend (GPL)."


@dataclass(frozen=True)
class Published:
    """Where a data set lives, what it must hash to, and whom to cite."""

    commit: str
    sha256: str
    citation: str


DATASETS = {
    "shelltox": Published(
        _CORRBIN,
        "22afe3b4be424290904072eb76e03b24522cd5ec1bb679354107c68b4027471c",
        "Paul (1982). Biometrics 38:361. From the R package CorrBin (GPL >= 2).",
    ),
    "egde": Published(
        _CORRBIN,
        "0cffe3a11d3eba435f0356f52e5a72a6ae8666bc4e86192eced3740103fccac6",
        "Krewski, Zhu and Fung (1995), in Statistics in Toxicology. "
        "From the R package CorrBin (GPL >= 2).",
    ),
    "dehp": Published(
        _CORRBIN,
        "7017232ed3111d70cc68baf3216e5597ab0661d739d93f59290568d14c471016",
        "Tyl et al. (1988). Fundamental and Applied Toxicology 10:395; NTP study TER84064. "
        "From the R package CorrBin (GPL >= 2).",
    ),
    "boric_acid": Published(
        _EXCHREG,
        "847f5b43bb3c4fa5929efe0d7c299c610f65b0fc0c25e6610612ceeddeeb96d5",
        "Heindel, Price and Schwetz (1994). Environmental Health Perspectives 102 S7:107. "
        "From the R package exchreg (GPL >= 3).",
    ),
    "ped.cont": Published(
        _LCAEXTEND, "1571155ce35f96f801a7572d0a63153849f91f4e5d9521b0c75da9fdfea63adc", _TAYEB
    ),
    "ped.ordi": Published(
        _LCAEXTEND, "5418cc4dafed207c4f7e2ee0d52492efcbff02d1d5a81fac8a66a3efd4792db4", _TAYEB
    ),
    "probs": Published(
        _LCAEXTEND, "1a07c320eb635fba59e7d3862b31e3793f1ec81eca9a52baa038e45f3b805fb9", _TAYEB
    ),
    "param.cont": Published(
        _LCAEXTEND, "745d52790446ca25b721148aab9cce6d0be0efb87596e0064284a6081c470276", _TAYEB
    ),
    "param.ordi": Published(
        _LCAEXTEND, "84c2cd93d9d46184001c9324f6984a6215401e03e8b0b7645bd367507a759e91", _TAYEB
    ),
}


class Parameters(dict[str, Any]):
    """A mapping of starting values.

    Attributes
    ----------
    citation : str
        Their source.
    """

    citation: str


def load_example() -> CBData:
    """Load a simulated developmental toxicity study, which comes with corrbin.

    Returns
    -------
    CBData
        Four doses with 25 litters each.

    Examples
    --------
    >>> import corrbin as cb
    >>> int(cb.load_example().freq.sum())
    100
    """
    return read_cbdata(example_path("litters"))


@overload
def load_dataset(name: Literal["shelltox", "egde", "boric_acid"]) -> CBData: ...
@overload
def load_dataset(name: Literal["dehp"]) -> CMData: ...
@overload
def load_dataset(name: Literal["ped.cont", "ped.ordi"]) -> pd.DataFrame: ...
@overload
def load_dataset(name: Literal["probs", "param.cont", "param.ordi"]) -> Parameters: ...
@overload
def load_dataset(name: str) -> CBData | CMData | pd.DataFrame | Parameters: ...
def load_dataset(name: str) -> CBData | CMData | pd.DataFrame | Parameters:
    """Load a published data set, ready for the analyses.

    `NAME.rda` is taken from the folder named by the environment variable CORRBIN_DATA if it is
    there. Otherwise it is downloaded once, and cached. Either way its SHA-256 is checked.

    Parameters
    ----------
    name : str
        "shelltox", "egde" or "boric_acid" (CBData); "dehp" (CMData); "ped.cont" or "ped.ordi"
        (frames); "probs", "param.cont" or "param.ordi" (mappings of starting values).

    Returns
    -------
    CBData, CMData, pandas.DataFrame or dict
        The data, with their source in `.citation`.

    Examples
    --------
    The first call needs a network, or the file in CORRBIN_DATA.

    >>> import corrbin as cb
    >>> cb.load_dataset("shelltox").levels  # doctest: +SKIP
    ('Control', 'Low', 'Medium', 'High')
    """
    name = dataset_name(name)
    (value,) = rfiles.read_objects(Content(read_bytes(dataset_path(name)))).values()
    data: Any
    if isinstance(value, dict):
        data = Parameters({key.replace(".", "_"): _plain(key, item) for key, item in value.items()})
    elif name.startswith("ped."):
        data = _pedigree(np.asarray(value, dtype=float))
    elif "NResp" in value:
        data = CBData(value, "Trt", "ClusterSize", "NResp", "Freq")
    else:
        data = CMData(value, "Trt", list(value.filter(like="NResp")), freq="Freq")
    object.__setattr__(data, "citation", DATASETS[name].citation)  # a frame would add a column
    return data


def dataset_name(name: str) -> str:
    """The data set's full name. "ped_cont" stands for "ped.cont"."""
    spelled = {key.replace(".", "_"): key for key in DATASETS}
    full = spelled.get(name, name) if isinstance(name, str) else name
    return match_arg("name", full, list(DATASETS))


def dataset_path(name: str) -> Path:
    """The checked file of a published data set."""
    source, filename = DATASETS[name], f"{name}.rda"
    url = f"{HOST}/{source.commit}/data/{filename}"
    if (folder := os.environ.get("CORRBIN_DATA")) and (local := Path(folder, filename)).is_file():
        if hashlib.sha256(read_bytes(local)).hexdigest() != source.sha256:
            raise DownloadError(f"{local} fails its checksum: replace it with {url}")
        return local
    pooch = require("pooch", "files", "downloading a data set")
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        cache = pooch.os_cache("corrbin")
        return Path(pooch.retrieve(url, source.sha256, filename, cache, downloader=downloader))
    except (OSError, ValueError) as error:
        cause = (
            "failed its checksum" if "SHA256" in str(error) else f"failed ({type(error).__name__})"
        )
        raise DownloadError(
            f"the download of {name} {cause}. Get {url}, put it in a folder as {filename}, and "
            "name that folder in the environment variable CORRBIN_DATA"
        ) from error


def _plain(key: str, item: Any) -> Any:
    if isinstance(item, list):
        return [np.array(part) for part in item]
    return float(item[0]) if key in ("p0", "p.found", "p.child") else np.array(item)


def _pedigree(values: np.ndarray) -> pd.DataFrame:
    names = ["fam", "id", "dad", "mom", "sex", "status"]
    frame = pd.DataFrame(values, columns=names + [f"y{j + 1}" for j in range(values.shape[1] - 6)])
    return frame.astype(dict.fromkeys(names, np.int64))
