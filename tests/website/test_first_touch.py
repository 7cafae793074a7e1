"""The first touch: Python gets ready before it, or stored pictures stand in."""

import base64
import io
import re

import jupytext
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from helpers import ROOT
from helpers.driving import Figure, requests_of, skip_mathjax

WATCH = """(verdict) => {
  window.said = [];
  new MutationObserver(() => said.push(verdict.textContent)).observe(verdict, { childList: true });
}"""


@pytest.fixture(scope="module")
def together():
    """The landing figure, in native Python."""
    cells = jupytext.read(ROOT / "book/index.md").cells
    exec(next(cell.source for cell in cells if "@live.figure" in cell.source), names := {})
    return names["together"]


def pixels(figure):
    """The picture, blurred: the browser's matplotlib may set things a pixel further on."""
    picture = Image.open(io.BytesIO(base64.b64decode(figure.picture().partition(",")[2])))
    return np.asarray(picture.convert("L").resize((54, 37), Image.Resampling.BOX), float)


def runtime(asked):
    return [url for url in asked if "/_live/" in url]


def test_pictures_follow_the_slider_and_python_takes_over_without_a_jump(visit, site_url, together):
    held = []
    with visit(f"{site_url}book/index.html", skip_mathjax) as page:
        page.route("**/_live/manifest.json", lambda route: held.append(route))
        asked, figure = requests_of(page), Figure(page).await_script()
        slider, box = figure.control("m"), figure.root.bounding_box()
        with page.expect_request("**/*.webp"):
            slider.hover()
        assert not runtime(asked) and not page.workers

        seen = []
        for m in (4, 30, 20):
            slider.fill(str(m))
            expect(figure.verdict).to_have_text(together(m=m)[1])
            expect(figure.badge).to_contain_text("Made beforehand")
            seen.append(pixels(figure))
        assert figure.root.get_attribute("data-stale") is None

        figure.verdict.evaluate(WATCH)
        while not held:
            page.wait_for_timeout(50)
        held[0].continue_()
        assert figure.result() == together(m=20)[1]
        assert set(page.evaluate("said")) == {together(m=20)[1]}
        expect(figure.badge).to_be_hidden()
        assert figure.root.bounding_box()["height"] == box["height"]
        wrong_m, _, same_m = (abs(pixels(figure) - before).mean() for before in seen)
        assert same_m < wrong_m / 2


def test_another_draw_is_not_answered_from_the_stored_pictures(visit, site_url):
    with visit(f"{site_url}book/index.html", skip_mathjax) as page:
        page.route("**/_live/manifest.json", lambda route: None)
        figure = Figure(page).await_script()
        figure.press("New draw")
        figure.control("m").fill("20")
        expect(figure.badge).to_contain_text("Picture for m = 13")
        assert figure.frames() == 0


def test_a_browser_that_saves_data_gets_one_dark_picture_and_no_python(visit, site_url, together):
    options = {"connection": {"saveData": True}, "color_scheme": "dark"}
    with visit(f"{site_url}book/index.html", skip_mathjax, **options) as page:
        asked, figure = requests_of(page), Figure(page).await_script()
        figure.control("m").fill("25")
        expect(figure.verdict).to_have_text(together(m=25)[1])
        expect(figure.note).to_contain_text("To save data")
        assert np.median(pixels(figure)) < 64
        assert sum(url.endswith(".webp") for url in asked) == 1 and not runtime(asked)
        with page.expect_event("worker"):
            page.route("**/_live/manifest.json", lambda route: None)
            figure.press("Start")


def test_the_stored_pictures_go_on_where_python_is_blocked(visit, site_url, together):
    with visit(f"{site_url}book/index.html", skip_mathjax, expect_problems=True) as page:
        page.route("**/_live/**", lambda route: route.abort())
        figure = Figure(page).await_script()
        for m in 20, 6, 25:
            figure.control("m").fill(str(m))
            expect(figure.note).to_contain_text("Python could not be loaded")
            expect(figure.verdict).to_have_text(together(m=m)[1])
            expect(figure.badge).to_have_text(re.compile(r"^Made beforehand\.Try again$"))
        page.unroute("**/_live/**")
        figure.press("Start")
        assert figure.result() == together(m=25)[1]


def test_python_gets_ready_unasked_and_unseen(visit, site_url):
    asked = []

    def prepare(page):
        skip_mathjax(page)
        asked.append(requests_of(page))

    with visit(f"{site_url}book/tour.html", prepare, connection={"type": "wifi"}) as page:
        figure = Figure(page).await_script()
        figure.root.scroll_into_view_if_needed()
        expect(figure.note).to_have_text(re.compile(r"it runs in your browser\.$"))
        assert figure.frames() == 0 and figure.root.get_attribute("data-state") == "static"
        fetched = runtime(asked[0])
        figure.nudge()
        assert figure.result() and len(page.workers) == 1
        assert [url for url in runtime(asked[0])[len(fetched) :] if url.endswith(".bin")] == []


@pytest.mark.parametrize(
    ("name", "connection", "starts"),
    [
        ("index", {"type": "wifi"}, False),
        ("playground", {"saveData": True}, False),
        ("playground", {"type": "cellular"}, False),
        ("playground", {"effectiveType": "3g"}, False),
        ("playground", None, True),  # as in Firefox and Safari
    ],
)
def test_who_gets_python_after_a_minute_of_reading(visit, site_url, name, connection, starts):
    def prepare(page):
        skip_mathjax(page)
        page.clock.install()
        page.add_init_script("Worker = class { constructor() { window.started = true; } }")

    with visit(f"{site_url}book/{name}.html", prepare, connection=connection) as page:
        Figure(page).await_script()
        for _ in range(6):
            page.clock.run_for(10_000)
            page.wait_for_timeout(100)
        assert page.evaluate("'started' in window") == starts
