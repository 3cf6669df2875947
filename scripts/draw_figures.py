"""Draw the pictures in docs/images, from the simulated examples."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import corrbin as cb
from corrbin import lca


def save(name: str, ax: Any) -> None:
    ax.figure.savefig(Path(__file__).parent.parent / "docs" / "images" / f"{name}.png", dpi=130)


study = cb.load_example()
result = cb.analyze(study, rng=1)
save("proportions", cb.plot_proportions(study))
save("null", cb.plot_null_distribution(result.trend_tests["SO"]))
curve = cb.plot_dose_response(result.dose_curves, benchmark=result.benchmark_dose)
save("dose_response", curve)

_, axes = plt.subplots(1, 2, figsize=(9.2, 3.3), sharey=True, layout="constrained")
for ax, estimate in zip(axes, (cb.mc_est(study), cb.so_mc_est(study)), strict=True):
    cb.plot_distributions(estimate, 12, cumulative=True, ax=ax)
save("distributions", axes[0])

regression = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", study, method="ml")
save("diagnostics", cb.plot_diagnostics(regression)[0])

fit = lca.model_select(lca.load_example(), "normal", K_vec=[1, 2, 3])
save("profiles", cb.plot_class_profiles(fit))
save("pedigree", cb.plot_pedigree(fit, family=13))
