"""Build the Cython kernels. Everything else is configured in pyproject.toml.

Set CORRBIN_BOUNDSCHECK=1 to build with every array index checked, and CORRBIN_PLAIN_C=1 to build
without GCC's vector extensions, as other compilers always do.
"""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("CORRBIN_BOUNDSCHECK") == "1"
PLAIN = os.environ.get("CORRBIN_PLAIN_C") == "1"
BUILD = "build/checked" if CHECKED else "build/cython"
SUPPORT = "corrbin._cyutility"
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
# This kernel's loops are blocked by hand, so -O3 would only make it slower to compile.
OWN_FLAGS = {} if sys.platform == "win32" else {"_interior": ["-O2"]}
CORES = os.cpu_count() or 1


def can_fork() -> bool:
    """Whether Cython can use several processes. Unless forked, each would run this script again."""
    try:
        multiprocessing.Lock()  # some sandboxes have no semaphores
    except (OSError, ImportError):
        return False
    return multiprocessing.get_start_method() == "fork"


# The longest go first, so that no core is left with one of them at the end.
sources = sorted(Path("corrbin").rglob("*.pyx"), key=lambda path: (-path.stat().st_size, path))
extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[source.parent.as_posix()],
        depends=[header.as_posix() for header in sorted(source.parent.glob("*.h"))],
        define_macros=[("CORRBIN_PLAIN_C", "1")] if PLAIN else [],
        extra_compile_args=FLAGS + OWN_FLAGS.get(source.stem, []),
    )
    for source in sources
]

# Cython's support code for arrays is compiled once, here, and not into every kernel.
support = Extension(SUPPORT, [f"{BUILD}/_cyutility.c"], extra_compile_args=FLAGS)
Path(BUILD).mkdir(parents=True, exist_ok=True)

setup(
    ext_modules=cythonize(
        [support, *extensions],
        nthreads=min(CORES, len(sources)) if can_fork() else 0,
        build_dir=BUILD,
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            # These only shrink the C around the kernels, which takes most of the compiler's time.
            "binding": False,
            "optimize.unpack_method_calls": False,
        },
    ),
    options={"build_ext": {"parallel": CORES, "force": CHECKED or PLAIN}},
)
