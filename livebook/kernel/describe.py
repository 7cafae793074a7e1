"""Hand the build each picture's dark form, and each live figure's controls."""

import base64
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from canorm_lite import plots
from canorm_lite.live import LiveFigure
from canorm_lite.live.frontend import Painter, as_png

from ..shared.controls import controls_html, default_settings, signature
from ..shared.dark import DarkRenderer
from ..shared.frames import describe, last_stage
from .flipbook import flipbook


def encoded(pixels: Any) -> str:
    return base64.b64encode(as_png(pixels)).decode()


def with_dark_form(fig: Any) -> tuple[bytes, dict[str, Any]]:
    png, metadata = fig._repr_png_()
    dpi, engine = fig.dpi, fig.get_layout_engine()
    fig.set_layout_engine("none")  # the light form's layout stands
    dark = encoded(Painter().paint(fig, DarkRenderer))
    fig.set(dpi=dpi, layout_engine=engine)
    return png, metadata | {"dark": dark}


def start() -> None:
    shell: Any = get_ipython()
    shell.display_formatter.formatters["image/png"].for_type(plots._Figure, with_dark_form)


def emit(figure: LiveFigure, with_flipbook: bool) -> None:
    painter = Painter()
    stage = last_stage(figure, {}, painter)
    pixels = painter.paint(stage.fig)
    description = describe(stage, figure, {}) | {
        "name": figure.name,
        "caption": figure.caption,
        "alt": figure.alt,
        "files": list(figure.files),
        "controls": controls_html(figure),
        "signature": signature(figure),
        "control_count": len(figure.controls),
        "settings": default_settings(figure),
        "size": [pixels.shape[1], pixels.shape[0]],
        "flipbook": flipbook(figure) if with_flipbook else None,
    }
    light = encoded(pixels)
    dark = encoded(painter.paint(stage.fig, DarkRenderer))
    metadata = {"live_figure": description, "image/png": {"dark": dark}}
    display({"image/png": light}, metadata=metadata, raw=True)
