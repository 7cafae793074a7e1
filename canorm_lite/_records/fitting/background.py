"""What is not tones: wild readings, steps, and white noise on a level that wanders.

The level is an Ornstein–Uhlenbeck process: it forgets its past as exp(−gap / memory), and its
variance is `ratio` times the white noise's. A Kalman filter whitens their sum exactly, at any times
(Jones, 1981). A level that is smoother than that passes through the filter twice.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input import doubts

FAR = 5  # deviations: Gaussian noise goes so far once in two million readings
# Chosen by trial:
SIDE = 5  # neighbours on each side, whose median is the level there
LEAST = 20  # fewer readings say too little about their spread
MOST_STEPS = 5  # more are a habit of the signal, such as a square wave
MEMORIES = 8  # are tried, from under one usual gap to four records, which is a random walk
ROUGHNESS = [1e-5, 1e-4, 1e-3, 0.004, 0.015, 0.05, 0.2, 0.7, 3, 1e3]  # wander in a gap ÷ white
WANDER_PENALTY = 3.0  # in log-likelihood: white noise seldom gains as much from the settings
RUN, SAMPLE = 32, 1024  # for speed, the settings are chosen on runs of readings, so many in all
LAG = 4  # readings, over which two sensors' moves are compared: white noise has mostly cancelled
ALIKE = 0.3  # the share of one's moves that the other must explain, beyond chance


class Background:
    """One for each sensor: `settings` holds their memories, ratios, and which are smooth.

    Readings are on the last axis, and `used` is false on padding.
    """

    def __init__(self, t: np.ndarray, used: np.ndarray, settings: np.ndarray) -> None:
        self.settings = settings
        memory, ratio, self.smooth = settings[..., None]
        self.wanders, self.white = settings[1] > 0, not settings[1].any()
        self.decay = np.exp(-np.diff(t, prepend=-np.inf) / memory)
        fresh = ratio * (1 - self.decay**2)
        self.variance = _riccati(self.decay**2 + fresh, fresh, np.ones_like(fresh))
        self.gain = self.variance / (1 + self.variance)
        self.carried = self.decay * (1 - self.gain)
        # With a determinant of 1, sums of squares can be compared between backgrounds.
        logs = np.log1p(self.variance) * used
        mean = logs.sum(axis=-1, keepdims=True) / used.sum(axis=-1, keepdims=True)
        self.scale = used * np.exp((mean - logs) / 2)

    def whitened(self, x: np.ndarray) -> np.ndarray:
        """Return x as it would be if its noise were white."""
        if self.white:
            return x
        once = self.innovations(x)
        return np.where(self.smooth, self.again(once), once) if self.smooth.any() else once

    def again(self, once: np.ndarray) -> np.ndarray:
        """Filter the slope. What it left grows with the gap, so regular gaps would make tones."""
        return self._slope * self.innovations(once / self._slope)

    @cached_property
    def _slope(self) -> np.ndarray:
        """The innovations that a slope of 1 leaves."""
        rise = self.settings[0, ..., None] * (1 - self.decay)
        behind = _recursion(self.decay * np.roll(1 - self.gain, 1, -1), rise)
        return np.where(self.scale > 0, behind * self.scale, 1)

    def innovations(self, x: np.ndarray) -> np.ndarray:
        """Return the scaled errors of predicting each reading from those before it."""
        errors = _recursion(self.carried, self.gain * x)  # the level, given the past
        errors[..., 1:] = self.decay[..., 1:] * errors[..., :-1]
        errors[..., 0] = 0
        errors -= x
        return np.multiply(errors, -self.scale, out=errors)

    def level(self, x: np.ndarray) -> np.ndarray:
        """Return the level at each reading, given all of them (Rauch, Tung and Striebel)."""
        decay, variance = np.roll(self.decay, -1, -1), np.roll(self.variance, -1, -1)
        back = self.gain * decay / variance.clip(1e-300) * np.roll(self.scale > 0, -1, -1)
        own = (1 - back * decay) * _recursion(self.carried, self.gain * x)
        return _recursion(back[:, ::-1], own[:, ::-1])[:, ::-1]


class Level(NamedTuple):
    """One sensor's background at its readings, in the caller's units."""

    times: np.ndarray
    wander: np.ndarray
    steps: np.ndarray
    memory: float

    def at(self, t: np.ndarray) -> np.ndarray:
        """Bridge a short gap with a line. In a long one, the wander is forgotten."""
        times, wander = np.r_[-np.inf, self.times, np.inf], np.r_[0, self.wander, 0]
        k = np.searchsorted(self.times, t)
        left, right = np.exp((times[k] - t) / self.memory), np.exp((t - times[k + 1]) / self.memory)
        both = left * (1 - right**2) * wander[k] + right * (1 - left**2) * wander[k + 1]
        return both / (1 - (left * right) ** 2) + np.interp(t, self.times, self.steps)


def with_shared_wander(levels: list[Level], times: np.ndarray) -> list[Level]:
    """In a sensor's gaps, follow the other sensor that moves most like it, if one does."""
    wander = np.array([level._replace(steps=0 * level.steps).at(times) for level in levels])
    result = list(levels)
    for j, level in enumerate(levels):
        at = np.searchsorted(times, level.times)
        moves = wander[:, at[LAG:]] - wander[:, at[:-LAG]]
        products, sizes = moves.conj() @ moves[j], np.vecdot(moves, moves).real + 1e-300
        explained = np.abs(products / np.sqrt(sizes)) ** 2 * (np.arange(len(levels)) != j)
        if explained[i := explained.argmax()] > (ALIKE + 10 / len(at)) * sizes[j]:
            unseen = wander[i] - Level(level.times, wander[i, at], 0 * at, level.memory).at(times)
            both = wander[j] + products[i] / sizes[i] * unseen
            result[j] = Level(times, both, np.interp(times, level.times, level.steps), level.memory)
    return result


def _recursion(a: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Add a[k] x[k−1] to each x[k] in turn, in place. Joining steps in pairs avoids the loop."""
    if (n := x.shape[-1]) > 1:
        first, second = np.s_[..., :-1:2], np.s_[..., 1::2]
        x[second] = _recursion(a[second] * a[first], a[second] * x[first] + x[second])
        x[..., 2::2] += a[..., 2::2] * x[..., 1 : n - 1 : 2]
    return x


def _riccati(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Return x with x[k] = (a[k] x[k−1] + b[k]) / (c[k] x[k−1] + 1), in the same way."""
    x = b.copy()
    if (n := b.shape[-1]) > 1:
        a1, b1, c1 = (v[..., :-1:2] for v in (a, b, c))
        a2, b2, c2 = (v[..., 1::2] for v in (a, b, c))
        d = c2 * b1 + 1
        x[..., 1::2] = _riccati((a2 * a1 + b2 * c1) / d, (a2 * b1 + b2) / d, (c2 * a1 + c1) / d)
        before = x[..., 1 : n - 1 : 2]
        x[..., 2::2] = (a[..., 2::2] * before + b[..., 2::2]) / (c[..., 2::2] * before + 1)
    return x


class Backgrounds:
    """The backgrounds to choose from. The first is white noise alone."""

    def __init__(self, t: np.ndarray, used: np.ndarray) -> None:
        self.t, self.used, counts = t, used, used.sum(axis=1)
        gap = np.array([np.median(np.diff(t[j, : max(m, 2)])) for j, m in enumerate(counts)])
        memory = np.geomspace(0.7 * gap, 4, MEMORIES).repeat(len(ROUGHNESS), axis=0)
        ratio = np.tile(ROUGHNESS, MEMORIES)[:, None] / -np.expm1(-2 * gap / memory)
        settings = np.array([np.vstack([gap, memory]), np.vstack([0 * gap, ratio])])
        settings = np.vstack([settings, 0 * settings[:1]])
        runs = max(SAMPLE // len(t) // RUN, 8)
        k = np.arange(min(runs * RUN, t.shape[1]))
        skipped = np.maximum(counts - len(k), 0)[:, None] * (k // RUN) // (runs - 1)
        self.sample = np.arange(len(t))[:, None], k + skipped
        self.all = Background(t[self.sample], used[self.sample], settings)
        self.white = Background(t, used, settings[:, 0])

    def likeliest(self, x: np.ndarray, freedom: np.ndarray, present: Background) -> Background:
        """Return each sensor's likeliest background for the residual x."""
        sampled = freedom * self.used[self.sample].sum(axis=1) / self.used.sum(axis=1)
        once = self.all.innovations(x[self.sample])
        costs = _costs(once, sampled, self.all.wanders)
        if costs.argmin(axis=0).any():
            costs = np.vstack([costs, _costs(self.all.again(once), sampled, True)])
        smooth, best = np.divmod(costs.argmin(axis=0), len(once))
        # Short runs of a smooth level overrate its memory, and slow tones would then hide in it.
        for _ in range(3 if smooth.any() and once.shape[-1] < x.shape[-1] else 1):
            settings = np.vstack([self.all.settings[:2, best, np.arange(len(x))], smooth])
            if (settings != present.settings).any():
                new = Background(self.t, self.used, settings)
                cost, before = (_costs(b.whitened(x), freedom, b.wanders) for b in (new, present))
                worse = cost > before  # the sample can mislead
                mixed = np.where(worse, present.settings, settings)
                present = Background(self.t, self.used, mixed) if worse.any() else new
            best[(smooth > 0) & (best > len(ROUGHNESS))] -= len(ROUGHNESS)  # a shorter memory
        return present


def _costs(whitened: np.ndarray, freedom: np.ndarray, wanders: np.ndarray | bool) -> np.ndarray:
    squares = np.vecdot(whitened, whitened).real
    return freedom / 2 * np.log(squares + 1e-300) + WANDER_PENALTY * wanders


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
    """Hampel's filter, with a wider limit in a short record, whose deviation is uncertain."""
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
