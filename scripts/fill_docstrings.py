"""A Griffe extension that gives the API reference each docstring as `help` shows it.

The reference is read from the source, where shared argument text is still a `{name}` line.
"""

import inspect
from pkgutil import resolve_name

import griffe


class FillDocstrings(griffe.Extension):
    """Takes the docstring of whatever `shared_help` decorates from the imported object."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Griffe calls this for each object that it has read."""
        marks = [str(decorator.value) for decorator in getattr(obj, "decorators", ())]
        if obj.docstring and any(mark.startswith("shared_help") for mark in marks):
            name = obj.path.removeprefix(f"{obj.module.path}.")
            obj.docstring.value = inspect.getdoc(resolve_name(f"{obj.module.path}:{name}")) or ""
