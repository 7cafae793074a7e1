"""From the columns that hold the time to an index."""

import re
from typing import Any

import numpy as np

from .cells import usual_kind
from .dates import Stamps, read_dates
from .numbers import read_numbers
from .report import Report, Unclear
from .roles import DAY_OF_YEAR, HOUR, WEEK, sample_of
from .spelling import SUMMARY, bare, kind_of, shown

COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(([012]\d|3[01])([012]\d([0-5]\d){0,2})?)?")
DOTTED_MONTH = re.compile(r"(19|20)\d\d[.,](0[1-9]|1[012]?)|(0?[1-9]|1[012])\.(19|20)\d\d")


def read_times(cells: Any, dayfirst: bool | None, yearfirst: bool | None, report: Report) -> Stamps:
    """Read one column, or a date and a time of day, or year, month, day and so on."""
    import pandas as pd

    day, *rest = columns = [column for _, column in cells.items()]
    sample = [cell for cell in sample_of(columns[0]) if kind_of(cell) in ("number", "time")]
    compact = all(map(COMPACT_DATE.fullmatch, sample)) and len(set(map(len, sample))) == 1
    years, months = {cell[:4] for cell in sample}, {cell[4:] for cell in sample}
    monthly = re.search("date|month|yyyy", day.name.lower()) or min(len(years), len(months)) > 1
    if len(set(sample)) > 12 and all(map(DOTTED_MONTH.fullmatch, sample)):
        day = day.str.replace(r"[.,]1$", ".10", regex=True)  # a spreadsheet drops the zero
    elif usual_kind(sample) == "time" or (compact and (len(sample[0]) > 6 or monthly)):
        if not rest and all(re.fullmatch(r"\d+:\d\d", cell) for cell in sample):
            day = _hours_or_minutes(day, sample, report)
    elif len(columns) > 1 and re.fullmatch(HOUR, columns[0].name.lower()):
        day, rest = _clock(columns), []
    elif len(columns) > 1 and re.fullmatch(f"{DAY_OF_YEAR}|{WEEK}", name := rest[0].name.lower()):
        written = columns[0].str.cat(columns[1], sep=" ").str.strip()
        form = "%u %G %V" if re.fullmatch(WEEK, name) else "1 %Y %j"  # a week starts on day 1
        dates = pd.to_datetime("1 " + written, format=form, errors="coerce")
        day, rest = dates.dt.strftime("%Y-%m-%d").fillna(written), columns[2:]
    elif len(columns) > 1:
        day, rest = columns[0].str.cat(columns[1:3], sep="-"), columns[3:]
        day, yearfirst = day.mask(columns[0] == "", ""), True
    else:
        values = read_numbers(columns[0], report.marks[columns[0].name])[0].real
        if not (np.abs(values) > 2**53).any() or not all(map(str.isdigit, sample)):
            return Stamps(pd.Index(values), True)
        # Nanoseconds, which a float would round.
        exact = [int(c) if re.fullmatch(r"[0-8]?\d{1,18}", c) else None for c in map(bare, day)]
        return Stamps(pd.Index(exact, dtype="Int64"), True)
    if rest:
        day = day.mask(day == "").ffill().fillna("").where(rest[0] != "", day)  # written once a day
        day = day + " " + _clock(rest)
    return read_dates(day, dayfirst, yearfirst)


def _hours_or_minutes(column: Any, sample: list[str], report: Report) -> Any:
    """12:30 is a time of day, unless the column's name says otherwise. A stopwatch starts at 0."""
    name, first = column.name.lower(), [int(cell.partition(":")[0]) for cell in sample]
    if re.search(r"h:m|hour", name):
        return column
    if re.search(r"m:s|\bmin|\bsec", name):
        return column.str.replace(r"^(\d+:\d\d)$", r"\1.0", regex=True)
    doubtful = max(first) > 24 or (min(first[0], first[-1]) == 0 and max(first) < 23)
    said = report.changes if doubtful else report.remarks
    advice = "If it is minutes and seconds, write mm:ss in the column's name."
    said.append(f"Read {shown(sample[-1])} as hours and minutes. {advice}")
    return column


def _clock(columns: list[Any]) -> Any:
    """Return times of day as text, from text, from hours, minutes and seconds, or from HHMM."""
    first, *rest = columns
    if usual_kind(sample_of(first)) == "time":
        return first
    if rest:
        padded = [part.str.replace(r"^(\d)\b", r"0\1", regex=True) for part in rest]
        return first.str.cat(padded, sep=":")
    hours = read_numbers(first.str.replace(",", "."), ".")[0]
    parts = np.unique(hours[hours % 1 > 0] % 1)
    # The parts of an hour lie evenly about a half, unless 8.30 is half past eight.
    if first.str.contains("[.,]").any() and (not len(parts) or abs(parts.mean() - 0.5) < 0.05):
        seconds = np.nan_to_num(3600 * hours).round().astype(int)
        written = [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]
        return first.where(np.isnan(hours), written)
    if any(len(cell) > 2 for cell in sample_of(first)):
        return first.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
    return (first + ":00").where(first != "", "")


def check_untimed_rows(cells: Any, time: list[str], report: Report) -> None:
    """Rows without a time may be blank, or totals or remarks. A damaged time is an error."""
    lines, example = [], ""
    for line, row in zip(cells.index, cells.to_numpy(), strict=True):
        if not (filled := [cell for cell in map(bare, row) if cell]):
            continue
        written = " ".join(bare(row[cells.columns.get_loc(name)]) for name in time).strip()
        has_readings = sum(kind_of(cell) in ("number", "quantity") for cell in filled) > 0
        remark = SUMMARY.search(written) or filled[0].startswith("#")
        if has_readings and re.search(r"\d", written) and not remark:
            raise Unclear(
                f"the time {shown(written)} on line {line} cannot be read. A date needs its year, "
                "and English month names",
                "mend it, or pass time= if another column holds the times",
            )
        lines.append(line)
        example = example or shown(" ".join(filled))
    if lines:
        report.left_out("rows without a time", lines, example)
