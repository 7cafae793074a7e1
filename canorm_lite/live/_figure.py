"""A plotting function together with its controls."""

import io
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ._painter import Painter, as_png
from .controls import Control, Picks, SensorSliders, Slider, Upload
from .extras import Extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ANSWERS = "the answers"  # the key of a setting that no control has
Draw = Callable[..., tuple[Any, ...] | Generator[Any, None, tuple[Any, ...]]]


class Stage(NamedTuple):
    """What the function has yielded or, if `final`, returned."""

    fig: "Figure"
    verdict: str | None
    final: bool
    extras: Sequence[Extra | str] = ()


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
        *_, last = self._stages(settings)
        return last.fig, str(last.verdict)

    def render(self, **settings: Any) -> tuple[bytes, str]:
        """The picture as PNG data, and the verdict.

        Returns
        -------
        png : bytes
        verdict : str

        Examples
        --------
        >>> blank = live.figure(caption="", alt="")(lambda: (live.axes()[0], "Empty."))
        >>> png, verdict = blank.render()
        >>> png[1:4], verdict
        (b'PNG', 'Empty.')
        """
        fig, verdict = self(**settings)
        return as_png(Painter().paint(fig)), verdict

    def _stages(self, given: Mapping[str, Any]) -> Iterator[Stage]:
        """Run the function, pausing at each thing that it yields."""
        settings: dict[str, Any] = {name: c.value for name, c in self.controls.items()}
        settings.update(given)
        answers = settings.pop(ANSWERS, {})
        for name, control in self.controls.items():
            if isinstance(control, SensorSliders) and not isinstance(settings[name], Sequence):
                settings[name] = [settings[name]] * settings[control.count]
            if isinstance(control, Upload):
                settings[name] = _in_memory(settings[name], answers)
        result = self.draw(**settings)
        while isinstance(result, Generator):
            try:
                early = next(result)
            except StopIteration as end:
                result = end.value
            else:
                yield self._stage(early, final=False)
        yield self._stage(result, final=True)

    def _stage(self, result: Any, final: bool) -> Stage:
        match result:
            case (fig, verdict) | (fig, verdict, list()) if hasattr(fig, "savefig"):
                return Stage(fig, str(verdict), final, *result[2:])
            case fig if hasattr(fig, "savefig") and not final:
                return Stage(fig, None, final)
        rule = "end with: return fig, verdict" if final else "yield fig, or: yield fig, verdict"
        raise TypeError(f"{self.name} must {rule}")


def _in_memory(file: str | Path | tuple[str, bytes], answers: Mapping[str, list[str]]) -> Any:
    """Open a path, or a name and a content from a front end."""
    if not isinstance(file, tuple):
        file = Path(file).name, Path(file).read_bytes()
    opened = io.BytesIO(file[1])
    vars(opened).update(name=file[0], answers=answers)
    return opened
