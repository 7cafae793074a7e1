"""From a column of text to dates and times of day."""

import re
from typing import Any, NamedTuple

import numpy as np

from .report import Unclear
from .spelling import MONTHS, bare, shown

CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4})(?::(\d\d)(?::(\d\d))?(?:[.,:](\d+))?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\b\.?)?"
    r"\s*([a-z]{1,5}\b)?\s*([-+]\d\d?:?(?:\d\d)?\b)?"
)
COMPACT = re.compile(r"(\d{8})[t_ ]?(\d\d)(\d\d)?(\d\d)?(?!\d|:)")
WEEKDAY = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t)\b|\b(?:at|of)\b"
    r"|^[^\W\d]+\W+(?=\d+[-./]\d+[-./]\d)"  # in any language
)
CLEAR = ["%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%Y %m", "%Y %b", "%b %Y", "%m %Y"]
ORDERS = {
    "day": ["%d %m %Y", "%d %m %y", "%d %b %y", "%b %d %y"],
    "month": ["%m %d %Y", "%m %d %y", "%d %b %y", "%b %d %y"],
    "year": ["%y %m %d", "%y %b %d"],
}
# Hours east of Greenwich. A name can mean several zones, but the shift to summer time is the same.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
SECOND, HOUR = 10**9, 3600 * 10**9


class Stamps(NamedTuple):
    """Times as they are written, with NaT where a cell holds none."""

    times: Any  # an Index of dates, durations or numbers
    steady: bool  # whether the file itself rules out a change of the clocks
    wall: Any = None  # for dates, what the clock showed


def read_dates(column: Any, dayfirst: bool | None, yearfirst: bool | None) -> Stamps:
    """Read dates with or without a time of day and a zone, or times of day alone."""
    import pandas as pd

    days: dict[str, int] = {}
    zones: dict[tuple[str, str], int] = {}
    parts = np.zeros((len(column), 3), np.int64)
    for k, cell in enumerate(column):
        day, clock, zone = _taken_apart(bare(cell).lower())
        parts[k] = days.setdefault(day, len(days)), clock, zones.setdefault(zone, len(zones))
    day_codes, clocks, zone_codes = parts.T
    since_midnight = pd.to_timedelta(np.maximum(clocks, 0)).where(clocks != -2)
    dated = np.array([bool(re.search(r"\d", day)) for day in days])[day_codes]
    if dated.sum() < (~dated & (clocks >= 0)).sum():
        return Stamps(_past_midnight(since_midnight.where(~dated & (clocks >= 0))), True)

    times = _days(list(days), dayfirst, yearfirst)[day_codes]
    nanoseconds = times.min().year < 2262 and (clocks % 1000 > 0)[clocks > 0].any()
    times += since_midnight if nanoseconds else since_midnight.as_unit("us")
    wall, used = times, np.unique(zone_codes[times.notna()])
    offsets = np.array([_offset(*zone) for zone in zones])
    if len(used) > 1 and np.isnan(offsets[used]).any():
        odd = column[times.notna() & (zone_codes == used[np.isnan(offsets[used])][0])]
        raise ValueError(
            f"the times name several zones, and that of {shown(odd.iloc[0])} on line "
            f"{odd.index[0]} is missing or unknown; write each as an offset, such as +02:00"
        )
    if len(used) > 1 and len(set(clocks[times.notna()])) > 1:
        times = (times - pd.to_timedelta(offsets[zone_codes], "m").as_unit("s")).tz_localize("UTC")
    elif len(used) == 1 and np.isfinite(offsets[used[0]]):
        times = times.tz_localize(int(60 * offsets[used[0]]) or "UTC")
    return Stamps(times, any(any(list(zones)[code]) for code in used), wall)


def _taken_apart(cell: str) -> tuple[str, int, tuple[str, str]]:
    """Return the date, the nanoseconds since midnight (-1 if none, -2 if wrong) and the zone."""
    if found := COMPACT.match(cell):
        cell = "{} {}:{}:{}".format(*found.groups("00")) + cell[found.end() :]
    if len(cell) > 60 or not (found := CLOCK.search(cell)):
        return cell, -1, ("", "")
    day = cell[: found.start()] + cell[found.end() :]
    first, second, third, fraction, half, zone, offset = found.groups("")
    if fraction and not third:  # a stopwatch's minutes and seconds
        first, second, third = "0", first, second
    hours, minutes, seconds = int(first), int(second or 0), int(third or 0)
    if seconds > 60 or (day and (minutes > 59 or hours > 24)) or (half and hours > 12):
        return day, -2, ("", "")
    hours = hours % 12 + 12 * (half == "p") if half else hours
    clock = hours * HOUR + (60 * minutes + seconds) * SECOND + int(fraction[:9].ljust(9, "0"))
    return day, clock, (zone, offset)


def _offset(name: str, offset: str) -> float:
    """Return minutes east of Greenwich, or NaN."""
    if found := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", offset):
        return float(f"{found[1]}{60 * int(found[2]) + int(found[3] or 0)}")
    return 60 * ZONES.get(name, np.nan)


def _past_midnight(clocks: Any) -> Any:
    """Times of day that fall by over 12 hours (rise, if newest first) have passed midnight."""
    hours = clocks.to_series().ffill().bfill().to_numpy() / np.timedelta64(1, "h")
    if hours.max() > 24:
        return clocks
    days = np.append(0, -np.round(np.diff(hours) / 24).cumsum()).astype(int)
    return clocks + (days - days.min()) * np.timedelta64(24, "h")


def _days(texts: list[str], dayfirst: bool | None, yearfirst: bool | None) -> Any:
    """Read dates in the one order of day, month and year that fits most of them."""
    import pandas as pd

    words = pd.Series(map(_words, texts), dtype=object)

    def read(formats: list[str], days: Any) -> Any:
        for form in formats:
            found = pd.to_datetime(words[days.isna()], format=form, errors="coerce")
            days = days.fillna(found.dt.as_unit("us"))
        return days

    clear = read(CLEAR, pd.Series(pd.NaT, words.index, "datetime64[us]"))
    if clear.isna().all() and (monthly := read(["%b %y"], clear)).dt.month.diff().abs().min() > 0:
        return pd.DatetimeIndex(monthly)  # a spreadsheet's Jan-01, Feb-01
    if dayfirst is None and any(re.match(r"\d\d?\. ?\d\d?\. ?\d{4}", text) for text in texts):
        dayfirst = True  # nobody who writes dots puts the month first
    allowed = {"day": dayfirst is not False, "month": not dayfirst, "year": dayfirst is None}
    allowed["year"] &= yearfirst is None
    orders = ["year"] if yearfirst else [order for order in ORDERS if allowed[order]]
    readings = {order: read(ORDERS[order], clear) for order in orders}
    most = max(days.count() for days in readings.values())
    readings = {order: days for order, days in readings.items() if days.count() == most}
    spans = {order: days.max() - days.min() for order, days in readings.items()}
    if "year" in spans and any(spans[order] <= spans["year"] for order in spans.keys() - {"year"}):
        del readings["year"]
    first, *others = readings.values()
    for other in others:
        for k in np.flatnonzero(first.notna() & (first != other))[:1]:
            both = f"{first[k]:%d %B %Y} or {other[k]:%d %B %Y}"
            advice = "pass dayfirst=True or dayfirst=False"
            advice += ", or yearfirst=True" if "year" in readings else ""
            raise Unclear(f"the date {shown(texts[k].strip())} may be {both}", advice)
    return pd.DatetimeIndex(first)


def _words(text: str) -> str:
    """Reduce a date to its numbers and its month's short name, with spaces between."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?\b", r"\1 \2 \3", text)
    text = re.sub(r"q([1-4])$", lambda quarter: f" {3 * int(quarter[1]) - 2}", text)
    words = re.findall(r"\d+|[a-z]+", WEEKDAY.sub(" ", text))
    return " ".join(word[:3] if word[:3] in MONTHS else word for word in words)
