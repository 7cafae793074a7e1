"""The page of third-party notices, and the licence texts that it links."""

import json
import re

import pytest
from bs4 import BeautifulSoup

from helpers import ROOT

PINS = ROOT / "livebook/pyodide.json"
WHEELS = [name for name in json.loads(PINS.read_bytes())["sha256"] if name.endswith(".whl")]


def soup(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def notices(site):
    """The paths of the texts that each entry links, by the entry's words."""
    return {
        item.get_text(): [site / "book" / link["href"] for link in item.select("a[href$='.txt']")]
        for item in soup(site / "book/notices.html").select("article li")
    }


def licence_of(notices, name):
    """All the texts of the entries that mention a name, on one line."""
    paths = [path for words, paths in notices.items() if name in words for path in paths]
    return " ".join(word for path in paths for word in path.read_text("utf-8").split())


@pytest.mark.parametrize("wheel", WHEELS)
def test_every_pinned_wheel_is_listed_with_its_own_licence(notices, wheel):
    project, version = wheel.split("-")[:2]
    assert f"{project}-{version}.dist-info/" in licence_of(notices, f"({version})")


def test_every_linked_text_is_served(notices):
    paths = [path for paths in notices.values() for path in paths]
    assert paths
    for path in paths:
        assert re.search("(?i)copyright|©", path.read_text("utf-8")), path.name


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Pyodide", "Mozilla Public License Version 2.0"),
        ("Python", "PYTHON SOFTWARE FOUNDATION LICENSE VERSION 2"),
        ("DejaVu", "Bitstream Vera Fonts Copyright"),
        ("STIX", "STIX Fonts"),
        ("BaKoMa", "BaKoMa Fonts Licence"),
        ("FreeType", "The FreeType Project LICENSE"),
        ("MathJax", "Apache License Version 2.0"),
        ("MathJax", "SIL OPEN FONT LICENSE"),
        ("Font Awesome", "Fonticons"),
        ("clipboard.js", "Zeno Rocha"),
        ("reveal.js", "Hakim El Hattab"),
    ],
)
def test_a_text_is_the_one_that_its_entry_needs(notices, name, words):
    assert words in licence_of(notices, name)


def test_every_library_in_the_themes_bundles_is_listed(site):
    def letters(text):
        return re.sub("[^a-z]", "", text.lower())

    bundled = {
        match[1]
        for path in site.glob("_static/*/*.map")
        for source in json.loads(path.read_bytes())["sources"]
        if (match := re.search(r"node_modules/@?([^/]+)", source))
    }
    listed = letters(str(soup(site / "book/notices.html").article))
    assert bundled and [name for name in bundled if letters(name) not in listed] == []


@pytest.mark.parametrize("page", ["search.html", "book/index.html"])
def test_the_footer_links_the_notices(site, page):
    link = soup(site / page).select_one("footer .extra_footer a")
    assert ((site / page).parent / link["href"]).resolve() == site / "book/notices.html"
