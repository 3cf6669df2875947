"""Build the Cython kernels. Everything else is configured in pyproject.toml.

Set CORRBIN_BOUNDSCHECK=1 to build with every array index checked, and CORRBIN_PLAIN_C=1 to build
without GCC's vector extensions, as other compilers always do.
"""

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

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[source.parent.as_posix()],
        depends=[header.as_posix() for header in sorted(source.parent.glob("*.h"))],
        define_macros=[("CORRBIN_PLAIN_C", "1")] if PLAIN else [],
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("corrbin").rglob("*.pyx"))
]

# Cython's support code for arrays is compiled once, here, and not into every kernel.
support = Extension(SUPPORT, [f"{BUILD}/_cyutility.c"], extra_compile_args=FLAGS)
Path(BUILD).mkdir(parents=True, exist_ok=True)

setup(
    ext_modules=cythonize(
        [*extensions, support],
        build_dir=BUILD,
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1, "force": CHECKED or PLAIN}},
)
