"""The package as a user installs it, and the examples in its README and docstrings."""

import doctest
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import lsir_nb as ls

ROOT = Path(__file__).resolve().parents[1]
README_EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
MODULES = [
    "lsir_nb",
    *(f"lsir_nb.{n}" for n in ("paper", "plots", "estimators", "problems", "studies")),
]
PUBLIC = {
    f"{name}.{member}": value
    for name in MODULES
    for member in import_module(name).__all__
    if callable(value := getattr(import_module(name), member))
}


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name):
    inputs = ls.Inputs([(0, 1)] * 3)
    runs = inputs.monte_carlo(400).evaluate(lambda X: np.exp(X @ [1, 0.5, 0.2]))
    given = {"np": np, "ls": ls, "paper": ls.paper, "inputs": inputs, "runs": runs}
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, given, name, None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    plt.close("all")
    assert outcome.attempted and not outcome.failed


def test_the_version_is_that_of_the_distribution():
    assert f"\nversion = {ls.__version__}\n" in (ROOT / "settings.ini").read_text()


@pytest.mark.slow
def test_the_overviews_examples_print_as_a_script(capsys):
    cells = json.loads((ROOT / "nbs/index.ipynb").read_text("utf-8"))["cells"]
    code = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    exec("\n".join(each for each in code if not each.startswith("#|")), {})
    assert re.search("(?s)eigenvalue 0.9.*Formula for flux", capsys.readouterr().out)


def test_importing_and_small_problems_load_nothing_heavy(tmp_path):
    script = f"""
import sys, lsir_nb
heavy = set("numba matplotlib pandas sklearn distributed nbdev fastcore IPython".split())
assert not (heavy | {{"scipy.stats"}}) & set(sys.modules)
{README_EXAMPLE}
assert not heavy & set(sys.modules)
assert all(m.__spec__.origin for name, m in sys.modules.items() if name.startswith("lsir_nb"))
"""
    run(sys.executable, "-c", script, cwd=tmp_path)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository that holds what an installation needs."""
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(
        ROOT / "lsir_nb", folder / "lsir_nb", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("setup.py", "settings.ini", "pyproject.toml", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Source"]):
        run("git", *step, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_installation_works_with_the_required_dependencies_alone(repository, tmp_path, source):
    uv, python = [sys.executable, "-m", "uv"], tmp_path / "env" / "bin" / "python"
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*uv, "build", "--out-dir", tmp_path, repository, cwd=tmp_path)  # by way of an sdist
        [requirement] = tmp_path.glob("*.whl")
        assert "lsir_nb/py.typed" in zipfile.ZipFile(requirement).namelist()
    run(*uv, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    pins = ROOT / "constraints.txt"
    run(*uv, "pip", "install", "--python", python, "-c", pins, requirement, cwd=tmp_path)

    printed = run(python, "-c", README_EXAMPLE, cwd=tmp_path)
    assert printed.strip() in (ROOT / "README.md").read_text("utf-8")
    for extra, command in [
        ("sklearn", [python, "-c", "import lsir_nb.estimators"]),
        ("cli", [python.with_name("lsir"), "analyze", pins, "--output", "y"]),
    ]:
        with pytest.raises(AssertionError, match=rf"lsir-nb\[{extra}\]"):
            run(*command, cwd=tmp_path)
