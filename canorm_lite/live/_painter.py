"""Turn figures into pixels, quickly.

Most of the cost of a picture is its backdrop: making the axes, laying them out, and drawing ticks,
labels and the legend. A painter keeps the axes and the backdrop's pixels from one move to the next,
and draws only the data again.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import uuid4

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 180
BACKDROPS_KEPT, TITLES_KEPT = 6, 64

_lender: ContextVar["Painter | None"] = ContextVar("lender", default=None)


def axes(
    rows: int = 1, cols: int = 1, height: float | None = None, **options: Any
) -> tuple["Figure", Any]:
    """Like `plots.figure`, but several times faster when a control moves.

    Each move gets the same axes back, without their data, titles, legend, limits and scales. Other
    settings stay, so set them on every call. The backdrop is drawn again only when a limit, a tick,
    a label, the grid or the legend changes: fixed limits make the fastest figures. The layout
    leaves no room for data or text outside the axes.

    Returns
    -------
    fig, axes
        As from `plots.figure`.

    Examples
    --------
    >>> fig, (left, right) = live.axes(1, 2, sharey=True)
    """
    from .. import plots

    make = partial(plots.figure, rows, cols, height, **options)
    return painter.lend(make) if (painter := _lender.get()) else make()


class Backdrop(NamedTuple):
    pixels: Any
    boxes: list[Any]  # where the axes stand on it
    titles: dict[Any, Any]  # the pixels of those drawn on it before


class Painter:
    """Draws one live figure's pictures. `renderer` is a subclass of ``RendererAgg``."""

    def __init__(self, renderer: Any = None) -> None:
        self.renderer_class = renderer
        self.renderer: Any = None
        self.request: str | None = None  # the arguments from which the kept figure was made
        self.fig: Any = None
        self.axes: Any = None
        self.parts = 0
        self.backdrops: dict[str, Backdrop] = {}

    def use(self, renderer: Any) -> None:
        """Draw with another class of renderer from now on."""
        if renderer is not self.renderer_class:
            self.renderer_class, self.renderer = renderer, None

    @contextmanager
    def lending(self) -> Iterator[None]:
        """Within this block, `axes` borrows from this painter."""
        token = _lender.set(self)
        try:
            yield
        finally:
            _lender.reset(token)

    def lend(self, make: partial[Any]) -> tuple["Figure", Any]:
        if (request := repr(make)) == self.request and self.is_kept(self.fig):
            _empty(self.fig)
        else:
            self.request, self.backdrops = request, {}
            self.fig, self.axes = make()
            self.parts = _parts(self.fig)
            self.fig.legends_made = {}  # for `plots.legend`
        return self.fig, self.axes

    def is_kept(self, fig: "Figure") -> bool:
        """A figure that has gained a colour bar, twin axes or the like cannot be emptied."""
        plain = all(ax.name == "rectilinear" for ax in fig.axes)
        return plain and fig is self.fig and _parts(fig) == self.parts

    def paint(self, fig: "Figure") -> np.ndarray:
        """RGBA pixels, which the next call overwrites."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

        if not isinstance(fig.canvas, FigureCanvasAgg):
            FigureCanvasAgg(fig)  # or each measurement of a text would make its own renderer
        fig.set_dpi(DOTS_PER_INCH)
        size = fig.canvas.get_width_height()
        if self.renderer is None or self.renderer.get_canvas_width_height() != size:
            self.renderer = (self.renderer_class or RendererAgg)(*size, DOTS_PER_INCH)
            self.backdrops = {}
        if self.is_kept(fig):
            backdrop = self.paint_backdrop(fig)
            for ax in fig.axes:
                for title in _titles(ax):
                    self.paint_title(title, backdrop)
            for ax in fig.axes:
                for artist in sorted(_foreground(ax), key=lambda artist: artist.zorder):
                    artist.draw(self.renderer)
        else:
            self.renderer.clear()
            fig.draw(self.renderer)
        return np.asarray(self.renderer.buffer_rgba())

    def paint_backdrop(self, fig: Any) -> Backdrop:
        key = _describe_backdrop(fig)
        if backdrop := self.backdrops.pop(key, None):
            self.renderer.restore_region(backdrop.pixels)
            for ax, box in zip(fig.axes, backdrop.boxes, strict=True):
                if ax.get_position(original=True).bounds != box.bounds:
                    ax.set_position(box)
                    ax.set_in_layout(True)  # which set_position turns off
                ax.apply_aspect()
        else:
            backdrop = self.draw_backdrop(fig)
        self.backdrops[key] = backdrop  # the most recently used is last
        if len(self.backdrops) > BACKDROPS_KEPT:
            del self.backdrops[next(iter(self.backdrops))]
        return backdrop

    def draw_backdrop(self, fig: Any) -> Backdrop:
        for ax in fig.axes:
            if fig.get_layout_engine():  # start afresh, or the layout would depend on the last
                ax.set_subplotspec(ax.get_subplotspec())
            for artist in ax._children:
                artist.set_in_layout(False)
        foreground = [artist for ax in fig.axes for artist in _foreground(ax) + _titles(ax)]
        self.renderer.clear()
        try:
            for artist in foreground:
                artist.set_animated(True)  # so Figure.draw passes it over
            fig.draw(self.renderer)
        finally:
            for artist in foreground:
                artist.set_animated(False)
        boxes = [ax.get_position(original=True) for ax in fig.axes]
        return Backdrop(self.renderer.copy_from_bbox(fig.bbox), boxes, {})

    def paint_title(self, title: Any, backdrop: Backdrop) -> None:
        font = hash(title.get_fontproperties())
        key = title, title.get_text(), repr(title.get_color()), font, title.get_position()
        if key in backdrop.titles:
            self.renderer.restore_region(backdrop.titles[key])
            return
        title.draw(self.renderer)
        if len(backdrop.titles) < TITLES_KEPT:
            box = title.get_window_extent(self.renderer).padded(2)
            backdrop.titles[key] = self.renderer.copy_from_bbox(box)


def as_png(pixels: np.ndarray, effort: int = 6) -> bytes:
    from PIL import Image  # matplotlib depends on it

    png = io.BytesIO()
    Image.fromarray(pixels).save(png, "png", compress_level=effort, dpi=(DOTS_PER_INCH,) * 2)
    return png.getvalue()


def _parts(fig: "Figure") -> int:
    inner = sum(len(ax.child_axes) for ax in fig.axes)
    return len(fig.get_children()) - len(fig.legends) + inner


def _data(ax: Any) -> list[Any]:
    return [*ax._children, *filter(None, [ax.get_legend()])]


def _titles(ax: Any) -> list[Any]:
    return [title for title in (ax._left_title, ax.title, ax._right_title) if title.get_text()]


def _foreground(ax: Any) -> list[Any]:
    return [*_data(ax), *(ax.spines.values() if ax.axison else [])]


def _empty(fig: "Figure") -> None:
    from ..plots import _CYCLE

    fig.legends.clear()
    for ax in fig.axes:
        for artist in _data(ax):
            artist.remove()
        for title in _titles(ax):
            title.set_text("")
        ax.containers.clear()
        ax.set_prop_cycle(color=_CYCLE)
        ax.relim()
        ax.set_aspect("auto")
        if (ax.get_xscale(), ax.get_yscale()) != ("linear", "linear"):
            ax.set(xscale="linear", yscale="linear")
    for ax in fig.axes:
        ax.set_xlim(0, 1, auto=True, emit=False)
        ax.set_ylim(0, 1, auto=True, emit=False)


def _describe_backdrop(fig: "Figure") -> str:
    """Everything on which the backdrop's pixels depend, and that a move may change."""
    # A legend that `plots.legend` did not make might look like anything, so it is always new.
    facts: list[Any] = [legend.get_gid() or uuid4() for legend in fig.legends]
    for ax in fig.axes:
        facts += [ax.axison, ax.get_visible(), ax.get_facecolor(), ax.get_aspect()]
        facts += [ax.get_xlim(), ax.get_ylim(), [t.get_text().count("\n") for t in _titles(ax)]]
        if legend := ax.get_legend():
            facts += [text.get_text() for text in legend.texts]
        for axis in (ax.xaxis, ax.yaxis):
            tick = axis.majorTicks[0]
            facts += [axis.get_scale(), axis.get_label_text()]
            facts += [part.get_visible() for part in (tick.gridline, tick.label1, tick.label2)]
            if not (axis.isDefault_majloc and axis.isDefault_majfmt) or axis.have_units():
                ticks = list(axis.get_majorticklocs())
                facts += [ticks, axis.get_major_formatter().format_ticks(ticks)]
    return repr(facts)
