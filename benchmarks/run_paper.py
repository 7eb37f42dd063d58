"""Run the example notebooks at the paper's sizes, and save their figures and verdicts.

The notebooks are read and never written. Their assertions run too, and a notebook that fails
leaves its old results in place. nbs/paper_figures.ipynb shows what is saved here, and must be
run again if a verdict changes.
"""

import argparse
import csv
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from io import BytesIO
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = {path.stem.split("_")[-1]: path for path in sorted(ROOT.glob("nbs/*_example_*.ipynb"))}


def save_compactly(figure: Figure, folder: Path) -> None:
    """Save "Figure 4" as figure_4.png, with a palette, which is a third of the size."""
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    picture = Image.open(buffer).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(folder / f"{figure.get_label().lower().replace(' ', '_')}.png", optimize=True)


def run_example(name: str, folder: Path) -> tuple[float, int]:
    """Run one notebook's cells in this process; return its CPU seconds and peak bytes."""
    plt.switch_backend("agg")
    namespace = {"__name__": "__main__"}
    for number, cell in enumerate(nbformat.read(EXAMPLES[name], as_version=4).cells, start=1):
        if cell.cell_type == "code":
            exec(compile(cell.source, f"{EXAMPLES[name].name}, cell {number}", "exec"), namespace)
    for number in plt.get_fignums():
        save_compactly(plt.figure(number), folder)
    with (folder / f"verdicts_{name}.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(namespace["verdicts"].rows)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time(), peak * (1 if sys.platform == "darwin" else 1024)


def report(name: str, start: float, cpu: float, peak: int) -> None:
    wall = time.perf_counter() - start
    print(f"{name:10} {wall:5.0f} s wall {cpu:5.0f} s CPU {peak / 1e9:5.2f} GB peak", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", help=f"any of {', '.join(EXAMPLES)}; default: all")
    parser.add_argument("--output", type=Path, default=ROOT / "nbs" / "figures", help="a folder")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.examples if name not in EXAMPLES]:
        parser.error(f"there is no example {unknown[0]}; there are {', '.join(EXAMPLES)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    os.environ["LSIR_NB_FULL_SIZE"] = "1"
    sys.path.insert(0, str(ROOT))  # study the package in this tree, whichever one is installed

    start, costs = time.perf_counter(), []
    for name in arguments.examples or EXAMPLES:
        began = time.perf_counter()
        with ProcessPoolExecutor(1) as process:  # a new process gives each its own peak
            costs.append(process.submit(run_example, name, arguments.output).result())
        report(name, began, *costs[-1])
    times, peaks = zip(*costs)
    report("in all", start, sum(times), max(peaks))


if __name__ == "__main__":
    main()
