"""Wild readings, and steps in the level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input import doubts

FAR = 5  # deviations: Gaussian noise goes so far once in two million readings
# Chosen by trial:
SIDE = 5  # neighbours on each side, whose median is the level there
LONGEST_RUN = 8  # of wild readings, of which a window may hold two
PULSES, DUTY = 6, 0.02  # so many on a timetable, with this share of the readings, are a cycle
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
            far = _bursts(residual[j, seen], least)
            far[~far] = _wild(residual[j, seen[~far]], least)
            wild[j, seen] = far & (not keep_wild)
            steps[j, seen[~far]] = _steps(times[seen[~far]], residual[j, seen[~far]], least)
        read = ~np.isnan(row)
        starts = times[read][wild[j, read] & ~np.roll(wild[j, read], 1)]
        if len(starts) >= PULSES and wild[j, read].mean() > DUTY and _recurs(starts):
            wild[j] = False
    return wild, steps


def _bursts(x: np.ndarray, least: float) -> np.ndarray:
    """Mark runs that leap far from the median round them. A hill, which rises by steps, is none."""
    side = min(2 * LONGEST_RUN, len(x) // 4)
    off = np.abs(x - np.pad(_medians(x, 2 * side + 1), side, "edge"))
    around = np.pad(_medians(off, 2 * side + 1), side, "edge")
    far = off > FAR * np.maximum(max(np.quantile(off, 0.8) / 1.28, least), around)  # as in `_wild`
    jumps = np.abs(np.diff(x, prepend=x[0], append=x[-1]))
    for start, stop in np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2):
        leaps = max(jumps[start], jumps[stop]) > np.median(off[start:stop]) / 2
        far[start:stop] = leaps and stop - start > 1
    return far


def _wild(x: np.ndarray, least: float) -> np.ndarray:
    """Hampel's filter, with a wider limit in a short record, whose deviation is uncertain."""
    before, after = _sides(x)
    off = np.minimum(np.abs(x - before), np.abs(x - after))  # beside a step, one side agrees
    off *= ((x - before) * (x - after).conj()).real > 0  # and a quick rise lies between the two
    usual = _deviation(x - (before + after) / 2, least)
    # In a bell's first moments the neighbours are far out as well.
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
    medians = _medians(np.pad(x, SIDE, "reflect"), SIDE)
    return medians[: len(x)], medians[SIDE + 1 :]


def _medians(x: np.ndarray, count: int) -> np.ndarray:
    if np.iscomplexobj(x):
        return _medians(x.real, count) + 1j * _medians(x.imag, count)
    return np.sort(sliding_window_view(x, count))[:, count // 2].copy()


def _deviation(x: np.ndarray, least: float) -> float:
    """Estimate it from the ninth decile: the median is 0 for a signal that rests half the time."""
    return max(np.sort(np.abs(x))[len(x) * 9 // 10] / 1.645, least)  # as if Gaussian


def _recurs(t: np.ndarray) -> bool:
    """Tell whether events keep a timetable, and so are part of a cycle."""
    if len(gaps := np.sort(np.diff(t))) < 3:
        return False
    turns = gaps / gaps[len(gaps) // 4]
    return bool(np.mean(np.abs(turns - np.round(turns)) < 0.05) > 0.75)
