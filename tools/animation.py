"""Film the landing page's figure while its slider moves, as docs/book.gif."""

import io
import sys

from PIL import Image, ImageOps
from playwright.sync_api import Page, expect, sync_playwright

from .chromium import launch
from .environment import ROOT
from .server import serving

SITE, FILM = ROOT / "_build" / "html", ROOT / "docs" / "book.gif"
SAMPLES = [*range(13, 25), *range(23, 7, -1), *range(9, 13)]
STEP_MS, REST_MS = 300, 1500  # The film keeps its own pace, not the solver's.
COLOURS = 64


def frames(page: Page) -> list[Image.Image]:
    figure, pictures = page.locator(".live-figure").first, []
    expect(figure.locator(".live-note")).not_to_contain_text("JavaScript")
    for m in SAMPLES:
        figure.locator("[name=m]").fill(str(m))
        expect(figure.get_by_role("status")).to_contain_text(f"With {m} of", timeout=120_000)
        expect(figure).to_have_attribute("data-state", "ready", timeout=120_000)
        figure.locator("[name=m]").blur()
        shot = figure.locator(".live-stage").screenshot()
        pictures.append(ImageOps.expand(Image.open(io.BytesIO(shot)).convert("RGB"), 12, "white"))
    return pictures


def main() -> None:
    if not (SITE / "_live").exists():
        sys.exit("There is no site with live figures. Run `python tasks.py build` first.")
    with serving(SITE) as address, sync_playwright() as playwright, launch(playwright) as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 1200}, color_scheme="light")
        page.goto(f"{address}book/index.html")
        pictures = frames(page)
    # One palette for all, so that a frame stores only what has changed.
    palette = pictures[0].quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    pauses = [REST_MS, *[STEP_MS] * len(rest)]
    first.save(FILM, save_all=True, append_images=rest, duration=pauses, loop=0)
    print(f"Wrote {FILM}: {len(pictures)} frames, {FILM.stat().st_size // 1000} kB.")


if __name__ == "__main__":
    main()
