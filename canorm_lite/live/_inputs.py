"""The ipywidgets that stand for a live figure's controls."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import Any

from .. import _checks
from .controls import Choice, NewDraw, Picks, SensorSliders, Slider, Text, Toggle, Upload
from .frontend import ANSWERS, LARGEST_SEED, Control, Question

try:
    import ipywidgets as w
    import traitlets
except ModuleNotFoundError as error:
    raise _checks.not_installed("A live figure in a notebook", "ipywidgets") from error


def on_colab() -> bool:
    return "google.colab" in sys.modules


class Inputs(dict[str, Any]):
    """The widget of each control, by name. `on_move` is called once for each move."""

    def __init__(self, controls: Mapping[str, Control], on_move: Callable[[], None]) -> None:
        super().__init__({name: make_input(control) for name, control in controls.items()})
        self.controls, self.on_move = controls, on_move
        by_type = {type(widget): widget for widget in self.values()}
        self.upload: Any = by_type.get(UploadInput)
        self.picks: Any = by_type.get(PicksInput)
        self.groups: dict[str, Any] = {}  # a box of the sensors' sliders that are shown
        self.sensors: dict[str, list[Any]] = defaultdict(list)  # all those made so far
        self.wanted: dict[Any, float] = {}  # where the reader left each slider, bounds aside
        self.adjusting = False
        self.rows = []
        for name, control in controls.items():
            self.rows.append(self[name])
            if isinstance(control, Picks):  # a pick moves a slider, which starts the solve
                self[name].button.on_click(partial(self.pick, control.counts))
            else:
                self[name].observe(self.moved, ["value", "answers"])
            if isinstance(control, SensorSliders):
                self.groups[name] = w.VBox(layout={"max_height": "145px", "overflow": "auto"})
                self.rows.append(self.groups[name])
            if isinstance(control, NewDraw):
                self.rows.append(w.Button(description="New draw"))
                self.rows[-1].on_click(partial(next_seed, self[name]))
        self.apply_limits()

    def settings(self) -> dict[str, Any]:
        values = {name: widget.value for name, widget in self.items()}
        for name, group in self.groups.items():
            values[name] = [slider.value for slider in group.children]
        if self.upload:
            values[ANSWERS] = dict(self.upload.answers)
        return values

    def moved(self, change: Any) -> None:
        if not self.adjusting:  # apply_limits moves sliders too
            self.wanted[change.owner] = change.new
            self.apply_limits(change.owner)
            self.on_move()

    def apply_limits(self, moved: Any = None) -> None:
        """Give each sensor a slider, and keep every slider under the one that bounds it."""
        self.adjusting = True
        try:
            for name, control in self.controls.items():
                if isinstance(control, SensorSliders):
                    self.resize_group(name, control)
                if isinstance(control, Slider):
                    self.limit([self[name], *self.sensors[name]], control, moved)
        finally:
            self.adjusting = False

    def limit(self, sliders: list[Any], control: Slider, moved: Any) -> None:
        """The sensors' sliders follow the first when it is moved, and when they are new."""
        lead = self.wanted.setdefault(sliders[0], control.value)
        for slider in sliders:
            if moved is sliders[0] or slider not in self.wanted:
                self.wanted[slider] = lead
            if control.at_most:
                slider.max = min(control.high, self[control.at_most].value)
            slider.value = min(self.wanted[slider], slider.max)

    def resize_group(self, name: str, control: SensorSliders) -> None:
        count, sliders = self[control.count].value, self.sensors[name]
        while len(sliders) < count:
            sliders.append(make_input(control, f"Sensor {len(sliders) + 1}"))
            sliders[-1].observe(self.moved, "value")
        self.groups[name].children = sliders[:count]

    def pick(self, counts: str, _: object) -> None:
        """Only once it is known which samples the present settings keep."""
        if self.picks.kept_for == self.settings():
            self.picks.toggle(self.groups[counts].children)
            self.picks.kept_for = self.settings()


class PicksInput(w.HBox):
    """What a click on a sample does on the website, as two numbers and a button."""

    value = traitlets.Tuple()

    def __init__(self, label: str) -> None:
        small = {"layout": {"width": "9.5em"}, "style": {"description_width": "4em"}}
        self.sensor = w.BoundedIntText(1, min=1, description="Sensor", **small)
        self.instant = w.BoundedIntText(0, min=0, description="Instant", **small)
        self.button = w.Button(description="Keep or drop", tooltip=label)
        self.kept_for: dict[str, Any] = {}
        super().__init__([self.sensor, self.instant, self.button])

    def offer(self, kept: list[list[bool]], settings: dict[str, Any]) -> None:
        self.kept, self.kept_for = kept, settings
        self.sensor.max, self.instant.max = len(kept), len(kept[0]) - 1

    def toggle(self, sliders: Any) -> None:
        j, t = self.sensor.value - 1, self.instant.value
        keep = self.kept[j][t] = not self.kept[j][t]
        self.value = (*(pick for pick in self.value if pick[:2] != (j, t)), (j, t, keep))
        sliders[j].value += 1 if keep else -1


class UploadInput(w.VBox):
    """A button for the reader's file, one for each sample, and the questions about the file."""

    value, answers = traitlets.Any(), traitlets.Dict()

    def __init__(self, control: Upload) -> None:
        self.picker = w.FileUpload(description=control.label, layout={"width": "auto"})
        self.picker.observe(self.take, "value")
        self.buttons = w.HBox([self.picker])
        for label, path in control.samples.items():
            button = w.Button(description=label)
            button.on_click(lambda _, path=path: setattr(self, "value", path))
            self.buttons.children += (button,)
        self.fold = w.Accordion([w.VBox()], selected_index=None)
        self.fold.set_title(0, "Settings for this file")
        super().__init__([self.buttons], value=control.value)

    @traitlets.observe("value")
    def forget(self, _: object) -> None:
        self.answers.clear()  # in place, so that the new file is solved only once
        self.children = [self.buttons]

    def ask(self, questions: list[Question]) -> None:
        self.fold.children[0].children = [self.field(q) for q in questions if not q.urgent]
        urgent = [self.field(q) for q in questions if q.urgent]
        self.children = [self.buttons, *urgent, self.fold]

    def field(self, question: Question) -> Any:
        def answered(change: Any) -> None:
            new = list(change.new) if question.many else [change.new]
            self.answers = self.answers | {question.name: new}

        options = question.options
        chosen = [c for c in question.chosen if c in options]
        if question.typed:
            widget = w.Text("".join(question.chosen), continuous_update=False)
        elif question.many:
            widget = w.SelectMultiple(options=options, value=chosen)
        else:
            widget = w.Dropdown(options=options, value=chosen[0] if chosen else None)
        widget.observe(answered, "value")
        label = w.HTML(escape(question.label))
        return w.VBox([label, widget]) if options or question.typed else label

    def take(self, change: Any) -> None:
        files = change.new  # a dict in ipywidgets 7, and a tuple in 8
        for file in files.values() if isinstance(files, dict) else files:
            self.value = file.get("metadata", file)["name"], bytes(file["content"])


def next_seed(seed: Any, _: object) -> None:
    seed.value = (seed.value + 1) % (LARGEST_SEED + 1)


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
            shared["continuous_update"] = not on_colab()  # where no move could be skipped
            return kind(readout_format=f".{control.decimals}f", **limits, **shared)
        case Choice():
            return w.Dropdown(options=list(control.options), **shared)
        case Toggle():
            return w.Checkbox(**shared)
        case NewDraw():
            return w.BoundedIntText(min=0, max=LARGEST_SEED, **shared)
        case Picks():
            return PicksInput(control.label)
        case Text():
            return w.Text(placeholder=control.example, continuous_update=False, **shared)
        case Upload():
            return UploadInput(control)
