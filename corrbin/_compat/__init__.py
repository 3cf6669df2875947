"""All that corrbin knows of its earlier releases.

A pickle names each class by its module, so importing this package lets the old names in `moved.py`
be imported. The other modules bring stored objects and saved fits up to date.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from corrbin._compat.moved import MOVED

_PREFIX = "corrbin."
_OLD_MODULES = {_PREFIX + old.partition(":")[0] for old in MOVED}
_OLD_PACKAGES = {name.rpartition(".")[0] for name in _OLD_MODULES} - {"corrbin"}


def _find_name(module: str, name: str) -> object:
    """What the name in an old module stands for now."""
    old = module.removeprefix(_PREFIX)
    target = MOVED.get(f"{old}:{name}") or MOVED.get(old)
    if target is None or name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new_module, _, new_name = target.partition(":")
    return getattr(import_module(_PREFIX + new_module), new_name or name)


def _forwarding_module(spec: ModuleSpec) -> ModuleType:
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(_find_name, spec.name)
    return module


class _MovedNames:
    """Finds the old modules for Python's import system, and loads those that are gone."""

    create_module = staticmethod(_forwarding_module)

    def exec_module(self, module: ModuleType) -> None:
        """A module that is gone has no code to run."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _OLD_MODULES and name not in _OLD_PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # a folder that holds only caches has no loader
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if name not in _OLD_MODULES:
            return None
        vars(spec.loader)["create_module"] = _forwarding_module
        return spec


sys.meta_path.insert(0, _MovedNames())
