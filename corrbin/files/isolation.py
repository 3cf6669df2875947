"""Run a library's reader in a process of its own, so that a damaged file cannot harm this one.

On such a file a reader may crash, loop for ever or ask for all the memory. The child process has
a time limit, and on Linux a memory limit, both of which grow with the size of the file.
"""

import contextlib
import faulthandler
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from corrbin.exceptions import CorrbinError, DataError

T = TypeVar("T")

SECONDS = 10.0
_SECONDS_PER_BYTE = 2e-5
_MEMORY = 2**29
_MEMORY_PER_BYTE = 2_000
_STARTED = b"started\n"
# The child gets the package's modules without its __init__, whose imports take about a second.
_CHILD = f"""
import pickle, sys, types
package = sys.modules["corrbin"] = types.ModuleType("corrbin")
sys.path[:], package.__path__ = pickle.load(sys.stdin.buffer)
from {__name__} import serve
serve()
"""


def isolated(function: Callable[..., T], content: bytes, *arguments: object) -> T:
    """`function(content, *arguments)`, computed in a child process. Its errors are raised here."""
    seconds = SECONDS + _SECONDS_PER_BYTE * len(content)
    paths = sys.path, list(sys.modules["corrbin"].__path__)
    task = pickle.dumps(paths) + pickle.dumps((function, content, arguments, seconds))
    try:
        # -P keeps the files of the working folder from standing in for Python's modules.
        child = subprocess.run(
            [sys.executable or "python", "-P", "-c", _CHILD],
            input=task,
            capture_output=True,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # numpy would start a thread a core
        )
    except OSError as error:
        raise DataError(f"cannot start the process that reads this format: {error}") from error
    _, started, answer = child.stdout.partition(_STARTED)
    if not started:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DataError(f"cannot start the process that reads this format: {cause}")
    if child.returncode:
        raise DataError(
            "the file is damaged: its reader crashed, or ran out of time or memory. If the program "
            "that wrote the file opens it, save it as CSV"
        )
    result: T | CorrbinError = pickle.loads(answer)
    if isinstance(result, CorrbinError):
        raise result
    return result


def serve() -> None:
    """The child's side: take a task from standard input, and answer on standard output."""
    function, content, arguments, seconds = pickle.load(sys.stdin.buffer)
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # whatever a library prints must stay out of the answer
        answer.write(_STARTED)
        answer.flush()
        faulthandler.dump_traceback_later(seconds, exit=True)
        _limit_resources(_MEMORY + _MEMORY_PER_BYTE * len(content))
        result: Any
        try:
            result = function(content, *arguments)
        except CorrbinError as error:
            result = error
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(result, answer, pickle.HIGHEST_PROTOCOL)
    os._exit(0)  # without the time that Python takes to unload its modules


def _limit_resources(memory: int) -> None:
    """Leave no core file, and allow this much more memory, where the system can see to that."""
    if sys.platform == "win32":
        return
    import resource

    with contextlib.suppress(OSError, ValueError):  # a lower limit stays in force
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        used = int(Path("/proc/self/statm").read_bytes().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + memory, used + memory))
