"""Check the finished pages, since Quarto does not fail on a broken link."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The anchors that a page offers, and the addresses that it names, each with its tag."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.addresses: set[tuple[str, str]] = set()
        self.sidebar: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and "sidebar-link" in (dict(attrs).get("class") or ""):
            self.sidebar.add(dict(attrs).get("href") or "")
        for name, value in attrs:
            if value and (name == "id" or (tag, name) == ("a", "name")):
                self.anchors.add(value)
            elif value and name in ("href", "src"):
                self.addresses.add((tag, value))


def unlisted_pages(root: Path, site: Path) -> list[str]:
    """The notebooks that the sidebar does not link to."""
    home = site / "nbs/index.html"
    linked = {(home.parent / address).resolve() for address in Page(home).sidebar}
    notebooks = [path.relative_to(root) for path in root.glob("nbs/**/*.ipynb")]
    return [
        f"{path.as_posix()} is missing from the sidebar in _quarto.yml."
        for path in sorted(notebooks)
        if "/." not in path.as_posix() and site / path.with_suffix(".html") not in linked
    ]


def link_faults(site: Path) -> list[str]:
    """Links to no file or no anchor, and anything that a page would fetch from the network."""
    paths = site.rglob("*.html")
    pages = {path.resolve(): Page(path) for path in paths}
    faults = []
    for path, page in pages.items():
        name = path.relative_to(site)
        for tag, address in page.addresses:
            url = urlsplit(address)
            if url.netloc and tag != "a":
                faults.append(f"{name} fetches {address} from the network.")
            if url.netloc or url.scheme:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            target = target / "index.html" if target.is_dir() else target
            if not (target.is_relative_to(site) and target.is_file()):
                faults.append(f"{name} links to {address}, which is not in the site.")
            elif target in pages and unquote(url.fragment) not in {"", *pages[target].anchors}:
                faults.append(f"{name} links to {address}, but the page has no such anchor.")
    return sorted(faults)
