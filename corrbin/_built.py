"""Stop an import of an unbuilt checkout with an error that says how to build it."""

from importlib.util import find_spec

from corrbin.exceptions import MissingDependencyError

if find_spec("corrbin._reprod") is None:
    raise MissingDependencyError(
        "corrbin's compiled code is not built: run pip install -e . in the corrbin folder. If "
        "corrbin is installed already, leave that folder, whose source hides the installed copy"
    )
