"""Fail if lsir_nb differs from what the notebooks export, or a notebook has a cell never run."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def modules(root):
    return {path.relative_to(root): path.read_bytes() for path in root.glob("lsir_nb/**/*.py")}


def stale_modules():
    """Export into a scratch folder that starts with only the hand-written files."""
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copytree(ROOT / "nbs", scratch / "nbs")
        for path in [ROOT / "pyproject.toml", *ROOT.glob("lsir_nb/**/__init__.py")]:
            copy = scratch / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=scratch, check=True)
        fresh, kept = modules(scratch), modules(ROOT)
    return sorted(path for path in fresh | kept if fresh.get(path) != kept.get(path))


def unrun_notebooks():
    """nbval does not compare the output of a cell that has no execution count."""
    for path in sorted(ROOT.glob("nbs/**/[!.]*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        unrun = any(cell.get("execution_count", 0) is None and cell["source"] for cell in cells)
        if unrun and ".ipynb_checkpoints" not in path.parts:
            yield path.relative_to(ROOT)


if __name__ == "__main__":
    faults = [f"{path} differs from its notebook: make export" for path in stale_modules()]
    faults += [f"{path} has cells never run: restart and run all" for path in unrun_notebooks()]
    sys.exit("\n".join(faults) or 0)
