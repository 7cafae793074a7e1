"""From the columns that hold the time to an index of dates, durations or numbers."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .report import Options, Report, Unclear
from .roles import DAY_OF_YEAR, HOUR, WEEK, sample_of
from .spelling import SUMMARY, bare, kind_of, read_numbers, shown, usual_kind

COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(([012]\d|3[01])([012]\d([0-5]\d){0,2})?)?")
DOTTED_MONTH = re.compile(r"(19|20)\d\d[.,](0[1-9]|1[012]?)|(0?[1-9]|1[012])\.(19|20)\d\d")
CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4})(?::(\d\d)(?::(\d\d))?(?:[.,:](\d+))?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\b\.?)?"
    r"\s*([a-z]{1,5}\b)?\s*([-+]\d\d?:?(?:\d\d)?\b)?"
)
COMPACT = re.compile(r"(\d{8})[t_ ]?(\d\d)(\d\d)?(\d\d)?(?!\d|:)")
# A weekday in any language, and what joins a date to its time of day.
FILLER = re.compile(r"^[^\W\d]+\W+(?=\d+[-./]\d+[-./]\d)|(?<=\d)t$| at$")
# A date whose first number may be its day, its month or its year.
OPEN = re.compile(r"^\W*(\d\d?)(?:\W+\d\d?\W+\d+|\W*[a-z]+\W*\d\d)\W*$")
# How programs count dates: the unit in seconds, the origin, and the counts of recent decades.
COUNTS = {
    "Excel's dates": (86_400, "1899-12-30", 18_000, 55_000),
    "Unix seconds": (1, "1970", 3e8, 3e9),
    "Unix milliseconds": (1e-3, "1970", 3e11, 3e12),
}
# Hours east of Greenwich. A name can mean several zones, but the shift to summer time is the same.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
NO_CLOCK, BAD_CLOCK = -1, -2  # in place of the nanoseconds since midnight


class Stamps(NamedTuple):
    """Times as they are written, with NaT where a cell holds none."""

    times: pd.Index  # an Index of dates, durations or numbers
    steady: bool  # whether the file itself rules out a change of the clocks
    wall: pd.Index  # for dates, what the clock showed


def read_times(cells: pd.DataFrame, options: Options, report: Report) -> Stamps:
    """Read one column, or a date and a time of day, or year, month, day and so on."""
    day, *rest = (column for _, column in cells.items())
    name, second = [*cells.columns, ""][:2]
    sample = [cell for cell in sample_of(day) if kind_of(cell) in ("number", "time")]
    if len(set(sample)) > 12 and all(map(DOTTED_MONTH.fullmatch, sample)):
        day = day.str.replace(r"[.,]1$", ".10", regex=True)  # a spreadsheet drops the zero
        day = day.str.replace("[.,]", "/", regex=True)
    elif usual_kind(sample) == "time" or _is_compact(name, sample):
        if not rest and all(re.fullmatch(r"\d+:\d\d", cell) for cell in sample):
            day = _hours_or_minutes(day, sample, report)
    elif not rest:
        times = _numbers(day, sample, report.marks[name])
        return Stamps(times, True, times)
    elif re.fullmatch(HOUR, name.lower()):
        day, rest = _clock(day, *rest), []
    elif re.fullmatch(f"{DAY_OF_YEAR}|{WEEK}", second.lower()):
        written = day.str.cat(rest[0], sep=" ").str.strip()
        form = "%u %G %V" if re.fullmatch(WEEK, second.lower()) else "1 %Y %j"
        dates = pd.to_datetime("1 " + written, format=form, errors="coerce")  # a week's first day
        day, rest = dates.dt.strftime("%Y-%m-%d").fillna(written), rest[1:]
    else:
        day, rest = day.str.cat(pd.concat(rest[:2], axis=1), sep="-").mask(day == "", ""), rest[2:]
        options = {"yearfirst": True}
    if rest:
        day = day.mask(day == "").ffill().fillna("").where(rest[0] != "", day)  # written once a day
        day = day + " " + _clock(*rest)
    return _dates(day, options)


def _is_compact(name: str, sample: list[str]) -> bool:
    """20210313 is a date. So is 202103, if its name says so or both year and month vary."""
    if len(set(map(len, sample))) != 1 or not all(map(COMPACT_DATE.fullmatch, sample)):
        return False
    vary = len({cell[:4] for cell in sample}) > 1 and len({cell[4:] for cell in sample}) > 1
    return bool(len(sample[0]) > 6 or vary or re.search("date|month|yyyy", name.lower()))


def _numbers(column: pd.Series, sample: list[str], mark: str) -> pd.Index:
    """A float would round a count of nanoseconds."""
    values = read_numbers(column, mark)[0].real
    if not ((np.abs(values) > 2**53).any() and all(map(str.isdigit, sample))):
        return pd.Index(values)
    whole = [int(c) if re.fullmatch(r"[0-8]?\d{1,18}", c) else None for c in map(bare, column)]
    return pd.Index(whole, dtype="Int64")


def _hours_or_minutes(column: pd.Series, sample: list[str], report: Report) -> pd.Series:
    """12:30 is a time of day, unless the column's name says otherwise. A stopwatch starts at 0."""
    name, first = str(column.name).lower(), [int(cell.partition(":")[0]) for cell in sample]
    if re.search(r"h:m|hour", name):
        return column
    if re.search(r"m:s|\bmin|\bsec", name):
        return column.str.replace(r"^(\d+:\d\d)$", r"\1.0", regex=True)
    doubtful = max(first) > 24 or (min(first[0], first[-1]) == 0 and max(first) < 23)
    advice = "If it is minutes and seconds, write mm:ss in the column's name"
    report.say(f"Read {shown(sample[-1])} as hours and minutes. {advice}", sure=not doubtful)
    return column


def _clock(first: pd.Series, *rest: pd.Series) -> pd.Series:
    """Return times of day as text, from text, from hours, minutes and seconds, or from HHMM."""
    if usual_kind(sample_of(first)) == "time":
        return first
    if rest:
        padded = [part.str.replace(r"^(\d)\b", r"0\1", regex=True) for part in rest]
        return first.str.cat(pd.concat(padded, axis=1), sep=":")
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


def _dates(column: pd.Series, options: Options) -> Stamps:
    """Read dates with or without a time of day and a zone, or times of day alone."""
    days, zones = dict[str, int](), dict[tuple[str, str], int]()
    parts = np.zeros((len(column), 3), np.int64)
    for k, cell in enumerate(column):
        day, clock, zone = _taken_apart(bare(cell).lower())
        parts[k] = days.setdefault(day, len(days)), clock, zones.setdefault(zone, len(zones))
    day_codes, clocks, zone_codes = parts.T
    since_midnight = pd.TimedeltaIndex(pd.to_timedelta(clocks.clip(0)).where(clocks != BAD_CLOCK))
    dated = np.array([bool(re.search(r"\d", day)) for day in days])[day_codes]
    if dated.sum() < (alone := ~dated & (clocks >= 0)).sum():
        durations = _past_midnight(since_midnight.where(alone))
        return Stamps(durations, True, durations)

    wall = _days(list(days), options)[day_codes]
    nanoseconds = wall.min().year < 2262 and (clocks % 1000 > 0)[clocks > 0].any()
    wall += since_midnight if nanoseconds else since_midnight.as_unit("us")
    times, used = wall, np.unique(zone_codes[wall.notna()])
    offsets = np.array([_offset(*zone) for zone in zones])
    if len(used) > 1 and np.isnan(offsets[used]).any():
        odd = column[wall.notna() & np.isnan(offsets[zone_codes])]
        raise ValueError(
            f"the times name several zones, and that of {shown(odd.iloc[0])} on line "
            f"{odd.index[0]} is missing or unknown; write each as an offset, such as +02:00"
        )
    if len(used) > 1 and len(set(clocks[wall.notna()])) > 1:
        times = (wall - pd.to_timedelta(offsets[zone_codes], "m").as_unit("s")).tz_localize("UTC")
    elif len(used) == 1 and np.isfinite(offsets[used[0]]):
        times = wall.tz_localize(int(60 * offsets[used[0]]) or "UTC")
    return Stamps(times, any(any(list(zones)[code]) for code in used), wall)


def _taken_apart(cell: str) -> tuple[str, int, tuple[str, str]]:
    """Return the date, the nanoseconds since midnight and the zone."""
    if found := COMPACT.match(cell):
        cell = "{} {}:{}:{}".format(*found.groups("00")) + cell[found.end() :]
    if len(cell) > 60 or not (found := CLOCK.search(cell)):
        return cell, NO_CLOCK, ("", "")
    day = cell[: found.start()] + cell[found.end() :]
    first, second, third, fraction, half, zone, offset = found.groups("")
    if fraction and not third:  # a stopwatch's minutes and seconds
        first, second, third = "0", first, second
    hours, minutes, seconds = int(first), int(second or 0), int(third or 0)
    if seconds > 60 or (day and (minutes > 59 or hours > 24)) or (half and hours > 12):
        return day, BAD_CLOCK, ("", "")
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    clock = (3600 * hours + 60 * minutes + seconds) * 10**9 + int(fraction[:9].ljust(9, "0"))
    return day, clock, (zone, offset)


def _offset(name: str, offset: str) -> float:
    """Return minutes east of Greenwich, or NaN."""
    if found := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", offset):
        return float(f"{found[1]}{60 * int(found[2]) + int(found[3] or 0)}")
    return 60 * ZONES.get(name, np.nan)


def _past_midnight(clocks: pd.Index) -> pd.Index:
    """Times of day that fall by over 12 hours (rise, if newest first) have passed midnight."""
    hours = clocks.to_series().ffill().bfill().to_numpy() / np.timedelta64(1, "h")
    if hours.max() > 24:
        return clocks
    days = np.append(0, -np.round(np.diff(hours) / 24).cumsum()).astype(int)
    return clocks + (days - days.min()) * np.timedelta64(24, "h")


def _days(texts: list[str], options: Options) -> pd.DatetimeIndex:
    """Let pandas read the dates, in the one order of day, month and year that fits most of them."""
    words = pd.Series([FILLER.sub("", text.strip(" ,")) for text in texts], dtype=object)
    words = words.replace({"[年月日]": " ", r"^(\d{4})(\d\d)$": r"\1-\2"}, regex=True)
    lead = words.str.extract(OPEN)[0].astype(float)

    def parsed(some: pd.Series, order: str = "", form: str = "mixed") -> pd.Series:
        days = pd.to_datetime(some, "coerce", order == "day", order == "year", format=form)
        has_a_year = days.dt.year > 999  # pandas needs none
        return days.dt.as_unit("us").where(has_a_year).reindex(words.index)

    if (monthly := parsed(words, form="%b-%y")).dt.month.diff().abs().min() > 0:
        return pd.DatetimeIndex(monthly)  # a spreadsheet's Jan-01, Feb-01
    clear = parsed(words[lead.isna() & words.str.contains(r"\d\D+\d|\d{8}|[a-z]\W*\d{4}")])
    dayfirst, yearfirst = options.get("dayfirst"), options.get("yearfirst")
    if dayfirst is None and words.str.match(r"\d\d?\. ?\d\d?\. ?\d{4}").any():
        dayfirst = True  # nobody who writes dots puts the month first
    orders = {True: ["day"], False: ["month"], None: ["day", "month", "year"]}[dayfirst]
    readings, named = {}, words.str.contains("[a-z]")
    for order in ["year"] if yearfirst else orders if yearfirst is None else orders[:2]:
        days = parsed(words[lead.notna()], order)  # which tries another order where this one fails
        obeyed = (getattr(days.dt, order) % 100 == lead) | (named & (order == "month"))
        readings[order] = clear.fillna(days.where(obeyed))
    most = max(days.count() for days in readings.values())
    readings = {order: days for order, days in readings.items() if days.count() == most}
    spans = {order: days.max() - days.min() for order, days in readings.items()}
    if "year" in spans and any(spans[order] <= spans["year"] for order in spans.keys() - {"year"}):
        del readings["year"]
    first, *others = readings.values()
    for other in others:
        for k in np.flatnonzero(first.notna() & (first != other))[:1].tolist():
            both = f"{first[k]:%d %B %Y} or {other[k]:%d %B %Y}"
            year = ["yearfirst"] * ("year" in readings)
            advice = "pass dayfirst=True or dayfirst=False" + ", or yearfirst=True" * len(year)
            raise Unclear(f"the date {shown(words[k])} may be {both}", advice, "dayfirst", *year)
    return pd.DatetimeIndex(first)


class Counted(NamedTuple):
    """Numbers that may be dates: what they may be, in words, and how to convert them."""

    guess: str
    dates: Callable[[pd.Index], pd.Index]


def counted_dates(times: pd.Index) -> Counted | None:
    if times.dtype.kind in "iuf" and not re.search("jd|julian", str(times.name).lower()):
        for name, (unit, origin, low, high) in COUNTS.items():
            if low < times[0] and times[-1] < high:
                convert = partial(_counted, unit=unit, origin=origin)
                guess = f"{name}, so that {times[0]:.13g} is {convert(times[:1])[0]:%d %B %Y}"
                return Counted(guess, convert)
    return None


def _counted(times: pd.Index, unit: float, origin: str) -> pd.DatetimeIndex:
    since = pd.to_timedelta(times.to_numpy() * unit, "s").round("s" if unit > 1 else "ms")
    return pd.Timestamp(origin) + since


def check_untimed_rows(cells: pd.DataFrame, time: list[str], report: Report) -> None:
    """Rows without a time may be blank, or totals or remarks. A damaged time is an error."""
    lines, example = [], ""
    for line, row in zip(cells.index, cells.to_numpy(), strict=True):
        if not (filled := [cell for cell in map(bare, row) if cell]):
            continue
        written = " ".join(bare(row[list(cells).index(name)]) for name in time).strip()
        has_readings = any(kind_of(cell) in ("number", "quantity") for cell in filled)
        remark = SUMMARY.search(written) or filled[0].startswith("#")
        if has_readings and re.search(r"\d", written) and not remark:
            raise Unclear(
                f"the time {shown(written)} on line {line} cannot be read. A date needs its year, "
                "and English month names",
                "mend it, or pass time= if another column holds the times",
                "time",
            )
        lines.append(line)
        example = example or shown(" ".join(filled))
    if lines:
        report.left_out("rows without a time", pd.Index(lines), example)
