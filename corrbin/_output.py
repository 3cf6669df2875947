"""Write files so that a failure damages nothing, and labels stay text."""

import csv
import io
import os
import secrets
import shutil
from pathlib import Path

import pandas as pd

from corrbin._display import label
from corrbin.exceptions import DataError


def write_text(path: "str | os.PathLike[str]", text: str) -> None:
    """Replace the file at `path` with `text` in one step, or leave it as it was."""
    target = Path(path).resolve()
    draft = target.with_name(f".corrbin-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gains an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, table.columns))
    writer.writerows(map(_cell, row) for row in table.itertuples(index=False))
    return buffer.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, str):
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return "" if pd.isna(value) else label(value)
