"""Typeset the chapters as one PDF, through Quarto and Typst."""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from build import ROOT, fail_on
from quarto import run_quarto

HERE = Path(__file__).parent
PREFACE = """# Preface {.unnumbered}

A simulation has many inputs, and often only a few combinations of them drive its output. These
chapters derive the Lanczos-Stieltjes methods of Glaws and Constantine, LSIR and LSAVE, which find
those combinations. Each chapter is a Jupyter notebook of the `lsir_nb` package, and the code
shown is the code that the package runs. A section sign, as in §5.1, and the numbers of algorithms
refer to their paper, arXiv:1710.01372. The last two chapters go beyond it.
"""


def build_book() -> Path:
    chapters = sorted((ROOT / "nbs").glob("[0-9][0-9]_*.ipynb"))
    chapters += [ROOT / "nbs/directional_regression.ipynb", ROOT / "nbs/correlated_inputs.ipynb"]
    chapters += [ROOT / "nbs/formulas.ipynb"]
    settings = {
        "project": {"type": "book"},
        "book": {
            "title": "Inverse regression by Gauss quadrature",
            "author": "The `lsir_nb`{=typst} developers",  # raw, or it prints as lsir\_nb
            "output-file": "lsir_nb",
            "chapters": ["index.qmd", *(chapter.name for chapter in chapters)],
        },
        "execute": {"enabled": False},
        "filters": [{"at": "pre-ast", "path": "notebooks.lua"}],
        "format": {
            "typst": {
                "syntax-highlighting": "idiomatic",
                "include-in-header": "book.typ",
                "toc-depth": 1,
            }
        },
    }
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for path in [*chapters, HERE / "notebooks.lua", HERE / "book.typ"]:
            shutil.copy(path, folder)
        (folder / "index.qmd").write_text(PREFACE, "utf-8")
        (folder / "_quarto.yml").write_text(json.dumps(settings), "utf-8")  # JSON is YAML
        fail_on(run_quarto("render", folder=folder))
        (ROOT / "_book").mkdir(exist_ok=True)
        return Path(shutil.copy(folder / "_book/lsir_nb.pdf", ROOT / "_book"))


if __name__ == "__main__":
    print("The book is", build_book())
