"""One run of a live figure: which of its pictures are shown, and when it gives way to the next."""

import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

from .._solvers.steps import watch
from ._figure import LiveFigure, Stage
from ._painter import Painter, current_painter
from .controls import Question

SECONDS_BEFORE_STAND_IN = 0.1  # a shorter wait feels instant
SECONDS_OF_PATIENCE = 1.0  # the longest that a run for old settings goes on; chosen by trial

News = str | list[Question]  # a sentence on the progress, or all the questions about the file
listener: ContextVar[Callable[[News], object]] = ContextVar("listener", default=lambda _: None)


class Superseded(BaseException):
    """The reader has moved on. `except Exception` in a figure cannot swallow this."""


class Run:
    """Calls `show` with stages, `tell` with news, and `moved_on` to see if newer settings wait."""

    def __init__(
        self,
        figure: LiveFigure,
        settings: Mapping[str, Any],
        painter: Painter,
        show: Callable[[Stage], object],
        moved_on: Callable[[], bool] = lambda: False,
        tell: Callable[[News], object] = lambda _: None,
    ) -> None:
        self.painter = painter
        self.show, self.moved_on, self.tell = show, moved_on, tell
        self.stages = figure._stages(settings)
        self.began = time.monotonic()
        self.has_shown = False
        self.stand_in: Stage | None = None  # a picture with no verdict, for a long solve

    def advance(self) -> bool:
        """Work until the next verdict, and say whether there is more to do."""
        listener_token = listener.set(self.pass_on)
        painter_token = current_painter.set(self.painter)
        try:
            with watch(self.between_steps):
                self.give_way()
                while (stage := next(self.stages)).verdict is None:
                    self.stand_in = stage._replace(verdict="Solving…")
                self.present(stage)
        except Superseded:
            return False
        finally:
            listener.reset(listener_token)
            current_painter.reset(painter_token)
        return not stage.final

    def pass_on(self, news: News) -> None:
        self.tell(news)
        self.give_way()

    def between_steps(self, _: object) -> None:
        if self.stand_in and time.monotonic() - self.began >= SECONDS_BEFORE_STAND_IN:
            self.present(self.stand_in)
        self.give_way()

    def give_way(self) -> None:
        """A run first gets one picture out, or nothing would show while a slider is dragged."""
        overdue = time.monotonic() - self.began >= SECONDS_OF_PATIENCE
        if self.moved_on() and (self.has_shown or overdue):
            raise Superseded

    def present(self, stage: Stage) -> None:
        self.has_shown, self.stand_in = True, None
        self.show(stage)
