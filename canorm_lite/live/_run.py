"""One run of a live figure: which of its pictures are shown, and when it gives way to the next.

A run that gave way at every move would show nothing while a slider is dragged. So a run first gets
one picture out, unless that takes too long. Both front ends say which settings a picture is for.
"""

import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._solvers.steps import watch
from ._figure import LiveFigure, Stage
from ._gestures import gestures
from ._painter import Painter
from .controls import Question
from .extras import as_html

SECONDS_BEFORE_STAND_IN = 0.1
SECONDS_OF_PATIENCE = 1.0

News = str | list[Question]  # a sentence on the progress, or all the questions about the file
listener: ContextVar[Callable[[News], object]] = ContextVar("listener", default=lambda _: None)


class Superseded(BaseException):
    """The reader has moved on. `except Exception` in a figure cannot swallow this."""


@dataclass(frozen=True)
class Frame:
    """A picture and what belongs with it. The next frame overwrites its pixels."""

    pixels: np.ndarray
    verdict: str
    final: bool
    gestures: list[dict[str, Any]]
    extras: str  # as HTML


class Run:
    """Calls `show` with frames, `tell` with news, and `moved_on` to see if newer settings wait."""

    def __init__(
        self,
        figure: LiveFigure,
        settings: Mapping[str, Any],
        painter: Painter,
        show: Callable[[Frame], object],
        moved_on: Callable[[], bool],
        tell: Callable[[News], object] = lambda _: None,
    ) -> None:
        self.figure, self.settings, self.painter = figure, settings, painter
        self.show, self.moved_on, self.tell = show, moved_on, tell
        self.stages = figure._stages(settings)
        self.began = time.monotonic()
        self.has_shown = False
        self.stand_in: Stage | None = None

    def advance(self) -> bool:
        """Work until the next result, and say whether there is more to do."""
        token = listener.set(self.hear)
        try:
            with self.painter.lending(), watch(self.between_steps):
                self.give_way()
                while (stage := next(self.stages)).verdict is None:
                    self.stand_in = stage._replace(verdict="Solving…")
                self.paint(stage)
        except Superseded:
            return False
        finally:
            listener.reset(token)
        return not stage.final

    def hear(self, news: News) -> None:
        self.tell(news)
        self.give_way()

    def between_steps(self, _: object) -> None:
        if self.stand_in and time.monotonic() - self.began >= SECONDS_BEFORE_STAND_IN:
            self.paint(self.stand_in)
        self.give_way()

    def give_way(self) -> None:
        overdue = time.monotonic() - self.began >= SECONDS_OF_PATIENCE
        if self.moved_on() and (self.has_shown or overdue):
            raise Superseded

    def paint(self, stage: Stage) -> None:
        pixels = self.painter.paint(stage.fig)
        described = list(gestures(stage.fig, self.figure.controls, self.settings))
        self.has_shown, self.stand_in = True, None
        self.show(Frame(pixels, str(stage.verdict), stage.final, described, as_html(stage.extras)))
