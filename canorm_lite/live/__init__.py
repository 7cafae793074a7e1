"""Figures that re-solve when a control moves.

A live figure is a function from settings to a matplotlib figure and a verdict in words. In a
notebook the decorator `figure` shows it with ipywidgets. The book's website runs the same source in
the browser.

A slow function can show its work early. ``yield fig, verdict`` shows a partial result at once, and
``yield fig`` offers a picture to show if the next solve takes long. It still ends with
``return fig, verdict``.

A third item lists what to show under the picture: `Sounds`, a `Table`, a `Download`, or sentences.
"""

import os
import sys
from collections.abc import Callable, Sequence

from ._figure import Draw, LiveFigure
from ._fit_file import fit_file
from ._gestures import clickable, draggable, subsample
from ._painter import axes
from .controls import Choice, Control, NewDraw, Picks, SensorSliders, Slider, Text, Toggle, Upload
from .extras import Download, Sounds, Table

__all__ = [
    "Choice", "Download", "LiveFigure", "NewDraw", "Picks", "SensorSliders", "Slider", "Sounds",
    "Table", "Text", "Toggle", "Upload", "axes", "clickable", "draggable", "figure", "fit_file",
    "subsample",
]  # fmt: skip


def figure(
    *, caption: str, alt: str, files: Sequence[str] = (), **controls: Control
) -> Callable[[Draw], LiveFigure]:
    """Make a live figure of the function below, and show it if this is a notebook.

    Give one control for each of the function's parameters, under the same name. `caption` is plain
    text that is true for every setting, and `alt` describes the picture to readers who cannot see
    it. `files` are those that the function opens, so that the website can supply them.

    Returns
    -------
    decorator
        It turns the function into a `LiveFigure`.

    Examples
    --------
    >>> @live.figure(caption="A tone.", alt="A wave.", k=live.Slider("Cycles", 0, 9, value=2))
    ... def tone(k):
    ...     fig, ax = live.axes()
    ...     ax.plot(ca.atoms(k / 40, 40).real)
    ...     return fig, f"{k} cycles."
    >>> tone(k=5)[1]
    '5 cycles.'
    """

    def decorate(draw: Draw) -> LiveFigure:
        uploads = [c for c in controls.values() if isinstance(c, Upload)]
        samples = [path for upload in uploads for path in upload.samples.values()]
        live_figure = LiveFigure(draw, controls, caption, alt, (*files, *samples))
        ipython = sys.modules.get("IPython")
        # The book's build sets this variable, because it shows live figures its own way.
        if ipython and ipython.get_ipython() and not os.environ.get("CANORM_LITE_NO_WIDGETS"):
            from .widgets import Panel

            Panel(live_figure).show()
        return live_figure

    return decorate
