"""Point each link to a definition at its line, which has an anchor only once it is rendered."""

import re
from functools import cache
from pathlib import Path

from bs4 import BeautifulSoup
from search import REFERENCE


@cache
def lines_of_code(page: Path) -> list[tuple[str, str]]:
    """The anchor and the text of each line of code on a page."""
    spans = BeautifulSoup(page.read_text("utf-8"), "html.parser").select("code > span[id]")
    return [(str(span["id"]), span.get_text()) for span in spans]


def anchor_of(page: Path, name: str) -> str:
    """That of the line which defines a dotted name: of a member, the first after its class."""
    lines, start, anchor = lines_of_code(page), 0, ""
    for part in name.split("."):
        for place, (own, text) in enumerate(lines[start:], start):
            if re.match(rf"\s*(def|class) {part}\b", text):
                start, anchor = place, own
                break
    return anchor


def link_definitions(site: Path) -> None:
    path = site / REFERENCE
    if not path.exists():  # only one other page was rendered
        return
    reference = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    for link in reference.select("section[id*='.'] .api-source a"):
        page, section = path.parent / str(link["href"]), link.find_parent("section")
        anchor = anchor_of(page, str(section["id"])) if page.exists() else ""
        if anchor:
            link["href"] = f"{link['href']}#{anchor}"
    path.write_text(str(reference), "utf-8")
