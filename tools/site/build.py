"""Render the pages listed in _quarto.yml with Sphinx, from the outputs stored in the notebooks."""

import argparse
import shutil
import sys
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml
from cells import for_readers
from links import link_faults
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
INDEX = "nbs/index.ipynb"
PAGE_SUFFIXES = (".ipynb", ".md")


def fail_on(faults: list[str]) -> None:
    if faults:
        sys.exit("\n  ".join(["The site was not built:", *faults]))


def read_sections(sidebar: list) -> dict[str, list[str]]:
    """The pages under each caption. Those outside any section come first, with no caption."""
    sections: dict[str, list[str]] = {"": []}
    for entry in sidebar:
        is_section = isinstance(entry, dict) and "section" in entry
        caption, pages = (entry["section"], entry.get("contents")) if is_section else ("", [entry])
        sections.setdefault(caption, []).extend(pages or [])
    return sections


def listing_faults(root: Path, listed: list[str]) -> list[str]:
    """Every disagreement between the list of pages and the files under nbs."""
    if odd := [entry for entry in listed if not isinstance(entry, str)]:
        return [f"_quarto.yml has {entry} where a page's path belongs." for entry in odd]
    files = (path.relative_to(root).as_posix() for path in (root / "nbs").rglob("*"))
    found = {file for file in files if file.endswith(PAGE_SUFFIXES) and "/." not in file}
    repeated = {page for page in listed if listed.count(page) > 1}
    return sorted(
        [f"{page} is in _quarto.yml, but is no page under nbs." for page in set(listed) - found]
        + [f"{page} is missing from _quarto.yml." for page in (found | {INDEX}) - set(listed)]
        + [f"{page} is in _quarto.yml more than once." for page in repeated]
    )


def navigation(sections: dict[str, list[str]]) -> str:
    """The sidebar, as the hidden tables of contents that Sphinx wants on the first page."""
    trees = []
    for caption, pages in sections.items():
        entries = ["Overview <self>" if p == INDEX else p.removeprefix("nbs/") for p in pages]
        options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
        if entries:
            trees.append("\n".join(["```{toctree}", *options, "", *entries, "```"]))
    return "\n\n".join(trees)


def stage(root: Path, sections: dict[str, list[str]], source: Path) -> None:
    """Copy nbs to `source`, with each notebook as a reader should see it."""
    shutil.copytree(root / "nbs", source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for path in source.rglob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        notebook.cells = for_readers(notebook.cells)
        if path == source / "index.ipynb":
            notebook.cells.append(nbformat.v4.new_markdown_cell(navigation(sections)))
        # Cleaned notebooks do not name their language, and Sphinx needs it to colour the code.
        notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        nbformat.write(notebook, path)


def render(title: str, source: Path, html: Path) -> list[str]:
    """Run Sphinx, and return its warnings and errors."""
    options = ["--quiet", "--fail-on-warning", "--no-color", "--conf-dir", str(HERE)]
    options += ["--doctree-dir", str(source.with_name("doctrees"))]
    options += ["--define", f"project={title}", "--define", f"html_title={title}"]
    with redirect_stderr(StringIO()) as log:
        status = build_main([*options, str(source), str(html)])
    if status == 0:
        return []
    return log.getvalue().replace(str(source), "nbs").splitlines() or ["Sphinx failed."]


def build(root: Path, output: Path | None = None) -> Path:
    """Build the site of the project at `root`. A failed build leaves the last site in place."""
    config = yaml.safe_load((root / "_quarto.yml").read_text(encoding="utf-8"))
    output = output or root / config["project"]["output-dir"]
    # Sphinx leaves .buildinfo in a site, and Quarto leaves site_libs.
    contents = {path.name for path in output.glob("*")}
    if contents and not contents & {".buildinfo", "site_libs"}:
        fail_on([f"{output} holds something other than a site. Name an empty or new folder."])
    sections = read_sections(config["website"]["sidebar"]["contents"])
    fail_on(listing_faults(root, [page for pages in sections.values() for page in pages]))
    with TemporaryDirectory() as scratch:
        source, html = Path(scratch).resolve() / "nbs", Path(scratch).resolve() / "html"
        stage(root, sections, source)
        fail_on(render(config["website"]["title"], source, html))
        fail_on(link_faults(html))
        if output.exists():
            shutil.rmtree(output)
        shutil.copytree(html, output)
    return output


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=HERE.parents[1], help="holds _quarto.yml")
    parser.add_argument("--output", type=Path, help="replaces the output-dir of _quarto.yml")
    arguments = parser.parse_args()
    # The reference describes the package in this tree, whichever one is installed.
    sys.path.insert(0, str(arguments.root.resolve()))
    print("Open", build(arguments.root.resolve(), arguments.output) / "index.html")
