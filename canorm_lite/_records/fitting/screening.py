"""Find wild readings and steps, which would hide tones or pass for them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input import doubts

FAR = 5  # deviations: Gaussian noise goes so far once in two million readings
# Chosen by trial:
SIDE = 5  # neighbours on each side, whose median is the level there
LEAST = 20  # fewer readings say too little about their spread
MOST_STEPS = 5  # more are a habit of the signal, such as a square wave


def screen(
    times: np.ndarray, readings: np.ndarray, residual: np.ndarray, keep_wild: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the wild readings, and return the step in level at each reading, mostly 0."""
    wild, steps = np.zeros(readings.shape, bool), np.zeros_like(readings)
    fill_values = doubts.far_out(readings.real, doubts.FAR, share=0.25)  # these may come in runs
    for j, row in enumerate(readings):
        seen = np.flatnonzero(~np.isnan(row) & ~fill_values[j])
        wild[j] = fill_values[j] & (not keep_wild)
        if len(seen) >= LEAST:
            # Counts and rounded readings differ by whole units, however quiet they are.
            units = np.abs(np.diff(np.unique(row[seen])))
            least = max(units.min() / 2, 1e-6 * np.median(units) * len(units)) if len(units) else 1
            far = _wild(residual[j, seen], least)
            wild[j, seen] = far & (not keep_wild)
            steps[j, seen[~far]] = _steps(times[seen[~far]], residual[j, seen[~far]], least)
        marks = wild[j, ~np.isnan(row)]
        if _recurs(times[~np.isnan(row)][marks & ~np.roll(marks, 1)]):  # the start of each run
            wild[j] = False
    return wild, steps


def _wild(x: np.ndarray, least: float) -> np.ndarray:
    """Hampel's filter, with more room in a short record, whose deviation is uncertain."""
    before, after = _sides(x)
    off = np.minimum(np.abs(x - before), np.abs(x - after))  # beside a step, one side agrees
    usual = _deviation(x - (before + after) / 2, least)
    # In a burst, such as a bell's first moments, the neighbours are far out as well.
    return off > FAR * (1 + SIDE / len(x)) * np.maximum(usual, np.add(*_sides(off)) / 2)


def _steps(t: np.ndarray, x: np.ndarray, least: float) -> np.ndarray:
    """A step is a large jump between two readings, which their neighbours confirm."""
    (before, after), gaps = _sides(x), np.diff(t)
    jumps, shifts = np.diff(x), after[:-1] - before[1:]
    stretch = np.sqrt(np.maximum(gaps / np.median(gaps), 1))  # a level wanders further in a gap
    found = np.abs(jumps) > FAR * stretch * _deviation(jumps / stretch, least)
    found &= np.abs(shifts - jumps) < np.abs(jumps) / 2
    found &= np.abs(shifts) > FAR * _deviation(shifts, least)  # more than it wanders anyway
    rare = found.sum() <= MOST_STEPS and not _recurs(t[1:][found])
    return np.append(0, np.where(found & rare, (jumps + shifts) / 2, 0))


def _sides(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the medians of the readings just before each one, and just after."""
    windows = sliding_window_view(np.concatenate([x[SIDE:0:-1], x, x[-2 : -SIDE - 2 : -1]]), SIDE)
    medians = np.sort(windows.real)[:, SIDE // 2]
    if np.iscomplexobj(x):
        medians = medians + 1j * np.sort(windows.imag)[:, SIDE // 2]
    return medians[: len(x)], medians[SIDE + 1 :]


def _deviation(x: np.ndarray, least: float) -> float:
    """Estimate it from the ninth decile: the median is 0 for a signal that rests half the time."""
    return max(np.sort(np.abs(x))[len(x) * 9 // 10] / 1.645, least)  # as if Gaussian


def _recurs(t: np.ndarray) -> bool:
    """Tell whether events keep a timetable, and so are part of a cycle."""
    if len(gaps := np.sort(np.diff(t))) < 3:
        return False
    turns = gaps / gaps[len(gaps) // 4]
    return bool(np.mean(np.abs(turns - np.round(turns)) < 0.05) > 0.75)
