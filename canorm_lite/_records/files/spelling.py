"""How numbers, times and the names of columns are written."""

import re

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋：／", "0123456789.,-+:/")


def _number(mark: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{groups}'’ \xa0\u202f\u2009]\d{{3}})+"
    return re.compile(
        rf"(?P<sign>[-+−–(]?) ?[$€£¥]?(?P<inner_sign>-?)(?P<whole>{grouped}|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}](?P<part>\d*))?(?:[eEdD](?P<power>[-+−]?\d+))?(?:\)|(?P<last_sign>-))?"
        r"\s?(?P<unit>(?:[^\W\d]|[%°$€£])(?:[^\W\d]|[/°]){0,5})?"
    )


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}  # by decimal mark
COMPLEX = re.compile(r"\(?(?:[-+]?[\d.]+(?:e[-+]?\d+)?(?=[-+]))?[-+]?[\d.]+(?:e[-+]?\d+)?[ij]\)?")

_MONTH = rf"(?<![a-z])(?:{'|'.join(MONTHS)})[a-z]*"
_TIME_MARK = re.compile(
    rf"\d:\d\d|\d[-/]\d+[-/]\d|\b\d\d?\.\d\d?\.\d\d|\b\d{{4}}\.\d\d?\.\d|^\d{{4}}[-/]\d\d?$"
    rf"|^\d\d?/\d{{4}}$|^\d{{4}}\W?q[1-4]$|^\d{{8}}t\d|\d年|{_MONTH}\W*\d|\d\W*{_MONTH}",
    re.IGNORECASE,
)
_TIME_LETTERS = re.compile(r"(?:[\w \xa0\u202f/.:+-]|, )*(?:,\d+)?")


def whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


TIME_NAME = whole_words(
    r"\w*time(?:stamp)?s?|date|datum|zeit|temps|fecha|tiempo|epoch|elapsed|[bhm]?jd|seconds?|"
    r"minutes?|hours?|days?|years?|yyyymm(?:dd)?|^(?:t|ts|secs?|ms|millis)(?=$|\s*[(\[/_])"
)
COUNTER_NAME = whole_words(r"^(?:x|x.value|x.axis|n|no|id|index|row|record|sample|sequence)$")
SENSOR_NAME = whole_words(r"sensor|station|site|band|filter|channel|device|gauge|variable|name|id")
SUMMARY = whole_words(r"(?:sub)?totals?|sum|summe|mean|average|avg|median|min\w*|max\w*|count|std")
UNIT = re.compile(
    r"[(\[].*[)\]]|[mkµun]?(?:[smgVAW]|Pa|Hz)|h|hPa|cm|ft|°?[CF]|deg[CFT]?|K|%|m/s.?|Volts?"
)


def kind_of(cell: str) -> str:
    """Return "" for an empty cell, or "number", "quantity" (with a unit), "time" or "text"."""
    cell = bare(cell)
    if not cell or len(cell) > 60:
        return cell and "text"
    number = NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell)
    if (number and not number["unit"]) or COMPLEX.fullmatch(cell):
        return "number"
    if _TIME_MARK.search(cell) and _TIME_LETTERS.fullmatch(cell):
        return "time"
    return "quantity" if number else "text"


def bare(cell: str) -> str:
    """Remove padding, and the quotes that make a spreadsheet keep a cell as text."""
    cell = cell.strip().removeprefix('="').strip("'\"\u200b").strip()
    return cell if cell.isascii() else cell.translate(FULL_WIDTH)


def shown(value: object) -> str:
    """Quote a cell or a name in a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:39] + "…")
