"""Say in plain words what is doubtful about a fit."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._input.frames import Axes
from .evidence import listening
from .model import Model
from .record import Record

NAMED = 4  # a note names so many things, and counts the rest
COARSE = 6  # hours between readings, beyond which tides and daily cycles fold
EXACT = 1e-4  # of a sensor's spread: a smaller misfit is worth no note
CROWDED = 1.8  # cycles a record for each slow sinusoid; harmonics of a listed tone are sparser
HUMP = 6  # times the average noise
UNITS = {  # the least period for each larger unit, its length, and its name
    "hour": [(0, 1 / 3600, "second"), (1 / 30, 1 / 60, "minute"), (2, 1, "hour"), (47.9, 24, "day")],
    "month": [(0, 1, "month"), (36, 12, "year")],
}


def human_unit(length: float, unit: str) -> tuple[float, str]:
    """Return the unit that a person would use for a length of time: its size, and its name."""
    units = UNITS.get(unit, [(0, 1, unit)])
    return next((size, name) for least, size, name in units[::-1] if length >= least)


class Words(NamedTuple):
    """The names of a record's times, and of the sensors that have readings."""

    axes: Axes
    names: np.ndarray

    def period(self, f: float, digits: int = 4) -> str:
        """Spell the period of a frequency."""
        length, name = human_unit(period := 1 / abs(f), self.axes.unit)
        return f"{float(f'{period / length:.{digits}g}'):g} {name}s"

    def of_readings(self, readings: np.ndarray, wild: np.ndarray, steps: np.ndarray) -> Iterator[str]:
        if wild.any():
            which = some([f"{readings[j, k]:g} {self._place(j, k)}" for j, k in np.argwhere(wild)])
            yield f"Left out of the fit as wild, being far from the readings around them: {which}."
        if steps.any():
            which = some([f"by {steps[j, k]:.2g} {self._place(j, k)}" for j, k in np.argwhere(steps)])
            yield f"The level jumps {which}. The fit follows it, and lists no tone for it."

    def of_model(self, model: Model, offsets: np.ndarray) -> Iterator[str]:
        record, spectrum = model.record, model.spectrum
        slow = model.hears[np.abs(model.f) < record.trend].any(axis=0)
        residual = model.fit.residual
        rough = listening(model) & (np.abs(residual).max(axis=1) > EXACT)
        level = model.background.level(residual)
        wanders = slow | (rough & (np.abs(level).sum(axis=1) > np.abs(residual).sum(axis=1) / 3))
        if wanders.any():
            yield (
                f"The level of {some(repr(str(name)) for name in self.names[wanders])} wanders or "
                "has a trend. That helps to fill the gaps, and is not listed as tones. A cycle "
                f"longer than about {self.period(1.5 * record.rate / record.span, 2)} would look the same."
            )
        cycles = np.sort(np.abs(model.f)) * record.span
        crowded = np.flatnonzero(cycles < CROWDED * np.arange(1, len(cycles) + 1))
        if rough.any() and crowded.max(initial=0) > 2 and cycles[crowded[-1]] > 3:
            yield (
                f"Periods of {self.period(cycles[crowded[-1]] * record.rate / record.span, 2)} and more "
                "crowd together. Any smooth curve can be made of such tones: they may be no cycles."
            )
        f = spectrum.f[record.searches(spectrum.f)]
        noise = spectrum.noise(f)[:, :-1][:, rough].max(axis=1, initial=0)
        if noise.max(initial=0) > HUMP:
            around = self.period(record.rate * np.median(np.abs(f[noise > 0.7 * noise.max()])), 2)
            yield (
                f"There are swings of roughly {around} that fade, drift, or come and go. They count "
                "as noise, and a tone listed near that period may be one of them."
            )
        errors = record.scales / np.sqrt(model.precision(0.0))
        if not record.real and (np.abs(offsets) > 4 * errors).any():
            yield "The readings have a constant part. A tone at frequency 0 is in the offsets."

    def of_aliases(self, record: Record, doubts: list, f: np.ndarray, may_fold: bool) -> Iterator[str]:
        gaps = np.abs(np.reshape(doubts, (-1, 2))[:, :1] - f / record.rate) * record.span
        if len(doubts := np.reshape(doubts, (-1, 2))[(gaps < 1).any(axis=1)] * record.rate):
            which = some(f"{self.period(f)} could be {self.period(alias)}" for f, alias in doubts)
            yield f"At these times of reading, different periods fit almost equally well: {which}."
        if may_fold and len(f) and self.axes.unit == "hour" and 2 / record.rate > COARSE:
            yield (
                f"The readings cannot show a period under {self.period(record.rate / 4)}. A faster "
                "cycle, such as a tide, would fold into a longer period, and be listed as that."
            )

    def _place(self, j: int, k: int) -> str:
        when = f"sample {k}" if self.axes.index is None else str(self.axes.index[k])
        return f"in {str(self.names[j])!r} at {when.removesuffix(' 00:00:00')}"


def some(items: Iterable[str]) -> str:
    *first, last = every = list(items)
    if len(every) > NAMED:
        first, last = every[:NAMED], f"{len(every) - NAMED:,} more"
    return f"{', '.join(first)} and {last}" if first else last
