"""What is not tones: white noise on a level that wanders.

The level is an Ornstein–Uhlenbeck process: it forgets its past as exp(−gap / memory), and its
variance is `ratio` times the white noise's. A Kalman filter whitens their sum exactly, at any times
(Jones, 1981). A level that is smoother than that passes through the filter twice. The smoothest has
the covariance exp(−(gap / memory)² / 2), and is whitened by predicting each reading from a few
earlier ones (Vecchia, 1988).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

ONCE, TWICE, GAUSSIAN = 0, 1, 2  # kinds of background
# Chosen by trial:
MEMORIES = 8  # are tried, from under one usual gap to four records, which is a random walk
ROUGHNESS = [1e-5, 1e-4, 1e-3, 0.004, 0.015, 0.05, 0.2, 0.7, 3, 1e3]  # wander in a gap ÷ white
LAGS = np.array([1, 2, 3, 4, 6, 9, 14])  # readings
WIDTHS, FLOORS = np.geomspace(1, 50, 22), [1e-2, 1e-3, 1e-5, 1e-9]  # usual gaps; white ÷ wander
WANDER_PENALTY = 3.0  # in log-likelihood: white noise seldom gains as much from the settings
SHORT = 128  # readings, on which the smoothest background's are
RUN, SAMPLE = 32, 1024  # for speed, the settings are chosen on runs of readings, so many in all
LAG = 4  # readings, over which two sensors' moves are compared: white noise has mostly cancelled
ALIKE = 0.3  # the share of one's moves that the other must explain, beyond chance


class Background:
    """One for each sensor: `settings` holds their memories, ratios, and kinds.

    Readings are on the last axis, and `used` is false on padding.
    """

    def __init__(self, t: np.ndarray, used: np.ndarray, settings: np.ndarray) -> None:
        self.settings = settings
        memory, ratio = settings[:2, ..., None]
        if (rows := self.kind == GAUSSIAN).any():
            self.predictor = Predictor(t[rows], used[rows], memory[rows], ratio[rows])
        self.wanders, self.white = settings[1] > 0, not settings[1].any()
        self.decay = np.exp(-np.diff(t, prepend=-np.inf) / memory)
        fresh = ratio * (1 - self.decay**2)
        self.variance = _riccati(self.decay**2 + fresh, fresh, np.ones_like(fresh))
        self.gain = self.variance / (1 + self.variance)
        self.carried = self.decay * (1 - self.gain)
        self.scale = _scales(1 + self.variance, used)

    @property
    def kind(self) -> np.ndarray:
        return self.settings[2]

    def whitened(self, x: np.ndarray) -> np.ndarray:
        """Return x as it would be if its noise were white."""
        if self.white:
            return x
        white = x.copy() if (rows := self.kind == GAUSSIAN).all() else self.innovations(x)
        if (twice := self.kind == TWICE).any():
            white = np.where(twice[..., None], self.again(white), white)
        if rows.any():
            white[..., rows, :] = self.predictor.innovations(x[..., rows, :])
        return white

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


class Predictor:
    """The weights that best predict each reading of the smoothest level from those at `LAGS`."""

    def __init__(
        self, t: np.ndarray, used: np.ndarray, memory: np.ndarray, ratio: np.ndarray
    ) -> None:
        parts, before = [], np.arange(t.shape[-1])[:, None] - LAGS
        for at in np.array_split(before, 1 + t.size // 50_000):  # to bound the memory
            gaps = np.where(at < 0, 1e3 * LAGS, t[:, at[:, :1] + 1] - t[:, at.clip(0)])
            gaps = gaps / memory[..., None]
            among = np.exp(-((gaps[..., None] - gaps[..., None, :]) ** 2) / 2)
            among += np.eye(len(LAGS)) / ratio[..., None, None]
            known = np.exp(-(gaps**2) / 2)
            weights = np.linalg.solve(among, known[..., None])[..., 0]
            parts.append(np.concatenate([weights, np.vecdot(weights, known)[..., None]], -1))
        *self.weights, explained = np.moveaxis(np.concatenate(parts, -2), -1, 0)
        self.scale = _scales(1 / ratio + (1 - explained).clip(0), used)

    def innovations(self, x: np.ndarray) -> np.ndarray:
        errors = x * self.scale
        for lag, weights in zip(LAGS, self.weights, strict=True):
            errors[..., lag:] -= (weights * self.scale)[..., lag:] * x[..., :-lag]
        return errors


def _scales(variances: np.ndarray, used: np.ndarray) -> np.ndarray:
    """With a determinant of 1, sums of squares can be compared between backgrounds."""
    logs = np.log(variances) * used
    mean = logs.sum(axis=-1, keepdims=True) / used.sum(axis=-1, keepdims=True)
    return used * np.exp((mean - logs) / 2)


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
        widths, floors = np.outer(WIDTHS, gap).repeat(len(FLOORS), 0), np.tile(FLOORS, len(WIDTHS))
        self.gaussian = np.array(np.broadcast_arrays(widths, 1 / floors[:, None], GAUSSIAN))

    @cached_property
    def predictors(self) -> Predictor:
        t, used = self.t[:, :SHORT], self.used[:, :SHORT]
        return Predictor(t, used, *self.gaussian[:2, ..., None])

    def likeliest(self, x: np.ndarray, freedom: np.ndarray, present: Background) -> Background:
        """Return each sensor's likeliest background for the residual x."""
        sampled = freedom * self.used[self.sample].sum(axis=1) / self.used.sum(axis=1)
        once = self.all.innovations(x[self.sample])
        costs = _costs(once, sampled, self.all.wanders)
        if costs.argmin(axis=0).any():
            costs = np.vstack([costs, _costs(self.all.again(once), sampled, True)])
        smooth, best = np.divmod(costs.argmin(axis=0), len(once))
        trials, sensors = [], np.arange(len(x))
        # Short runs of a smooth level overrate its memory, and slow tones would then hide in it.
        for _ in range(3 if smooth.any() and once.shape[-1] < x.shape[-1] else 1):
            trials.append(np.vstack([self.all.settings[:2, best, sensors], smooth]))
            best[(smooth > 0) & (best > len(ROUGHNESS))] -= len(ROUGHNESS)  # a shorter memory
        if (present.kind == GAUSSIAN).any():
            trials += self.smoothest(x, present)
        return self.best_of(trials, x, freedom, present)

    def smoothest(self, x: np.ndarray, present: Background) -> list[np.ndarray]:
        """Return some likely settings of that kind. A sensor with few readings keeps its own."""
        best = _costs(self.predictors.innovations(x[:, :SHORT]), np.ones(1), True).argmin(axis=0)
        near = (best + len(FLOORS) * np.array([[0], [-1], [-2], [1]])) % self.gaussian.shape[1]
        able = self.used.sum(axis=1) >= SHORT
        return [np.where(able, self.gaussian[:, k, range(len(x))], present.settings) for k in near]

    def best_of(
        self, trials: list[np.ndarray], x: np.ndarray, freedom: np.ndarray, present: Background
    ) -> Background:
        """Judge settings on the whole of x, as a sample can mislead."""
        for settings in trials:
            if (settings != present.settings).any():
                new = Background(self.t, self.used, settings)
                cost, before = (_costs(b.whitened(x), freedom, b.wanders) for b in (new, present))
                mixed = np.where(worse := cost > before, present.settings, settings)
                if not worse.all():
                    present = Background(self.t, self.used, mixed) if worse.any() else new
        return present


def _costs(whitened: np.ndarray, freedom: np.ndarray, wanders: np.ndarray | bool) -> np.ndarray:
    squares = np.vecdot(whitened, whitened).real
    return freedom / 2 * np.log(squares + 1e-300) + WANDER_PENALTY * wanders
