"""The ipywidgets that stand for each kind of control."""

import sys
from html import escape
from typing import Any

from .. import _checks
from .controls import LARGEST_SEED, Choice, Control, NewDraw, Picks, Slider, Text, Toggle, Upload

try:
    import ipywidgets as w
    import traitlets
except ModuleNotFoundError as error:
    raise _checks.not_installed("A live figure in a notebook", "ipywidgets") from error


def on_colab() -> bool:
    return "google.colab" in sys.modules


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


class UploadInput(w.VBox):
    """A button for the reader's file, one for each sample, and the questions about the file."""

    value, answers = traitlets.Any(), traitlets.Dict()

    def __init__(self, control: Upload) -> None:
        self.picker = w.FileUpload(description=control.label, layout={"width": "auto"})
        self.picker.observe(self.take, "value")
        buttons = [w.Button(description=label) for label in control.samples]
        for button, path in zip(buttons, control.samples.values(), strict=True):
            button.on_click(lambda _, path=path: setattr(self, "value", path))
        self.fold = w.Accordion([w.VBox()], selected_index=None)
        self.fold.set_title(0, "Settings for this file")
        self.buttons = w.HBox([self.picker, *buttons])
        super().__init__([self.buttons], value=control.value)

    @traitlets.observe("value")
    def forget(self, _: object) -> None:
        self.answers.clear()  # in place, so that the new file is solved only once
        self.children = [self.buttons]

    def ask(self, questions: list[Any]) -> None:
        self.fold.children[0].children = [self.field(q) for q in questions if not q.urgent]
        urgent = [self.field(q) for q in questions if q.urgent]
        self.children = [self.buttons, *urgent, self.fold]

    def field(self, question: Any) -> Any:
        def answered(change: Any) -> None:
            new = list(change.new) if question.many else [change.new]
            self.answers = self.answers | {question.name: new}

        options, chosen = question.options, [c for c in question.chosen if c in question.options]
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
