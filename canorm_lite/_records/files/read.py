"""Read a table of readings, as people and instruments save it."""

from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ... import _checks
from . import clocks, roles
from .cells import MOST_CELLS, read_cells
from .dates import Stamps
from .numbers import decimal_marks, without_fill_values
from .report import Report
from .spelling import SENSOR_NAME, SUMMARY, bare, shown
from .text import read_lines
from .times import check_untimed_rows, read_times

Columns = str | int | Sequence[str | int]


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
    decimal: str | None = None,
    missing: Sequence[float | str] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
) -> Any:
    r"""Read a CSV file into a DataFrame for `recover` or `fit_tones`. Needs pandas.

    The layout is worked out from the file, so most files need no further argument. Where a file
    could mean two things, the error names the argument that settles it. A column is given by its
    name, or by its position from 0.

    Parameters
    ----------
    path : path or open file
        At most 100 MB, 12,000,000 cells and 2,000 columns.
    time : column, list of columns, or False
        A list is a date and a time of day, or year, month, day and so on. False numbers the rows.
    sensor : column, list of columns, or False
        What names the sensor, if the file has a row for each sensor and time.
    columns : list of columns
        The readings. By default all numbers but flags, errors, counters and constants.
    dayfirst, yearfirst : bool
        Whether 04/03/21 starts with its day, or with its year.
    zone : str
        The zone of times that name none, such as "Europe/Paris". "UTC" suits any clock that
        ignores summer time.
    exact_times : bool
        Keep the times as written. By default, times that waver by up to 5% of a step are rounded to
        their grid, and up to three stray dates at each end are left out.
    decimal : "." or ","
        The decimal mark.
    missing : list of numbers or words
        What stands for a missing reading, besides a blank, NA and the like. By default, a value
        such as -999 that lies well outside the others.
    sep : str
        The character between cells. A space stands for any run of spaces and tabs.
    encoding : str
        A name that Python knows, such as "cp1252".

    Returns
    -------
    pandas.DataFrame
        A row for each time, oldest first, and a column for each sensor, with NaN in the gaps.
        Numeric times keep their unit. ``frame.attrs["notes"]`` lists what was decided.

    Warns
    -----
    UserWarning
        Once, with all that was left out or changed.

    Notes
    -----
    A clock change is noticed where regular rows skip or repeat that very hour. If the rows around
    it are absent or irregular, it cannot be seen: pass `zone` for any record in local time.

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
    pd, report = _checks.optional("pandas", "read_csv"), Report()
    _check_options(decimal, sep, dayfirst=dayfirst, yearfirst=yearfirst, exact_times=exact_times)
    local = None if zone is None else _zone(zone)
    blanks = [] if missing is None else [missing] if np.isscalar(missing) else list(missing)
    cells = read_cells(read_lines(path, encoding), sep, report)
    if time is None and columns is None:
        cells = roles.with_months_in_rows(cells, report)
    marks = dict.fromkeys(cells, decimal) if decimal else decimal_marks(cells)

    if time is False:
        timed, cells = [], _without_totals(cells, report)
        stamps = Stamps(pd.RangeIndex(len(cells)), True)
    else:
        timed = (
            roles.time_columns(cells, marks, report)
            if time is None
            else roles.named(cells, time, "time")
        )
        stamps = read_times(cells[timed], marks[timed[0]], dayfirst, yearfirst, report)
        known = stamps.times.notna()
        check_untimed_rows(cells[~known], timed, report)
        if not known.any():
            raise ValueError(
                f"column {shown(timed[0])} holds no times; pass time= with one that does"
            )
        cells, stamps = cells[known], stamps._replace(times=stamps.times[known])

    chosen = None if columns is None else roles.named(cells, columns, "columns")
    if sensor is None:
        labelled = roles.label_columns(cells.drop(columns=timed + (chosen or [])), stamps.times)
    else:
        labelled = [] if sensor is False else roles.named(cells, sensor, "sensor")
    labels = np.full(len(cells), "", object)
    for name in labelled:
        labels = np.array(
            [f"{a} {bare(b)}".strip() for a, b in zip(labels, cells[name], strict=True)], object
        )
        guessed = sensor is None and bare(cells[name].iloc[0]).isdigit()
        said = report.changes if guessed and not SENSOR_NAME.search(name) else report.remarks
        said.append(f"Took {shown(name)} for the names of the sensors.")
    rest = cells.drop(columns=timed + labelled) if chosen is None else cells[chosen]
    values = roles.readings(rest, marks, blanks, chosen is not None, report)
    if missing is None:
        values = values.apply(without_fill_values, report=report)

    frame = _by_time(values, labels, stamps, local, time is False, report)
    frame.index.name = " ".join(timed) or None
    if not exact_times:
        frame = clocks.without_strays(frame, report)
        frame.index = clocks.on_their_grid(frame.index, report)
    frame.attrs["notes"] = report.changes + report.remarks
    if report.changes:
        _checks.warn(" ".join(report.changes))
    return frame


def _check_options(decimal: Any, sep: Any, **switches: Any) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise ValueError(f"sep must be one character; got {sep!r}")
    for name, value in switches.items():
        if value is not None and not isinstance(value, bool):
            raise ValueError(f"{name} must be True or False; got {value!r}")


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f"zone must be a name such as 'Europe/Paris' or 'UTC'; got {name!r}"
        ) from None


def _without_totals(cells: Any, report: Report) -> Any:
    """Without times, a blank row inside the table is a missing sample. Totals are at its end."""
    end = len(cells)
    while end > 1 and (not (text := " ".join(cells.iloc[end - 1]).strip()) or SUMMARY.search(text)):
        if text:
            report.left_out("a summary", cells.index[end - 1 : end], shown(text))
        end -= 1
    return cells.iloc[:end]


def _by_time(
    values: Any,
    labels: np.ndarray,
    stamps: Stamps,
    zone: ZoneInfo | None,
    counted: bool,
    report: Report,
) -> Any:
    """Return a row for each time, and a column for each label and kind of reading."""
    import pandas as pd

    groups = values.groupby(labels, sort=False).indices
    if (len(groups) > 1 and not counted) and stamps.times.nunique() * len(groups) * values.shape[
        1
    ] > 4 * MOST_CELLS:
        raise ValueError(
            f"{len(groups):,} sensors at so many distinct times are too many; save fewer"
        )
    tables = []
    for label, rows in groups.items():
        table, times = (
            values.iloc[rows],
            pd.RangeIndex(len(rows)) if counted else stamps.times[rows],
        )
        if times.dtype.kind == "M" and zone:
            times = times.tz_convert(zone) if times.tz else clocks.in_zone(times, zone)
        elif not stamps.steady:
            clocks.check_for_a_clock_change(times)
        table = _once_each(table, times, report)
        if label:
            table.columns = [f"{label} {name}" for name in table] if table.shape[1] > 1 else [label]
        tables.append(table)
    frame = pd.concat(tables, axis=1, sort=True).sort_index()
    if (
        frame.index.dtype.kind in "uf"
        and (frame.index % 1 == 0).all()
        and abs(frame.index).max() < 2**63
    ):
        frame.index = frame.index.astype("int64")
    return frame


def _once_each(table: Any, times: Any, report: Report) -> Any:
    """Join the rows of one time, if they agree."""
    repeated = times.duplicated(keep=False)
    if not repeated.any():
        return table.set_axis(times)
    clash = table[repeated].groupby(times[repeated]).nunique().max(axis=1) > 1
    if clash.any():
        lines = table.index[times == clash.idxmax()]
        raise ValueError(
            f"the time {clash.idxmax()} has different readings on lines {lines[0]} and {lines[1]}. "
            "Pass zone= if the clocks changed, sensor= if a column names the sensor, or time=False "
            "if the rows are equally spaced and their times are written too coarsely."
        )
    again = times.duplicated()
    report.left_out(
        "repeats of a time, whose readings agree", table.index[again], str(times[again][0])
    )
    return table.groupby(times).first()
