"""Write new cells in the manner of those that a column has."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..files.spelling import NUMBER, bare

# A spreadsheet may start a new cell after any of these separators, and runs one that starts so.
FORMULA = re.compile(r'((?:^|[,;\t\r\n])[\s"]*)(?=[-=+@－＝＋＠])')
ZONE = re.compile(r'(?<=:\d\d)\s?(?:[A-Z]{3,5}|[-+]\d\d:?\d\d)"?$')
# What may come next in a time. Of two that both fit, the earlier is the likelier.
FIELDS = [f"{{t:%{code}}}" for code in "YBbAapjmdHIMSyf"]
FIELDS += ["{milli:03}", "{t.month}", "{t.day}", "{t.hour}", "{twelve}", "{t.minute}"]


def as_text(cell: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def number_speller(examples: list[str], mark: str) -> Callable[[Any], str]:
    """Keep the examples' decimals, decimal mark and unit."""
    found = [match for cell in examples if (match := NUMBER[mark].fullmatch(bare(cell)))]
    form, unit = "z.7g", ""
    if found and not any(match["power"] for match in found):
        form = f"z.{max(len(match['part'] or '') for match in found)}f"
        unit = re.sub(r".*[\d.,)-]", "", found[0][0])
    # A Decimal keeps every digit of a count of nanoseconds.
    return lambda x: format(Decimal(x) if type(x) is int else x, form).replace(".", mark) + unit


def time_speller(examples: list[str], times: list[Any]) -> Callable[[Any, str], str] | None:
    """Find the pattern that gives each example from its time. A zone is copied from a neighbour."""
    rests, pattern = [ZONE.sub("", cell.strip()) for cell in examples], ""
    spelt = {field: [_spelt(field, t).lower() for t in times] for field in FIELDS}
    while any(rests):
        letter = max(rests)[0]
        for field, texts in [*spelt.items(), (letter, [letter.lower()] * len(rests))]:
            if all(rest.lower().startswith(text) for rest, text in zip(rests, texts, strict=True)):
                rests = [rest[len(text) :] for rest, text in zip(rests, texts, strict=True)]
                pattern += field
                break
        else:
            return None
    return lambda t, neighbour: _spelt(pattern, t) + "".join(ZONE.findall(neighbour.strip()))


def _spelt(pattern: str, t: Any) -> str:
    return pattern.format(t=t, milli=t.microsecond // 1000, twelve=t.hour % 12 or 12)
