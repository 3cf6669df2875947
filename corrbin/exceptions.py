"""The errors that corrbin raises and the warnings that it gives."""


class CorrbinError(Exception):
    """Base of every error that corrbin raises."""

    _lines: tuple[str, ...] = ()  # of a message that the command should not print as one line


class ArgumentError(CorrbinError, ValueError):
    """An argument has a value that the function does not take."""


class DataError(CorrbinError, ValueError):
    """The data, or the file that holds them, cannot be used as they are."""


class LimitError(DataError):
    """The input is past one of the limits in `corrbin.limits`."""


class FitError(CorrbinError, RuntimeError):
    """The data are valid, but the estimate or test does not exist for them."""


class DownloadError(CorrbinError, OSError):
    """A published data set could not be fetched, or failed its checksum."""


class MissingDependencyError(CorrbinError, ImportError):
    """An optional package, or corrbin's compiled code, is not installed."""


class CorrbinWarning(UserWarning):
    """Base of every warning that corrbin gives."""


class DataWarning(CorrbinWarning):
    """Rows were dropped, or something about the data had to be assumed."""


class ConvergenceWarning(CorrbinWarning):
    """An iteration stopped before it met its tolerance."""


class InferenceWarning(CorrbinWarning):
    """The result stands, but a part of it is undefined, on a boundary or not to be trusted."""
