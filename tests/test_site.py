"""The site builder on tiny projects, and the real site in a browser."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import firefox
import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import Error as PlaywrightError
from playwright.sync_api import expect, sync_playwright

from lsir_nb.cli import main

pytestmark = pytest.mark.slow
ROOT = Path(__file__).resolve().parents[1]
SCRIPT = ROOT / "website/build.py"
PAGES = ["nbs/index.ipynb", "nbs/api.md", "nbs/library/one.ipynb"]


def build(root):
    environment = os.environ | {"PYTHONPATH": str(root)}
    command = [sys.executable, SCRIPT, "--root", root]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(done.stderr)
    return root / "_docs"


def write_project(root, prose="", cells=(), listed=PAGES, reference=""):
    """An index, a page that holds `reference`, and a notebook that holds `prose` and `cells`."""
    (root / "nbs/library").mkdir(parents=True)
    shutil.copytree(SCRIPT.parent, root / "website")
    first = [new_markdown_cell("# Home\n\n## A heading")]
    second = [new_markdown_cell(f"# One\n\n{prose}"), *cells]
    metadata = nbformat.read(ROOT / PAGES[0], 4).metadata
    for page, contents in [(PAGES[0], first), (PAGES[2], second)]:
        nbformat.write(new_notebook(cells=contents, metadata=metadata), root / page)
    (root / PAGES[1]).write_text(f"# Reference\n\n{reference}\n")
    settings = (ROOT / "_quarto.yml").read_text().partition("    contents:")[0]
    (root / "_quarto.yml").write_text(f"{settings}    contents: {listed}\n")


def test_every_fault_in_a_page_or_the_sidebar_fails_the_build(tmp_path):
    faults = {
        "[x](../index.ipynb#no-heading)": "no-heading, but the page has no such anchor",
        "![x](gone.png)": "gone.png, which is not in the site",
        '<a href="gone.html">x</a>': "gone.html, which is not in the site",
        "![x](https://example.invalid/x.png)": "from the network",
        "": "nbs/library/one.ipynb is missing from the sidebar",
    }
    write_project(tmp_path, "\n\n".join(faults), listed=PAGES[:2])
    with pytest.raises(SystemExit) as failure:
        build(tmp_path)
    assert [message for message in faults.values() if message not in str(failure.value)] == []


@pytest.mark.parametrize(
    "fault", [{"prose": "[x](gone.ipynb)"}, {"reference": "<!-- api: gone -->"}]
)
def test_a_missing_notebook_or_module_fails_the_build(tmp_path, fault):
    write_project(tmp_path, **fault)
    with pytest.raises(SystemExit, match="gone"):
        build(tmp_path)


def test_without_quarto_the_build_says_what_to_install(tmp_path):
    script = "import quarto; quarto.succeeds = lambda *words: False; quarto.find_quarto()"
    options = {"cwd": SCRIPT.parent, "env": {"PATH": str(tmp_path)}, "capture_output": True}
    assert b"quarto.org" in subprocess.run([sys.executable, "-c", script], **options).stderr


MODULE = '''
from collections import UserDict
from functools import cached_property
from numpy.typing import ArrayLike

__all__ = ["Model", "solve", "solve_all", "example"]

class Base(UserDict):
    def fit(self, X: ArrayLike | None = None) -> "Base":
        """Learn from X."""

class Model(Base):
    """A model."""
    @property
    def size(self): "How many."
    @cached_property
    def nodes(self): "Where."

def solve(y: ArrayLike, *, method = len) -> Model:
    """Solve it.

    Parameters
    ----------
    y : (n,) array
        The outputs.

    See Also
    --------
    solve_all : For many.
    """

def solve_all(): "Solve them."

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
    cells += map(new_markdown_cell, ["**1.1.** Ask.", "*Solution.* Answer.", "**1.2.** Again."])
    theorem = "**Theorem 1.** It holds that\n\n$$a = b$$\n\nwhere a is b.\n\n*Proof.* Look."
    cells += [new_markdown_cell(theorem), new_markdown_cell("**Figure.** A view.")]
    prose = "[x](../index.ipynb#a-heading)\n\n| a |\n|---|\n| from prose |"
    write_project(root, prose, cells, reference="<!-- api: tiny -->")
    (root / "tiny.py").write_text(MODULE)
    (root / "_docs").mkdir()
    (root / "_docs/stale.html").touch()
    build(root)
    assert not (root / "_docs/stale.html").exists()
    return root / "_docs/nbs"


def article(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").main


def texts(page, selector):
    return [element.get_text().strip() for element in page.select(selector)]


def test_directives_and_hidden_cells_vanish_and_imports_fold(tiny_site):
    page = article(tiny_site / "library/one.html")
    imports = "import os\nfrom math import (\n    pi,\n)\n\nimport sys"
    code = ["seed = 1", "def shown(): ...", "import re\n1 / 0"]
    assert texts(page, "details:not([open]) pre") == [imports]
    assert texts(page, "pre") == [imports, *code]
    assert "secret" not in page.get_text()


def test_theorems_are_boxed_solutions_are_folded_and_the_notebook_can_be_had(tiny_site):
    page = article(tiny_site / "library/one.html")
    assert texts(page, ".statement p") == ["Theorem 1. It holds that", "a = b", "where a is b."]
    assert texts(page, "details:not([open]) p") == ["Answer."]
    assert texts(page, ".caption") == ["Figure. A view."]
    download = tiny_site / "library" / page.select_one(".download a")["href"].partition("?")[0]
    assert download.read_bytes() == (tiny_site.parents[1] / PAGES[2]).read_bytes()


def test_a_name_with_an_underscore_is_a_link_under_see_also(tiny_site):
    assert texts(article(tiny_site / "api.html"), "li a[href$='#tiny.solve_all']") == ["solve_all"]


def test_links_and_stored_tables_are_rendered(tiny_site):
    page = article(tiny_site / "library/one.html")
    assert page.find("a", string="x")["href"] == "../../nbs/index.html#a-heading"
    assert texts(page, "td") == ["from prose", "from Markdown", "from HTML"]


def test_the_reference_has_the_public_names_with_their_types_as_written(tiny_site):
    page = article(tiny_site / "api.html")
    names = {section["id"].removeprefix("tiny.") for section in page.select("section[id^=tiny]")}
    assert names == set("Model Model.fit Model.size Model.nodes solve solve_all example".split())
    assert "solve(y: ArrayLike, *, method = len) -> Model" in texts(page, "pre")
    assert "Model.fit(X: ArrayLike | None = None) -> Base" in texts(page, "pre")
    assert texts(page, "li")[0] == "y: (n,) array\nThe outputs."


# In a browser

PHONE, LAPTOP = {"width": 390, "height": 740}, {"width": 1300, "height": 800}
PAGE_FAULTS = r"""async () => {
  await document.fonts.ready;
  const faults = [];
  const report = (fault, selector, test, describe) => document.querySelectorAll(selector)
    .forEach(element => test(element) && faults.push(`${fault}: ${describe(element)}`));
  report("not typeset", ".math", e => !e.querySelector(".katex"), e => e.textContent);
  const isError = e => e.matches(".katex-error") || e.style.color == "rgb(204, 0, 0)";
  report("KaTeX error", ".math span", isError, e => e.textContent);
  report("broken image", "img", e => !e.naturalWidth, e => e.src);
  report("directive", "pre", e => /^#\s?\|/m.test(e.textContent), e => e.textContent);

  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll("pre, code, style, script, .math").forEach(e => e.remove());
  const latex = prose.textContent.match(/.{0,30}(\$(?!\d)|\\[a-zA-Z(\[]).{0,30}/);
  if (latex) faults.push(`raw LaTeX: ${latex[0]}`);

  const scrolls = e => /auto|scroll/.test(getComputedStyle(e).overflowX);
  const overflows = e => e.scrollWidth > e.clientWidth;
  const opening = e => e.textContent.slice(0, 60);
  const inline = "span.math.inline, span.math.inline *";
  report("scrollbar", inline, e => scrolls(e) && overflows(e), opening);
  const boxes = "main :is(pre, div.sourceCode, table, .cell-output, .math.display)";
  if (innerWidth > 1000) report("clipped", boxes, overflows, opening);

  const hasShadow = e => getComputedStyle(e).backgroundAttachment.includes("local");
  report("scrolls unseen", ".math.display", e => overflows(e) && !hasShadow(e), opening);

  report("too wide", "html, main", e => e.scrollWidth > e.clientWidth, e => e.scrollWidth);
  return faults;
}"""


def find_program(*names):
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"There is no {names[0]} on PATH.")
    return program


@pytest.fixture(scope="module")
def browser():
    chromium = find_program("chromium", "chromium-browser", "google-chrome")
    # No host name resolves, so a page that wants the network is noticed and gets nothing.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def site():
    """The real site, built again unless it is newer than all that it is made from."""
    sources = [*ROOT.glob("nbs/**/*.*"), *SCRIPT.parent.glob("*.*"), ROOT / "_quarto.yml"]
    last = ROOT / "_docs/katex/katex.min.js"
    if last.exists() and last.stat().st_mtime > max(path.stat().st_mtime for path in sources):
        return ROOT / "_docs"
    return build(ROOT)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        """Keep the log of requests out of a failing test's report."""


@contextmanager
def serve(folder):
    """The address of `folder`, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def visit(browser, folder):
    """A phone's tab on `folder`. Failed and outside requests fail the test."""
    requests, responses, errors = [], [], []
    with serve(folder) as origin, browser.new_context(base_url=origin, viewport=PHONE) as context:
        tab = context.new_page()
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("response", lambda response: responses.append((response.status, response.url)))
        tab.on("pageerror", lambda error: errors.append(error.message))
        yield tab
    assert [url for url in requests if not url.startswith(origin)] == []
    assert [url for status, url in responses if status >= 400 and "favicon" not in url] == []
    assert errors == []


def test_every_page_is_typeset_offline_and_fits_a_phone_and_a_laptop(browser, site):
    pages = [path.relative_to(site).as_posix() for path in sorted(site.glob("nbs/**/*.html"))]
    faults, formulas = [], {}
    with visit(browser, site) as tab:
        for page in pages:
            tab.goto(page)
            faults += [f"{page}: {fault}" for fault in tab.evaluate(PAGE_FAULTS)]
            formulas[page] = tab.locator(".katex").count()
            tab.set_viewport_size(LAPTOP)
            faults += [f"{page}: {fault}" for fault in tab.evaluate(PAGE_FAULTS)]
            tab.set_viewport_size(PHONE)
    assert not faults, "\n".join(faults)
    assert formulas["nbs/05_lanczos.html"] > 0


@pytest.mark.parametrize(("word", "page"), [("Lanczos", "05_lanczos"), ("kriging", "glossary")])
def test_search_finds(browser, site, word, page):
    with visit(browser, site) as tab:
        tab.set_viewport_size(LAPTOP)
        tab.goto("nbs/index.html")
        tab.locator("#quarto-search input").fill(word)
        tab.locator(f".aa-Panel a[href*='{page}.html']").first.click()
        expect(tab.locator("main")).to_contain_text(word, ignore_case=True)


@pytest.fixture(scope="module", params=["Chromium", "Firefox"])
def tab(request):
    if request.param == "Firefox":
        with firefox.open_tab(find_program("firefox-esr", "firefox")) as tab:
            yield tab
    else:
        with request.getfixturevalue("browser").new_page() as tab:
            yield tab


def wait_for(tab, condition):
    """Until this JavaScript is true, through any change of page."""
    for _ in range(150):
        with suppress(RuntimeError, PlaywrightError):
            if tab.evaluate(f"() => document.readyState == 'complete' && !!({condition})"):
                return
        time.sleep(0.1)
    pytest.fail(f"{condition} never held at {tab.evaluate('() => location.href')}")


def follow(tab, selector, page):
    wait_for(tab, link := f"document.querySelector({selector!r})")
    tab.evaluate(f"() => {{ const link = {link}; setTimeout(() => link.click()) }}")
    wait_for(tab, f"location.pathname.endsWith({page!r})")


def test_the_root_and_the_title_open_the_overview(tab, site):
    with serve(site) as origin:
        tab.set_viewport_size(LAPTOP)
        tab.goto(f"{origin}nbs/guides/surrogate.html")
        follow(tab, ".sidebar-title a", "/nbs/index.html")
        tab.goto(f"{origin}nbs/guides/surrogate.html")
        follow(tab, "main a[href$='#lsir_nb.fit_surrogate']", "/api.html")
        tab.evaluate("() => { setTimeout(() => location.assign('/')) }")
        wait_for(tab, "location.pathname == '/nbs/index.html'")


@pytest.mark.parametrize(
    ("word", "name", "notebook"),
    [
        ("kriging", "fit_surrogate", "_fitting"),
        ("Sobol", "sobol_indices", "_sobol"),
        ("timeout", "Rule.evaluate", "_rules"),
    ],
)
def test_a_search_leads_to_the_function_and_its_notebook(tab, site, word, name, notebook):
    with serve(site) as origin:
        tab.set_viewport_size(LAPTOP)
        tab.goto(f"{origin}nbs/index.html")
        wait_for(tab, box := "document.querySelector('#quarto-search input')")
        tab.evaluate(f"() => {box}.focus()")
        tab.keyboard.type(word)
        wait_for(tab, f"document.querySelector('.aa-Panel a[href*=\"q={word}\"]')")
        if word == "kriging":
            wait_for(tab, f"document.querySelector('.aa-Panel a').href.endsWith('.{name}')")
        link = f".aa-Panel a[href$='#lsir_nb.{name}']"
        wait_for(
            tab, f"new URL(document.querySelector({link!r}).href).searchParams.get('q') == '{word}'"
        )
        follow(tab, link, "/api.html")
        section = f"section[id='lsir_nb.{name}']"
        wait_for(
            tab, f"Math.abs(document.querySelector({section!r}).getBoundingClientRect().y) < 99"
        )
        follow(tab, f"{section} .api-source a", f"{notebook}.html")
        line = "document.querySelector(location.hash)"
        wait_for(tab, f"{line}.textContent.includes('def {name.split('.')[-1]}(')")
        wait_for(tab, f"Math.abs({line}.getBoundingClientRect().y - 400) < 450")


REPORT_FAULTS = r"""() => {
  document.querySelectorAll("details").forEach(each => each.open = true);
  const faults = document.documentElement.scrollWidth > innerWidth ? ["too wide"] : [];
  for (const table of document.querySelectorAll("table")) {
    const style = getComputedStyle(table);
    const says = style.overflowX == "auto" && style.backgroundAttachment.includes("local");
    if (table.scrollWidth > table.clientWidth && !says) faults.push("a table is cut");
  }
  for (const cell of document.querySelectorAll("th"))
    for (const node of cell.childNodes)
      for (const word of node.textContent.matchAll(/[^\W_]+/g)) {
        const range = new Range();
        range.setStart(node, word.index), range.setEnd(node, word.index + word[0].length);
        const rows = [...range.getClientRects()].filter(r => r.width > 1).map(r => r.y);
        if (new Set(rows).size > 1) faults.push(`${word[0]} is broken`);
      }
  for (const image of document.images)  // whose smallest labels are 11 pixels at full size
    if (image.width < 0.9 * image.naturalWidth) faults.push(`small labels: ${image.alt}`);
  return faults;
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, X = tmp_path_factory.mktemp("report"), np.random.default_rng(0).random((40, 3))
    header = "electrolyte_diffusion_coefficient,thermalconductivity,b,y"
    table = np.c_[X, X[:, 0] + np.sin(3 * X[:, 1])]
    np.savetxt(runs := folder / "runs.csv", table, delimiter=",", header=header, comments="")
    assert not main(["analyze", str(runs), "--output", "y", "--report", f"{folder}/report.html"])
    return folder


def test_the_report_can_be_read_on_a_phone(tab, report):
    with serve(report) as origin:
        tab.set_viewport_size(PHONE)
        tab.goto(f"{origin}report.html")
        assert tab.evaluate(REPORT_FAULTS) == []
        cramped = "th { overflow-wrap: anywhere } img { width: 50% } table { background: none }"
        tab.evaluate(f"() => {{ document.querySelector('style').append({cramped!r}) }}")
        faults = " ".join(tab.evaluate(REPORT_FAULTS))
    assert "is broken" in faults and "small labels" in faults


def test_the_browser_notices_a_faulty_page(browser, tmp_path):
    write_project(tmp_path, '$\\nosuchmacro$ and $\\alpha\n\n<div style="width: 900px">x</div>')
    build(tmp_path)
    with visit(browser, tmp_path / "_docs") as tab:
        tab.goto("nbs/library/one.html")
        faults = {fault.partition(":")[0] for fault in tab.evaluate(PAGE_FAULTS)}
    assert faults == {"KaTeX error", "raw LaTeX", "too wide"}


def test_the_browser_notices_a_scrolling_formula_and_clipped_code(browser, tmp_path):
    write_project(tmp_path, "$a + b + c + d$", [new_code_cell("x = " + "1 + " * 60 + "1")])
    build(tmp_path)
    with visit(browser, tmp_path / "_docs") as tab:
        tab.goto("nbs/library/one.html")
        tab.set_viewport_size(LAPTOP)
        assert [fault[:7] for fault in tab.evaluate(PAGE_FAULTS)][:1] == ["clipped"]
        cramped = "span.math.inline {display: inline-flex; width: 2em; overflow: auto}"
        tab.add_style_tag(content=cramped)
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
