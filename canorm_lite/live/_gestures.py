"""Parts of a picture that the reader can drag or click.

A gesture only ever sets controls, so it has a keyboard equivalent, travels in a link, and needs
nothing more than those controls in a notebook.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._input.read import as_rows
from .._signals import simulate
from .._signals.measurements import Measurements, from_array
from .controls import Control, Pick, Picks, Slider

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Handle(NamedTuple):
    where: Callable[..., tuple[float, float]]
    sliders: list[str]

    def check(self, controls: Mapping[str, Control]) -> None:
        for name in self.sliders:
            if type(controls.get(name)) is not Slider:
                raise ValueError(f"A handle cannot move {name!r}, which is not a slider.")


class Samples(NamedTuple):
    heights: np.ndarray
    kept: np.ndarray

    def check(self, controls: Mapping[str, Control]) -> None:
        if sum(isinstance(c, Picks) for c in controls.values()) != 1:
            raise ValueError("Clickable samples need one live.Picks(...) control.")


def draggable(ax: "Axes", where: Callable[..., tuple[float, float]]) -> None:
    """Put a handle on the picture, which moves one or two sliders.

    The parameters of `where` name the sliders. It returns the handle's place on `ax` for their
    values, as in ``lambda u, v: (u, v)``. Two sliders must move it at right angles.

    Examples
    --------
    >>> fig, ax = live.axes()
    >>> live.draggable(ax, lambda f: (f, 1.0))  # for a figure with a slider f
    """
    _attach(ax, Handle(where, list(inspect.signature(where).parameters)))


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
    _attach(ax, Samples(y, is_kept))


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
    >>> live.subsample([[5.0, 6.0, 7.0]], m=[1], seed=0, picks=[(0, 2, True)]).to_array()
    array([[nan, nan,  7.]])
    """
    x = as_rows(signals, "signals")
    counts = simulate.subsample(x, m, seed).m  # which checks the arguments
    samples = np.full_like(x, np.nan)
    for j, count in enumerate(counts):
        order = simulate.sampling_order(seed, j, x.shape[1]).tolist()
        for sensor, t, keep in picks:
            if sensor == j and t in order:
                order.remove(t)
                order.insert(0 if keep else len(order), t)
        samples[j, order[:count]] = x[j, order[:count]]
    return from_array(samples)


def gestures(fig: Any, controls: Mapping[str, Control]) -> Iterator[tuple[Any, Handle | Samples]]:
    """Each gesture of a picture, with its axes."""
    for ax in fig.axes:
        for artist in ax.artists:
            if gesture := getattr(artist, "gesture", None):
                gesture.check(controls)
                yield ax, gesture


def _attach(ax: "Axes", gesture: Handle | Samples) -> None:
    """A gesture rides on an artist that draws nothing, and so leaves with the axes' data."""
    from matplotlib.artist import Artist

    carrier = ax.add_artist(Artist())
    carrier.set_in_layout(False)
    vars(carrier)["gesture"] = gesture
