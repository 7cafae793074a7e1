"""Read a table of readings, as people and instruments save it."""

from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ... import _checks
from ..._input import grids
from ..._input.frames import elapsed
from . import roles
from .cells import MOST_CELLS, read_cells, read_lines
from .report import Report, Unclear
from .spelling import SENSOR_NAME, SUMMARY, bare, decimal_marks, shown, without_fill_values
from .times import Stamps, check_untimed_rows, read_times

Columns = str | int | Sequence[str | int]
# Between them, these zones change their clocks at the hours that most others do.
TELLING_ZONES = ["Europe/Paris", "Europe/London", "Europe/Athens", "America/New_York"]
TELLING_ZONES += ["Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"]


def read_csv(
    path: Any,
    *,
    time: Columns | None = None,
    sensor: Columns | None = None,
    columns: Columns | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    zone: str | None = None,
    exact_times: bool = False,
    repeats: str | None = None,
    decimal: str | None = None,
    missing: Sequence[float | str] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
) -> Any:
    r"""Read a CSV file into a DataFrame for `recover` or `fit_tones`. Needs pandas.

    The layout is worked out from the file, so most files need no further argument. Where a file
    could mean two things, the error names the argument that settles it. A column is given by its
    name, or by its position from 0. One warning lists all that was left out or changed.

    Parameters
    ----------
    path : path or open file
        At most 100 MB, 12,000,000 cells and 2,000 columns.
    time : column, list of columns, or False
        A list is a date and a time of day, or year, month, day and so on. False numbers the rows.
    sensor : column, list of columns, or False
        What names the sensor, if the file has a row for each sensor and time.
    columns : list of columns
        The readings. By default all numbers but counters, constants, parts of the date, and flags
        or errors, with names such as "flag", or "a_err" beside "a".
    dayfirst, yearfirst : bool
        Whether 04/03/21 starts with its day, or with its year.
    zone : str
        The zone of times that name none, such as "Europe/Paris". "UTC" suits any clock that
        ignores summer time. Pass it for any record in local time: a clock change is noticed only
        where regular rows skip or repeat that very hour.
    exact_times : bool
        Keep the times as written. By default, times that waver by up to 5% of a step and a minute
        are rounded to their grid, and up to three stray dates at each end are left out.
    repeats : "mean" or "sum"
        What to make of different readings at one time. By default they are an error.
    decimal : "." or ","
        The decimal mark.
    missing : list of numbers or words
        What stands for a missing reading, besides a blank, NA and the like. By default, a value
        such as -999 that can be no reading. One that can, such as 99, is kept and named.
    sep : str
        The character between cells. A space stands for any run of spaces and tabs.
    encoding : str
        A name that Python knows, such as "cp1252".

    Returns
    -------
    pandas.DataFrame
        A row for each time, oldest first, and a column for each sensor, with NaN in the gaps.
        Numeric times keep their unit. ``frame.attrs["notes"]`` lists what was decided.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Two gauges\nZeit;a;b\n14.03.2021;1,5;\n13.03.2021;2,5;-0,25")
    >>> ca.read_csv(file)  # doctest: +NORMALIZE_WHITESPACE
                  a     b
    Zeit
    2021-03-13  2.5 -0.25
    2021-03-14  1.5   NaN
    """
    options, report = dict(locals()), Report()
    frame = read_table(report, **options)
    frame.index = frame.index if exact_times else _on_their_grid(frame.index, report)
    frame.attrs["notes"] = report.changes + report.remarks
    if report.changes:
        _checks.warn(" ".join(report.changes))
    return frame


def read_table(report: Report, path: Any, **options: Any) -> Any:
    """Like `read_csv`, but no time is rounded. After an error, the report says how far it came."""
    _checks.optional("pandas", "read_csv")
    zone = _checked_options(options)
    time, columns, missing, decimal = map(options.get, ("time", "columns", "missing", "decimal"))
    blanks = [] if missing is None else [missing] if np.isscalar(missing) else list(missing)
    blanks += options.get("also_missing", [])
    cells = read_cells(read_lines(path, options.get("encoding")), options.get("sep"), report)
    report.cells = cells
    if time is None and columns is None:
        cells = roles.with_months_in_rows(cells, report)
    report.marks = dict.fromkeys(cells, decimal) if decimal else decimal_marks(cells)
    cells, stamps = _timed_rows(cells, options, report)

    chosen = [] if columns is None else roles.named(cells, columns, "columns")
    labels = _labels(cells, chosen, stamps.times, options.get("sensor"), report)
    rest = cells[chosen] if chosen else cells.drop(columns=report.timed + report.labelled)
    values = roles.readings(rest, stamps.times, blanks, bool(chosen), report)
    if missing is None:
        values = values.apply(without_fill_values, report=report)

    frame = _by_time(values, labels, stamps, zone, options.get("repeats"), report)
    frame.index.name = " ".join(report.timed) or None
    stray = grids.strays(elapsed(frame.index)[0])  # such as 1970, before a logger's clock was set
    if options.get("exact_times") or not stray.any():
        return frame
    dates = ", ".join(map(str, frame.index[stray]))
    report.changes.append(f"Left out remote times (exact_times=True keeps them): {dates}.")
    return frame[~stray]


def _timed_rows(cells: Any, options: dict[str, Any], report: Report) -> tuple[Any, Stamps]:
    time, dayfirst, yearfirst = map(options.get, ("time", "dayfirst", "yearfirst"))
    if time is False:
        cells = _without_totals(cells, report)
        return cells, Stamps(cells.index, True, cells.index)
    timed = roles.time_columns(cells, report) if time is None else roles.named(cells, time, "time")
    report.timed = timed
    times, steady, wall = read_times(cells[timed], dayfirst, yearfirst, report)
    known = times.notna()
    check_untimed_rows(cells[~known], timed, report)
    if not known.any():
        raise Unclear(f"column {shown(timed[0])} holds no times", "pass time= with one that does")
    times, wall = times[known], wall[known]
    whole = times.dtype.kind in "if" and (times % 1 == 0).all() and abs(times).max() < 2**63
    return cells[known], Stamps(times.astype("int64") if whole else times, steady, wall)


def _labels(cells: Any, chosen: list[str], times: Any, sensor: Any, report: Report) -> np.ndarray:
    """Return the name of each row's sensor, or "" if the sensors are columns."""
    if sensor is None:
        report.labelled = roles.label_columns(cells.drop(columns=report.timed + chosen), times)
    elif sensor is not False:
        report.labelled = roles.named(cells, sensor, "sensor")
    labels = np.full(len(cells), "", object)
    for name in report.labelled:
        labels = (labels + " " + cells[name].map(bare)).str.strip().to_numpy(object)
        guessed = sensor is None and bare(cells[name].iloc[0]).isdigit()
        said = report.changes if guessed and not SENSOR_NAME.search(name) else report.remarks
        said.append(f"Took {shown(name)} for the names of the sensors.")
    return labels


def _checked_options(options: dict[str, Any]) -> ZoneInfo | None:
    """Return the zone, which only loading it can check."""
    for name, (a, b) in {"decimal": (".", ","), "repeats": ("mean", "sum")}.items():
        if options.get(name) not in (None, a, b):
            raise ValueError(f"{name} must be {a!r} or {b!r}; got {options[name]!r}")
    sep = options.get("sep")
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise ValueError(f"sep must be one character; got {sep!r}")
    for name in ("dayfirst", "yearfirst", "exact_times"):
        if (value := options.get(name)) is not None and not isinstance(value, bool):
            raise ValueError(f"{name} must be True or False; got {value!r}")
    try:
        return None if (zone := options.get("zone")) is None else ZoneInfo(zone)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f"zone must be a name such as 'Europe/Paris'; got {zone!r}") from None


def _without_totals(cells: Any, report: Report) -> Any:
    """Without times, a blank row inside the table is a missing sample. Totals are at its end."""
    end = len(cells)
    while end > 1 and (not (text := " ".join(cells.iloc[end - 1]).strip()) or SUMMARY.search(text)):
        if text:
            report.left_out("a summary", cells.index[end - 1 : end], shown(text))
        end -= 1
    return cells.iloc[:end]


def _by_time(values: Any, labels: Any, stamps: Stamps, zone: Any, join: Any, report: Report) -> Any:
    """Return a row for each time, and a column for each label and kind of reading."""
    import pandas as pd

    groups = values.groupby(labels, sort=False).indices
    if report.timed and stamps.times.nunique() * len(groups) * values.shape[1] > 4 * MOST_CELLS:
        raise ValueError(f"{len(groups):,} sensors at so many times are too many; save fewer")
    tables = []
    for label, rows in groups.items():
        table = values.iloc[rows]
        times = stamps.times[rows] if report.timed else pd.RangeIndex(len(rows))
        if times.dtype.kind == "M" and zone:
            times = times.tz_convert(zone) if times.tz else _in_zone(times, zone)
        elif not stamps.steady:
            _check_for_a_clock_change(times)
        names = [f"{label} {n}".strip() if table.shape[1] > 1 else label or n for n in table]
        report.series.append((table, times, stamps.wall[rows], names))
        tables.append(_once_each(table, times, join, report).set_axis(names, axis=1))
    return pd.concat(tables, axis=1, sort=True).sort_index()


def _once_each(table: Any, times: Any, join: str | None, report: Report) -> Any:
    """Join the rows of one time, if they agree or the caller says how."""
    if times.is_unique:
        return table.set_axis(times)
    if join:
        return table.groupby(times).agg(join).where(table.groupby(times).count() > 0)
    clash = table.groupby(times).nunique().max(axis=1) > 1
    if clash.any():
        lines = table.index[times == clash.idxmax()]
        raise Unclear(
            f"the time {clash.idxmax()} has different readings on lines {lines[0]} and {lines[1]}",
            "pass zone= if the clocks changed, sensor= if a column names the sensor, time=False "
            "if the rows are equally spaced, or repeats='mean' or 'sum'",
        )
    again, what = times.duplicated(), "repeats of a time, whose readings agree"
    report.left_out(what, table.index[again], str(times[again][0]))
    return table.groupby(times).first()


def _check_for_a_clock_change(times: Any) -> None:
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


def _in_zone(times: Any, zone: ZoneInfo) -> Any:
    """Give one sensor's times their zone. In a repeated hour, the order of the rows decides."""
    if _newest_first(times):
        return _in_zone(times[::-1], zone)[::-1]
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


def _on_their_grid(index: Any, report: Report) -> Any:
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
