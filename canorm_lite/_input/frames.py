"""Read a pandas DataFrame, whose rows are instants and whose columns are sensors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from . import grids

MOST_JITTER = 0.125  # of a step; a rule of thumb


@dataclass(frozen=True)
class Axes:
    """What a DataFrame said about its instants and its sensors."""

    index: Any = None
    columns: Any = None
    step: float = 1.0
    unit: str = "sample"
    times: Any = None  # since the first row, if they were not put on a grid

    def names(self, J: int) -> list[str]:
        """Return the sensors' names."""
        given = [f"sensor {j + 1}" for j in range(J)] if self.columns is None else self.columns
        return [str(name) for name in given]

    def components(self, J: int) -> list[str]:
        """Return what a table calls each sensor's own tones. "common" is taken."""
        return [f"{name} (sensor)" if name == "common" else name for name in self.names(J)]


def read_frame(frame: Any) -> tuple[np.ndarray, Axes]:
    """Return the (J, n) readings in order of time, and their labels."""
    frame = frame.infer_objects()
    frame = frame[frame.index.to_flat_index().notna() | frame.notna().any(axis=1)]  # blank rows
    if frame.empty:
        raise ValueError(
            f"the DataFrame is empty, with {len(frame)} rows and {frame.shape[1]} columns. If it "
            "came from a file, check the window, and read it with canorm_lite.read_csv."
        )
    if hasattr(frame.index, "to_timestamp"):  # periods
        frame = frame.set_axis(frame.index.to_timestamp())
    _check_index(frame.index)
    frame = frame.sort_index()
    array = np.array([_read_column(name, column) for name, column in frame.items()])
    times, unit = elapsed(frame.index)
    for k in np.flatnonzero(grids.strays(times))[:1]:
        message = f"the time {frame.index[k]} is far from all the others; drop it if it is wrong"
        if times[-1] > _checks.MAX_LENGTH * np.median(np.diff(times)):
            raise ValueError(f"{message}. With it, the times span too long.")
        _checks.warn(message)
    return array, Axes(frame.index, frame.columns, 1.0, unit, times)


def on_grid(rows: np.ndarray, axes: Axes) -> tuple[np.ndarray, Axes]:
    """Put the readings on the regular grid of their times, with NaN where nothing is known."""
    placing = _placing(axes.times, axes.index)
    n = int(placing.places[-1]) + 1
    _checks.size(len(rows), n)
    array = np.full((len(rows), n), np.nan, dtype=rows.dtype)
    array[:, placing.places] = rows
    unit = axes.unit or ("sample" if placing.step == 1 else "index unit")
    return array, Axes(with_absent(axes, placing), axes.columns, float(placing.step), unit)


def elapsed(index: Any) -> tuple[np.ndarray, str]:
    """Return the time since the first row, and its unit, which a numeric index lacks."""
    if index.dtype.kind not in "mM":
        return np.asarray(index - index[0], dtype=float), ""
    if index.dtype.kind == "M":
        months = 12 * index.year + index.month
        if months.is_unique and _same_part_of_the_month(index):
            return np.asarray(months - months[0], dtype=float), "month"
        index = index.tz_localize(None) if _daily(index) else index
    return np.asarray((index - index[0]) / np.timedelta64(1, "h")), "hour"


def _same_part_of_the_month(index: Any) -> bool:
    """Months differ in length, yet rows at their starts, middles or ends are regular."""
    spread = min(np.ptp(index.day), np.ptp(index.days_in_month - index.day))
    return bool(spread == 0 or (spread <= 3 and index.diff().nunique() > 1))


def _daily(index: Any) -> bool:
    """Rows at one time of day are regular, though a clock change makes one day shorter."""
    wall = index.tz_localize(None)
    return index.tz is not None and wall.is_unique and (wall - wall.normalize()).nunique() == 1


def with_absent(axes: Axes, placing: grids.Placing) -> Any:
    """Return the index with a label added for each place of the grid that has no row."""
    import pandas as pd

    index, last = axes.index, int(placing.places[-1])
    absent = np.setdiff1d(np.arange(last), placing.places)
    if not len(absent):
        return index
    first, span, steps = index[0], index[-1] - index[0], absent * placing.step
    if axes.unit == "month":
        day = 31 if index.is_month_end.all() else first.day
        added = [first + pd.DateOffset(months=round(k), day=day) for k in steps]
    elif index.dtype.kind == "M" and _daily(index):
        wall = first.tz_localize(None) + pd.to_timedelta(np.round(steps), "h")
        added = wall.tz_localize(index.tz, np.ones(len(wall), bool), "shift_forward")
    else:
        whole = index.dtype.kind in "iu" and span % last == 0
        added = first + pd.Index(absent) * (span // last if whole else span / last)
    return index.append(pd.Index(added)).sort_values().rename(index.name)


def _check_index(index: Any) -> None:
    if index.dtype.kind not in "iufmM":
        raise ValueError(
            f"the index must hold times or numbers, not values like {index[0]!r}. For times read "
            "as text, use canorm_lite.read_csv, or pandas with parse_dates=True."
        )
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise ValueError("the index has a missing or infinite time; drop that row")
    if index.has_duplicates:
        raise ValueError(
            f"the time {index[index.duplicated()][0]} is duplicated in the index. If the clocks "
            "changed, or a row is one sensor's, read the file with canorm_lite.read_csv. Otherwise "
            "keep one row for it, for example with frame.groupby(level=0).mean()"
        )


def _read_column(name: Any, column: Any) -> np.ndarray:
    if column.dtype.kind in "mM":
        raise ValueError(f"column {name!r} holds times; make it the index with set_index({name!r})")
    plain = isinstance(column.dtype, np.dtype) and column.dtype != object
    values = column.to_numpy() if plain else column.to_numpy(dtype=object, na_value=None)
    if not plain and (text := [value for value in values if isinstance(value, str)]):
        odd = next((t for t in text if not t.strip(" +-").replace(".", "", 1).isdigit()), text[0])
        raise ValueError(
            f"column {name!r} holds text, such as {odd!r}; drop it, convert it with "
            "pd.to_numeric, or make it the index if it holds the times"
        )
    return _checks.numbers(values, f"column {name!r}", missing=True)


def _placing(times: np.ndarray, index: Any) -> grids.Placing:
    """Put the rows on a grid. Times that all waver are rounded; one that is off is a mistake."""
    placing = grids.place(times, MOST_JITTER) or grids.place(times)
    if len(times) == 1 and placing:
        return placing
    advice = "Use fit_tones, which needs no grid, or round the times to one."
    gaps = np.diff(times)
    pair = f"{index[gaps.argmin()]} and {index[gaps.argmin() + 1]}"
    if placing is None:
        raise ValueError(
            f"the times are irregular: their steps are not multiples of the shortest, between "
            f"{pair}. {advice}"
        )
    if placing.places[-1] >= max(_checks.MAX_LENGTH, 2 * len(times)):
        raise ValueError(
            f"the times are irregular or span too long: with rows as close as {pair} the grid has "
            f"{placing.places[-1] + 1:,} instants, and the limit is {_checks.MAX_LENGTH}. {advice}"
        )
    if stray := _off_the_grid(times, placing):
        raise ValueError(
            f"the times are irregular: {index[stray[0]]} is off the grid of the others. {advice}"
        )
    if placing.jitter > 10 * grids.EXACT:
        _checks.warn(
            f"the times waver about a regular grid, by up to {placing.jitter:.1%} of a step, and "
            "were rounded to it. fit_tones takes them as they are."
        )
    return placing


def _off_the_grid(times: np.ndarray, placing: grids.Placing) -> list[int]:
    """List the few rows, if any, that alone make the grid waver or make it finer."""
    places = placing.places.astype(int)
    counts = np.diff(places)
    steps = np.diff(times) / counts
    uneven = np.abs(steps / np.median(steps) - 1) > grids.EXACT
    if placing.jitter > 10 * grids.EXACT and uneven.sum() <= 2:  # the two gaps beside one row
        return [np.abs(times - placing.start - placing.step * places).argmax()]
    phase = places % np.bincount(counts).argmax()
    off = np.flatnonzero(phase != np.bincount(phase).argmax()).tolist()
    return off if len(off) <= max(len(places) / 10, placing.jitter > 0) else []
