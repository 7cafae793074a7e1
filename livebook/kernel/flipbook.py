"""A live figure's picture at each position of its first slider.

The page shows these until Python has loaded. See `static/live/flipbook.js`.
"""

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from canorm_lite.live import LiveFigure, Slider
from canorm_lite.live.frontend import Painter

from ..shared.dark import DarkRenderer
from ..shared.frames import describe, last_stage

MOST_PICTURES = 60  # all of them are fetched before Python is, so they must come in a second or two
COLOURS = 64  # halves the size, and a line drawing looks the same


def compressed(pixels: np.ndarray) -> str:
    picture = Image.fromarray(pixels).convert("RGB")
    picture = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(file := io.BytesIO(), "webp", lossless=True, method=1)
    return base64.b64encode(file.getvalue()).decode()


def flipbook(figure: LiveFigure) -> dict[str, Any]:
    name, slider = next(iter(figure.controls.items()))
    if type(slider) is not Slider:
        raise ValueError(f"{figure.name} is tagged flipbook, so its first control must be a Slider")
    count = int((slider.high - slider.low) / slider.step + 1e-6) + 1
    if count > MOST_PICTURES:
        raise ValueError(f"{name} has {count} positions, and a flipbook at most {MOST_PICTURES}")
    painter, pages = Painter(), []
    for position in range(count):
        settings = {name: round(slider.low + position * slider.step, slider.decimals)}
        stage = last_stage(figure, settings, painter)
        light = compressed(painter.paint(stage.fig))
        dark = compressed(painter.paint(stage.fig, DarkRenderer))
        pages.append(describe(stage, figure, settings) | {"light": light, "dark": dark})
    return {"slider": name, "pages": pages}
