"""Live figures in JupyterLab, on the pinned ipywidgets and on the one that Colab has."""

import base64
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import pytest
from playwright.sync_api import expect

VERSION_7 = ["ipywidgets==7.7.1", "jupyterlab_widgets==1.1.11", "ipython_genutils==0.2.0"]
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
HANDLE = ".noUi-handle, .ui-slider-handle"  # in version 8, and in 7
UPLOAD = """\
import ipywidgets
from canorm_lite import live

@live.figure(caption="", alt="", file=live.Upload("Choose", {"Sample": "first.txt"}))
def echo(file):
    words = f"{file.name} holds {file.read().decode()} in version {ipywidgets.__version__[0]}"
    return live.axes(height=0.5)[0], words"""
IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"


@contextmanager
def jupyterlab(folder, **variables):
    """The address of a JupyterLab that touches none of the user's settings."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = os.urandom(16).hex()
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = os.environ | {name: str(folder / name) for name in private} | variables
    server = subprocess.Popen(command, cwd=folder, env=environment)
    try:
        for _ in range(600):
            assert server.poll() is None, "JupyterLab did not start"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/figures.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture(scope="module", params=[pytest.param(7, marks=pytest.mark.installs), 8])
def lab(request, browser, tmp_path_factory, playground_notebook):
    """A page on which the playground and an upload have been run, and its file."""
    folder, variables = tmp_path_factory.mktemp("lab"), {}
    if request.param == 7:
        older = tmp_path_factory.mktemp("version-7")
        install = ["-m", "pip", "install", "--quiet", "--no-deps", f"--target={older}"]
        subprocess.run([sys.executable, *install, *VERSION_7], check=True)
        variables = {"PYTHONPATH": str(older), "JUPYTER_PATH": str(older / "share" / "jupyter")}
    cells = [playground_notebook.cells[0].source, UPLOAD]
    notebook = nbformat.v4.new_notebook(metadata={"kernelspec": KERNEL})
    notebook.cells = [nbformat.v4.new_code_cell(source) for source in cells]
    nbformat.write(notebook, folder / "figures.ipynb")
    (folder / "first.txt").write_text("one")
    with (
        jupyterlab(folder, **variables) as address,
        browser.new_context(viewport={"width": 1200, "height": 4000}) as context,
    ):
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(address)
        page.wait_for_function(IDLE)
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(output(page, 1)).to_contain_text(f"first.txt holds one in version {request.param}")
        yield page, folder / "figures.ipynb"


def output(page, cell):
    return page.locator(".jp-CodeCell").nth(cell).locator(".jp-OutputArea")


def picture(page):
    return output(page, 0).locator("img").get_attribute("src")


def test_a_slider_solves_again(lab):
    page, _ = lab
    figure, before = output(page, 0), picture(page)
    expect(figure).to_contain_text("Joint recovery is exact for 4 of 4")
    figure.locator(HANDLE).first.press("ArrowRight")  # J
    expect(figure).to_contain_text("Joint recovery is exact for 5 of 5")
    expect(figure.get_by_text("Sensor 5", exact=True)).to_be_attached()
    assert picture(page) != before


def test_a_slider_gives_new_pictures_while_it_is_held(lab):
    page, _ = lab
    handle = output(page, 0).locator(".widget-slider", has_text="Samples for all").locator(HANDLE)
    handle.hover()
    box, pictures = handle.bounding_box(), set()
    page.mouse.down()
    for step in range(1000):  # the hand never rests, and never lets go
        page.mouse.move(box["x"] + 20 + 7 * (step % 17), box["y"] + 5)
        pictures.add(picture(page))
        if len(pictures) > 5:
            break
    page.mouse.up()
    assert len(pictures) > 5


def test_an_uploaded_file_reaches_the_figure_and_its_text_stays_text(lab):
    page, _ = lab
    for content in ("<b>$two$</b>", "three"):
        with page.expect_file_chooser() as chooser:
            output(page, 1).get_by_role("button", name="Choose").click()
        file = {"name": "mine.txt", "mimeType": "text/plain", "buffer": content.encode()}
        chooser.value.set_files(file)
        expect(output(page, 1)).to_contain_text(f"mine.txt holds {content} in")
    assert not output(page, 1).locator("mjx-container").count()


def test_a_saved_notebook_shows_its_last_picture_when_the_kernel_has_gone(lab):
    page, path = lab
    expect(output(page, 0)).not_to_contain_text("Solving…")
    last = picture(page)
    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    saved = [out.data for out in nbformat.read(path, 4).cells[0].outputs]
    assert [base64.b64decode(data["image/png"]) for data in saved if "image/png" in data] == [
        base64.b64decode(last.partition(",")[2])
    ]

    page.reload()
    dead = output(page, 0).get_by_text("model not found")
    expect(dead).to_have_css("font-size", "0px")
    assert "Run this cell" in dead.evaluate("node => getComputedStyle(node, '::after').content")
    expect(output(page, 0).locator("img")).to_be_visible()
    expect(output(page, 0)).to_contain_text("Joint recovery is exact")
    assert picture(page) == last
