"""What a reader can move. These are plain descriptions; each front end draws them its own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

LARGEST_SEED = 9999  # four digits are easy to read out to a class


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high`: an int if all four numbers are ints, otherwise a float.

    `at_most` names another slider, whose value this one never exceeds. When that one rises again,
    this one returns to where the reader left it.
    """

    label: str
    low: float
    high: float
    value: float
    step: float = 1
    at_most: str | None = None

    def __post_init__(self) -> None:
        if not (self.low <= self.value <= self.high and self.step > 0):
            raise ValueError(f"Slider {self.label!r} needs low <= value <= high and step > 0.")
        steps = (self.value - self.low) / self.step
        if abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                f"Slider {self.label!r} cannot reach {self.value} "
                f"from {self.low} in steps of {self.step}."
            )

    @property
    def whole(self) -> bool:
        """Whether the slider gives ints."""
        return all(isinstance(x, Integral) for x in (self.low, self.high, self.value, self.step))

    @property
    def decimals(self) -> int:
        """How many decimal places show every position of the slider."""
        return max(len(f"{x:.10f}".rstrip("0").partition(".")[2]) for x in (self.low, self.step))


@dataclass(frozen=True, kw_only=True)
class SensorSliders(Slider):
    """A slider for each sensor, and one that moves them all. The function receives a list.

    `count` names the slider that says how many sensors there are.
    """

    count: str


@dataclass(frozen=True)
class Choice:
    """One of a few strings or numbers."""

    label: str
    options: Sequence[str | float]
    value: str | float

    def __post_init__(self) -> None:
        if self.value not in self.options:
            raise ValueError(f"Choice {self.label!r} has no option {self.value!r}.")


@dataclass(frozen=True)
class Toggle:
    """True or False."""

    label: str
    value: bool = False


@dataclass(frozen=True)
class NewDraw:
    """A random seed from 0 to 9999, with a button that moves to the next one."""

    value: int = 0
    label: str = "Seed"

    def __post_init__(self) -> None:
        if not 0 <= self.value <= LARGEST_SEED:
            raise ValueError(f"A seed must be from 0 to {LARGEST_SEED}, not {self.value}.")


Pick = tuple[int, int, bool]


@dataclass(frozen=True)
class Picks:
    """The samples that the reader has kept or dropped by hand: see `clickable` and `subsample`.

    The function receives a tuple of (sensor, instant, keep), oldest first. Each pick also moves
    that sensor's slider by one, among the `SensorSliders` that `counts` names.
    """

    label: str
    counts: str
    value: tuple[Pick, ...] = field(default=(), init=False)


@dataclass(frozen=True)
class Text:
    """A line that the reader types. It takes effect on Enter, and is never put in a link."""

    label: str
    value: str = ""
    example: str = ""


@dataclass(frozen=True)
class Upload:
    """A file of the reader's own, or one of the `samples`, which map labels to paths.

    The function receives it as a binary file in memory, with a `name`. It is never put in a link.
    """

    label: str
    samples: Mapping[str, str]

    def __post_init__(self) -> None:
        if not self.samples:
            raise ValueError(f"Upload {self.label!r} needs a sample to start with.")

    @property
    def value(self) -> str:
        """The first sample's path."""
        return next(iter(self.samples.values()))


@dataclass(frozen=True)
class Question:
    """About the file of an `Upload`, and shown beside it. Unless `urgent`, it is folded away."""

    name: str
    label: str
    options: Sequence[str] = ()
    chosen: Sequence[str] = ()
    urgent: bool = False
    many: bool = False  # whether several options can be chosen
    typed: bool = False


Control = Slider | Choice | Toggle | NewDraw | Picks | Text | Upload
