"""Find Quarto, or install it inside .venv."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

PREFIX = Path(sys.prefix) / "quarto"
REQUIREMENT = "quarto>=1.9,<2"
ADVICE = (
    "Quarto was not found, and could not be installed. Install version 1.9 or later from "
    "https://quarto.org/docs/get-started/ and put it on the PATH, or install micromamba or conda."
)


def succeeds(*command: object) -> bool:
    return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0


@cache
def find_quarto() -> list[str]:
    """The words that start Quarto."""
    if found := shutil.which("quarto"):
        return [found]
    for manager in filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])):
        # conda-forge's build needs the variables that its environment sets.
        command = [manager, "run", "--prefix", str(PREFIX), "quarto"]
        create = [manager, "create", "--yes", "--prefix", PREFIX, "--override-channels"]
        if not succeeds(*command, "--version"):
            print(f"Installing Quarto in {PREFIX}", file=sys.stderr)
            succeeds(*create, "--channel", "conda-forge", REQUIREMENT)
        if succeeds(*command, "--version"):
            return command
    succeeds(sys.executable, "-m", "pip", "install", REQUIREMENT.replace("quarto", "quarto-cli"))
    if found := shutil.which("quarto", path=Path(sys.executable).parent):
        return [found]
    sys.exit(ADVICE)


def run_quarto(*arguments: object, folder: Path) -> list[str]:
    """Run Quarto in a folder. Returns its warnings, or its last words if it failed."""
    command = [*find_quarto(), *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    lines = (done.stdout + done.stderr).splitlines()
    if done.returncode:
        return lines[-30:] or ["Quarto failed."]
    return [line for line in lines if "WARN" in line]
