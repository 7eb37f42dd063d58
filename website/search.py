"""Give each public name a search record of its own, in place of a few for the whole reference."""

import json
from pathlib import Path

from bs4 import BeautifulSoup

REFERENCE = "nbs/api.html"
# What other fields call these. The search ranks such a heading far above a word in the text.
SYNONYMS = {
    "fit_surrogate": "Kriging, emulator",
    "fit_formula": "Response surface",
    "sobol_indices": "Sensitivity analysis",
    "calibrate": "Inverse problem, MCMC",
}


def name_records(page: str) -> list[dict[str, object]]:
    records = []
    sections = BeautifulSoup(page, "html.parser").select("main section[id*='.']")
    for section in reversed(sections):  # members first, so that their class does not repeat them
        name = section.extract().find(["h3", "h4"]).extract().get_text().strip()
        for clutter in section.select("pre, .api-section, .api-source, .api-references"):
            clutter.decompose()
        # Quarto shows one result for each address, less its fragment. It adds the query to each,
        # and adds it again, wrongly, unless the address has "?q=" somewhere.
        address = f"{REFERENCE}?name={section['id']}?q=#{section['id']}"
        text = " ".join(section.get_text().split())
        record = {"objectID": address, "href": address, "title": name, "text": text}
        synonyms = SYNONYMS.get(section["id"].removeprefix("lsir_nb."), "")
        records.append(record | {"section": synonyms, "crumbs": ["API reference"]})
    return records[::-1]


def index_names(site: Path) -> None:
    if not (site / REFERENCE).exists():  # only one other page was rendered
        return
    path = site / "search.json"
    kept = [each for each in json.loads(path.read_text("utf-8")) if REFERENCE not in each["href"]]
    path.write_text(json.dumps(name_records((site / REFERENCE).read_text("utf-8")) + kept), "utf-8")
