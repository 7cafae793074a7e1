"""Runs in the browser's worker: draws a live figure, or runs and checks an exercise."""

import ast
import io
import json
import linecache
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from pyodide.ffi import can_run_sync, run_sync, to_js

import canorm_lite as ca
from canorm_lite import plots
from canorm_lite.live import LiveFigure
from canorm_lite.live._figure import ANSWERS
from canorm_lite.live._painter import Painter
from canorm_lite.live._run import Frame, News, Run, Superseded

from .controls import controls_html, parse, question_html, signature
from .dark import DarkRenderer

FILENAME = "<code>"
OUTPUT_LIMIT = 10_000
TABLES = ("pandas", "charset_normalizer")
SECONDS_BETWEEN_PAUSES = 0.01
SECONDS_BETWEEN_REPORTS = 0.25  # a report verifies the gap, which takes time


class Job(io.TextIOBase):
    """One request from the page, done in stages. What it prints goes to the page at once.

    `page` is the worker's side: `post(json, pixels)` sends a message, and `wish` is "continue",
    "give way" or "stop". The worker reads its messages between stages, and also in the middle of a
    solve while we wait for `page.pause()`, in browsers that can suspend WebAssembly.
    """

    def __init__(self, request: str, page: Any) -> None:
        self.request, self.page = json.loads(request), page
        self.stages = (draw_figure if self.request["kind"] == "figure" else do_exercise)(self)
        self.printed = 0
        self.last_pause = self.last_report = time.monotonic()

    def advance(self) -> bool:
        """Do one stage, and say whether another follows."""
        try:
            with redirect_stdout(self), redirect_stderr(self), ca.watch(self.between_steps):
                return next(self.stages, False)
        except Superseded:
            pass
        except BaseException as error:  # even sys.exit() in the reader's code is only a message
            self.post("error", **explain(error))
        return False

    def post(self, type: str, pixels: np.ndarray | None = None, **content: Any) -> None:
        message = {"type": type, **content}
        if pixels is not None:
            message |= {"width": pixels.shape[1], "dark": self.request["dark"]}
        self.page.post(json.dumps(message), None if pixels is None else to_js(pixels.ravel().data))

    def write(self, text: str) -> int:
        if (room := OUTPUT_LIMIT - self.printed) > 0:  # an endless loop must not flood the page
            self.printed += len(text) or 1
            self.post("output", text=text if len(text) < room else f"{text[:room]}\n[and more]\n")
        return len(text)

    def between_steps(self, step: ca.Step) -> None:
        if time.monotonic() - self.last_report > SECONDS_BETWEEN_REPORTS:
            self.post("step", iteration=int(step.iteration), gap=min(float(step.gap), 1e9))
            self.last_report = time.monotonic()
        self.listen()

    def pass_on(self, news: News) -> None:
        if isinstance(news, str):
            self.post("progress", text=news)
        else:
            self.post("questions", markup="".join(map(question_html, news)))
        self.listen()

    def listen(self) -> None:
        if time.monotonic() - self.last_pause > SECONDS_BETWEEN_PAUSES and can_run_sync():
            run_sync(self.page.pause())
            self.last_pause = time.monotonic()
        if self.page.wish == "stop":
            raise Superseded

    def renderer(self) -> Any:
        return DarkRenderer if self.request["dark"] else None


def execute(code: str, names: dict[str, Any]) -> Any:
    """Run code as a notebook's cell: the result is its last expression, if it ends with one."""
    linecache.cache[FILENAME] = (0, None, code.splitlines(keepends=True), FILENAME)
    tree = ast.parse(code, FILENAME)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, FILENAME, "exec"), names)
    if isinstance(last, ast.Expr):
        return eval(compile(ast.Expression(last.value), FILENAME, "eval"), names)
    return None


@lru_cache(maxsize=4)
def define(code: str, edition: int) -> tuple[LiveFigure, Painter]:
    """Each press of Run is a new edition, so that the whole cell runs again."""
    names: dict[str, Any] = {"__name__": "__main__"}
    execute(code, names)
    figures = [value for value in names.values() if isinstance(value, LiveFigure)]
    if not figures:
        raise ValueError("The code must define a function under @live.figure(...).")
    return figures[-1], Painter()


def draw_figure(job: Job) -> Iterator[bool]:
    code, settings = job.request["code"], {}
    figure, painter = define(code, job.request["edition"])
    linecache.cache[FILENAME] = (0, None, code.splitlines(keepends=True), FILENAME)
    painter.use(job.renderer())
    if signature(figure) == job.request["signature"]:
        settings = {k: parse(c, job.request["settings"][k]) for k, c in figure.controls.items()}
        for name in job.request["files"]:  # the setting is "own:NUMBER:NAME"
            settings[name] = settings[name].split(":", 2)[2], job.page.files.get(name).to_bytes()
        for name, text in job.request["settings"].items():
            if name.endswith(".answers") and text:
                settings[ANSWERS] = json.loads(text)
    else:  # the reader has edited the controls, so start from their new defaults
        job.post("controls", markup=controls_html(figure), signature=signature(figure))

    def show(frame: Frame) -> None:
        rest = {"verdict": frame.verdict, "gestures": frame.gestures, "extras": frame.extras}
        job.post("frame", frame.pixels, **rest)

    run = Run(figure, settings, painter, show, lambda: job.page.wish != "continue", job.pass_on)
    while run.advance():
        yield True


def do_exercise(job: Job) -> Iterator[bool]:
    names: dict[str, Any] = {"__name__": "__main__", "np": np, "ca": ca, "plots": plots}
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")  # from plt.show()
    result = execute(job.request["code"], names)
    figures = [value for value in (*names.values(), result) if isinstance(value, Figure)]
    if (pyplot := sys.modules.get("matplotlib.pyplot")) and pyplot.get_fignums():
        figures.insert(0, pyplot.gcf())
    if figures:
        job.post("frame", Painter(job.renderer()).paint(figures[-1]))
    elif result is not None:
        print(repr(result))
    if check := job.request.get("check"):
        yield True
        exec(compile(check, "<check>", "exec"), names)
        job.post("passed")


def explain(error: BaseException) -> dict[str, Any]:
    """A sentence for the verdict, and the lines of the reader's own code that led to the error."""
    stack = traceback.extract_tb(error.__traceback__)
    lines = [f"Line {f.lineno}: {f.line}\n" for f in stack if f.filename == FILENAME][-5:]
    sentence = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError):
        lines.append(f"Line {error.lineno}: {(error.text or '').strip()}\n")
        sentence = f"SyntaxError in line {error.lineno}: {error.msg}"
    expected = isinstance(error, ValueError | AssertionError | ca.ConvergenceError) and str(error)
    return {
        "kind": type(error).__name__,
        "error": (expected or sentence)[:500],
        "trace": "".join(lines) + sentence[:2000],
        "lacking": bundles_for(error),
    }


def bundles_for(error: BaseException) -> list[str]:
    """A module, a file or (as FreeType reports it) a font may be among those loaded on demand."""
    if isinstance(error, ImportError) and error.name in TABLES:
        return ["rest", "tables"]
    return ["rest"] * (isinstance(error, ImportError | OSError) or type(error) is RuntimeError)
