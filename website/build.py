"""Render the site with Quarto, from the outputs stored in the notebooks, and check it."""

import argparse
import os
import re
import shutil
import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from katex import copy_katex
from links import link_faults, unlisted_pages
from quarto import run_quarto
from search import index_names
from sources import link_definitions

ROOT = Path(__file__).resolve().parents[1]
# Quarto adds these to any page with an HTML output, for widgets that we do not have.
WIDGET_SCRIPTS = re.compile(
    r"<script [^>]*(?:require|jquery)\.min\.js[^>]*></script>"
    r"|<script[^>]*>define\('jquery'.*?</script>"
)
# Quarto's own sends the root, and so the title's link, to whichever page sorts first.
REDIRECT = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>lsir_nb</title>
<meta http-equiv="refresh" content="0; url=nbs/index.html"><a href="nbs/index.html">Overview</a>
"""


def fail_on(faults: list[str]) -> None:
    if faults:
        sys.exit("\n  ".join(["The build failed:", *faults]))


def render(root: Path, page: Path | None = None) -> Path:
    """Render one page, or all of them afresh. Returns the site's folder."""
    site = root / "_docs"
    if page is None:
        shutil.rmtree(site, ignore_errors=True)
    os.environ["QUARTO_PYTHON"] = sys.executable  # which writes the API reference
    fail_on(run_quarto("render", *filter(None, [page]), folder=root))
    copy_katex(site / "katex")
    for path in site.glob("nbs/**/*.html"):
        path.write_text(WIDGET_SCRIPTS.sub("", path.read_text("utf-8")), "utf-8")
    link_definitions(site)
    index_names(site)
    (site / "index.html").write_text(REDIRECT, "utf-8")
    return site


def serve(site: Path, page: Path) -> None:
    """Serve the site on this machine until interrupted. Search does not work from a file."""
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, suppress(KeyboardInterrupt):
        address = f"http://127.0.0.1:{server.server_port}/{page.with_suffix('.html').as_posix()}"
        print(f"Open {address}, and press Ctrl-C to stop.", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder with _quarto.yml")
    parser.add_argument("--preview", type=Path, metavar="PAGE", help="render one page and serve it")
    arguments = parser.parse_args()
    root = arguments.root.resolve()
    site = render(root, arguments.preview)
    if arguments.preview:
        serve(site, arguments.preview)
    else:
        fail_on(unlisted_pages(root, site) + link_faults(site))
        print(f"The site is in {site}. `make preview` serves it, which search needs.")
