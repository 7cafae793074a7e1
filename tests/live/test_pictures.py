"""Kept axes, early results, gestures and the dark form, in native Python."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import rgb_to_hsv, to_rgb

import canorm_lite as ca
from canorm_lite import live, plots
from canorm_lite.live import _run
from canorm_lite.live.frontend import Painter, Run
from coursekit.source.book import ROOT, Code
from coursekit.source.demos import define
from livebook.shared.dark import PAGE, DarkRenderer, darken
from livebook.shared.frames import describe

from helpers.chapters import BOOK

SOURCES = {
    block.live_name: block.cell.source
    for page in BOOK.pages
    for block in page.flat()
    if isinstance(block, Code) and block.live_name
}


def make(draw, **controls):
    return live.figure(caption="", alt="", **controls)(draw)


def play(figure, painter=None, moved_on=lambda: False, **chosen):
    """Every frame of one run, with its own copy of the pixels."""
    frames, painter = [], painter or Painter()

    def show(stage):
        pixels = painter.paint(stage.fig).copy()
        described = describe(stage, figure, chosen)
        frames.append(SimpleNamespace(pixels=pixels, final=stage.final, **described))

    run = Run(figure, chosen, painter, show, moved_on)
    while run.advance():
        pass
    return frames


def nearby_settings(figure, rng):
    """Some of the controls moved, sliders by up to a quarter of their range."""
    chosen = {}
    for name, control in figure.controls.items():
        if rng.random() < 0.4 or name == "sensor" and "J" in figure.controls:
            continue
        if isinstance(control, live.Slider):
            values = np.arange(control.low, control.high + control.step / 2, control.step)
            near = abs(values - control.value) <= max(np.ptp(values) / 4, control.step)
            chosen[name] = (int if control.whole else float)(
                rng.choice(values[near & (values > 0)])
            )
        elif isinstance(control, live.Toggle | live.NewDraw):
            chosen[name] = type(control.value)(rng.integers(2))
    return chosen | ({"n": 40, "m": 16} if figure.name == "explore" else {})


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOURCES)
def test_a_books_picture_does_not_depend_on_those_before_it(name, monkeypatch):
    monkeypatch.chdir(ROOT / "book")
    figure, rng = define(SOURCES[name], name, ROOT / "book"), np.random.default_rng(1)
    painter, other = Painter(), nearby_settings(figure, rng)
    first = play(figure, painter)[-1]
    kept = painter.fig
    second = play(figure, painter, **other)[-1]
    third = play(figure, painter)[-1]
    assert kept is not None and painter.fig is kept
    for again, fresh in [(second, play(figure, **other)[-1]), (third, first)]:
        assert (again.verdict, again.gestures) == (fresh.verdict, fresh.gestures)
        assert np.array_equal(again.pixels, fresh.pixels)


def sketch(axes, title="", top=2.0, label="a", bar=False):
    fig, ax = axes()
    line = ax.scatter([0.2, 0.6], [1, 1.5], c=[0, 1], label=label)
    ax.plot([0.1, 0.9], [0.5, 1.5])
    ax.set(xlim=(0, 1), ylim=(0, top), title=title)
    plots.legend(fig)
    if bar:
        fig.colorbar(line)
    return fig, ""


@pytest.mark.slow
def test_kept_axes_give_the_picture_that_new_ones_do():
    kept = make(lambda **chosen: sketch(live.axes, **chosen))
    plain = make(lambda **chosen: sketch(plots.figure, **chosen))
    painter = Painter()
    moves = [{}, {"title": "one"}, {"title": "two"}, {"top": 2000.0}, {"label": "b"}, {}]
    play(kept, painter, bar=True)  # a colour bar adds axes, so this figure cannot be kept
    for chosen in [{"bar": True}, *moves, {"title": "one"}]:
        found, expected = play(kept, painter, **chosen)[-1], play(plain, **chosen)[-1]
        assert np.array_equal(found.pixels, expected.pixels), chosen


CHANGES = {
    "inverted": lambda ax, k: (ax.plot([1, 2 + k]), ax.invert_yaxis()),
    "scale": lambda ax, k: (ax.semilogy if k else ax.plot)([1, 2, 50]),
    "image": lambda ax, k: ax.imshow([[0, 1], [2, 3]]) if k else ax.plot([1, 2]),
    "empty": lambda ax, k: k and ax.plot([5, 9]),
    "grid": lambda ax, k: ax.grid(bool(k)),
    "face": lambda ax, k: ax.set_facecolor("yellow" if k else "white"),
    "formatter": lambda ax, k: ax.xaxis.set_major_formatter(lambda x, _: f"{x + k:.1f}"),
    "title": lambda ax, k: ax.set_title("one" + "\ntwo" * k),
    "legend outside": lambda ax, k: (ax.plot([], label="a" * (1 + k)), ax.legend(loc=(1, 0))),
    "marker": lambda ax, k: (ax.plot(0, "o", mfc="rb"[k], label="a"), plots.legend(ax)),
    "bars": lambda ax, k: (ax.bar(0, 1, color="rb"[k], label="a"), plots.legend(ax)),
    "own legend": lambda ax, k: (ax.plot(0, color="rb"[k], label="a"), ax.figure.legend()),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_nothing_of_one_move_shows_in_the_next(change):
    def draw(k, axes):
        fig, ax = axes(height=2)
        CHANGES[change](ax, k)
        return fig, ""

    figure, painter = make(draw), Painter()
    for k in (1, 0, 1):
        found = play(figure, painter, k=k, axes=live.axes)[-1]
        assert np.array_equal(found.pixels, play(figure, k=k, axes=plots.figure)[-1].pixels), k


def test_a_plain_call_never_hands_out_the_same_figure_twice():
    figure = make(lambda: sketch(live.axes))
    play(figure)
    assert figure()[0] is not figure()[0]


@pytest.fixture
def staged():
    def draw():
        fig, _ = live.axes(height=1)
        yield fig
        ca.atomic_norm([1, 2, 4, 3])
        yield fig, "quick"
        ca.atomic_norm([1, 2, 4, 3])
        return fig, "slow"

    return make(draw)


@pytest.mark.parametrize(
    ("wait", "moved_on", "expected"),
    [
        (600, False, ["quick", "slow"]),
        (0, False, ["Solving…", "quick", "slow"]),
        (600, True, ["quick"]),
        (0, True, ["Solving…"]),
    ],
)
def test_a_run_shows_one_picture_before_it_gives_way(staged, monkeypatch, wait, moved_on, expected):
    monkeypatch.setattr(_run, "SECONDS_BEFORE_STAND_IN", wait)
    monkeypatch.setattr(_run, "SECONDS_OF_PATIENCE", 600)
    frames = play(staged, moved_on=lambda: moved_on)
    assert [frame.verdict for frame in frames] == expected
    assert [frame.final for frame in frames] == [verdict == "slow" for verdict in expected]
    assert staged()[1] == staged.render()[1] == "slow"


def test_a_faulty_stage_or_gesture_is_named():
    def unfinished():
        yield plots.figure()[0], "early"

    def gesture(add):
        fig, ax = live.axes()
        add(ax)
        return fig, ""

    for draw, error, message in [
        (unfinished, TypeError, "must end with: return fig, verdict"),
        (lambda: (yield "words"), TypeError, "must yield fig"),
        (lambda: gesture(lambda ax: live.draggable(ax, lambda x: (x, 0))), ValueError, "'x'"),
        (lambda: gesture(lambda ax: live.clickable(ax, [[0]], [[True]])), ValueError, "Picks"),
        (lambda: gesture(lambda ax: live.clickable(ax, [0], [True])), ValueError, r"\(J, n\)"),
    ]:
        with pytest.raises(error, match=message):
            play(make(draw))


def test_a_handle_lies_on_the_point_that_is_drawn_for_each_position():
    def draw(x):
        fig, ax = live.axes()
        ax.plot(x, x**2, "o", color="red", clip_on=False)
        ax.set(xlim=(0, 6), ylim=(0.5, 50), yscale="log")
        live.draggable(ax, lambda x: (x, x**2))
        return fig, ""

    figure = make(draw, x=live.Slider("x", 1.0, 5.0, value=2.0, step=1.0))
    track = play(figure)[-1].gestures[0]["tracks"]["x"]
    for x, point in zip([1.0, 2.0, 3.0, 4.0, 5.0], track, strict=True):
        frame = play(figure, x=x)[-1]
        rows, columns = np.nonzero((frame.pixels == [255, 0, 0, 255]).all(axis=2))
        height, width, _ = frame.pixels.shape
        assert frame.gestures[0]["at"] == point
        assert [columns.mean() / width, rows.mean() / height] == pytest.approx(point, abs=0.004)


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 9999), st.lists(st.tuples(st.integers(0, 2), st.integers(0, 7))), st.data())
def test_a_pick_changes_that_sample_and_no_other(seed, clicks, data):
    signals = np.random.default_rng(seed).normal(size=(3, 8, 2)) @ [1, 1j]
    m, picks = data.draw(st.lists(st.integers(0, 8), min_size=3, max_size=3)), []
    expected = ca.subsample(signals, m, seed).to_array()
    for j, t in clicks:
        keep = bool(np.isnan(expected[j, t]))
        expected[j, t] = signals[j, t] if keep else np.nan
        picks = [pick for pick in picks if pick[:2] != (j, t)] + [(j, t, keep)]
        m[j] += 1 if keep else -1
    beyond = [(5, 0, True), (0, 30, True)]  # left from a larger J and n
    for form in signals, pd.DataFrame(signals.T):
        found = live.subsample(form, m, seed, picks + beyond).to_array()
        assert np.array_equal(found, expected, equal_nan=True)


def test_every_kind_of_artist_takes_its_dark_colour():
    fig, (top, bottom) = plots.figure(2)
    top.plot([0, 1], [0, 1], "o-", color=plots.TRUTH, mfc="white", alpha=0.8, label="line")
    top.vlines([0.2, 0.4], 0, 1, color=[plots.GREY, plots.JOINT])
    top.fill_between([0.5, 1], 0, 0.3, color=plots.SEPARATE, alpha=0.5)
    top.axvspan(0.6, 0.8, fc="white", ec="#DDDDDD", hatch="//")
    top.set_title("text and $\\sum x$")
    bottom.imshow([[0, 1], [2, 3]], cmap="gray", aspect="auto")
    bottom.pcolormesh([2, 3, 4], [0, 1], [[0, 1]], cmap="gray")
    plots.legend(fig)
    light = Painter().paint(fig)[..., :3] / 255
    fig.set_layout_engine("none")
    dark = Painter().paint(fig, DarkRenderer)[..., :3] / 255
    assert np.allclose(dark[0, 0], PAGE)
    assert abs(dark - darken(light)).max() < 0.03


@pytest.mark.parametrize("name", ["COMMON", "INNOVATION", "JOINT", "SEPARATE", "TRUTH", "GREY"])
def test_the_dark_palette_keeps_its_hue_and_stands_out(name):
    def luminance(rgb):
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    colour = to_rgb(getattr(plots, name))
    assert luminance(darken(colour)) / luminance(PAGE) >= 4.5
    assert rgb_to_hsv(darken(colour))[0] == pytest.approx(rgb_to_hsv(colour)[0], abs=0.01)
