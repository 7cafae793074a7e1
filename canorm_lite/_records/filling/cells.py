"""Write new cells in the manner of those that a column has."""

import re
from collections.abc import Callable
from typing import Any

from ..files.spelling import NUMBER, bare

# A spreadsheet may start a new cell after any of these separators, and runs one that starts so.
FORMULA = re.compile(r'((?:^|[,;\t\r\n])[\s"]*)(?=[-=+@－＝＋＠])')
ZONE = re.compile(r'(?<=:\d\d)\s?(?:[A-Z]{3,5}|[-+]\d\d:?\d\d)"?$')
# What may come next in a time. Of two that both fit, the earlier is the likelier.
FIELDS = [f"{{t:%{code}}}" for code in "YBbAapjmdHIMSyf"]
FIELDS += ["{milli:03}", "{t.month}", "{t.day}", "{t.hour}", "{twelve}", "{t.minute}"]
FIELDS += ["{t.quarter}", "{hours:02}", "{hours}"]
Speller = Callable[[Any, str], str]  # from a value, and a star or a zone to end it, to a cell


def as_text(cell: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def number_speller(examples: list[str], mark: str, sep: str) -> Speller:
    """Keep the examples' decimals, decimal mark and unit."""
    found = [match for cell in examples if (match := NUMBER[mark].fullmatch(bare(cell)))]
    styles = {"e" if match["power"] else "f" for match in found}
    form, unit = "z.10g", re.sub(r".*[\d.,)-]", "", found[0][0]) if found else ""
    if len(styles) == 1:
        form = f"z.{max(len(match['part'] or '') for match in found)}{styles.pop()}"

    def spell(x: Any, end: str) -> str:
        whole = form == "z.0f" and type(x) is int  # a count of nanoseconds keeps every digit
        text = str(x) if whole else format(x, form).replace(".", mark)
        return _like(examples[0], text + unit + end, sep)

    return spell


def time_speller(examples: list[str], times: list[Any], sep: str) -> Speller | None:
    """Find the pattern that gives each example from its time, up to its zone."""
    most = max(cell.count(":") for cell in examples)  # some leave out 00:00, or :00 seconds
    full = [k for k, cell in enumerate(examples) if cell.count(":") == most]
    rests, pattern = [ZONE.sub("", examples[k].strip()) for k in full], ""
    spelt = {field: [_spelt(field, times[k]).lower() for k in full] for field in FIELDS}
    while any(rests):
        letter = max(rests)[0]
        for field, texts in [*spelt.items(), (letter, [letter.lower()] * len(rests))]:
            if all(rest.lower().startswith(text) for rest, text in zip(rests, texts, strict=True)):
                rests = [rest[len(text) :] for rest, text in zip(rests, texts, strict=True)]
                pattern += field
                break
        else:
            return None
    return lambda t, end: _like(examples[0], _spelt(pattern, t) + end, sep)


def _like(old: str, new: str, sep: str) -> str:
    """Quote and pad a new cell as an old one is."""
    new = f'"{new}"' if '"' not in new and (sep in new or '"' in old) else new
    return f" {new}".rjust(len(old) if old[:2] == "  " else 0) if old[:1].isspace() else new


def _spelt(pattern: str, t: Any) -> str:
    hours = 24 * (t.day_of_year - 1) + t.hour  # a duration comes as a date early in a year
    return pattern.format(t=t, milli=t.microsecond // 1000, twelve=t.hour % 12 or 12, hours=hours)
