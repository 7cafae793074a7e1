"""Live figures in Python, and their notebook front end."""

import os
import socket
import subprocess
import sys
import threading
import time

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect

import canorm_lite as ca
from canorm_lite import live
from canorm_lite.live import _run
from canorm_lite.live.widgets import Panel


def make(draw, **controls):
    return live.figure(caption="Caption", alt="Alt", **controls)(draw)


def finished(panel):
    panel.solver.submit(lambda: None).result()
    return panel.verdict.value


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
    panel.groups["m"].children[1].value = 18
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
            labels[panel.verdict.value] = panel.progress.value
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
    panel.groups["m"].children[2].value = 19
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
    assert panel.settings()["m"] == [14, 13, 14, 15]
    assert picks.kept == before.tolist()  # as the new picture has them


def test_an_impossible_setting_in_the_playground_is_a_sentence(playground):
    panel = Panel(playground)
    picture = panel.picture.value
    panel.inputs["s_c"].value = 10
    finished(panel)
    assert panel.picture.value != picture
    panel.inputs["n"].value = 8
    assert finished(panel).startswith("10 common and 2 innovation tones cannot")


@pytest.fixture
def jupyterlab(tmp_path, playground_notebook):
    """The address of the playground in a JupyterLab that touches none of the user's settings."""
    nbformat.write(playground_notebook, tmp_path / "playground.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = os.urandom(16).hex()
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = os.environ | {name: str(tmp_path / name) for name in private}
    server = subprocess.Popen(command, cwd=tmp_path, env=environment)
    try:
        for _ in range(600):
            assert server.poll() is None, "JupyterLab did not start"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/playground.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


def test_a_slider_in_jupyterlab_gives_new_results_while_it_is_held(browser, jupyterlab):
    with browser.new_context(viewport={"width": 1200, "height": 2600}) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(jupyterlab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " === 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        output = page.locator(".jp-OutputArea").first
        expect(output).to_contain_text("Joint recovery is exact for 4 of 4")
        picture = output.locator("img").get_attribute("src")

        output.locator(".noUi-handle").first.press("ArrowRight")  # J
        expect(output).to_contain_text("Joint recovery is exact for 5 of 5")
        expect(output.get_by_text("Sensor 5", exact=True)).to_be_attached()
        assert output.locator("img").get_attribute("src") != picture

        slider = output.locator(".widget-slider", has_text="Samples for all")
        handle = slider.locator(".noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        pictures = set()
        for step in range(1000):  # the hand never rests, and never lets go
            page.mouse.move(box["x"] + 20 + 7 * (step % 17), box["y"] + 5)
            pictures.add(output.locator("img").get_attribute("src"))
            if len(pictures) > 5:
                break
        assert len(pictures) > 5
