"""The decorator that turns a plotting function into a live figure."""

import os
import sys
from collections.abc import Callable, Sequence

from ._figure import Draw, LiveFigure
from .controls import Control, Upload


def figure(
    *, caption: str, alt: str, files: Sequence[str] = (), **controls: Control
) -> Callable[[Draw], LiveFigure]:
    """Make a live figure of the function below, and show it if this is a notebook.

    Parameters
    ----------
    caption
        Plain text that is true for every setting.
    alt
        What the picture shows, for readers who cannot see it.
    files
        The files that the function opens, so that the website can supply them.
    **controls
        One control for each of the function's parameters, under the same name.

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
        uploads = [control for control in controls.values() if isinstance(control, Upload)]
        samples = [path for upload in uploads for path in upload.samples.values()]
        live_figure = LiveFigure(draw, controls, caption, alt, (*files, *samples))
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        # The book's build sets this variable, because it shows live figures its own way.
        if shell is not None and not os.environ.get("CANORM_LITE_NO_WIDGETS"):
            from .widgets import Panel

            Panel(live_figure).show()
        return live_figure

    return decorate
