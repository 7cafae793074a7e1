"""Which fills gaps better, a fit or straight lines? Hide some readings, and see."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..files.spelling import shown
from ..fitting.result import ToneFit

USEFUL = 0.9  # an error above this is hardly better than a constant's, which is 1
# Chosen by trial:
LEVEL = 1.05  # errors closer than this may change places when other readings are hidden
LEAST_HIDDEN = 3  # readings, below which a sensor's error is mostly luck
RESTING = 0.02  # of a sensor's readings: so many at its lowest or highest show a limit
LONG_GAP = 8  # steps: hiding a fifth at random hardly ever leaves a gap so long


def errors(
    frame: pd.DataFrame, wild: np.ndarray, long_gaps: bool, fit: Callable[[pd.DataFrame], ToneFit]
) -> pd.DataFrame:
    """Hide a fifth of each sensor's readings. Return the errors of "fit" and "lines", by sensor.

    Neither is asked to predict a `wild` reading, and the lines need not pass through one.
    """
    rank = frame.notna().cumsum() - 1
    if long_gaps:  # four of them, at other times for each sensor
        hidden = (20 * rank // frame.count().clip(1) + np.arange(frame.shape[1])) % 5 == 2
    else:
        draws = np.random.default_rng(1).random(frame.shape)
        lots = pd.DataFrame(draws, frame.index, frame.columns)
        hidden = lots.where(frame.notna()).rank(pct=True) <= 0.2
    rest, tame = frame.mask(hidden), frame.mask(hidden | wild)
    hidden &= frame.notna() & ~wild
    tested = (hidden.sum() >= LEAST_HIDDEN) & (frame.nunique() > 1)
    if not tested.any():
        return frame.iloc[:0]

    def misfit(guess: pd.DataFrame | pd.Series) -> pd.Series:
        return ((frame - guess).abs().where(hidden) ** 2).mean() ** 0.5

    lines = by_lines(tame, frame.index)
    fitted = within_limits(pd.DataFrame(fit(rest).signals.T, rest.index, rest.columns), tame)
    table = pd.DataFrame({"fit": misfit(fitted), "lines": misfit(lines)})
    return table.div(misfit(tame.mean()), axis=0)[tested].dropna()


def has_long_gaps(frame: pd.DataFrame, times: np.ndarray, step: float) -> bool:
    """Say whether most of what is missing lies in gaps that the short test does not resemble."""
    ends = {"prepend": times[0] - step, "append": times[-1] + step}
    lost = np.concatenate([np.diff(times[frame[n].notna()], **ends) for n in frame]) / step - 1
    return bool(lost[lost > LONG_GAP].sum() > lost.clip(0).sum() / 2)


def within_limits(fill: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """Keep a fill above a floor at which readings rest, as sunshine does at 0; and so a ceiling."""
    if np.iscomplexobj(frame):
        return fill
    ends, many = (frame.min(), frame.max()), 2 + RESTING * frame.count()
    low, high = (end.where(frame.eq(end).sum() > many) for end in ends)
    return fill.clip(low, high, axis=1)


def by_lines(frame: pd.DataFrame, times: pd.Index) -> pd.DataFrame:
    """Join each sensor's readings by straight lines, which stay level beyond the outer ones."""
    every = frame.reindex(frame.index.union(times))
    since = (every.index - frame.index[0]) / (frame.index[-1] - frame.index[0])
    return every.set_axis(since).interpolate("index", limit_direction="both").set_axis(every.index)


def verdict(table: pd.DataFrame, name: str) -> tuple[bool, str]:
    """Say whether the fit, which is called `name`, does better than the lines, and how well."""
    if table.empty:
        return False, "It cannot be tested: the readings are too few, never vary, or were declined."
    useful = table[table.min(axis=1) < USEFUL]
    fit, lines = (table if useful.empty else useful).mean()
    figures = [f"{error:#.2g}" if error < 9.9 else f"{error:.0f}" for error in (fit, lines)]
    score = f"Held-out error: {name} {figures[0]}, straight lines {figures[1]}"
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
