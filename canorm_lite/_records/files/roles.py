"""Decide what each column is: the time, a sensor's name, readings, or something to leave out."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._input import grids
from . import Columns, spelling
from .report import Report, Unclear
from .spelling import MONTHS, SENSOR_NAME, TIME_NAME, bare, read_numbers, shown, usual_kind

REMARKS = r"flags?|status|quality|q[ac]|err|errors?|uncertainty|sigma|std|stdev"
YEAR, HOUR = "y(ea)?r|yy(yy)?|jahr|année|año", "h(ou)?r|hh|stunde|heure|h?ora|uur"
DAY_OF_YEAR, WEEK = r"(j|julian.?)?day(.of.year)?|doy", "(iso.?)?week|woche|kw|semaine|semana"
CLOCK_PARTS = [HOUR, "min(ute)?|m[mn]", "sec(ond)?|ss"]
LAYOUTS = [  # of a time in two or more columns
    [YEAR, "month|mon?|mm", "da?y|dd", *CLOCK_PARTS],
    [YEAR, DAY_OF_YEAR, f"{HOUR}|hhmm|hour.?min(ute)?", *CLOCK_PARTS[1:]],
    [YEAR, WEEK],
    CLOCK_PARTS,
]
# The values of a year, a month, a day, an hour and a minute.
CALENDAR = [r"(18|19|20)\d\d", "[1-9]|1[012]", r"[12]?\d|3[01]", r"[12]?\d([.,]\d+)?", r"[1-5]?\d"]
MOST_LABELS = 200  # the most sensors that fit_tones takes
Samples = dict[str, list[str]]  # some cells of each column


def named(cells: pd.DataFrame, given: Columns, argument: str) -> list[str]:
    """Return the columns that the caller gave by name or position."""
    names, chosen = list(cells), []
    for one in given if isinstance(given, list | tuple) else [given]:
        if type(one) is int and 0 <= one < len(names):
            one = names[one]
        if not isinstance(one, str) or one not in names:
            listed = ", ".join(map(shown, names[:12]))
            raise ValueError(f"{argument}={one!r} names no column; the file has {listed}")
        chosen.append(one)
    if not chosen and argument != "sensor":
        raise ValueError(f"{argument}= must name at least one column")
    return list(dict.fromkeys(chosen))


def sample_of(column: pd.Series) -> list[str]:
    return [bare(cell) for cell in column.iloc[:: len(column) // 100 + 1]]


def time_columns(cells: pd.DataFrame, report: Report) -> list[str]:
    """Return one column, or a date and a time of day, or the columns of year, month and so on."""
    samples = {name: sample_of(cells[name]) for name in cells.columns}
    numeric = {n: s for n, s in samples.items() if usual_kind(s) in ("number", "quantity")}
    if names := _spelt_time(cells, samples, numeric):
        return names
    if names := _calendar(cells, samples):
        report.remarks.append(f"Took {', '.join(map(shown, names))} for the date.")
        return names
    return [_counted_time(cells[[n for n, s in numeric.items() if len(set(s)) > 1]], report)]


def _spelt_time(cells: pd.DataFrame, samples: Samples, numeric: Samples) -> list[str]:
    """Find the time by how its cells are written, or by the names of its parts."""
    timed = [name for name in samples if usual_kind(samples[name]) == "time"]
    clocks = [n for n in timed if _mostly(samples[n], r"\d+:[\d:.,]+\s*[A-Za-z.]*")]
    whole = [n for n in timed if n not in clocks and _mostly(samples[n], r".*\d(:\d\d|T\d{4}).*")]
    days = [name for name in timed if name not in clocks + whole]
    days += [n for n in numeric if TIME_NAME.search(n) and _mostly(samples[n], r"(19|20)\d{6}")]
    varying = [name for name in whole + days + clocks if len(set(samples[name])) > 1]
    if whole and whole[0] in varying:
        return whole[:1]
    if days and (clock := clocks + _hours(cells, days[0], numeric)):
        return [days[0], clock[0]]
    found = (_parts(list(samples), layout) for layout in LAYOUTS)
    parts = next((parts for parts in found if len(parts) > 1), [])
    ends_in_day = parts and re.fullmatch(f"dd|dy|{DAY_OF_YEAR}", parts[-1].lower())
    if varying and not ((ends_in_day or len(parts) > 3) and varying[0] in clocks):
        return varying[:1]
    return parts + clocks[:1] if ends_in_day else parts


def _hours(cells: pd.DataFrame, day: str, numeric: Samples) -> list[str]:
    """Find hours beside a date: by their name or, if the dates repeat, by their 24 values."""
    hours = [name for name in numeric if re.fullmatch(f"{HOUR}|time|hhmm", name.lower())]
    if not hours and not _distinct(cells[day]):
        hours = [n for n in numeric if cells[n].nunique() == 24 and not SENSOR_NAME.search(n)]
        hours = [n for n in hours if _mostly(numeric[n], r"[01]?\d|2[0-4]")]
    return [name for name in hours if name != day]


def _calendar(cells: pd.DataFrame, samples: Samples) -> list[str]:
    """Find a year, a month and so on side by side, whatever their names, until rows differ."""
    for start in range(len(samples)):
        parts: list[str] = []
        for name, pattern in zip(cells.columns[start:], CALENDAR, strict=False):
            fits = all(re.fullmatch(rf"0?(?:{pattern})", cell) for cell in samples[name] if cell)
            if not fits or SENSOR_NAME.search(name) or (parts and _distinct(cells[parts])):
                break
            parts.append(name)
        if len(parts) > 2 or (len(parts) == 2 and cells[parts[1]].nunique() >= 12):
            return parts
    return []


def _counted_time(cells: pd.DataFrame, report: Report) -> str:
    """Among columns of numbers, find the time by its name, or else as the first that is ordered."""
    names = list(cells.columns)
    for name in filter(TIME_NAME.search, names):
        signs = np.sign(_steps(read_numbers(cells[name], report.marks[name])[0]))
        one_way = abs(signs.sum()) >= 0.6 * np.count_nonzero(signs)  # four steps in five
        if one_way or spelling.SURE_TIME_NAME.search(name):
            return name
    for name in names[:2] if len(names) > 1 else []:
        steps = _steps(read_numbers(cells[name], report.marks[name])[0])
        first = len(cells) >= grids.ENOUGH and name == names[0]
        if _ordered(steps) and (first or spelling.COUNTER_NAME.search(name)):
            sure = _regular(steps, grids.JITTER)
            report.say(f"Took {shown(name)} for the time", "time", " names another column", sure)
            return name
    raise Unclear(
        "no column looks like the time. Each row must be a time, and each column a sensor",
        "pass time= with its name or position, or time=False if the rows are equally spaced",
        "time",
    )


def _distinct(rows: pd.DataFrame | pd.Series) -> bool:
    return bool(rows.duplicated().mean() < 0.05)  # a few rows may be logged twice


def _parts(names: list[str], layout: list[str]) -> list[str]:
    """Return a name for each of the layout's patterns, until one has none."""
    parts: list[str] = []
    for pattern in layout:
        if not (found := [n for n in names if n not in parts and re.fullmatch(pattern, n.lower())]):
            break
        parts.append(found[0])
    return parts


def with_months_in_rows(cells: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Unfold a table that has a row for each year and a column for each month."""
    layout = [YEAR, *(f"{month}[a-z]*" for month in MONTHS)]
    year, *months = _parts([*cells.columns], layout) or [""]
    if len(months) < 12:
        return cells
    report.months = months
    others = ", ".join(shown(name) for name in cells if name not in (year, *months))
    report.remarks.append("Read the twelve columns of months as one series.")
    if others:
        report.say(f"Left out columns that are no month: {others}")
    dates = [f"{y}-{k:02}" if y.isdigit() else y for y in cells[year] for k in range(1, 13)]
    columns = {"month": dates, "value": cells[months].to_numpy().ravel()}
    return pd.DataFrame(columns, cells.index.repeat(12))


def _mostly(sample: list[str], pattern: str) -> bool:
    return sum(bool(re.fullmatch(pattern, c)) for c in sample) > len(list(filter(None, sample))) / 2


def _steps(values: np.ndarray) -> np.ndarray:
    return np.diff(values[~np.isnan(values)].real)


def _ordered(steps: np.ndarray) -> bool:
    return bool((steps > 0).all() or (steps < 0).all())


def _regular(steps: np.ndarray, slack: float) -> bool:
    return grids.place(np.append(0, np.abs(steps).cumsum()), slack) is not None


def label_columns(cells: pd.DataFrame, times: pd.Index) -> list[str]:
    """In a file with a row for each sensor and time, return the columns that name the sensor."""
    few = [n for n in cells.columns if 1 < cells[n].nunique() <= min(MOST_LABELS, len(cells) / 2)]
    few = [name for name in few if SENSOR_NAME.search(name) or not TIME_NAME.search(name)]
    words = [n for n in few if usual_kind(sample_of(cells[n])) == "text" and all(cells[n] != "")]
    words = [name for name in words if not spelling.whole_words(REMARKS).search(name)]
    telling = [name for name in few if SENSOR_NAME.search(name)]
    if times.duplicated().mean() < 0.2:
        return [name for name in telling if name in words][:1]
    for names in [*([name] for name in telling + words + few[:1]), words]:
        if names and _distinct(cells[names].set_index(times).reset_index()):
            return names
    return []


def readings(
    cells: pd.DataFrame,
    times: pd.Index,
    missing: Sequence[float | str],
    asked: bool,
    report: Report,
) -> pd.DataFrame:
    """Return the columns of numbers. Unless they were `asked` for, leave out flags and the like."""
    values, unread, reasons = {}, {}, {}
    for name in cells.columns:
        values[name], is_odd = read_numbers(cells[name], report.marks[name], missing)
        unread[name] = cells[name][is_odd]
        reasons[name] = _why_no_numbers(values[name], unread[name], asked)
    numeric = [name for name in values if not reasons[name]]
    doubts = {name: _why_no_sensor(name, values[name], numeric, times) for name in numeric}
    if not (asked or all(doubts.values())):
        reasons |= doubts
    _report_columns(reasons, asked, report)
    kept = {name: values[name] for name in values if not reasons[name]}
    for name in kept:
        if len(odd := unread[name]):
            report.unread.update(odd)
            what = f"cells of {shown(name)} that are not like its numbers"
            report.left_out(what, odd.index, shown(odd.iloc[0]))
    return pd.DataFrame(kept, cells.index)


def _why_no_numbers(values: np.ndarray, unread: pd.Series, asked: bool) -> str:
    """Numbers may be outnumbered by one or two words, such as "ERR", but not by free text."""
    count = np.count_nonzero(~np.isnan(values))
    few_words = count >= grids.ENOUGH and unread.nunique() <= 2
    if count and (asked or few_words or count >= len(unread)):
        return ""
    return "text" if len(unread) else "empty"


def _why_no_sensor(name: str, values: np.ndarray, names: list[str], times: pd.Index) -> str:
    steps = _steps(values)
    remark = re.fullmatch(rf"(.*?)(?:[\W_]*(?:{REMARKS}))+\W*", name[:80].lower())
    error_bar = re.match("err(?!or)|e_", name.lower()) and not (values.real <= 0).any()
    if error_bar or (remark and remark[1] in ["", *map(str.lower, names)]):  # "a_flag" beside "a"
        return "a flag or an error, which is not applied"
    if len(steps) + 1 < grids.ENOUGH or np.iscomplexobj(values):
        return ""
    if not steps.any():
        return "constant"
    parts = ("year", "month", "day", "day_of_year", "hour", "minute")
    ticking = name.lower() in parts and np.isin(steps, (0, 1)).mean() > 0.8
    if ticking or any(np.array_equal(values, getattr(times, part, [])) for part in parts):
        return "a part of the date"
    if _ordered(steps) and (TIME_NAME.search(name) or _regular(steps, 10 * grids.EXACT)):
        return "a counter or another time"
    return ""


def _report_columns(reasons: dict[str, str], asked: bool, report: Report) -> None:
    """Name the columns that are left out, bar blank ones. Raise if that leaves too little."""
    named = [n for n, why in reasons.items() if why and (why, n[:7]) != ("empty", "column ")]
    listed = ", ".join(f"{shown(name)} ({reasons[name]})" for name in named[:20])
    if all(reasons.values()) or (asked and any(reasons.values())):
        cause = f"there are no readings in {listed or 'the file, beside the time'}"
        raise Unclear(cause, "pass columns= or time= to choose others", "columns", "time")
    if listed:
        report.say(f"Left out columns: {listed}", "columns", " chooses others")
