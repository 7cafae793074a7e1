"""A reader's hand on a live figure: real drags, clicks, keys and touches."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

import canorm_lite as ca

from helpers.driving import Figure, numbers, without_python
from helpers.pages import gathered

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}

# What the reader has before their eyes, after every change to the figure.
RECORD = """(figure) => {
  figure.seen = [];
  const look = () => figure.seen.push({
    m: figure.querySelector("[name=m]").value,
    verdict: figure.querySelector("[role=status]").textContent,
    stale: "stale" in figure.dataset,
    badge: figure.querySelector(".live-badge:not([hidden]) span")?.textContent ?? "",
  });
  new MutationObserver(look).observe(figure, { subtree: true, childList: true, attributes: true });
}"""


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture(scope="module")
def page(visit, site, site_url):
    figures = gathered(site, ["playground", "index", "02-atomic-norm"], "figure:has(.live-figure)")
    with visit(f"{site_url}book/playground.html", figures) as page:
        yield page


def pick_samples(figure, how):
    """Drop one sample, keep another, and pick a third twice. Returns the samples that are left."""
    truth = ca.random_ensemble(4, 40, 4, 2, seed=4).signals
    samples = ca.subsample(truth, 14, seed=4).to_array()
    dropped, kept = np.flatnonzero(~np.isnan(samples[1]))[5], np.isnan(samples[2]).argmax()
    samples[1, dropped], samples[2, kept] = np.nan, truth[2, kept]
    layer = figure.root.locator(".live-gestures")
    (gesture,) = json.loads(layer.get_attribute("data-gestures"))
    for j, t in [(1, dropped), (2, kept), (0, 7), (0, 7)]:
        box, (x, y) = layer.bounding_box(), gesture["points"][j][t]
        getattr(layer, how)(position={"x": x * box["width"], "y": y * box["height"]})
    assert figure.values("m.1", "m.2", "m.3", "m.4") == ["14", "13", "15", "14"]
    assert figure.values("picks")[0].startswith(f"-2:{dropped},3:{kept}")
    return samples


def test_a_click_keeps_or_drops_that_very_sample(page, visit):
    figure = Figure(page, "explore").await_script()
    samples = pick_samples(figure, "click")  # all before Python has loaded
    norms = [method(samples).norm for method in (ca.recover, ca.recover_separately)]
    assert numbers(figure.result())[3::4] == pytest.approx(norms, abs=1e-4)

    figure.press("Copy link")
    with visit(page.url, without_python) as other:
        names = "m.1", "m.2", "m.3", "m.4", "picks"
        assert Figure(other).await_script().values(*names) == figure.values(*names)

    before = figure.frames()
    figure.control("J").fill("32")
    expect(figure.root).not_to_have_attribute("data-frames", str(before))
    for key in [*["ArrowDown"] * 40, "ArrowRight", "Enter"]:  # from the last click, at instant 7
        figure.root.locator(".live-samples").press(key)
    assert figure.values("m.31") == ["14"] and figure.values("m.32") in (["13"], ["15"])
    expect(figure.root.locator(".live-gestures")).to_contain_text("Sensor 32, instant 8")
    figure.control("m.32").scroll_into_view_if_needed()
    expect(figure.control("m.32")).to_be_in_viewport()
    figure.press("Reset")
    assert figure.values("J", "m.2", "picks") == ["4", "14", ""]


def test_so_does_a_tap(visit, site_url):
    with visit(f"{site_url}book/playground.html", without_python, **PHONE) as page:
        pick_samples(Figure(page).await_script(), "tap")


def test_pictures_arrive_during_a_drag_and_each_says_which_settings_it_is_for(page):
    figure = Figure(page, "together").await_script()
    figure.press("Start")
    figure.result()
    figure.root.evaluate(RECORD)
    x, y = middle(figure.control("m"))
    page.mouse.move(x, y)
    page.mouse.down()
    before = figure.frames()
    for step in range(3000):  # the hand never rests, and never lets go
        page.mouse.move(x + 13 * (step % 9), y)
        if figure.frames() >= before + 15:
            break
    assert figure.frames() >= before + 15
    page.mouse.up()
    assert figure.result().startswith(f"With {figure.control('m').input_value()} of 40")
    assert figure.badge.is_hidden()

    seen = [s for s in figure.root.evaluate("f => f.seen") if s["verdict"].startswith("With")]
    assert any(state["stale"] for state in seen)
    for state in seen:
        drawn = state["verdict"].split()[1]
        assert state["stale"] == (drawn != state["m"]), state
        assert state["stale"] == (f"Picture for m = {drawn}." in state["badge"]), state


def test_dragging_a_tone_towards_its_neighbour_breaks_the_certificate(page):
    hull, figure = Figure(page, "hull").await_script(), Figure(page, "separation")
    ring = figure.root.locator(".live-handle")
    x, y = middle(ring)
    (gesture,) = json.loads(figure.root.locator(".live-gestures").get_attribute("data-gestures"))
    width = figure.root.locator(".live-picture").bounding_box()["width"]
    there = x + width * (gesture["tracks"]["gap"][4][0] - gesture["at"][0])
    assert "holds" in figure.verdict.inner_text()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(there, y + 30, steps=12)
    assert "certificate breaks" in figure.result()  # with the button still down
    page.mouse.up()
    assert figure.values("gap") == ["0.5"]
    assert middle(ring) == pytest.approx((there, y), abs=1)

    for _ in range(10):
        ring.press("ArrowRight")
    assert figure.values("gap") == ["1.5"] and "holds" in figure.result()
    for key in ("ArrowLeft", "ArrowDown", "ArrowDown"):
        hull.root.locator(".live-handle").press(key)
    assert hull.values("u", "v") == ["0.55", "1.3"]
    assert "scaled by 1.300" in hull.result()


def test_a_finger_drags_a_ring_and_does_not_scroll_the_page(visit, site_url):
    with visit(f"{site_url}book/02-atomic-norm.html", without_python, **PHONE) as page:
        figure = Figure(page).await_script()
        x, y = middle(figure.root.locator(".live-handle"))
        scrolled = page.evaluate("scrollY")
        screen = page.context.new_cdp_session(page)
        for k, kind in enumerate(["touchStart", *["touchMove"] * 8]):
            finger = [{"x": x - 4 * k, "y": y + 9 * k}]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": finger})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        figure.await_state("loading")
        u, v = map(float, figure.values("u", "v"))
        assert u < 0.3 and v < 0.8 and page.evaluate("scrollY") == scrolled


def test_a_picture_of_other_settings_takes_no_click_and_says_so(visit, site_url):
    with visit(f"{site_url}book/playground.html", without_python) as page:
        figure = Figure(page).await_script()
        figure.control("seed").fill("")
        expect(figure.badge).to_contain_text("Picture for Seed = 4")
        figure.control("seed").fill("4")
        figure.control("m").fill("20")
        figure.root.locator(".live-samples").press("Enter")
        assert figure.values("m.1", "picks") == ["20", ""]
        expect(figure.root.locator(".live-gestures")).to_contain_text("for other settings")
