"""A live figure at chosen settings, as the {demo} role names it: {demo}`together m=10 seed=3`."""

import ast
import contextlib
import io
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from canorm_lite.live import Choice, LiveFigure, NewDraw, Slider, Toggle
from canorm_lite.live.frontend import LARGEST_SEED, Control

from .. import KitError
from .book import Code
from .labels import Labels, Target


@dataclass(frozen=True)
class Demo:
    target: Target
    figure: LiveFigure
    settings: dict[str, Any]

    @property
    def address(self) -> str:
        """The figure with these settings, from the root of the website."""
        name = self.figure.name
        query = urlencode({f"{name}.{key}": as_text(v) for key, v in self.settings.items()})
        page = f"{self.target.page.docname}.html"
        return f"{page}?{query}#{name}" if query else f"{page}#{name}"

    @property
    def words(self) -> str:
        """The figure's number and the settings, under the names that its controls show."""
        parts = []
        for name, value in self.settings.items():
            # "Samples, m" is shown as m, and "Phase, degrees" as Phase.
            phrase, _, last = self.figure.controls[name].label.partition(", ")
            label = last if len(last) == 1 else phrase
            if isinstance(value, bool):
                value = "on" if value else "off"
            parts.append(
                f"{label} = {value:g}" if isinstance(value, float) else f"{label} = {value}"
            )
        return self.target.name + (f" ({', '.join(parts)})" if parts else "")


def as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


@cache
def define(source: str, name: str, folder: Path) -> LiveFigure:
    """Run a live figure's cell, which stands alone and draws nothing outside a notebook."""
    names: dict[str, Any] = {"__name__": name}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        exec(compile(source, f"<live figure {name}>", "exec"), names)
    return names[name]


def read_demo(text: str, labels: Labels, folder: Path) -> Demo:
    """Check the name and the settings in a {demo} role against the figure's controls."""
    try:
        name, *pairs = shlex.split(text)
    except ValueError:
        raise KitError(f"write {{demo}}`figure name=value ...`, not {text!r}") from None
    target = labels.get(name)
    if not (target and isinstance(target.block, Code) and target.block.live_name):
        raise KitError(f"the book has no live figure called {name!r}")
    figure = define(target.block.cell.source, name, folder)

    settings = {}
    for key, _, written in (pair.partition("=") for pair in pairs):
        if key not in figure.controls:
            raise KitError(f"{name} has no control {key!r}, only {', '.join(figure.controls)}")
        settings[key] = position(figure.controls[key], written)
        if settings[key] is None:
            raise KitError(f"{name} cannot be set to {key}={written}: {figure.controls[key]}")
    values = {key: control.value for key, control in figure.controls.items()} | settings
    for key, value in settings.items():
        if (bound := getattr(figure.controls[key], "at_most", None)) and value > values[bound]:
            raise KitError(f"{name} cannot have {key}={value} with {bound}={values[bound]}")
    return Demo(target, figure, settings)


def position(control: Control, written: str) -> Any:
    """The value that `written` stands for, or None if the control has no such position."""
    match control:
        case Choice():
            return {str(option): option for option in control.options}.get(written)
        case Toggle():
            return {"true": True, "false": False}.get(written.lower())
        case NewDraw():
            return position(Slider("", 0, LARGEST_SEED, value=0), written)
        case Slider():
            try:
                value = float(ast.literal_eval(written))
            except (ValueError, SyntaxError, TypeError):
                return None
            steps = (value - control.low) / control.step
            if not control.low <= value <= control.high or abs(steps - round(steps)) > 1e-6:
                return None
            return int(value) if control.whole else value
