"""The site search: what it finds, in what order, and what its snippets show."""

import re
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from helpers import ROOT
from helpers.driving import skip_mathjax

SEARCH_AGAIN = """(query) => {
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
  history.replaceState(null, "", `?${new URLSearchParams({ q: query })}`);
  document.getElementById("search-results").replaceChildren();
  Search.performSearch(query);
}"""


@pytest.fixture(scope="module")
def search(visit, site_url):
    """`with search(query) as page` gives the page of results once they are all listed."""

    @contextmanager
    def searching(query, **options):
        with visit(f"{site_url}search.html?{urlencode({'q': query})}", **options) as page:
            expect(page.locator(".search-summary")).not_to_be_empty()
            # An API entry has a description; every other result is waiting for its snippet.
            expect(page.locator("ul.search > li:not(:has(> span, > .context))")).to_have_count(0)
            yield page

    return searching


def without_snippets(page):
    """Most of a search's time goes on reading pages for snippets."""
    skip_mathjax(page)
    page.route("**/book/*.html", lambda route: route.fulfill(body="<article></article>"))


@pytest.fixture(scope="module")
def ranked(search):
    """`ranked(query)` gives the results' links in order. All its searches share one page."""
    with search("zzyzx", prepare=without_snippets) as page:

        def ranking(query):
            page.evaluate(SEARCH_AGAIN, query)
            expect(page.locator(".search-summary")).not_to_be_empty()
            return links(page)

        yield ranking


def links(page):
    return page.locator("ul.search > li > a").evaluate_all(
        "all => all.map(a => a.getAttribute('href'))"
    )


def snippets(page):
    return page.locator("ul.search .context").all_text_contents()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("tones", "01-tones"),
        ("atomic norm", "02-atomic-norm"),
        ("Toeplitz", "03-toeplitz"),
        ("Vandermonde", "03-toeplitz"),
        ("CA-norm", "04-ca-norm"),
        ("SDP", "05-sdp"),
        ("dual certificate", "06-certificate.html"),
        ("building certificates", "07-building"),
        ("how many measurements", "08-measurements"),
        ("solver", "09-solver"),
        ("noise", "10-noise"),
        ("Cramer-Rao", "10-noise"),
        ("real data", "11-real-data"),
        ("ca_norm", "api.html#canorm_lite.ca_norm"),
        ("ca.recover", "api.html#canorm_lite.recover"),
        ("recover", "api.html#canorm_lite.recover"),
    ],
)
def test_the_page_about_the_query_comes_first(ranked, query, first):
    found = ranked(query)
    assert found[0].startswith(f"book/{first}") and len(set(found)) == len(found)


@pytest.mark.parametrize(
    "spellings",
    [
        ("Cramér-Rao bound", "Cramer Rao bound", "Cramér–Rao bound", "Crame\u0301r—Rao bound"),
        ("Carathéodory", "Caratheodory"),
        ("Fejér", "Fejer"),
        ("Candès", "Candes", "Candés"),
        ("CA-norm", "CA–norm", "ca norm"),
        ("Toeplitz", "Toéplitz"),
    ],
    ids=lambda spellings: spellings[0],
)
def test_accents_and_dashes_do_not_matter(ranked, spellings):
    found = list(map(ranked, spellings))
    assert found[0] and found == [found[0]] * len(spellings)


def test_a_name_is_marked_as_the_book_spells_it(search):
    with search("Cramer") as page:
        assert page.locator(".context .highlighted").first.text_content() == "Cramér"


@pytest.mark.parametrize("query", ["dual certificate", "lambda", "operatorname"])
def test_snippets_typeset_their_mathematics(search, query):
    with search(query, viewport={"width": 390, "height": 800}) as page:
        expect(page.locator(".context .math:empty")).to_have_count(0)
        assert [text for text in snippets(page) if re.search(r"\\[a-zA-Z(\[]", text)] == []
        assert page.locator(".context mjx-math").count() > 0
        assert page.locator("mjx-merror").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("query", ["Restore the original", "JavaScript", "Slider"])
def test_snippets_leave_out_a_live_figures_controls_and_source(search, query):
    unwanted = re.compile(r"Restore the original|controls need JavaScript|live\.Slider\(")
    with search(query) as page:
        in_chapters = page.locator("li:has(> a[href^='book/0']) .context").all_text_contents()
        assert in_chapters and not list(filter(unwanted.search, in_chapters))


def test_snippets_leave_out_an_exercises_editor(search):
    chapter = """<article role="main"><div class="live-exercise"><p>Run the Vandermonde test</p>
        </div><p>A Vandermonde matrix.</p></article>"""

    def replace_chapter(page):
        page.route("**/03-toeplitz.html", lambda route: route.fulfill(body=chapter))

    with search("Vandermonde", prepare=replace_chapter) as page:
        assert "A Vandermonde matrix." in snippets(page)


def test_a_result_opens_the_fold_that_holds_the_word(search):
    with search("multiplicity", prepare=without_snippets) as page:
        page.unroute("**/book/*.html")
        page.locator("ul.search a[href*='06-certificate']").click()
        expect(page).to_have_url(re.compile("06-certificate"))
        opened = page.locator("details.fold[open]")
        expect(opened).to_have_count(1)
        expect(opened).to_contain_text("multiplicity")


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        ("Theorem 5.1", "Theorem 5.1"),
        ("exercise 1.4", "Exercise 1.4"),
        ("Fig. 10.2", "Figure 10.2"),
        ("chapter 13", "13. "),
        ("glossary", "Glossary"),
        ("evening, bowl shaped local minimum", "bowl-shaped"),
    ],
)
def test_the_first_result_leads_to_the_place_itself(search, query, shown):
    """A link to a numbered thing needs no snippet, so only one such case waits for those."""
    in_full = query.startswith(("Theorem", "glossary", "evening"))
    with search(query, prepare=None if in_full else without_snippets) as page:
        page.unroute("**/book/*.html")
        page.locator("ul.search > li > a").first.click()
        expect(page.locator(":target")).to_be_in_viewport()
        target = page.locator(":target").evaluate("it => (it.closest('figure') ?? it).textContent")
        assert shown in " ".join(target.split())
        assert page.locator(":target").bounding_box()["y"] < 200


@pytest.mark.parametrize("query", ["constructor", "__proto__"])
def test_a_word_that_every_javascript_object_knows_is_a_word_like_any_other(search, query):
    with search(query) as page:
        chapters = [path for path in ROOT.glob("book/*.md") if query in path.read_text("utf-8")]
        pages = [link.partition("#")[0] for link in links(page)]
        assert sorted(pages) == sorted(f"book/{path.stem}.html" for path in chapters)


@pytest.mark.parametrize(
    ("query", "same_as"),
    [("Constructors", "constructor"), ("Fejer constructor", "zzyzx"), ("toString", "zzyzx")],
)
def test_so_are_its_other_forms(ranked, query, same_as):
    assert ranked(query) == ranked(same_as)
