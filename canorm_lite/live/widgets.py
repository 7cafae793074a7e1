"""The notebook front end: a live figure as ipywidgets."""

import base64
import html
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from .. import _checks
from .._solvers.routes import ConvergenceError
from ._figure import LiveFigure
from ._painter import Painter, as_png
from ._run import Frame, Run
from .controls import LARGEST_SEED, Choice, Control, NewDraw, Picks, SensorSliders, Slider, Toggle

try:
    import ipywidgets as w
    import traitlets
    from IPython.display import display
except ModuleNotFoundError as error:
    raise _checks.not_installed("A live figure in a notebook", "ipywidgets") from error

WIDTH = {"width": "100%", "max_width": "600px"}


class PicksInput(w.HBox):
    """What a click on a sample does on the website, as two numbers and a button."""

    value = traitlets.Tuple()

    def __init__(self, label: str) -> None:
        small = {"layout": {"width": "9.5em"}, "style": {"description_width": "4em"}}
        self.sensor = w.BoundedIntText(1, min=1, description="Sensor", **small)
        self.instant = w.BoundedIntText(0, min=0, description="Instant", **small)
        self.button = w.Button(description="Keep or drop", tooltip=label)
        self.kept: list[list[bool]] = []
        super().__init__([self.sensor, self.instant, self.button])

    def offer(self, kept: list[list[bool]]) -> None:
        self.kept = kept
        self.sensor.max, self.instant.max = len(kept), len(kept[0]) - 1

    def toggle(self, sliders: Any) -> None:
        j, t = self.sensor.value - 1, self.instant.value
        keep = self.kept[j][t] = not self.kept[j][t]
        self.value = (*(pick for pick in self.value if pick[:2] != (j, t)), (j, t, keep))
        sliders[j].value += 1 if keep else -1


def make_input(control: Control, label: str | None = None) -> Any:
    """The widget that holds one control's value."""
    shared = {
        "value": control.value,
        "description": label or control.label,
        "style": {"description_width": "40%"},
        "layout": {"width": "95%", "flex": "0 0 auto"},
    }
    match control:
        case Slider():
            kind = w.IntSlider if control.whole else w.FloatSlider
            limits = {"min": control.low, "max": control.high, "step": control.step}
            return kind(readout_format=f".{control.decimals}f", **limits, **shared)
        case Choice():
            return w.Dropdown(options=list(control.options), **shared)
        case Toggle():
            return w.Checkbox(**shared)
        case NewDraw():
            return w.BoundedIntText(min=0, max=LARGEST_SEED, **shared)
        case Picks():
            return PicksInput(control.label)


class Panel:
    """Controls, a picture and a verdict. Solves run in one thread, and skip to the latest move."""

    def __init__(self, figure: LiveFigure) -> None:
        self.figure = figure
        self.moves = 0
        self.adjusting = False
        self.solver = ThreadPoolExecutor(max_workers=1)
        self.inputs = {name: make_input(control) for name, control in figure.controls.items()}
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
                rows[-1].observe(self.moved, "value")
            if isinstance(control, SensorSliders):
                self.groups[name] = w.VBox(layout={"max_height": "145px", "overflow": "auto"})
                self.sensors[name] = []
                rows.append(self.groups[name])
            if isinstance(control, NewDraw):
                rows.append(self.new_draw_button(self.inputs[name]))
        self.apply_limits()

        self.picture = w.Image(format="png", layout=WIDTH)
        self.verdict = w.HTML()
        self.progress = w.Label()
        self.shown = self.settings()
        self.play(0, self.shown)
        caption = w.HTML(f"<em>{html.escape(figure.caption)}</em>")
        self.box = w.VBox([*rows, self.progress, self.picture, self.verdict, caption], layout=WIDTH)

    def show(self) -> None:
        """Display the widgets, with a plain picture for viewers that have no kernel."""
        png = base64.b64encode(self.picture.value).decode()
        plain = {"image/png": png, "text/plain": self.figure.alt}
        display(self.box._repr_mimebundle_() | plain, raw=True)

    @staticmethod
    def new_draw_button(seed: Any) -> Any:
        button = w.Button(description="New draw")
        button.on_click(lambda _: setattr(seed, "value", (seed.value + 1) % (LARGEST_SEED + 1)))
        return button

    def settings(self) -> dict[str, Any]:
        single = {name: widget.value for name, widget in self.inputs.items()}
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
        self.solver.submit(self.solve, self.moves, self.settings())

    def solve(self, move: int, settings: dict[str, Any]) -> None:
        if move != self.moves:
            return
        try:
            self.play(move, settings)
        except Exception as error:  # a thread has nowhere else to report
            expected = isinstance(error, ValueError | ConvergenceError)
            if move == self.moves:
                self.verdict.value = html.escape(
                    str(error) if expected else f"{type(error).__name__}: {error}"
                )
                self.say("")

    def play(self, move: int, settings: dict[str, Any]) -> None:
        def show(frame: Frame) -> None:
            png = as_png(frame.pixels, effort=1)
            self.picture.value, self.verdict.value = png, html.escape(frame.verdict)
            self.shown = settings
            for gesture in frame.gestures:
                if gesture["type"] == "click" and move == self.moves:
                    self.inputs[gesture["control"]].offer(gesture["kept"])
                    self.offered_for = settings
            self.say("" if frame.final and move == self.moves else "Solving…")

        run = Run(self.figure, settings, self.painter, show, lambda: move != self.moves)
        while run.advance():
            pass

    def say(self, state: str) -> None:
        behind = self.shown != self.settings()
        self.progress.value = f"{state} {'The picture is for earlier settings.' * behind}".strip()
