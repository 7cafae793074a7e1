"""A plotting function together with its controls, as both front ends see it."""

import io
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ._painter import DOTS_PER_INCH
from .controls import Control, Picks, SensorSliders, Slider

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[..., tuple["Figure", str] | Generator[Any, None, tuple["Figure", str]]]


class Stage(NamedTuple):
    fig: "Figure"
    verdict: str | None
    final: bool


@dataclass(frozen=True, repr=False)
class LiveFigure:
    """A function with its controls. Call it with any settings to get (figure, verdict)."""

    draw: Draw
    controls: Mapping[str, Control]
    caption: str
    alt: str
    files: Sequence[str]

    def __post_init__(self) -> None:
        for name, control in self.controls.items():
            if not isinstance(control, Control):
                raise ValueError(f"{name} must be a control, such as live.Slider(...).")
            for other in (getattr(control, "at_most", None), getattr(control, "count", None)):
                if other is not None and type(self.controls.get(other)) is not Slider:
                    raise ValueError(f"{name} depends on {other!r}, which is not a slider.")
            if isinstance(control, Picks) and not isinstance(
                self.controls.get(control.counts), SensorSliders
            ):
                raise ValueError(f"{name} needs {control.counts!r} to be live.SensorSliders(...).")

    @property
    def name(self) -> str:
        """The function's name, which identifies the figure in links."""
        return self.draw.__name__

    def __repr__(self) -> str:
        return f"<live figure {self.name}({', '.join(self.controls)})>"

    def __call__(self, **settings: Any) -> tuple["Figure", str]:
        *_, (fig, verdict, _) = self._stages(settings)
        return fig, str(verdict)

    def render(self, **settings: Any) -> tuple[bytes, str]:
        """The picture as PNG data, and the verdict."""
        fig, verdict = self(**settings)
        png = io.BytesIO()
        fig.savefig(png, format="png", dpi=DOTS_PER_INCH)
        return png.getvalue(), verdict

    def _stages(self, given: Mapping[str, Any]) -> Iterator[Stage]:
        """Run the function, pausing at each thing that it yields."""
        settings: dict[str, Any] = {name: c.value for name, c in self.controls.items()} | {**given}
        for name, control in self.controls.items():
            if isinstance(control, SensorSliders) and not isinstance(settings[name], Sequence):
                settings[name] = [settings[name]] * settings[control.count]
        result = self.draw(**settings)
        while isinstance(result, Generator):
            try:
                early = next(result)
            except StopIteration as end:
                result = end.value
                break
            if hasattr(early, "savefig"):
                yield Stage(early, None, False)
            else:
                yield Stage(*self._checked(early, "yield fig, or: yield fig, verdict"), False)
        yield Stage(*self._checked(result, "end with: return fig, verdict"), True)

    def _checked(self, result: Any, rule: str) -> tuple["Figure", str]:
        if not (isinstance(result, tuple) and len(result) == 2 and hasattr(result[0], "savefig")):
            raise TypeError(f"{self.name} must {rule}")
        return result[0], str(result[1])
