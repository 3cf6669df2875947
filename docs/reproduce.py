"""Print published results beside corrbin's.

The published figures are from the vignette of the R package CorrBin (Szabo), and the boric-acid
example of the R package exchreg (Szabo and Qi).
"""

import corrbin as cb


def show(name: str, published: str, ours: object) -> None:
    """One line, with our number to as many decimals as the published one."""
    shown = ours if isinstance(ours, str) else f"{ours:.{len(published.partition('.')[2])}f}"
    print(f"{name:<34}{published:>13}{shown:>13}")


shelltox = cb.load_dataset("shelltox")
show("shelltox", "published", "corrbin")
compatibility = cb.mc_test_chisq(shelltox)
show("  Marginal compatibility", "4.017923", compatibility.overall_chi)
show("    p", "0.4035857", compatibility.overall_p)
for test, statistic, p in (("RS", "2.364614", "0.009024435"), ("GEE", "2.508946", "0.006054593")):
    result = cb.trend_test(shelltox, test)
    show(f"  {result.method}", statistic, result.statistic)
    show("    p", p, result.p_val)

steps = cb.nostasot(shelltox, "RS")
show("  NOSTASOT", "Low", steps.nostasot)
for level, p in zip(steps.p.index, ("0.496667059", "0.001410127", "0.009024435"), strict=True):
    show(f"    p up to {level}", p, steps.p[level])

order = cb.so_trend_test(shelltox, 50, rng=cb.RSeed(4461))
show("  Stochastic order", "18.80759", order.statistic)
show("    ll0", "-133.1803", order.ll0)
show("    ll1", "-123.7765", order.ll1)
show("    replicates' mean - statistic", "-9.246", order.null_distribution.mean() - order.statistic)
show("    replicates' SD", "3.455", order.null_distribution.std(ddof=1))
show("    p", "0", order.p_val)

print()
show("boric_acid, spglm", "published", "corrbin")
fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_dataset("boric_acid"))
coefficients = ("-2.3952614", "0.5332500", "-0.2074087", "1.4267661")
errors = ("0.2765409", "0.3549862", "0.4198560", "0.3924455")
for term, coefficient, error in zip(fit.coefficients.index, coefficients, errors, strict=True):
    show(f"  {term}", coefficient, fit.coefficients[term])
    show("    standard error", error, fit.bse[term])
