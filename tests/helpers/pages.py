"""The built pages, read without a browser."""

from functools import cache

from bs4 import BeautifulSoup

from helpers.driving import skip_mathjax


@cache
def html(site, name):
    """Parsed once, and shared: do not change it."""
    return BeautifulSoup((site / "book" / f"{name}.html").read_text("utf-8"), "html.parser")


def gathered(site, names, selector, typeset=False):
    """For `visit`: the playground's address gives these pages' parts, with one Python for all."""
    parts = "".join(str(part) for name in names for part in html(site, name).select(selector))
    frame = html(site, "playground")
    body = str(frame).replace(str(frame.figure), parts)

    def prepare(page):
        if not typeset:
            skip_mathjax(page)
        page.route("**/playground.html*", lambda r: r.fulfill(body=body, content_type="text/html"))

    return prepare
