"""Live figures in Python, and their notebook front end."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from matplotlib.figure import Figure

import canorm_lite as ca
from canorm_lite import live
from canorm_lite.live import _run, widgets
from canorm_lite.live.widgets import Panel


def make(draw, **controls):
    return live.figure(caption="Caption", alt="Alt", **controls)(draw)


def finished(panel):
    panel.solver.submit(lambda: None).result()
    return panel.verdict


@pytest.fixture
def echo():
    """A figure whose verdict is its settings."""
    return make(
        lambda J, n, m: (Figure(figsize=(1, 1)), f"{J} {n} {m}"),
        J=live.Slider("J", 1, 8, value=2),
        n=live.Slider("n", 4, 40, value=20),
        m=live.SensorSliders("m", 0, 40, value=10, count="J", at_most="n"),
    )


def test_importing_live_loads_no_plotting_or_widgets():
    code = "import sys, canorm_lite.live; print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_call_fills_in_defaults_and_gives_each_sensor_a_value(echo):
    assert echo()[1] == "2 20 [10, 10]"
    assert echo(J=3, m=5)[1] == "3 20 [5, 5, 5]"
    assert echo(m=[1, 2])[1] == "2 20 [1, 2]"
    assert echo.render()[0].startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: live.Slider("x", 0, 5, value=6), "low <= value <= high"),
        (lambda: live.Slider("x", 0, 1, value=0.25, step=0.1), "cannot reach"),
        (lambda: live.Choice("x", ["a"], value="b"), "no option 'b'"),
        (lambda: live.NewDraw(-1), "from 0 to"),
        (lambda: make(print, x=3), "must be a control"),
        (lambda: make(print, x=live.Slider("x", 0, 1, 0, at_most="y")), "depends on 'y'"),
        (lambda: make(print, x=live.Picks("x", counts="y")), "'y' to be live.SensorSliders"),
    ],
)
def test_a_faulty_declaration_is_refused(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


def test_widgets_follow_J_and_n(echo):
    panel = Panel(echo)
    panel.inputs.groups["m"].children[1].value = 18
    panel.inputs["J"].value = 3
    assert finished(panel) == "3 20 [10, 18, 10]"
    panel.inputs["n"].value = 12
    assert finished(panel) == "3 12 [10, 12, 10]"
    panel.inputs["m"].value = 40
    panel.inputs["J"].value = 1
    assert finished(panel) == "1 12 [12]"


@pytest.mark.parametrize(("patience", "expected"), [(0, [0, 4]), (600, [0, 1, 4])])
def test_widgets_skip_moves_and_abandon_a_stale_solve_once_it_is_overdue(
    monkeypatch, patience, expected
):
    monkeypatch.setattr(_run, "SECONDS_OF_PATIENCE", patience)
    started, moved_on = threading.Event(), threading.Event()
    begun, completed, labels = [], [], {}

    def draw(k):
        begun.append(k)
        if k == 1:
            started.set()
            moved_on.wait(60)
        if k == 4:
            labels[panel.verdict] = panel.progress.value
        ca.atomic_norm([1, 2, 4, 3])
        completed.append(k)
        return Figure(figsize=(1, 1)), str(k)

    panel = Panel(make(draw, k=live.Slider("k", 0, 9, value=0)))
    panel.inputs["k"].value = 1
    assert started.wait(60)
    for k in (2, 3, 4):
        panel.inputs["k"].value = k
    moved_on.set()
    assert (finished(panel), panel.progress.value) == ("4", "")
    assert (begun, completed) == ([0, 1, 4], expected)
    assert labels == {str(expected[-2]): "Solving… The picture is for earlier settings."}


def test_widgets_lose_no_setting_when_n_or_J_is_lowered_and_raised(echo):
    panel = Panel(echo)
    panel.inputs["J"].value = 3
    panel.inputs.groups["m"].children[2].value = 19
    for name, value in [("n", 4), ("J", 1), ("J", 3), ("n", 20)]:
        panel.inputs[name].value = value
    assert finished(panel) == "3 20 [10, 10, 19]"


def test_a_notebook_keeps_or_drops_a_sample_with_a_button(playground):
    panel = Panel(playground)
    picks = panel.inputs["picks"]
    before = np.array(picks.kept)
    for j, t in [(1, before[1].argmax()), (3, before[3].argmin())]:
        picks.sensor.value, picks.instant.value = j + 1, int(t)
        picks.button.click()
        finished(panel)
        before[j, t] = not before[j, t]
    assert panel.inputs.settings()["m"] == [14, 13, 14, 15]
    assert picks.kept == before.tolist()  # as the new picture has them


@pytest.mark.slow
def test_an_impossible_setting_in_the_playground_is_a_sentence(playground):
    panel = Panel(playground)
    picture = panel.picture
    panel.inputs["s_c"].value = 10
    finished(panel)
    assert panel.picture != picture
    panel.inputs["n"].value = 8
    assert finished(panel).startswith("10 common and 2 innovation tones cannot")


def test_on_colab_a_move_is_solved_at_once_and_shown_in_widgets(echo, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", object())
    monkeypatch.setattr(widgets, "display", (displayed := []).append)
    panel, threads = Panel(echo), set(threading.enumerate())
    panel.show()
    ((controls, picture, words),) = (box.children for box in displayed)
    panel.inputs["J"].value = 3
    assert words.value.startswith("<p>3 20 [10, 10, 10]</p>") and picture.value == panel.picture
    assert set(threading.enumerate()) <= threads
    assert controls is panel.box and not panel.inputs["J"].continuous_update
