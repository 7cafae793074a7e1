"""Repair the times: changes of the clocks, stray dates, and rounding or jitter."""

from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ..._input import grids
from ..._input.frames import elapsed
from .report import Report, Unclear

# Between them, these zones change their clocks at the hours that most others do.
TELLING_ZONES = ["Europe/Paris", "Europe/London", "Europe/Athens", "America/New_York"]
TELLING_ZONES += ["Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"]


def check_for_a_clock_change(times: Any) -> None:
    """Raise if one sensor's rows skip or repeat an hour just where some zone's clocks did."""
    times = times[::-1] if _newest_first(times) else times
    times = times.sort_values() if (times[1:] < times[:-1]).mean() > 0.1 else times  # shuffled
    gaps = np.diff(times) / np.timedelta64(1, "h")
    if len(times) < 3 or not (gaps > 0).any():
        return
    usual = np.median(gaps[gaps > 0])
    odd = np.flatnonzero(np.abs(np.abs(gaps - usual) - 1) < min(0.1 * usual, 0.1) + 1 / 3600)
    for k in odd[np.isin(times[odd].month, (3, 4, 9, 10, 11))]:
        before, after = (times[i].to_pydatetime(warn=False) for i in (k, k + 1))
        for zone in map(ZoneInfo, TELLING_ZONES):
            # A time that the zone skips has a smaller offset with fold=0 than with fold=1.
            (a, a_late), (b_early, b) = (
                [t.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)]
                for t in (before, after)
            )
            exist = a >= a_late and b_early >= b
            if exist and (b - a).total_seconds() == 3600 * round(gaps[k] - usual):
                raise Unclear(
                    f"the times go from {before} to {after}, which looks like a clock change",
                    f"pass their zone, such as zone='{zone}', or 'UTC' if the clock never changed",
                )


def in_zone(times: Any, zone: ZoneInfo) -> Any:
    """Give one sensor's times their zone. In a repeated hour, the order of the rows decides."""
    if _newest_first(times):
        return in_zone(times[::-1], zone)[::-1]
    wall = times.to_series(index=range(len(times)))
    gone_back = (wall < wall.shift()).groupby(times.normalize()).cummax()
    again = (gone_back | wall.duplicated()).to_numpy()
    local = times.tz_localize(zone, ambiguous=~again, nonexistent="NaT")
    if local.hasnans:
        cause = f"the clocks of {zone} skipped {times[local.isna()][0]}"
        raise Unclear(cause, "if this clock ignores summer time, pass zone='UTC'")
    return local


def _newest_first(times: Any) -> bool:
    return bool((times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum())


def without_strays(frame: Any, report: Report) -> Any:
    """Drop rows such as one that a logger dated 1970 before its clock was set."""
    stray = grids.strays(elapsed(frame.index)[0])
    if stray.any():
        dates = ", ".join(map(str, frame.index[stray]))
        report.changes.append(f"Left out remote times (exact_times=True keeps them): {dates}.")
    return frame[~stray]


def on_their_grid(index: Any, report: Report) -> Any:
    """Round times that waver slightly about a regular grid, and leave any others alone."""
    import pandas as pd

    times, unit = elapsed(index)
    grid = grids.place(times * 3600 if unit == "hour" else times, grids.JITTER)
    if unit == "month" or not grid or grid.jitter <= 10 * grids.EXACT:
        return index
    if unit and grid.jitter * grid.step > 60:  # minutes are no jitter, and they tell aliases apart
        return index
    step = _roundest(grid.step, grid.jitter * grid.step / grid.places[-1])
    report.changes.append(
        f"Rounded the times to steps of {step:.6g}{' s' if unit else ''}, from which they "
        f"wavered by up to {grid.jitter:.1%} of a step (exact_times=True keeps them)."
    )
    if unit:
        since = pd.to_timedelta(np.round(step * grid.places * 1e9))
        step, first = pd.Timedelta(seconds=step), index[0] + pd.Timedelta(seconds=grid.start)
        clock = pd.Timedelta(first.value)
        whole = first + (clock.round(min(step, pd.Timedelta(hours=1))) - clock)
    else:
        since, first = step * grid.places, index[0] + grid.start
        whole = np.round(first / step) * step
    first = whole if abs(whole - first) <= grid.jitter * step else first
    return pd.Index(first + since, name=index.name)


def _roundest(step: float, doubt: float) -> float:
    """Return a step within `doubt` that has few digits, or whose rate has."""
    for digits in range(4):
        for value in (float(f"{step:.{digits}e}"), 1 / float(f"{1 / step:.{digits}e}")):
            if abs(value - step) <= doubt:
                return value
    return step
