"""Samples at any times, scaled for the engine, and the frequencies that they can show."""

import numpy as np

from ..._input import grids
from ..._program.polynomials import fast_length
from ..._program.problem import Problem
from ..._solvers.tones.layout import Samples
from .background import Backgrounds

CYCLES_A_GAP = 8  # off any grid, how far the search goes: this many cycles in a median gap
CELLS_A_CYCLE = 8  # there the search, but not the fit, rounds the times this finely
OVERSAMPLING = 4
LEAST_CYCLES = 1.5  # in the record; anything slower is a trend
STRAY = 0.05  # the share of gaps that may be off a grid, and yet prove no faster tone
TELLING, FEW = 0.02, 2000  # jitter, in steps, that tells aliases apart; and readings, for speed
MOST_FREQUENCIES = 2**24  # in one search, over all the sensors


class Record:
    """The readings, less each sensor's mean and over its scale, as `samples`.

    The engine's time starts at `start`, and runs `rate` times as fast as the caller's, so that the
    fastest tone has a frequency of 1/4. The other attributes are in the engine's units.
    """

    def __init__(
        self,
        array: np.ndarray,
        times: np.ndarray,
        identical: bool,
        periods: tuple[float, float] | None,
    ) -> None:
        self.J, self.real, self.identical = len(array), not np.iscomplexobj(array), identical
        seen = ~np.isnan(array)
        grid = grids.place(times, 10 * grids.EXACT, finest=2 * CYCLES_A_GAP)
        if grid and periods and periods[0] < 1.999 * grid.step:
            grid = None  # only the times' departures from it can tell such periods apart
        self.times = times = grid.step * grid.places if grid else times
        self.start, span = times[seen.any(axis=0)][0], np.ptp(times[seen.any(axis=0)])
        groups = [*seen, seen.any(axis=0)] if identical else seen
        tops = np.array([_fastest(times, kept, grid) for kept in groups])
        if periods:
            tops = np.full(len(tops), 1 / periods[0])
        top, cell, self.narrowed = tops.max(), 1 / (CELLS_A_CYCLE * tops.max()), False
        if grid and top <= 0.5001 / grid.step:
            cell = max(cell, grid.step)
        if (excess := OVERSAMPLING * self.J * span / cell / MOST_FREQUENCIES) > 1:
            cell *= excess
            top, self.narrowed = 1 / (CELLS_A_CYCLE * cell), True

        self.rate = 4 * top
        self.tops, self.cell = np.minimum(tops, top) / self.rate, cell * self.rate
        self.span = span * self.rate
        self.slowest = 1 / periods[1] / self.rate if periods else self.real * 0.1 / self.span
        self.trend = LEAST_CYCLES / self.span if self.real and not periods else 0.0
        self.usual = 0.5 / np.median(np.diff(times[seen.any(axis=0)])) / self.rate  # as if regular
        regular = grid and top * grid.step * grids.stride(grid.places[seen.any(axis=0)]) > 0.4999
        self.wraps = bool(regular) and not (self.real or periods or self.narrowed)
        self.size = fast_length(max(OVERSAMPLING * round(span / cell + 1), 2048))

        rows = [row[kept] for row, kept in zip(array, seen, strict=True)]
        self.means = np.array([row.mean() for row in rows])
        spreads = np.array([np.abs(row - row.mean()).max() for row in rows])
        spreads *= [np.std(row / (s or 1)) for row, s in zip(rows, spreads, strict=True)]
        self.scales = np.full(self.J, spreads.max()) if identical else spreads.copy()
        self.scales[self.scales == 0] = 1.0
        self.rounding = np.array(list(map(_rounding, rows, spreads))) / self.scales + 1e-12

        n, shape = int(self.span) + 2, (self.J, seen.sum(axis=1).max())
        how, values = np.full(shape, float(n)), np.zeros(shape, complex)
        for j, row in enumerate(rows):
            how[j, : len(row)] = (times[seen[j]] - self.start) * self.rate
            values[j, : len(row)] = (row - self.means[j]) / self.scales[j]
        weights = np.ones(self.J + 1)
        self.samples = Samples(Problem(n, how, values, 0 * how, weights, 1.0, 0.0, self.real))
        self.numbers = seen.sum(axis=1) * (1 if self.real else 2)
        self.backgrounds = Backgrounds(how, self.samples.used)

    def searches(self, f: np.ndarray) -> np.ndarray:
        """Mark the frequencies that are searched. A real tone has a positive one."""
        return ((f if self.real else np.abs(f)) >= self.slowest) & (np.abs(f) <= 0.25) & (f != 0)

    def fastest(self, heard: np.ndarray) -> np.ndarray:
        """Return the highest frequency that these blocks can tell from a lower one."""
        return 1.001 * (self.tops * heard[..., : len(self.tops)]).max(axis=-1)

    def window(self, f: np.ndarray | float, sensors: np.ndarray | bool = True) -> np.ndarray:
        """Return how alike two tones f apart look at the fullest of these sensors, up to 1."""
        j = (self.numbers * sensors).argmax()
        return np.abs(np.exp(np.outer(f, self.samples.angles[j, self.samples.used[j]])).mean(1))

    def within_band(self, f: np.ndarray) -> np.ndarray:
        """Return the nearest frequencies that a tone may have."""
        return f if self.wraps else np.sign(f) * np.clip(np.abs(f), self.slowest, 0.25)


def _fastest(times: np.ndarray, kept: np.ndarray, grid: grids.Placing | None) -> float:
    """Return the highest frequency worth trying: on or near a grid, half its sampling rate."""
    if kept.sum() < 2:
        return 0.0
    gaps = np.sort(np.diff(times[kept]))  # the short ones give the step, bar a few stray times
    step = np.median(gaps[np.abs(gaps / gaps[len(gaps) // 10] - 1) < 4 * grids.JITTER])
    strays = np.abs(gaps / step - np.maximum(np.round(gaps / step), 1)) > 2 * grids.JITTER
    if 0 < strays.sum() <= min(STRAY * len(gaps), grids.ENOUGH):
        return 0.5 / step
    if grid:
        return 0.5 / (grid.step * grids.stride(grid.places[kept]))
    slack = TELLING if len(gaps) < FEW else grids.JITTER
    own = grids.place(times[kept], slack, finest=2 * CYCLES_A_GAP)
    return 0.5 / own.step if own else CYCLES_A_GAP / float(np.median(gaps))


def _rounding(row: np.ndarray, spread: float) -> float:
    """Return a misfit that rounding alone would explain. Rounded tones have false harmonics."""
    precision = 8 * np.finfo(float).eps * np.abs(row).max()
    least = max(precision, 1e-8 * spread)
    if spread > precision:
        for unit in 10.0 ** (np.floor(np.log10(spread / 5)) - np.arange(8)):
            counts = np.round(row / unit)
            if np.abs(row - unit * counts).max() <= precision:
                level = unit * grids.stride(counts.astype(np.int64))
                return max(least, 0.75 * (level if level <= 0.8 * spread else unit))
    return least
