"""Fail if nbdev-export or nbdev-clean would change anything."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]


def written_files(root):
    paths = [*root.glob("lsir_nb/**/*.py"), *root.glob("nbs/**/*.ipynb")]
    return {path.relative_to(root): path.read_bytes() for path in paths}


def stale_files():
    """Export and clean in a scratch folder that starts with only the hand-written files."""
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copytree(ROOT / "nbs", scratch / "nbs")
        for path in [ROOT / "pyproject.toml", *ROOT.glob("lsir_nb/**/__init__.py")]:
            copy = scratch / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        for tool in ("nbdev-clean", "nbdev-export"):
            subprocess.run([Path(sys.executable).with_name(tool)], cwd=scratch, check=True)
        fresh, kept = written_files(scratch), written_files(ROOT)
    return sorted(path for path in fresh | kept if fresh.get(path) != kept.get(path))


if __name__ == "__main__":
    sys.exit("\n".join(f"{path} is out of date: make export" for path in stale_files()) or 0)
