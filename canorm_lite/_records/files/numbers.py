"""From a column of text to numbers."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ..._input.doubts import FAR, far_out
from .report import Report, Unclear
from .spelling import COMPLEX, NUMBER, bare, shown

BLANKS = {"", "na", "n/a", "nan", "null", "none", "-", "--", "---", "–", "—", "?", "."}
PLAIN = re.compile(r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
FILL_VALUE = re.compile(r"-?99+(?:\.9+)?|-?32767|-32768|65535|-?[\d.]+e\+[23]\d")
SAMPLE = 2_000  # cells of a column, in which its decimal mark is sought


def decimal_marks(cells: Any) -> dict[str, str]:
    """Return each column's mark. One in doubt follows the others, or gets "" if they differ."""
    votes, doubts = {}, set()
    for name, column in cells.items():
        votes[name] = Counter[str]()
        sample = set(map(bare, column.iloc[:: len(column) // SAMPLE + 1]))
        for cell in sample:
            marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                votes[name].update(marks)
            elif marks and "," in cell:
                doubts.add(name)
        # In 985, 1.204 the point groups thousands, unless a reading can leap so far.
        if {len(c) for c in sample if c.isdigit()} == {3} and re.search(r"\d\.\d", str(sample)):
            doubts.add(name)
    overall = sum(votes.values(), Counter[str]())
    usual = next(iter(overall)) if len(overall) == 1 else ""
    return {
        name: max(own, key=own.__getitem__) if own else usual or ("" if name in doubts else ".")
        for name, own in votes.items()
    }


def read_numbers(column: Any, mark: str, missing: Any = ()) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers, with NaN for any other cell, and a mask of the others that are not blank.

    Numbers may all carry one unit. One with another unit is not read.
    """
    codes, distinct = column.factorize()
    parsed = [_parse(cell, mark or ".") for cell in distinct]
    values = np.array([value for value, _ in parsed])
    units = np.array([unit for _, unit in parsed], object)
    known = np.isfinite(values)
    if not mark and known.sum() > max(1, len(distinct) / 2 - 1):
        example = shown(max(distinct[known], key=len))
        cause = f"{example} may be a fraction or thousands, in column {shown(column.name)}"
        raise Unclear(cause, "pass decimal=',' or decimal='.'")
    known &= bool(mark)  # or it is a column of notes, with a stray number
    if len(found := set(units[known])) > 1:
        known &= units == max(sorted(found), key=lambda unit: (units[codes] == unit).sum())
    blank = np.isin(values, [value for value in missing if not isinstance(value, str)])
    words = BLANKS | {word.lower() for word in missing if isinstance(word, str)}
    for k in range(len(distinct)) if words != BLANKS else np.flatnonzero(~known):
        blank[k] |= bare(distinct[k]).lower() in words
    return np.where(known & ~blank, values, np.nan)[codes], (~known & ~blank)[codes]


def _parse(cell: str, mark: str) -> tuple[complex, str]:
    if mark == "." and PLAIN.fullmatch(cell):
        return float(cell), ""
    cell = bare(cell)
    try:
        if COMPLEX.fullmatch(cell):
            return complex(cell.replace("i", "j")), ""
    except ValueError:
        return np.nan, ""
    if not (found := NUMBER[mark].fullmatch(cell)):
        return np.nan, ""
    whole, power = re.sub(r"\D", "", found["whole"]), (found["power"] or "0").replace("−", "-")
    size = float(f"{whole}.{found['part'] or 0}e{power}")
    negative = found["sign"].strip("+") or found["inner_sign"] or found["last_sign"]
    return -size if negative else size, found["unit"] or ""


def without_fill_values(column: Any, report: Report) -> Any:
    """Blank a value such as -999 or 1e30 if it can be no reading. One such as 99 is only named."""
    if column.dtype.kind == "c":
        return column
    row, name = column.to_numpy()[None], shown(column.name)
    apart = np.unique(row[far_out(row, 0.5)]).tolist()
    for value in (value for value in apart if FILL_VALUE.fullmatch(f"{value:.10g}")):
        sure = value <= -999 or (value >= 999 and value in row[far_out(row, FAR)])
        if report.codes.setdefault(f"{value:g} in {name}", sure):
            what = f"a fill value in {name} (missing=[] keeps it)"
            report.left_out(what, column.index[column == value], f"{value:g}")
            column = column.mask(column == value)
        else:
            advice = f"though it may stand for a gap (missing=[{value:g}] makes it one)"
            report.changes.append(f"Kept {value:g} in {name} as a reading, {advice}.")
    return column
