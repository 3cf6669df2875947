"""Settings of the order-restricted fit."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

from corrbin._checks import check_flag, check_integer, check_keys, check_positive, match_arg, warn
from corrbin.exceptions import ConvergenceWarning


@dataclass(frozen=True)
class SOControl:
    """The settings that `so_control` returns.

    Attributes
    ----------
    method : str
        The solver: "ISDM", "EM" or "IP".
    eps : float
        How far below its maximum the log-likelihood may end.
    max_iter : int
        The most iterations.
    max_directions : int
        The most directions in one ISDM step, or 0 for one per distinct row of the data.
    start : str
        "H0" or "uniform".
    verbose : bool
        Whether ISDM and EM print their progress.
    """

    method: str
    eps: float
    max_iter: int
    max_directions: int
    start: str
    verbose: bool


ControlLike: TypeAlias = SOControl | Mapping[str, Any] | None


def so_control(
    method: str = "ISDM",
    eps: float = 0.005,
    max_iter: int = 5000,
    max_directions: int = 0,
    start: str | None = None,
    verbose: bool = False,
) -> SOControl:
    """Choose the solver of the order-restricted fit, and its settings.

    Parameters
    ----------
    method : {"ISDM", "EM", "IP"}, default "ISDM"
        R's two methods, or "IP", which is far quicker and takes any size. That is an
        interior-point method, or an active-set method where that reaches the same maximum sooner.
    eps : float, default 0.005
        Stop once the log-likelihood is certain to be this close to its maximum. "IP" always
        goes on to 1e-6 at least.
    max_iter : int, default 5000
        The most iterations.
    max_directions : int, default 0
        The most directions in one ISDM step; 0 or less means one for each distinct row.
    start : {"H0", "uniform"}, optional
        Start from the constant vectors (the default for ISDM) or from all ordered vectors
        (the only choice for EM). "IP" has its own start.
    verbose : bool, default False
        Print the progress of ISDM and EM.

    Returns
    -------
    SOControl
        The checked settings, to pass as `control`.

    References
    ----------
    Szabo A, George EO (2010). On the use of stochastic ordering to test for trend with clustered
    binary data. Biometrika 97:95-108.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.so_control("EM", eps=0.01).start
    'uniform'
    """
    method = match_arg("method", method, ("ISDM", "EM", "IP"))
    if start is None:
        start = "H0" if method == "ISDM" else "uniform"
    return SOControl(
        method=method,
        eps=check_positive("eps", eps, or_zero=True),
        max_iter=check_integer("max_iter", max_iter, 1, 2**31 - 1),
        max_directions=max(0, check_integer("max_directions", max_directions, -(2**31))),
        start=match_arg("start", start, ("uniform", "H0")),
        verbose=check_flag("verbose", verbose),
    )


def resolve_control(control: ControlLike, default_method: str) -> SOControl:
    """Checked settings from a `control` argument."""
    if control is None:
        return so_control(default_method)
    settings = vars(control) if isinstance(control, SOControl) else control
    checked = so_control(**check_keys("control", settings, (), [f.name for f in fields(SOControl)]))
    if checked.method == "EM" and checked.start == "H0":
        warn('EM cannot leave the start "H0", so it starts from "uniform"', ConvergenceWarning)
        return replace(checked, start="uniform")
    return checked
