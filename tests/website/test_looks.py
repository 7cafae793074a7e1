"""Pictures in the dark theme, and on paper."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from helpers.driving import Figure, skip_mathjax
from helpers.pages import html


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB"), float)


def paper_and_ink(locator):
    """The brightness of a picture's background, and of what differs most from it."""
    grey = pixels(locator)[4:-4, 4:-4].mean(axis=2).ravel()
    paper = np.median(grey)
    return paper, grey[abs(grey - paper).argmax()]


def test_every_picture_has_a_dark_form(site):
    count = 0
    for path in site.glob("book/*.html"):
        text = path.read_text("utf-8")
        for image in html(site, path.stem).select("article img"):
            if not re.search(r"/[0-9a-f]{64}\.png$", image["src"]):
                continue  # a picture file, which no cell drew
            name = image["src"].replace(".png", "-dark.png")
            assert f'url("{name}")' in text, path.name
            light, dark = (Image.open(path.parent / n).convert("L") for n in (image["src"], name))
            assert dark.width / dark.height == pytest.approx(light.width / light.height, rel=0.005)
            grey = np.asarray(dark)
            assert np.median(grey) < 40 and grey.max() > 200, path.name
            count += 1
    assert count > 50


def test_pictures_follow_the_theme_and_print_black_on_white_in_one_piece(visit, site_url):
    with visit(f"{site_url}book/02-atomic-norm.html", skip_mathjax, color_scheme="dark") as page:
        figure = Figure(page).await_script()
        still, canvas = page.locator("article img").first, figure.root.locator("canvas")
        figure.press("Start")
        figure.result()

        def both_are(dark):
            for picture in still, canvas:
                paper, ink = paper_and_ink(picture)
                assert (paper < 30 and ink > 180) if dark else (paper > 250 and ink < 80)

        both_are(dark=True)
        assert paper_and_ink(still)[0] == paper_and_ink(page.locator("article p").first)[0]

        page.emulate_media(media="print")
        expect(page.locator("html")).to_have_attribute("data-theme", "light")
        both_are(dark=False)
        paper, ink = paper_and_ink(page.locator("article p").first)
        assert paper > 250 and ink < 80
        assert figure.root.locator("..").evaluate("f => getComputedStyle(f).breakInside") == "avoid"

        page.emulate_media(media="screen")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        page.emulate_media(color_scheme="light")
        expect(canvas).not_to_have_attribute("data-dark", "")
        both_are(dark=False)
