"""The short way through the book: the tour comes first, and the rest is folded or optional."""

import inspect
from copy import copy

from playwright.sync_api import expect

from canorm_lite import paper

from helpers.driving import skip_mathjax
from helpers.pages import html


def test_the_landing_page_and_the_sidebar_offer_the_tour_first(site):
    page = html(site, "index")
    offered = [link["href"] for link in page.select("article a.internal")]
    assert next(link for link in offered if "bibliography" not in link).startswith("tour.html")
    assert page.select_one(".bd-docs-nav .caption + ul a")["href"] == "tour.html"


def test_the_tour_is_short_and_shows_the_very_functions_of_paper_py(site):
    article = copy(html(site, "tour").article)
    listings = [block.get_text().strip() for block in article.select("pre")]
    for function in paper.atoms, paper.block, paper.program, paper.solve, paper.certificate:
        assert inspect.getsource(function).strip() in listings
    for code in article.select("pre, textarea, form"):
        code.decompose()
    assert 3000 < len(article.get_text().split()) <= 6000


def test_links_and_print_open_a_fold(visit, site_url):
    chapter = f"{site_url}book/06-certificate.html"
    with visit(chapter, skip_mathjax) as page:
        folded, opened = page.locator("#cor-cert-single"), page.locator("details.fold[open]")
        expect(folded).to_be_hidden()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(opened).to_have_count(page.locator("details.fold").count())
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        expect(opened).to_have_count(0)

        page.goto(f"{chapter}#cor-cert-single")
        expect(folded).to_be_in_viewport()
        expect(opened).to_have_count(1)
