"""What writing a saved fit and reading one have in common."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from corrbin.exceptions import ArgumentError

FORMAT, VERSION = "corrbin latent-class fit", 2


def plain(value: Any) -> Any:
    """As JSON holds it. JSON has no NaN or infinity, so they become null, "inf" and "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float) and not np.isfinite(value):
        return None if np.isnan(value) else str(value)
    return value


def saved_text(content: dict[str, Any]) -> str:
    """The text of the file, from a fit's `to_dict`."""
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def as_path(path: object) -> Path:
    """A user's name of a file."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ArgumentError(f"path must be the name of a file, not {path!r}")
    return Path(path)
