"""What goes with a live figure's picture on a page.

Places are fractions of the picture's width and height, from its top left corner.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from canorm_lite.live import LiveFigure, Picks
from canorm_lite.live.frontend import Handle, Painter, Run, Samples, Stage, as_html, gestures


def last_stage(figure: LiveFigure, settings: Mapping[str, Any], painter: Painter) -> Stage:
    stages: list[Stage] = []
    run = Run(figure, settings, painter, stages.append)
    while run.advance():
        pass
    return stages[-1]


def describe(stage: Stage, figure: LiveFigure, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The verdict, extras and gestures of a stage. Paint it first, which settles its layout."""
    described = [
        describe_handle(ax, gesture, figure, settings)
        if isinstance(gesture, Handle)
        else describe_samples(ax, gesture, figure)
        for ax, gesture in gestures(stage.fig, figure.controls)
    ]
    return {"verdict": stage.verdict, "extras": as_html(stage.extras), "gestures": described}


def describe_handle(
    ax: Axes, handle: Handle, figure: LiveFigure, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Where the handle is, and where it would be at each position of each of its sliders."""
    sliders: dict[str, Any] = {name: figure.controls[name] for name in handle.sliders}
    now = {name: settings.get(name, slider.value) for name, slider in sliders.items()}
    tracks = {}
    for name, slider in sliders.items():
        values = np.arange(slider.low, slider.high + slider.step / 2, slider.step)
        tracks[name] = on_picture(ax, [handle.where(**now | {name: value}) for value in values])
    return {"type": "drag", "at": on_picture(ax, handle.where(**now)), "tracks": tracks}


def describe_samples(ax: Axes, samples: Samples, figure: LiveFigure) -> dict[str, Any]:
    (name,) = (name for name, control in figure.controls.items() if isinstance(control, Picks))
    instants = np.indices(samples.heights.shape)[1]
    points = on_picture(ax, np.dstack([instants, samples.heights]))
    return {"type": "click", "control": name, "points": points, "kept": samples.kept.tolist()}


def on_picture(ax: Axes, points: ArrayLike) -> list[Any]:
    xy = np.asarray(points, float)
    if not np.isfinite(xy).all():
        raise ValueError("A handle or a clickable sample needs a finite position.")
    fractions = ax.transData.transform(xy.reshape(-1, 2)) / ax.figure.bbox.size
    return (fractions * [1, -1] + [0, 1]).reshape(xy.shape).round(4).tolist()
