import json
from pathlib import Path

import matplotlib
import pytest

from lsir_nb.cli import main
from lsir_nb.engine import slices, sweeps

matplotlib.use("Agg")


@pytest.fixture
def public_data():
    """The folder of public data sets, which are not part of this project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    return folder


@pytest.fixture
def use_route(monkeypatch):
    """A function that sends runs of any size down the named route of the engine."""

    def use(route):
        monkeypatch.undo()
        limit = 2**62 if route == "plain" else 0
        monkeypatch.setattr(sweeps, "PLAIN_ROWS", limit)
        monkeypatch.setattr(sweeps, "PLAIN_NUMBERS", limit)
        monkeypatch.setattr(slices, "SORTED_WHOLE", limit)
        if route == "merging":
            for quicker in ("_by_values", "_by_panels"):
                monkeypatch.setattr(sweeps, quicker, lambda *arguments: None)

    return use


@pytest.fixture(params=["plain", "blocked", "merging"])
def route(request, use_route):
    """Run a test on each route. "blocked" tries the panels, and merges if they fail."""
    use_route(request.param)
    return request.param


class Shell:
    """Runs commands in this process, and holds each to its contract."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, command, *more):
        code = main([*command.split(), *map(str, more)])
        out, err = self.capsys.readouterr()
        assert code == 0, err
        return out, err

    def json(self, command, *more):
        out, err = self(f"analyze {command} --json", *more)
        assert not err
        return json.loads(out)

    def refuses(self, command, words, code=1):
        assert main(command.split()) == code
        out, err = self.capsys.readouterr()
        assert not out and err.count("\n") == 1 and words in err


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """The `lsir` command, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)
