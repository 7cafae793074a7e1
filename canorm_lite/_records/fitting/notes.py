"""Say in plain words what is doubtful about a fit. Frequencies here are in the engine's units."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._input.frames import Axes
from .model import Model

NAMED = 4  # a note names so many things, and counts the rest
COARSE = 6  # hours between readings, beyond which tides fold
EXACT = 1e-4  # of a sensor's spread: a smaller misfit is worth no note
HUMP = 6  # times the average noise; what the background leaves of a slope is mostly less
HARMONICS = 4  # fewer tones are multiples of some frequency too easily
KEEP = " (keep_wild=True keeps them)"
UNITS: dict[str, list[tuple[float, float, str]]] = {  # least length for a unit, its size and name
    "hour": [(0, 1 / 3600, "second"), (0.03, 1 / 60, "minute"), (1.9, 1, "hour"), (47, 24, "day")],
    "month": [(0, 1, "month"), (36, 12, "year")],
}


class Notes(NamedTuple):
    """The notes on a model, whose sensors have these names."""

    model: Model
    axes: Axes
    names: list[str]

    def period(self, f: float, digits: int = 4) -> str:
        """Spell the period of a frequency."""
        period = 1 / abs(f * self.model.record.rate)
        size, name = human_unit(period, self.axes.unit)
        return f"{figure(period / size, digits)} {name}s"

    def on_screening(self, wild: np.ndarray, x: np.ndarray, steps: np.ndarray) -> Iterator[str]:
        if wild.any():
            which = some(f"{x[j, k]:g} {self._place(j, k)}" for j, k in np.argwhere(wild))
            yield f"Far from their neighbours, and left out of the fit as wild{KEEP}: {which}."
        if steps.any():
            which = some(f"by {steps[j, k]:.3g} {self._place(j, k)}" for j, k in np.argwhere(steps))
            yield f"The level jumps {which}. The fit follows that, and lists no tone for it."

    def on_background(self) -> Iterator[str]:
        model, record, residual = self.model, self.model.record, np.abs(self.model.residual)
        rough = model.listening & (residual.max(axis=1) > EXACT)
        level = np.abs(model.background.level(model.residual))
        wanders = rough & (level.sum(axis=1) > residual.sum(axis=1) / 3)
        wanders |= model.hears[model.is_trend].any(axis=0)
        if wanders.any():
            yield (
                f"The level of {some(repr(self.names[j]) for j in np.flatnonzero(wanders))} "
                "wanders or has a trend. That helps to fill the gaps, and is not listed as tones. "
                "A slow cycle, seen no more than about three times, can look the same."
            )
        if len(slow := model.f[model.is_trend]) == 1 and slow[0] * record.span > 0.9:
            yield f"If the slow swing is a cycle, its period is about {self.period(slow[0], 2)}."
        crowd = model.f[model.is_crowded]
        if len(crowd) > 3 and len(crowd) > model.is_trend.sum() and record.real:
            yield (
                f"Periods of {self.period(crowd[-1], 2)} and more crowd together. Any smooth curve "
                "can be made of such tones, so they may not be cycles."
            )
        f = model.spectrum.f[record.searches(model.spectrum.f)]
        noise = model.spectrum.noise(f)[:, :-1][:, rough].max(axis=1, initial=0)
        if noise.max(initial=0) > HUMP:
            yield (
                f"There are swings of roughly {self.period(f[noise.argmax()], 2)} that fade, drift "
                "or come and go. They count as noise, and a tone listed near them may be one."
            )
        offsets = np.abs(model.offsets / record.scales)
        if not record.real and (offsets**2 * model.precision(0.0) > 16).any():  # 4 errors from 0
            yield "The readings have a constant part. A tone at frequency 0 is in the offsets."

    def on_aliases(self, f: np.ndarray, doubts: dict[float, np.ndarray]) -> Iterator[str]:
        record, index = self.model.record, self.axes.index
        for tone, aliases in doubts.items():
            if (np.abs(f - tone) * record.span < 1).any():
                yield (
                    f"The tone of {self.period(tone)} is in doubt. At these times of reading, "
                    f"other periods fit about as well: {some(map(self.period, aliases))}."
                )
        step = 2 / record.rate if len(f) and self.axes.unit == "hour" else 0
        daily_totals = round(step) == 24 and getattr(index, "is_normalized", False)
        if step > COARSE and not daily_totals:
            yield (
                f"No period under {self.period(0.25)} was searched. A faster cycle, such as a "
                "tide, can fold into a longer period, and be listed as that."
            )
        seldom = record.fastest(self.model.heard) < min(record.usual, 0.25) / 2
        if not record.identical and (seldom := seldom & np.isin(self.model.f, f)).any():
            which = some(map(self.period, self.model.f[seldom]))
            yield f"Heard only where readings are rare, and so perhaps a faster cycle: {which}."

    def on_harmonics(self, f: np.ndarray, errors: np.ndarray) -> Iterator[str]:
        """Name a fundamental that is not listed. That of a sharp pulse can pass for background."""
        f, gaps = np.abs(f), np.diff(np.unique(np.abs(f)))
        for base in np.sort(gaps[gaps * self.model.record.span > 2])[::-1]:
            counts = np.round(f / base)
            base = np.median((f / counts.clip(1))[counts > 0])
            near = np.abs(f - counts * base) < np.minimum(5 * errors, 0.02 * base)
            if near.sum() >= max(HARMONICS, 0.7 * len(f)) and counts[near].min() > 1:
                yield (
                    f"Most of these tones are harmonics of {self.period(base)}. The record "
                    "probably repeats with that period, in a shape that is no sinusoid."
                )
                return

    def _place(self, j: int, k: int) -> str:
        index: Any = self.axes.index
        when = f"sample {k}" if index is None else str(index[k]).removeprefix("0 days ")
        return f"in {self.names[j]!r} at {when.removesuffix(' 00:00:00')}"


def human_unit(length: float, unit: str) -> tuple[float, str]:
    """Return the unit that a person would use for a length of time: its size, and its name."""
    units = UNITS.get(unit, [(0, 1, unit)])
    return max(row for row in units if row[0] <= length)[1:]


def figure(x: float, digits: int) -> str:
    return f"{float(f'{x:.{digits}g}'):g}"


def some(items: Iterable[str]) -> str:
    *first, last = every = list(items)
    if len(every) > NAMED:
        first, last = every[:NAMED], f"{len(every) - NAMED:,} more"
    return f"{', '.join(first)} and {last}" if first else last
