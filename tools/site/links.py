"""Check the links of the finished pages, including raw HTML, which Sphinx passes on unread."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The anchors that a page offers, and the addresses that it names, each with its tag."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.addresses: set[tuple[str, str]] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and (name == "id" or (tag, name) == ("a", "name")):
                self.anchors.add(value)
            elif value and name in ("href", "src"):
                self.addresses.add((tag, value))


def link_faults(site: Path) -> list[str]:
    """Links to no file or no anchor, and anything that a page would fetch from the network."""
    paths = [*site.glob("*.html"), *site.glob("[!_]*/**/*.html")]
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
            if not (target.is_relative_to(site) and target.is_file()):
                faults.append(f"{name} links to {address}, which is not in the site.")
            elif target in pages and unquote(url.fragment) not in {"", *pages[target].anchors}:
                faults.append(f"{name} links to {address}, but the page has no such anchor.")
    return sorted(faults)
