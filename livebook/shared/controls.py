"""A live figure's controls as HTML, and their values as Python.

The build uses this, and so does the browser when a reader edits a figure's controls.
"""

import zlib
from html import escape
from typing import Any, cast

from canorm_lite.live import (
    Choice,
    LiveFigure,
    NewDraw,
    Picks,
    SensorSliders,
    Slider,
    Text,
    Toggle,
    Upload,
)
from canorm_lite.live.frontend import LARGEST_SEED, Control, Question

MOST_BUTTONS = 4  # more answers than this make a list


def slider_html(name: str, label: str, slider: Slider) -> str:
    bound = f' data-at-most="{escape(slider.at_most)}"' if slider.at_most else ""
    return (
        f'<label class="live-slider"><span>{escape(label)}</span>'
        f'<b aria-hidden="true">{slider.value:.{slider.decimals}f}</b>'
        f'<input type="range" name="{name}" min="{slider.low}" max="{slider.high}" '
        f'step="{slider.step}" value="{slider.value}" data-high="{slider.high}" '
        f'data-decimals="{slider.decimals}"{bound}></label>'
    )


def option_html(text: str, selected: bool) -> str:
    return f'<option value="{text}"{" selected" if selected else ""}>{text}</option>'


def control_html(name: str, control: Control, figure: LiveFigure) -> str:
    label = escape(control.label)
    match control:
        case SensorSliders():
            count = int(cast(Slider, figure.controls[control.count]).value)
            each = (slider_html(f"{name}.{j}", f"Sensor {j}", control) for j in range(1, count + 1))
            return slider_html(name, control.label, control) + (
                f'<div class="live-sensors" role="group" aria-label="One slider for each sensor" '
                f'data-all="{name}" data-count="{escape(control.count)}">{"".join(each)}</div>'
            )
        case Slider():
            return slider_html(name, control.label, control)
        case Choice():
            options = "".join(
                option_html(escape(str(option)), option == control.value)
                for option in control.options
            )
            select = f'<select name="{name}">{options}</select>'
            return f'<label class="live-choice"><span>{label}</span>{select}</label>'
        case Toggle():
            box = f'<input type="checkbox" name="{name}"{" checked" if control.value else ""}>'
            return f'<label class="live-toggle">{box}<span>{label}</span></label>'
        case NewDraw():
            return (
                f'<div class="live-draw"><label><span>{label}</span><input type="number" '
                f'name="{name}" min="0" max="{LARGEST_SEED}" step="1" value="{control.value}">'
                '</label><button type="button" data-action="draw">New draw</button></div>'
            )
        case Picks():  # "1:5,-2:17" is instant 5 kept by sensor 1, then 17 dropped by sensor 2
            counts = escape(control.counts)
            return f'<input name="{name}" aria-label="{label}" data-counts="{counts}" hidden>'
        case Text():
            return (
                f'<label class="live-text"><span>{label}</span><input type="text" name="{name}" '
                f'value="{escape(control.value)}" placeholder="{escape(control.example)}" '
                'spellcheck="false" autocapitalize="off" enterkeyhint="go" data-text></label>'
            )
        case Upload():
            samples = "".join(
                f'<button type="button" data-sample="{escape(path)}">{escape(words)}</button>'
                for words, path in control.samples.items()
            )
            return (
                f'<div class="live-upload"><button type="button" data-pick>{label}</button>'
                f'<input type="file" aria-label="{label}" hidden>{samples}'
                f'<input name="{name}" value="{escape(control.value)}" aria-label="{label}" '
                'data-upload hidden><span class="live-filename"></span>'
                f'<input name="{name}.answers" aria-label="Answers" data-text data-answers hidden>'
                '<button type="button" data-fold aria-expanded="false" hidden>Settings</button>'
                '<div class="live-questions tex2jax_ignore mathjax_ignore"></div></div>'
            )


def question_html(question: Question) -> str:
    label, name = escape(question.label), f'data-question="{escape(question.name)}"'
    options = [(escape(option), option in question.chosen) for option in question.options]
    if question.typed:
        typed = escape("".join(question.chosen))
        field = f'<input type="text" {name} value="{typed}" aria-label="{label}" enterkeyhint="go">'
    elif question.many:
        field = "".join(
            f'<label><input type="checkbox" {name} value="{text}"{" checked" if on else ""}>'
            f"{text}</label>"
            for text, on in options
        )
    elif question.urgent and len(options) <= MOST_BUTTONS:
        field = "".join(
            f'<button type="button" {name} value="{text}">{text}</button>' for text, _ in options
        )
    else:
        listed = "".join(option_html(text, on) for text, on in options)
        if not any(on for _, on in options):
            listed = f"<option selected disabled>Choose…</option>{listed}"
        field = f'<select {name} aria-label="{label}">{listed}</select>'
    kind = "live-urgent" if question.urgent else "live-setting"
    group = f'class="{kind}" role="group" aria-label="{label}"'
    return f"<div {group}><span>{label}</span><div>{field}</div></div>"


def controls_html(figure: LiveFigure) -> str:
    return "".join(
        control_html(escape(name), control, figure) for name, control in figure.controls.items()
    )


def signature(figure: LiveFigure) -> str:
    """A short string that changes when the controls do."""
    return str(zlib.crc32(controls_html(figure).encode()))


def parse(control: Control, text: str) -> Any:
    """The value that the text of an HTML control stands for."""
    match control:
        case Slider():
            numbers = [int(x) if control.whole else float(x) for x in text.split(",")]
            return numbers if "," in text else numbers[0]
        case Choice():
            return {str(option): option for option in control.options}[text]
        case Toggle():
            return text == "true"
        case NewDraw():
            return int(text)
        case Picks():
            pairs = [map(int, pick.split(":")) for pick in text.split(",") if pick]
            return tuple((abs(sensor) - 1, t, sensor > 0) for sensor, t in pairs)
        case Text() | Upload():
            return text


def default_settings(figure: LiveFigure) -> str:
    """The default settings in words, for print."""

    def words(control: Control) -> str:
        if isinstance(control, Toggle):
            return "on" if control.value else "off"
        return str(control.value)

    shown = [control for control in figure.controls.values() if control.value not in ((), "")]
    return "; ".join(f"{control.label}: {words(control)}" for control in shown)
