"""Figures that re-solve when a control moves.

A live figure is a function from settings to a matplotlib figure and a verdict in words::

    @live.figure(
        caption="A tone of frequency f.",
        alt="A cosine wave.",
        f=live.Slider("Frequency, f", 0.0, 0.5, value=0.1, step=0.01),
    )
    def tone(f):
        fig, ax = live.axes()
        ax.plot(ca.atoms(f, 40).real)
        return fig, f"{40 * f:.1f} cycles fit in 40 samples."

In a notebook the decorator shows it with ipywidgets. The book's website runs the same source in
the browser.

A slow function can show its work early. ``yield fig, verdict`` shows a partial result at once, and
``yield fig`` offers a picture to show if the next solve takes long. It still ends with
``return fig, verdict``.

A third item lists what to show under the picture: `Sounds`, a `Table`, a `Download`, or sentences.
"""

from ._fit_file import fit_file
from ._gestures import clickable, draggable, subsample
from ._painter import axes
from .controls import Choice, NewDraw, Picks, SensorSliders, Slider, Text, Toggle, Upload
from .definition import LiveFigure, figure
from .extras import Download, Sounds, Table

__all__ = [
    "Choice", "Download", "LiveFigure", "NewDraw", "Picks", "SensorSliders", "Slider", "Sounds",
    "Table", "Text", "Toggle", "Upload", "axes", "clickable", "draggable", "figure", "fit_file",
    "subsample",
]  # fmt: skip
