"""The build's side of the site search: an index without accents, and weights to rank pages by.

The browser's side is in `static/search/`.
"""

import json
import math
import re
import unicodedata
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.search.en import SearchEnglish

from .. import HOME

SCRIPTS = HOME / "static" / "search"
# What a word adds to a page's weight. Its mentions in the text add 10 for each doubling.
IN_TITLE, IN_HEADING = 300, 100
NUMBERED = re.compile(
    r'<(?:div|figure|table|section) [^>]*?\bid="(?P<id>[^"]+)"'
    r'|(?:"caption-number">(?P<kind>[A-Z]\w+) |(?P<eq>"eqno">\()|<h1><span class="section-number">)'
    r"(?P<number>\d+(?:\.\d+)?)"
)


class Unaccented(SearchEnglish):
    """English in which Cramér is Cramer. `words.js` does the same to the query."""

    js_splitter_code = (SCRIPTS / "words.js").read_text("utf-8")

    def split(self, input: str) -> list[str]:
        parts = unicodedata.normalize("NFKD", input)
        return super().split("".join(c for c in parts if unicodedata.category(c)[0] != "M"))


def word_weights(app: Sphinx) -> dict[str, dict[str, int]]:
    """How much each page is about each word, by page and then by stem."""
    language = Unaccented({})
    stem = cache(language.stem)
    weights = {}
    for page in sorted(app.env.found_docs):
        mentions: Counter[str] = Counter()
        bonus: dict[str, int] = defaultdict(int)
        for text in app.env.get_doctree(page).findall(nodes.Text):
            if isinstance(text.parent, nodes.FixedTextElement | nodes.math):  # code and TeX
                continue
            stems = list(map(stem, language.split(text)))
            mentions.update(stems)
            if isinstance(text.parent, nodes.title) and type(text.parent.parent) is nodes.section:
                bonus.update(dict.fromkeys(stems, IN_HEADING))
        title = language.split(app.env.titles[page].astext())
        bonus.update(dict.fromkeys(map(stem, title), IN_TITLE))
        weights[page] = {
            word: bonus[word] + round(10 * math.log2(1 + count)) for word, count in mentions.items()
        }
    return weights


def numbered_places(app: Sphinx) -> list[tuple[str, str, str]]:
    """The name, page and anchor of each numbered thing, read from the pages as they are written."""
    places = []
    for page in sorted(app.env.found_docs):
        anchor = ""
        for found in NUMBERED.finditer(Path(app.outdir, f"{page}.html").read_text("utf-8")):
            anchor = found["id"] or anchor
            if found["number"]:
                kind = found["kind"] or ("Equation" if found["eq"] else "Chapter")
                places.append((f"{kind} {found['number']}", page, anchor))
    return places


def configure(app: Sphinx, config: Config) -> None:
    config.html_search_scorer = str(SCRIPTS / "scorer.js")


def equip_search_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if page != "search":
        return
    weights = json.dumps(word_weights(app), separators=(",", ":"))
    target = Path(app.outdir, "_static", "search", "weights.js")
    target.parent.mkdir(parents=True, exist_ok=True)
    places = json.dumps(numbered_places(app), separators=(",", ":"))
    target.write_text(f"const WORD_WEIGHTS = {weights}, PLACES = {places};", encoding="utf-8")
    for script in (app.config.mathjax_path, "search/weights.js", "search/results.js"):
        app.add_js_file(script, loading_method="defer")


def setup(app: Sphinx) -> None:
    app.add_search_language(Unaccented)
    app.connect("config-inited", configure)
    app.connect("html-page-context", equip_search_page)
