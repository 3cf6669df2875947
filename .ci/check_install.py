"""Check the installed corrbin, with no extras: its files, and the main job through the command."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import corrbin

package = Path(corrbin.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed copy"
assert (package / "examples" / "example_study.xlsx").exists()
assert (package / "py.typed").exists()
assert (package / "report" / "page.html").exists()
for module in package.rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"):
    name = module.name.partition(".")[0]
    assert name == "_cyutility" or module.with_name(f"{name}.pyi").exists(), module

command = [Path(sysconfig.get_path("scripts"), "corrbin"), "analyze", "--example", "--json"]
result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
assert not result["errors"], result["errors"]
assert all(test["p_val"] < 0.05 for test in result["trend_tests"].values())
assert corrbin.lca.model_select(corrbin.lca.load_example(), "normal", K_vec=[1, 2]).K == 2
print(f"corrbin {corrbin.__version__} works in {package}")
