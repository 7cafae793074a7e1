"""Which fills gaps better, a fit or straight lines? Hide some readings, and see."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..files.spelling import shown

USEFUL = 0.9  # an error above this is hardly better than a constant's, which is 1
# Chosen by trial:
LEVEL = 1.05  # errors closer than this may change places when other readings are hidden
LEAST_HIDDEN = 3  # readings, below which a sensor's error is mostly luck
RESTING = 0.02  # of a sensor's readings: so many at its lowest or highest show a limit
LONG_GAP = 8  # steps: hiding a fifth at random hardly ever leaves a gap so long


def errors(frame: Any, wild: np.ndarray, long_gaps: bool, fit: Callable[[Any], Any]) -> Any:
    """Hide a fifth of each sensor's readings. Return the errors of "fit" and "lines", by sensor.

    Neither is asked to predict a `wild` reading, and the lines need not pass through one.
    """
    import pandas as pd

    rank = frame.notna().cumsum() - 1
    if long_gaps:  # four of them, at other times for each sensor
        hidden = (20 * rank // frame.count().clip(1) + np.arange(frame.shape[1])) % 5 == 2
    else:
        lots = np.random.default_rng(1).random(frame.shape)
        hidden = pd.DataFrame(lots, *frame.axes).where(frame.notna()).rank(pct=True) <= 0.2
    hidden &= frame.notna() & ~wild
    rest, tame = frame.mask(hidden), frame.mask(hidden | wild)
    tested = (hidden.sum() >= LEAST_HIDDEN) & (frame.nunique() > 1)
    if not tested.any():
        return frame.iloc[:0]

    def misfit(guess: Any) -> Any:
        return ((frame - guess).abs().where(hidden) ** 2).mean() ** 0.5

    lines = by_lines(tame, frame.index)
    fitted = within_limits(fit(rest).to_frame(), tame)
    table = pd.DataFrame({"fit": misfit(fitted), "lines": misfit(lines)})
    return table.div(misfit(tame.mean()), axis=0)[tested].dropna()


def has_long_gaps(frame: Any, times: np.ndarray, step: float) -> bool:
    """Say whether most of what is missing lies in gaps that the short test does not resemble."""
    ends = {"prepend": times[0] - step, "append": times[-1] + step}
    lost = np.concatenate([np.diff(times[frame[n].notna()], **ends) for n in frame]) / step - 1
    return bool(lost[lost > LONG_GAP].sum() > lost.clip(0).sum() / 2)


def within_limits(fill: Any, frame: Any) -> Any:
    """Keep a fill above a floor at which readings rest, as sunshine does at 0; and so a ceiling."""
    if np.iscomplexobj(frame):
        return fill
    ends, many = (frame.min(), frame.max()), 2 + RESTING * frame.count()
    low, high = (end.where(frame.eq(end).sum() > many) for end in ends)
    return fill.clip(low, high, axis=1)


def by_lines(frame: Any, times: Any) -> Any:
    """Join each sensor's readings by straight lines, which stay level beyond the outer ones."""
    every = frame.reindex(frame.index.union(times))
    since = (every.index - frame.index[0]) / (frame.index[-1] - frame.index[0])
    return every.set_axis(since).interpolate("index", limit_direction="both").set_axis(every.index)


def verdict(table: Any, name: str) -> tuple[bool, str]:
    """Say whether the fit, which is called `name`, does better than the lines, and how well."""
    if table.empty:
        return False, "It cannot be tested: the readings are too few, or never vary."
    useful = table[table.min(axis=1) < USEFUL]
    fit, lines = (table if useful.empty else useful).mean()
    score = f"Held-out error: {name} {fit:#.2g}, straight lines {lines:#.2g}"
    if useful.empty:
        return fit < lines, f"{score}. Neither predicts these readings."
    if len(useful) < len(table):
        score += f", at the {len(useful)} of {len(table)} sensors that either can predict"
    winner, loser = ("fit", "lines") if fit < lines else ("lines", "fit")
    called = name if fit < lines else "lines"
    result = f"The {called} {'win' if called.endswith('s') else 'wins'}"
    result = result if max(fit, lines) > LEVEL * min(fit, lines) else "They are about level"
    if len(others := useful.index[useful[winner] > LEVEL * useful[loser]]):
        result += f", but not at {', '.join(map(shown, others[:5]))}"
    return fit < lines, f"{score}. {result}."
