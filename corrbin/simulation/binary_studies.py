"""Simulate clustered binary data."""

from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Seed
from corrbin.data.cbdata import CBData
from corrbin.simulation._help import SIMULATION
from corrbin.simulation.distributions import qpower_pdf
from corrbin.simulation.study_plan import ByGroup, Pdf, StudyPlan


@shared_help(SIMULATION)
def ran_cbdata(
    sample_sizes: object,
    p_gen_fun: ByGroup = 0.3,
    rho_gen_fun: ByGroup = 0.2,
    pdf_fun: Pdf = qpower_pdf,
    *,
    argument: str | None = None,
    rng: Seed = None,
) -> CBData:
    """Simulate a study with a binary outcome.

    Parameters
    ----------
    {sample_sizes}
    p_gen_fun, rho_gen_fun : float, sequence or callable
        The probability of a response and the within-cluster correlation: one value, one per
        group, or a function of the group. A Series is matched to the groups by its index.
    {pdf_fun}
    {argument}
    {rng}

    Returns
    -------
    CBData
        The planned clusters, with simulated numbers of responses.

    Examples
    --------
    >>> import corrbin as cb
    >>> plan = {"Trt": [0, 10, 30], "ClusterSize": 12, "Freq": 20}
    >>> study = cb.ran_cbdata(plan, [0.05, 0.1, 0.3], 0.1, rng=1)
    >>> study.group_table()["Members"].tolist()
    [240, 240, 240]
    >>> study = cb.ran_cbdata(plan, lambda dose: dose / 30, 0.1, argument="level", rng=1)
    >>> int(study.group_sums(study.resp)[-1])
    240
    """
    plan = StudyPlan.of(sample_sizes, p_gen_fun, rho_gen_fun, pdf_fun, argument)
    return CBData._from_arrays(plan.levels, *plan.draw(as_generator(rng)))
