"""A slider and an exercise in Firefox.

Playwright drives only its own build of Firefox, so this speaks WebDriver BiDi to the one on PATH.
"""

import json
import os
import re
import shutil
import subprocess
import time

import pytest
from websocket import create_connection

from coursekit.source.exercises import exercises_of

from helpers.chapters import BOOK

PATIENCE = 120  # seconds; a limit for hangs


class Tab:
    def __init__(self, socket):
        self.socket = socket
        self.ask("session.new", capabilities={})
        self.id = self.ask("browsingContext.create", type="tab")["context"]

    def ask(self, method, **params):
        self.socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        answer = json.loads(self.socket.recv())
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, url):
        self.ask("browsingContext.navigate", context=self.id, url=url, wait="complete")

    def value(self, selector, script):
        """What a script makes of the element `it`."""
        code = f"(it => {script})(document.querySelector({json.dumps(selector)}))"
        target = {"context": self.id}
        answer = self.ask("script.evaluate", expression=code, target=target, awaitPromise=True)
        assert answer["type"] == "success", answer
        return answer["result"].get("value")

    def await_text(self, selector, pattern):
        deadline = time.monotonic() + PATIENCE
        while not re.search(pattern, text := self.value(selector, "it.textContent")):
            assert time.monotonic() < deadline, text
            time.sleep(0.2)

    def press(self, selector, key):
        self.value(selector, "it.focus()")
        strokes = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self.ask("input.performActions", context=self.id, actions=[keyboard])


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Firefox on PATH")
    profile = tmp_path_factory.mktemp("firefox")
    command = [program, "--headless", "--remote-debugging-port=0", "--profile", profile]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line.split()[-1] for line in process.stderr if "ws://" in line)
            socket = create_connection(f"{address}/session", PATIENCE, suppress_origin=True)
            yield Tab(socket)
            socket.close()
        finally:
            process.terminate()


def test_a_slider_solves_again_and_an_exercise_fails_and_then_passes(firefox, site_url):
    page = next(page for page in BOOK.pages if page.name == "03-toeplitz")
    firefox.open(f"{site_url}book/{page.name}.html")
    figure = "[data-name=one_sensor]"
    firefox.await_text(f"{figure} .live-note", "Move a control")
    before = firefox.value(f"{figure} .live-verdict", "it.textContent")
    firefox.press(f"{figure} input", "\ue011")  # Home
    firefox.await_text(f"{figure} .live-verdict", rf"^(?!{re.escape(before)}$|Solving)\w")
    assert firefox.value(f"{figure} canvas", "it.toDataURL().length") > 20_000

    label = firefox.value(".live-exercise", "it.dataset.name")
    exercise = next(each for each in exercises_of(page) if each.label == label)
    box = f".live-exercise[data-name='{label}']"
    firefox.await_text(f"{box} .live-note", "My work")
    firefox.press(f"{box} [data-action=check]", " ")
    firefox.await_text(f"{box} .live-verdict", "^Not yet")
    firefox.value(f"{box} textarea", f"it.value = {json.dumps(exercise.source('solution'))}")
    firefox.press(f"{box} [data-action=check]", " ")
    firefox.await_text(f"{box} .live-verdict", "^Correct")
