"""Parts of a picture that the reader can drag or click.

A gesture only ever sets controls, so it has a keyboard equivalent, travels in a link, and needs
nothing more than those controls in a notebook. Each picture comes with a plain description of its
gestures, in fractions of its width and height from the top left corner.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._signals.measurements import Measurements, from_array
from .._signals.simulate import sampling_order
from .._signals.simulate import subsample as random_samples
from .controls import Control, Pick, Picks, Slider

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Describe = Callable[[Mapping[str, Control], Mapping[str, Any]], dict[str, Any]]


def draggable(ax: "Axes", where: Callable[..., tuple[float, float]]) -> None:
    """Put a handle on the picture, which moves one or two sliders.

    The parameters of `where` name the sliders. It returns the handle's place on `ax` for their
    values, as in ``lambda u, v: (u, v)``. Two sliders must move it at right angles.

    Examples
    --------
    >>> fig, ax = live.axes()
    >>> live.draggable(ax, lambda f: (f, 1.0))  # for a figure with a slider f
    """

    def describe(controls: Mapping[str, Control], settings: Mapping[str, Any]) -> dict[str, Any]:
        sliders = {}
        for name in inspect.signature(where).parameters:
            if type(slider := controls.get(name)) is not Slider:
                raise ValueError(f"A handle cannot move {name!r}, which is not a slider.")
            sliders[name] = slider
        now = {name: settings.get(name, slider.value) for name, slider in sliders.items()}
        tracks = {}
        for name, slider in sliders.items():
            values = np.arange(slider.low, slider.high + slider.step / 2, slider.step)
            tracks[name] = _on_picture(ax, [where(**now | {name: value}) for value in values])
        return {"type": "drag", "at": _on_picture(ax, where(**now)), "tracks": tracks}

    _attach(ax, describe)


def clickable(ax: "Axes", heights: ArrayLike, kept: ArrayLike) -> None:
    """Let a click keep or drop a sample, in a figure that has a `Picks` control.

    Both arrays have shape (J, n). Sample t of sensor j is drawn on `ax` at ``(t, heights[j, t])``.

    Examples
    --------
    >>> x = np.cos(np.arange(40))
    >>> fig, ax = live.axes()
    >>> live.clickable(ax, [x], np.isfinite(ca.subsample(x, m=10).to_array()))
    """
    y, is_kept = np.asarray(heights, float), np.asarray(kept, bool)
    if y.ndim != 2 or y.shape != is_kept.shape:
        raise ValueError(f"heights and kept need one shape (J, n); got {y.shape}, {is_kept.shape}")

    def describe(controls: Mapping[str, Control], _: Mapping[str, Any]) -> dict[str, Any]:
        names = [name for name, control in controls.items() if isinstance(control, Picks)]
        if len(names) != 1:
            raise ValueError("Clickable samples need one live.Picks(...) control.")
        points = _on_picture(ax, np.dstack([np.indices(y.shape)[1], y]))
        return {"type": "click", "control": names[0], "points": points, "kept": is_kept.tolist()}

    _attach(ax, describe)


def subsample(
    signals: ArrayLike, m: Sequence[int], seed: int, picks: Sequence[Pick]
) -> Measurements:
    """Like `canorm_lite.subsample`, but each sensor takes kept picks first, and dropped ones last.

    So a pick changes that sample and no other, and the sliders still set each sensor's count.

    Returns
    -------
    Measurements

    Examples
    --------
    Sensor 0 must keep instant 2.

    >>> live.subsample([[5.0, 6.0, 7.0]], m=[1], seed=0, picks=[(0, 2, True)]).to_array()
    array([[nan, nan,  7.]])
    """
    counts = random_samples(signals, m, seed).m  # which checks the arguments
    x = np.atleast_2d(signals)
    samples = np.full(x.shape, np.nan, np.result_type(x, float))
    for j, count in enumerate(counts):
        order = sampling_order(seed, j, x.shape[1]).tolist()
        for sensor, t, keep in picks:
            if sensor == j and t in order:
                order.remove(t)
                order.insert(0 if keep else len(order), t)
        samples[j, order[:count]] = x[j, order[:count]]
    return from_array(samples)


def gestures(
    fig: "Figure", controls: Mapping[str, Control], settings: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Describe the gestures of a figure that has just been painted."""
    for ax in fig.axes:
        for artist in ax.artists:
            if describe := vars(artist).get("describe_gesture"):
                yield describe(controls, settings)


def _attach(ax: "Axes", describe: Describe) -> None:
    """A gesture rides on an artist that draws nothing, and so leaves with the axes' data."""
    from matplotlib.artist import Artist

    carrier = Artist()
    carrier.set_in_layout(False)
    vars(carrier)["describe_gesture"] = describe
    ax.add_artist(carrier)


def _on_picture(ax: "Axes", points: ArrayLike) -> list[Any]:
    xy = np.asarray(points, float)
    if not np.isfinite(xy).all():
        raise ValueError("A handle or a clickable sample needs a finite position.")
    fractions = ax.transData.transform(xy.reshape(-1, 2)) / ax.figure.bbox.size
    return (fractions * [1, -1] + [0, 1]).reshape(xy.shape).round(4).tolist()
