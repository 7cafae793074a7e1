"""The notebook front end: a live figure as ipywidgets."""

import html
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from .._solvers.routes import ConvergenceError
from ._figure import ANSWERS, LiveFigure
from ._inputs import PicksInput, UploadInput, make_input, on_colab, w
from ._outputs import ColabOutputs, Outputs
from ._painter import Painter, as_png
from ._run import Frame, News, Run
from .controls import LARGEST_SEED, NewDraw, Picks, SensorSliders, Slider

WIDTH = {"width": "100%", "max_width": "600px"}


class Panel:
    """Controls, a picture and a verdict. Solves run in one thread, and skip to the latest move."""

    def __init__(self, figure: LiveFigure) -> None:
        self.figure = figure
        self.moves = 0
        self.adjusting = False
        self.solver = ThreadPoolExecutor(max_workers=1)
        self.inputs = {name: make_input(control) for name, control in figure.controls.items()}
        self.upload: Any = next((x for x in self.inputs.values() if type(x) is UploadInput), None)
        self.groups: dict[str, Any] = {}
        self.sensors: dict[str, list[Any]] = {}  # every slider made so far, shown or not
        self.wanted: dict[Any, float] = {}  # where the reader left each slider, bounds aside
        self.painter = Painter()
        self.offered_for: dict[str, Any] = {}

        rows = []
        for name, control in figure.controls.items():
            rows.append(self.inputs[name])
            if isinstance(control, Picks):  # a pick moves a slider, which starts the solve
                rows[-1].button.on_click(partial(self.picked, rows[-1], control))
            else:
                rows[-1].observe(self.moved, ["value", "answers"])
            if isinstance(control, SensorSliders):
                self.groups[name] = w.VBox(layout={"max_height": "145px", "overflow": "auto"})
                self.sensors[name] = []
                rows.append(self.groups[name])
            if isinstance(control, NewDraw):
                rows.append(w.Button(description="New draw"))
                rows[-1].on_click(partial(self.draw_again, self.inputs[name]))
        self.apply_limits()

        self.progress = w.Label()
        self.box = w.VBox([*rows, self.progress], layout=WIDTH)
        self.outputs: Outputs | ColabOutputs | None = None
        self.picture, self.verdict, self.extras = b"", "", ""  # a PNG, text and HTML
        self.shown = self.settings()
        self.play(0, self.shown)

    def show(self) -> None:
        """Display the figure in the cell that is running."""
        self.outputs = (ColabOutputs if on_colab() else Outputs)(self.box, self.figure.alt)
        self.report(self.verdict, self.extras, self.picture)

    def report(self, verdict: str, extras: str = "", picture: bytes = b"") -> None:
        self.picture, self.verdict, self.extras = picture or self.picture, verdict, extras
        if self.outputs:
            if picture:
                self.outputs.picture(picture)
            caption = f"<p><em>{html.escape(self.figure.caption)}</em></p>"
            self.outputs.words(f"<p>{html.escape(verdict)}</p>{extras}{caption}")

    def draw_again(self, seed: Any, _: object) -> None:
        seed.value = (seed.value + 1) % (LARGEST_SEED + 1)

    def settings(self) -> dict[str, Any]:
        single = {name: widget.value for name, widget in self.inputs.items()}
        if self.upload:
            single[ANSWERS] = dict(self.upload.answers)
        return single | {name: [s.value for s in g.children] for name, g in self.groups.items()}

    def picked(self, widget: PicksInput, control: Picks, _: object) -> None:
        if self.offered_for == self.settings():  # or it is not yet known which samples are kept
            widget.toggle(self.groups[control.counts].children)
            self.offered_for = self.settings()

    def apply_limits(self, moved: Any = None) -> None:
        """Give each sensor a slider, and keep every slider under the one that bounds it."""
        if moved is not None:
            self.wanted[moved] = moved.value
        for name, control in self.figure.controls.items():
            if not isinstance(control, Slider):
                continue
            sliders = [self.inputs[name]]
            self.wanted.setdefault(sliders[0], control.value)
            if isinstance(control, SensorSliders):
                self.resize_group(name, control)
                sliders += self.sensors[name]
                if moved is sliders[0]:
                    self.wanted |= dict.fromkeys(sliders, moved.value)
            for slider in sliders:
                if control.at_most:
                    slider.max = min(control.high, self.inputs[control.at_most].value)
                slider.value = min(self.wanted[slider], slider.max)

    def resize_group(self, name: str, control: SensorSliders) -> None:
        count, sliders = self.inputs[control.count].value, self.sensors[name]
        while len(sliders) < count:
            sliders.append(make_input(control, f"Sensor {len(sliders) + 1}"))
            sliders[-1].observe(self.moved, "value")
            self.wanted[sliders[-1]] = self.wanted[self.inputs[name]]
        self.groups[name].children = sliders[:count]

    def moved(self, change: Any) -> None:
        if self.adjusting:  # apply_limits moves sliders too
            return
        self.adjusting = True
        try:
            self.apply_limits(change.owner)
        finally:
            self.adjusting = False
        self.moves += 1
        self.say("Solving…")
        if on_colab():  # It shows nothing that another thread sends.
            self.solve(self.moves, self.settings())
        else:
            self.solver.submit(self.solve, self.moves, self.settings())

    def solve(self, move: int, settings: dict[str, Any]) -> None:
        if move != self.moves:
            return
        try:
            self.play(move, settings)
        except Exception as error:  # a thread has nowhere else to report
            expected = isinstance(error, ValueError | ConvergenceError)
            if move == self.moves:
                self.report(str(error) if expected else f"{type(error).__name__}: {error}")
                self.say("")

    def play(self, move: int, settings: dict[str, Any]) -> None:
        def show(frame: Frame) -> None:
            self.report(frame.verdict, frame.extras, as_png(frame.pixels, effort=1))
            self.shown = settings
            for gesture in frame.gestures:
                if gesture["type"] == "click" and move == self.moves:
                    self.inputs[gesture["control"]].offer(gesture["kept"])
                    self.offered_for = settings
            self.say("" if frame.final and move == self.moves else "Solving…")

        def tell(news: News) -> None:
            if isinstance(news, str):
                self.say(news)
            elif move == self.moves:
                self.upload.ask(news)

        run = Run(self.figure, settings, self.painter, show, lambda: move != self.moves, tell)
        while run.advance():
            pass

    def say(self, state: str) -> None:
        behind = self.shown != self.settings()
        self.progress.value = f"{state} {'The picture is for earlier settings.' * behind}".strip()
