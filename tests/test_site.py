"""The site builder on tiny projects, and the real site in a browser."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.slow
ROOT = Path(__file__).resolve().parents[1]
SCRIPT = ROOT / "tools/site/build.py"
PAGES = ["nbs/index.ipynb", "nbs/api.md", "nbs/library/one.ipynb"]


def build(root, *options):
    """Run the script, in another process since Sphinx rewrites the signatures that it reads."""
    command = [sys.executable, SCRIPT, "--root", root, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)


def write_project(root, prose="", cells=(), listed=PAGES, reference=""):
    """An index, a page that holds `reference`, and a notebook that holds `prose` and `cells`."""
    (root / "nbs/library").mkdir(parents=True)
    first = [new_markdown_cell("# Home\n\n## A heading")]
    second = [new_markdown_cell(f"# One\n\n{prose}"), *cells]
    for page, contents in [(PAGES[0], first), (PAGES[2], second)]:
        nbformat.write(new_notebook(cells=contents), root / page)
    (root / PAGES[1]).write_text(f"# Reference\n\n{reference}\n")
    sidebar = {"contents": [listed[0], {"section": "Rest", "contents": listed[1:]}]}
    config = {"project": {"output-dir": "_docs"}, "website": {"title": "Tiny", "sidebar": sidebar}}
    (root / "_quarto.yml").write_text(yaml.safe_dump(config))


def assert_refused(root, message):
    with pytest.raises(SystemExit, match=message):
        build(root)
    assert not (root / "_docs/index.html").exists()


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        (PAGES[:2], "nbs/library/one.ipynb is missing from _quarto.yml"),
        ([*PAGES, "nbs/gone.ipynb"], "nbs/gone.ipynb is in _quarto.yml, but is no page"),
        ([*PAGES, PAGES[1]], "more than once"),
        ([*PAGES, {"text": "Two"}], "where a page's path belongs"),
    ],
)
def test_a_wrong_list_of_pages_fails_the_build(tmp_path, listed, message):
    write_project(tmp_path, listed=listed)
    assert_refused(tmp_path, message)


@pytest.mark.parametrize(
    ("prose", "message"),
    [
        ("[x](../gone.ipynb)", "gone"),
        ("[x](../index.ipynb#no-heading)", "no-heading"),
        ("![x](gone.png)", "gone.png"),
        ("#### Too deep", "Non-consecutive header"),
        ('<a href="gone.html">x</a>', "gone.html, which is not in the site"),
        ('<a href="../index.html#nowhere">x</a>', "no such anchor"),
        ("![x](https://example.invalid/x.png)", "from the network"),
    ],
)
def test_a_fault_in_a_page_fails_the_build(tmp_path, prose, message):
    write_project(tmp_path, prose)
    assert_refused(tmp_path, message)


def test_a_missing_module_fails_the_build(tmp_path):
    write_project(tmp_path, reference="<!-- api: no_such_module -->")
    assert_refused(tmp_path, "no_such_module")


def test_a_folder_that_is_not_a_site_is_not_replaced(tmp_path):
    write_project(tmp_path)
    (tmp_path / "_docs").mkdir()
    (tmp_path / "_docs/notes.txt").touch()
    assert_refused(tmp_path, "something other than a site")
    assert (tmp_path / "_docs/notes.txt").exists()


MODULE = '''
from collections import UserDict
from functools import cached_property
from numpy.typing import ArrayLike

__all__ = ["Model", "solve", "example"]

class Base(UserDict):
    def fit(self, X: ArrayLike | None = None) -> "Base":
        """Learn from X."""

class Model(Base):
    """A model."""
    @property
    def size(self): "How many."
    @cached_property
    def nodes(self): "Where."

def solve(y: ArrayLike, *, method=len) -> Model:
    """Solve it.

    Parameters
    ----------
    y : (n,) array
        The outputs.
    """

def unlisted(): "Not public."

example = Model()
'''


@pytest.fixture(scope="module")
def tiny_site(tmp_path_factory):
    """A sound project that uses every feature, built over an older site."""
    root = tmp_path_factory.mktemp("tiny")
    table = new_output("display_data", {"text/markdown": "| a |\n|---|\n| from Markdown |"})
    html = new_output("display_data", {"text/html": "<table><tr><td>from HTML</td></tr></table>"})
    cells = [
        new_code_cell("#| default_exp: secret"),
        new_code_cell("#| hide: true\nsecret = 1", outputs=[new_output("stream", text="secret")]),
        new_code_cell("#| export: true\nimport os\nfrom math import (\n    pi,\n)"),
        new_code_cell("import sys\n\nseed = 1"),
        new_code_cell("#| export: true\n#| hide: false\ndef shown(): ..."),
        new_code_cell("import re\n1 / 0", outputs=[table, html]),
    ]
    prose = "[x](../index.ipynb#a-heading)\n\n| a |\n|---|\n| from prose |"
    write_project(root, prose, cells, reference="<!-- api: tiny -->")
    (root / "tiny.py").write_text(MODULE)
    (root / "_docs").mkdir()
    (root / "_docs/.buildinfo").touch()
    (root / "_docs/stale.html").touch()
    build(root)
    assert not (root / "_docs/stale.html").exists()
    return root / "_docs"


def article(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").article


def texts(page, selector):
    return [element.get_text().strip().removesuffix("¶") for element in page.select(selector)]


def test_directives_and_hidden_cells_vanish_and_imports_fold(tiny_site):
    page = article(tiny_site / "library/one.html")
    imports = "import os\nfrom math import (\n    pi,\n)\n\nimport sys"
    code = ["seed = 1", "def shown(): ...", "import re\n1 / 0"]
    assert texts(page, "details:not([open]) pre") == [imports]
    assert texts(page, "pre") == [imports, *code]
    assert "secret" not in page.get_text()


def test_links_and_stored_tables_are_rendered(tiny_site):
    page = article(tiny_site / "library/one.html")
    assert page.find("a", string="x")["href"] == "../index.html#a-heading"
    assert texts(page, "td") == ["from prose", "from Markdown", "from HTML"]


def test_the_reference_has_the_public_names_with_their_types_as_written(tiny_site):
    page = article(tiny_site / "api.html")
    names = {signature["id"].removeprefix("tiny.") for signature in page.select(".sig")}
    assert names == {"Model", "Model.fit", "Model.size", "Model.nodes", "solve", "example"}
    assert "tiny.solve(y: ArrayLike, *, method=len) → Model" in texts(page, ".sig")
    assert "fit(X: ArrayLike | None = None) → Base" in texts(page, ".sig")
    assert texts(page, ".field-list dd") == ["y ((n,) array) – The outputs."]


# In a browser

PHONE, LAPTOP = {"width": 360, "height": 740}, {"width": 1300, "height": 800}
PAGE_FAULTS = r"""async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const faults = [];
  const report = (fault, selector, test, describe) => document.querySelectorAll(selector)
    .forEach(element => test(element) && faults.push(`${fault}: ${describe(element)}`));
  report("not typeset", ".math", e => !e.querySelector("mjx-container"), e => e.textContent);
  report("MathJax error", "mjx-merror", e => true, e => e.dataset.mjxError);
  report("broken image", "img", e => !e.naturalWidth, e => e.src);
  report("directive", "pre", e => /^#\s?\|/m.test(e.textContent), e => e.textContent);

  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, style, .sig, .math, mjx-container").forEach(e => e.remove());
  const latex = prose.textContent.match(/.{0,30}(\$(?!\d)|\\[a-zA-Z(\[]).{0,30}/);
  if (latex) faults.push(`raw LaTeX: ${latex[0]}`);

  const scrolls = e => /auto|scroll/.test(getComputedStyle(e).overflowX);
  const overflows = e => e.scrollWidth > e.clientWidth;
  const opening = e => e.textContent.slice(0, 60);
  report("scrollbar", "span.math, span.math *", e => scrolls(e) && overflows(e), opening);
  const boxes = "article :is(pre, .table-wrapper, .cell_output)";
  if (innerWidth > 1000) report("clipped", boxes, overflows, opening);

  // On a phone the theme scrolls the text column, so the document alone would always fit.
  report("too wide", "html, .content", e => e.scrollWidth > e.clientWidth, e => e.scrollWidth);
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no Chromium on PATH.")
    # No host name resolves, so a page that wants the network is noticed and gets nothing.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(ROOT, "--output", folder)
    return folder


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        """Keep the log of requests out of a failing test's report."""


@contextmanager
def visit(browser, folder):
    """A phone's tab on `folder`, served on loopback. Failed and outside requests fail the test."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder))
    Thread(target=server.serve_forever, daemon=True).start()
    origin = f"http://127.0.0.1:{server.server_port}/"
    requests, responses, errors = [], [], []
    with server, browser.new_context(base_url=origin, viewport=PHONE) as context:
        tab = context.new_page()
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("response", lambda response: responses.append((response.status, response.url)))
        tab.on("pageerror", lambda error: errors.append(error.message))
        try:
            yield tab
        finally:
            server.shutdown()
    assert [url for url in requests if not url.startswith(origin)] == []
    assert [url for status, url in responses if status >= 400 and "favicon" not in url] == []
    assert errors == []


def test_every_page_is_typeset_offline_and_fits_a_phone_and_a_laptop(browser, site):
    pages = [path.relative_to(site).as_posix() for path in sorted(site.rglob("*.html"))]
    faults, formulas = [], {}
    with visit(browser, site) as tab:
        for page in pages:
            tab.goto(page)
            faults += [f"{page}: {fault}" for fault in tab.evaluate(PAGE_FAULTS)]
            formulas[page] = tab.locator("mjx-container").count()
            tab.set_viewport_size(LAPTOP)
            faults += [f"{page}: {fault}" for fault in tab.evaluate(PAGE_FAULTS)]
            tab.set_viewport_size(PHONE)
    assert not faults, "\n".join(faults)
    assert formulas["05_lanczos.html"] > 0


def test_search_finds_lanczos(browser, site):
    with visit(browser, site) as tab:
        tab.goto("search.html?q=Lanczos")
        tab.locator("#search-results a[href^='05_lanczos.html']").first.click()
        expect(tab.locator("article h1")).to_contain_text("The Lanczos algorithm")


def test_the_browser_notices_a_faulty_page(browser, tmp_path):
    write_project(tmp_path, '$\\nosuchmacro$ and $\\alpha\n\n<div style="width: 900px">x</div>')
    build(tmp_path)
    with visit(browser, tmp_path / "_docs") as tab:
        tab.goto("library/one.html")
        faults = {fault.partition(":")[0] for fault in tab.evaluate(PAGE_FAULTS)}
    assert faults == {"MathJax error", "raw LaTeX", "too wide"}


def test_the_browser_notices_a_scrolling_formula_and_clipped_code(browser, tmp_path):
    write_project(tmp_path, "$a + b + c + d$", [new_code_cell("x = " + "1 + " * 60 + "1")])
    build(tmp_path)
    with visit(browser, tmp_path / "_docs") as tab:
        tab.goto("library/one.html")
        tab.set_viewport_size(LAPTOP)
        assert tab.evaluate(PAGE_FAULTS) == []
        cramped = "span.math {display: inline-flex; width: 2em; overflow: auto}"
        tab.add_style_tag(content=cramped + "pre {white-space: pre !important}")
        faults = {fault.partition(":")[0] for fault in tab.evaluate(PAGE_FAULTS)}
    assert faults == {"scrollbar", "clipped"}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("nbs/**/[!.]*.ipynb")), ids=lambda path: path.stem
)
def test_every_figure_has_a_caption(path):
    cells = nbformat.read(path, as_version=4).cells
    for cell, following in zip(cells, [*cells[1:], new_markdown_cell()]):
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            assert following.source.startswith(("**Figure", "**Extra")), cell.source
