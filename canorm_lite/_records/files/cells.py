"""From lines to a table of text: find the separator, the first row of data, and the names."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from .report import Report, Unclear
from .spelling import COUNTER_NAME, TIME_NAME, UNIT, bare, kind_of, shown

MOST_CELLS, MOST_COLUMNS, LONGEST_LINE = 12_000_000, 2_000, 100_000
HEAD = 1_000  # lines, in which the table must start
SEPARATORS = ";\t|, "  # the first wins a tie
DATA = ("number", "quantity", "time")
Row = list[str]


def read_cells(lines: list[str], sep: str | None, report: Report) -> Any:
    """Return a DataFrame of text, with distinct column names, indexed by line number."""
    import pandas as pd

    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError("a line is too long for a table with a row for each time")
    if hint := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        sep, lines[0] = sep or hint[1], ""
    filled = [line for line in lines[: 3 * HEAD] if re.search(r"\d", line) and line[0] != "#"]
    sample = filled[len(filled) // 3 :: len(filled) // 60 + 1]
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty")
    chosen = report.sep = sep or _separator(sample)
    if chosen == " ":
        lines, sample = ([" ".join(line.split()) for line in part] for part in (lines, sample))
    rows = [_split(line, chosen) for line in sample]
    kinds = [usual_kind(column) for column in zip_longest(*rows, fillvalue="")]
    while kinds and not kinds[-1]:
        kinds.pop()
    if not set(kinds) & set(DATA):
        raise Unclear("the file holds no table of numbers", "if it should, pass its sep=")
    if len(kinds) > MOST_COLUMNS or len(kinds) * len(lines) > MOST_CELLS:
        limits = f"the limits are {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns"
        raise ValueError(f"{len(lines):,} lines of {len(kinds):,} columns are too many: {limits}")

    start, above = _start(lines, chosen, kinds)
    names = _names(above, kinds, chosen, rows)
    if skipped := len(above) - bool(names):
        report.remarks.append(f"Skipped {skipped} of the lines above the data, as titles or units.")
    pairs = not (sep or names) and all(re.fullmatch(r"-?\d+,\d+", line) for line in sample)
    if pairs and len({row[0] for row in rows}) < len(rows):
        raise Unclear(f"{shown(sample[0])} may be one number or two", "pass sep=';' for one")
    width = max(len(names), len(kinds) if names else max(map(len, rows)))
    body = [line if line[:1] != "#" or kinds[0] != "time" else "" for line in lines[start:]]
    table, numbers = _of_one_width(_records(body, chosen, start), width, len(kinds), report)
    return pd.DataFrame(table, numbers, _distinct(names, width), dtype=object)


def _records(lines: list[str], sep: str, above: int = 0) -> Iterator[tuple[int, Row]]:
    """Yield each row with the number of its first line. A quoted cell may hold line breaks."""
    ended = (line + "\n" for line in [*lines, ""])
    reader, done = csv.reader(ended, delimiter=sep, skipinitialspace=True), 0
    with suppress(csv.Error):  # a cell that grows and grows
        for row in reader:
            if reader.line_num <= len(lines):
                yield above + done + 1, row
                done = reader.line_num
    if done < len(lines):
        raise ValueError(f"a quotation mark on line {above + done + 1} is never closed")


def _split(line: str, sep: str) -> Row:
    return [bare(cell) for cell in next(csv.reader([line], delimiter=sep, skipinitialspace=True))]


def usual_kind(cells: Iterable[str]) -> str:
    kinds = Counter(map(kind_of, cells))
    kinds[""] = 0
    return max(["", *kinds], key=lambda kind: kinds[kind] * (1 + (kind in DATA)))


def _separator(sample: list[str]) -> str:
    """Choose the separator that leaves the most digits inside numbers and times."""

    def digits(sep: str) -> int:
        cells = (cell for line in sample for cell in _split(line, sep)[:50])
        return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) in DATA)

    used = [sep for sep in SEPARATORS if sum(sep in line for line in sample) > len(sample) / 2]
    return max(used, key=digits, default=";")


def _start(lines: list[str], sep: str, kinds: list[str]) -> tuple[int, list[Row]]:
    """Return the number of lines above the data, and their rows that are not blank."""
    rows, starts = [], []
    for number, row in islice(_records(lines, sep), HEAD):
        if any(cells := [bare(cell) for cell in row]):
            rows.append(cells + [""] * (len(kinds) - len(cells)))
            starts.append(number - 1)
    columns = [k for k, kind in enumerate(kinds) if kind in DATA][:8]
    key = kinds.index("time") if "time" in kinds else columns[0]
    is_data = [kind_of(row[key]) == kinds[key] and row[0][:1] != "#" for row in rows]
    is_names = [all(kind_of(row[k]) == "text" for k in columns) for row in rows[:-1]]
    for i in (i for i, data in enumerate(is_data) if data):
        soon = range(i + 1, min(i + 6, len(rows) - 1))
        names_follow = any(is_names[k] and is_data[k + 1] and rows[k] not in rows[:i] for k in soon)
        if names_follow and not any(is_names[:i]):
            continue  # a date or a count among the titles
        while i and _is_damaged_data(rows[i - 1], rows[: i - 1], kinds, columns, key):
            i -= 1
        return starts[i], rows[:i]
    raise ValueError(f"no row of data starts in the first {HEAD} lines")


def _is_damaged_data(row: Row, above: list[Row], kinds: Row, columns: list[int], key: int) -> bool:
    """A row under the names is data if all its cells but the first fit their columns."""
    others = [k for k in columns if k != key]
    fits = all(kind_of(row[k]) == kinds[k] and above and above[-1][k] for k in others)
    return bool(others) and fits and not TIME_NAME.search(row[key])


def _names(above: list[Row], kinds: list[str], sep: str, sample: list[Row]) -> Row:
    """Choose the row of names among the titles, names and units above the data."""
    width, rows = len(kinds), []
    for row in above[-4:]:
        row = [row[0].lstrip("#% "), *row[1:]]
        if sep == " ":
            row = list(filter(None, row))
            if len(row) == width - 1:  # a date and a clock under one name, or R's row numbers
                row = ["", *row]
        while row and not row[-1]:
            row.pop()
        if len(list(filter(None, row))) > width / 2 or (len(row) == width and width <= 2):
            rows.append(row)

    def merit(row: Row) -> float:
        words = {cell for cell in row[:width] if kind_of(cell) == "text"}
        units = sum(bool(UNIT.fullmatch(cell)) for cell in row)
        timed = any(TIME_NAME.search(cell) or COUNTER_NAME.search(cell) for cell in row)
        return timed + 3 * (len(words) - units) / width

    names = max(reversed(rows), key=merit, default=[])
    last = list(filter(None, above[-1])) if above else []
    ends_in_digits = sum(bool(re.fullmatch(r"\d+", row[-1])) for row in sample) > len(sample) / 2
    if 1 < len(names or last) < width and sep == "," and ends_in_digits:
        raise ValueError(
            f"the rows have {width} cells under {len(names or last)} names. If commas are both "
            "the separator and the decimal mark, save the file again with semicolons."
        )
    if len(set(names)) < len(names) and rows.index(names):  # a name above, what it measures below
        upper = rows[rows.index(names) - 1]
        pairs = zip(upper + [""] * width, names, strict=False)
        names = [f"{a} {b}".strip() if names.count(b) > 1 else b for a, b in pairs]
    return names


def _of_one_width(records: Any, width: int, usual: int, report: Report) -> tuple[Any, list[int]]:
    """A row of data with a cell too many or too few may have its readings in the wrong columns."""
    cells, numbers, short = list[str](), [], []
    for number, row in records:
        long = len(row) > width and any(map(str.strip, row[width:]))
        if (long or len(row) < usual) and any(kind_of(cell) in DATA for cell in row[:2]):
            if long:
                cause = f"line {number} has {len(row)} cells, and the table {width} columns"
                raise Unclear(cause, "mend that line, or pass the right sep=")
            short.append(number)
        cells += map(sys.intern, row[:width] + [""] * (width - len(row)))  # equal cells share room
        numbers.append(number)
    if short:
        report.changes.append(f"Rows with too few cells: {len(short):,}, from line {short[0]}.")
    return np.array(cells, object).reshape(-1, width), numbers


def _distinct(names: Row, width: int) -> Row:
    result: dict[str, None] = {}
    for k, name in enumerate(names + [""] * (width - len(names)), 1):
        name = name or f"column {k}"
        while name in result:
            name += f" ({k})"
        result[name] = None
    return list(result)
