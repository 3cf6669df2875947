"""Set up what is missing, then run the corrbin command or the tests. `run` and `test` call this.

Usage: python scripts/launch.py run|test|dev [ARGUMENT ...]

`dev` adds the linters and the manual's tools, and runs the one that its arguments name.
The environment is `.venv`, or the folder that CORRBIN_VENV names. Only the standard library is
used here, since nothing else is installed yet.
"""

import hashlib
import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent
VENV = Path(os.environ.get("CORRBIN_VENV") or ROOT / ".venv").resolve()
WINDOWS = sys.platform == "win32"
PYTHON = str(VENV / ("Scripts/python.exe" if WINDOWS else "bin/python"))
EXTRAS = {"run": "plot,word,files", "test": "test", "dev": "dev"}
BUILD_SWITCHES = ("CORRBIN_BOUNDSCHECK", "CORRBIN_PLAIN_C", "CC", "CFLAGS")
NEEDS = (
    "Set-up failed. It needs Python 3.11 or later, with venv and its headers, and a C compiler. "
    "On Debian: apt install python3-venv python3-dev gcc. On macOS: xcode-select --install. On "
    "Windows: Microsoft's C++ Build Tools."
)


def build_inputs() -> str:
    """A digest of all that the compiled code and the installed packages depend on."""
    kernels = [p for p in (ROOT / "corrbin").rglob("*") if p.suffix in (".pyx", ".pxd", ".h", ".c")]
    digest = hashlib.sha256(repr([ROOT, *map(os.environ.get, BUILD_SWITCHES)]).encode())
    for path in [ROOT / "setup.py", ROOT / "pyproject.toml", *sorted(kernels)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def is_built() -> bool:
    """Whether every kernel has a compiled module beside it."""
    ending = ".pyd" if WINDOWS else sysconfig.get_config_var("SHLIB_SUFFIX")
    return all(any(p.parent.glob(f"{p.stem}.*{ending}")) for p in (ROOT / "corrbin").rglob("*.pyx"))


def succeeds(*command: str) -> bool:
    """Run a command of the set-up, keeping stdout for the job itself."""
    return subprocess.run(command, stdout=sys.stderr).returncode == 0


def pip_chooses_its_sources() -> bool:
    """Whether pip has been told which index to use, a setting that uv would not read."""
    listed = subprocess.run([PYTHON, "-m", "pip", "config", "list"], capture_output=True).stdout
    return b".index-url=" in listed or b".no-index=" in listed


def install(extras: str, rebuild: bool) -> bool:
    """Install the checkout. uv fetches and unpacks while the kernels compile, where pip waits."""
    pip = (PYTHON, "-m", "pip", "install", "--quiet")
    project = ("--editable", f"{ROOT}[{extras}]")
    uv = (PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON)
    if rebuild:
        uv = (*uv, "--reinstall-package", "corrbin", *project)
    else:  # only the extras' libraries, or uv would compile the kernels again
        uv = (*uv, "--requirements", str(ROOT / "pyproject.toml"))
        uv = (*uv, *(f"--extra={name}" for name in extras.split(",")))
    if constraints := os.environ.get("PIP_CONSTRAINT"):
        uv = (*uv, "--constraint", constraints)
    return (
        not pip_chooses_its_sources()
        and succeeds(*pip, "--only-binary", "uv", "uv")
        and succeeds(*uv)
    ) or succeeds(*pip, "--no-compile", *project)


def prepare(extras: str) -> None:
    """Make the environment, unless it holds these extras and a build from the present inputs."""
    stamp, inputs = VENV / "corrbin.stamp", build_inputs()
    recorded = stamp.read_text("utf-8").split() if stamp.exists() else []
    installed = recorded[1:] if recorded[:1] == [inputs] and is_built() else []
    if extras in installed:
        return
    print(f"Setting up {VENV}; the first time takes about a minute.", file=sys.stderr)
    has_pip = Path(PYTHON).with_name("pip.exe" if WINDOWS else "pip").exists()
    made = has_pip or succeeds(sys.executable, "-m", "venv", str(VENV))
    if not (made and install(extras, rebuild=not installed)):
        sys.exit(NEEDS)
    stamp.write_text(" ".join([inputs, *installed, extras]), "utf-8")


def main(job: str, *arguments: str) -> NoReturn:
    """Prepare the environment, and hand over to the job."""
    prepare(EXTRAS[job])
    # The libraries are installed uncompiled, and each module is compiled at its first import.
    # Without leave to keep the result, every start would compile pandas again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if job == "test":
        os.chdir(ROOT)
        command = [PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments]
    elif job == "dev":
        scripts = Path(PYTHON).parent
        os.environ["PATH"] = os.pathsep.join([str(scripts), os.environ.get("PATH", "")])
        tool, *rest = arguments or ("python", "--version")
        command = [str(scripts / tool), *rest]
    else:
        command = [PYTHON, "-P", "-m", "corrbin", *arguments]
    if WINDOWS:  # there, exec would return to the prompt while the job still ran
        sys.exit(subprocess.run(command).returncode)
    os.execv(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])
