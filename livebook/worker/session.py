"""Draw a live figure, or run and check an exercise."""

import io
import json
import sys
import time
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
from canorm_lite.live.frontend import ANSWERS, News, Painter, Run, Stage, Superseded

from ..shared.controls import controls_html, parse, question_html, signature
from ..shared.dark import DarkRenderer
from ..shared.frames import describe
from .cell import Cell, explain

OUTPUT_LIMIT = 10_000  # characters; an endless loop must not flood the page
TABLES = ("pandas", "charset_normalizer", "pytz")  # as in bundles.py
SECONDS_BETWEEN_PAUSES = 0.01  # less than one frame of the screen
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
            self.post("error", lacking=bundles_for(error), **explain(error))
        return False

    def post(self, type: str, pixels: np.ndarray | None = None, **content: Any) -> None:
        message = {"type": type, **content}
        if pixels is not None:
            message |= {"width": pixels.shape[1], "dark": self.request["dark"]}
        self.page.post(json.dumps(message), None if pixels is None else to_js(pixels.ravel().data))

    def write(self, text: str) -> int:
        if (left := OUTPUT_LIMIT - self.printed) > 0:
            self.printed += len(text) or 1
            self.post("output", text=text if len(text) < left else f"{text[:left]}\n[and more]\n")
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

    def paint(self, painter: Painter, fig: Figure) -> np.ndarray:
        return painter.paint(fig, DarkRenderer if self.request["dark"] else None)


@lru_cache(maxsize=4)
def define(code: str, edition: int) -> tuple[Cell, LiveFigure, Painter]:
    """Each press of Run is a new edition, so that the whole cell runs again."""
    with Cell(code) as cell:
        cell.run()
    figures = [value for value in cell.names.values() if isinstance(value, LiveFigure)]
    if not figures:
        raise ValueError("The code must define a function under @live.figure(...).")
    return cell, figures[-1], Painter()


def read_settings(job: Job, figure: LiveFigure) -> dict[str, Any]:
    written = job.request["settings"]
    settings = {name: parse(control, written[name]) for name, control in figure.controls.items()}
    for name in job.request["files"]:  # the setting is "own:NUMBER:NAME"
        settings[name] = settings[name].split(":", 2)[2], job.page.files.get(name).to_bytes()
    for name, text in written.items():
        if name.endswith(".answers") and text:
            settings[ANSWERS] = json.loads(text)
    return settings


def draw_figure(job: Job) -> Iterator[bool]:
    cell, figure, painter = define(job.request["code"], job.request["edition"])
    if signature(figure) == job.request["signature"]:
        settings = read_settings(job, figure)
    else:  # the reader has edited the controls, so start from their new defaults
        settings = {}
        job.post("controls", markup=controls_html(figure), signature=signature(figure))

    def show(stage: Stage) -> None:
        job.post("frame", job.paint(painter, stage.fig), **describe(stage, figure, settings))

    run = Run(figure, settings, painter, show, lambda: job.page.wish != "continue", job.pass_on)
    while True:
        with cell:
            more = run.advance()
        yield more


def do_exercise(job: Job) -> Iterator[bool]:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    with Cell(job.request["code"], np=np, ca=ca, plots=plots) as cell:
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")  # from plt.show()
        result = cell.run()
        if fig := last_figure(cell, result):
            job.post("frame", job.paint(Painter(), fig))
        elif result is not None:
            print(repr(result))
    if check := job.request.get("check"):
        yield True
        with cell:
            cell.run(check, "<check>")
        job.post("passed")


def last_figure(cell: Cell, result: Any) -> Figure | None:
    for value in reversed([*cell.names.values(), *cell.displayed, result]):
        if isinstance(value, Figure):
            return value
    pyplot = sys.modules.get("matplotlib.pyplot")
    return pyplot.gcf() if pyplot and pyplot.get_fignums() else None


def bundles_for(error: BaseException) -> list[str]:
    """A module, a file or (as FreeType reports it) a font may be among those loaded on demand."""
    if isinstance(error, ImportError) and error.name in TABLES:
        return ["rest", "tables"]
    if isinstance(error, ImportError | OSError) or type(error) is RuntimeError:
        return ["rest"]
    return []
