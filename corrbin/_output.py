"""Write files so that a failure damages nothing, and labels stay text."""

import contextlib
import csv
import errno
import io
import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from corrbin._display import label
from corrbin.exceptions import DataError

Target: TypeAlias = "str | os.PathLike[str]"

_BYTE_ORDER_MARK = "\ufeff"
_SHARING_VIOLATION = 32  # the code of that error on Windows


def write_file(path: Target, content: str | bytes) -> None:
    """Replace the file at `path` with `content` in one step, or leave it as it was.

    A stream, such as a pipe or the file that standard output goes to, is added to instead.
    """
    with _explained(path):
        if is_stream(path):
            _append(path, _encoded(content))
        else:
            _replace(_replaceable(path), _encoded(content))


def check_writable(path: Target) -> None:
    """Raise the error that `write_file` would, as far as it can be foreseen."""
    with _explained(path):
        if not is_stream(path):
            target = _replaceable(path)
            # Only making the file shows whether Windows allows its name.
            trial = _draft(target) if os.path.exists(target) else target
            trial.touch(exist_ok=False)
            trial.unlink()
        elif _descriptor(path) is None and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")


def is_stream(path: Target) -> bool:
    """Whether the path is a pipe, a device, or a file that this process was given open."""
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISDIR(mode) and (not stat.S_ISREG(mode) or _descriptor(path) is not None)


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV that a spreadsheet opens unchanged.

    Text that would run as a formula gains an apostrophe. A table that is not plain ASCII starts
    with a byte-order mark, without which Excel reads it in the local code page.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, table.columns))
    writer.writerows(map(_cell, row) for row in table.itertuples(index=False))
    text = buffer.getvalue()
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def _cell(value: object) -> str:
    if isinstance(value, str):
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return "" if pd.isna(value) else label(value)


@contextlib.contextmanager
def _explained(path: Target) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:  # a name with a null character is a ValueError
        raise DataError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from error


def _encoded(content: str | bytes) -> bytes:
    """UTF-8. The undecodable bytes of a file's name, which has no encoding, become escapes."""
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def _descriptor(path: Target) -> int | None:
    """The open descriptor that leads to the same file: an output stream, or one named by number."""
    name = Path(path)
    named = [int(name.name)] if name.parent.name == "fd" and name.name.isdecimal() else []
    for descriptor in (*named, 1, 2):
        with contextlib.suppress(OSError):  # it may be closed
            status = os.fstat(descriptor)
            if status.st_ino and os.path.samestat(status, os.stat(path)):  # Windows pipes have 0
                return descriptor
    return None


def _append(path: Target, content: bytes) -> None:
    descriptor = _descriptor(path)
    with (
        contextlib.suppress(BrokenPipeError),  # the reader has seen enough
        open(path if descriptor is None else os.dup(descriptor), "ab") as stream,
    ):
        if stream.isatty() or (stream.seekable() and stream.tell()):
            content = content.removeprefix(_encoded(_BYTE_ORDER_MARK))
        stream.write(content)


def _replaceable(path: Target) -> Path:
    """The file that the path leads to, unless it is a folder or is protected."""
    target = Path(os.path.realpath(path))
    if os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(target):
        raise IsADirectoryError(errno.EISDIR, "it must be a file, not a folder")
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, "it must be a file in a folder that exists") from None
        return target
    if not (mode & 0o222 and os.access(target, os.W_OK)):  # access alone lets root through
        raise PermissionError(errno.EACCES, "it is read-only")
    if _held_open(target):
        raise PermissionError(
            errno.EACCES, "it is open in another program, such as Excel or Word; close it there"
        )
    return target


def _held_open(target: Path) -> bool:
    """Whether Windows would refuse to replace the file. It then refuses any renaming, too."""
    try:
        os.rename(target, target)  # which changes nothing
    except OSError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def _draft(target: Path) -> Path:
    return target.with_name(f".corrbin-{os.urandom(8).hex()}.tmp")


def _replace(target: Path, content: bytes) -> None:
    draft = _draft(target)
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
