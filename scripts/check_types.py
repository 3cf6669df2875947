"""Check with mypy that the public types are true: right programs pass, and misspelt ones fail."""

import sys
import tempfile
from pathlib import Path

from mypy import api

# A line that mypy must refuse carries an ignore, and an ignore that is not needed is an error.
PROGRAM = """
from typing import assert_type

import corrbin as cb
from corrbin import lca

study = cb.load_example()
assert_type(study[:10].with_levels(["a", "b"]), cb.CBData)
assert_type(cb.rbind(study, study), cb.CBData)
assert_type(cb.trend_test(study, "SO"), cb.PermutationTest)
assert_type(cb.trend_test(study, "RS", exact=True), cb.PermutationTest)
assert_type(cb.trend_test(study).pvalue, float)
assert_type(cb.analyze(study).nostasot, cb.Nostasot | None)
assert_type(cb.read_cbdata("study.csv"), cb.CBData)
assert_type(cb.benchmark_dose(cb.fit_dose_response(study)).bmdl, float)
assert_type(cb.spglm("cbind(r, n - r) ~ x", study).aic, float)
assert_type(lca.model_select(lca.load_example(), "normal").ll, float)
cb.trend_test(study, "SO").null_distribution.mean()

cb.trend_tset(study)  # type: ignore[attr-defined]
lca.model_selcet  # type: ignore[attr-defined]
cb.trend_test(study, "SO").null_distributon  # type: ignore[attr-defined]
cb.analyze(study).nostaost  # type: ignore[attr-defined]
"""

if __name__ == "__main__":
    settings = Path(__file__).parent.parent / "pyproject.toml"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program.py")
        program.write_text(PROGRAM, "utf-8")
        report, errors, status = api.run(["--config-file", str(settings), str(program)])
    print(report, errors, sep="", end="")
    sys.exit(status)
