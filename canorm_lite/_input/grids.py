"""Find the regular grid that some times lie on, or near. Times here are sorted, distinct floats."""

from typing import NamedTuple

import numpy as np

# Rules of thumb.
EXACT = 1e-4  # of a step: closer than this, a time is on the grid
JITTER = 0.05  # and closer than this, it was meant to be
ENOUGH = 8  # fewer times than this can show a pattern by chance


class Placing(NamedTuple):
    """Time k is close to ``start + step * places[k]``."""

    places: np.ndarray
    start: float
    step: float
    jitter: float  # the worst distance, in steps


def place(times: np.ndarray, slack: float = EXACT, finest: int = 3) -> Placing | None:
    """Return the coarsest grid within `slack` steps of every time, if there is one.

    The closest two times may still have absent ones between them: up to `finest` steps.
    """
    if len(times) == 1:
        return Placing(np.zeros(1, int), float(times[0]), 1.0, 0.0)
    gaps, elapsed = np.diff(times), times - times[0]
    shortest = gaps[gaps <= (1 + 4 * slack) * gaps.min()].mean()
    if elapsed[-1] > 1e15 * shortest:
        return None
    for parts in range(1, finest + 1):
        step = shortest / parts
        for reach in (4, 16, 256, np.inf):  # short gaps measure the step, which then counts longer
            near = gaps[gaps <= reach * shortest]
            step = near.sum() / np.round(near / step).sum()
        places = np.append(0, np.round(gaps / step).cumsum())
        if np.abs(elapsed - step * places).max() <= EXACT * step:
            return Placing(places.astype(np.int64), float(times[0]), float(step), 0.0)
        if len(times) >= ENOUGH:
            step, start = np.polyfit(places, elapsed, 1)
            jitter = np.abs(elapsed - start - step * places).max() / step
            if jitter <= slack:
                return Placing(places.astype(np.int64), times[0] + start, step, float(jitter))
    return None


def strays(times: np.ndarray) -> np.ndarray:
    """Mark up to three times at each end that are further from the rest than thrice its span."""
    most = min(3, len(times) // ENOUGH)
    first, last = times[most], times[-1 - most]
    reach = 3 * (last - first) * len(times) / (len(times) - 2 * most)
    return (times < first - reach) | (times > last + reach)


def stride(instants: np.ndarray) -> int:
    """Return the largest whole number that divides every distance between these instants."""
    return int(np.gcd.reduce(instants - instants[:1])) or 1
