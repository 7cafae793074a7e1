"""From a file to a table of text: its encoding, separator, first row of data, and names."""

import csv
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from .report import Report, Unclear
from .spelling import COUNTER_NAME, DATA, TIME_NAME, UNIT, bare, kind_of, shown, usual_kind

# Limits on memory and time:
MOST_BYTES, MOST_CELLS, MOST_COLUMNS, LONGEST_LINE = 100_000_000, 12_000_000, 2_000, 100_000
HEAD = 1_000  # lines, in which the table must start

SEPARATORS = ";\t|, "  # the first wins a tie
WIDE = ["utf_32_le", "utf_32_be", "utf_16_le", "utf_16_be"]
NOT_TEXT = "the file is not text; save it as CSV", "if it is text, pass its encoding="
CODE_PAGES = [*(f"cp{number}" for number in (*range(1250, 1257), 932, 949, 950)), "gb18030"]
OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}
Row = list[str]


def read_lines(source: Any, encoding: str | None) -> list[str]:
    """Read a path or an open file."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return read_lines(file, encoding)
    if not hasattr(source, "read"):
        raise ValueError(f"read_csv needs a path or an open file; got {type(source).__name__}")
    content = source.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"the file is over {MOST_BYTES // 10**6} MB; save a part of it")
    text = content if isinstance(content, str) else _decoded(content, encoding)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # byte order marks, and a logger's padding
    if "\0" in text:
        raise Unclear(*NOT_TEXT)
    if not text.strip():
        raise ValueError("the file is empty")
    lines = re.split(r"\r{0,2}\n|\r", text)
    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError("a line is too long for a table with a row for each time")
    return lines


def _decoded(content: bytes, encoding: str | None) -> str:
    for start, kind in OTHER_KINDS.items():
        if content.startswith(start):
            raise ValueError(f"the file is {kind}; unpack it, or save the table as CSV")
    try:
        return content.decode(encoding or encoding_of(content))
    except (LookupError, TypeError, UnicodeError) as error:
        raise Unclear(f"the file cannot be decoded ({error})", "pass its encoding=") from None


def encoding_of(content: bytes) -> str:
    """A byte order mark decides, and then valid UTF-8. Only then is the detector asked."""
    for name in ["utf_8", *WIDE]:
        if content.startswith("\ufeff".encode(name)):
            return name
    wide = b"\0" in content[:200]
    if not wide and content.decode(errors="ignore").encode() == content:
        return "utf-8"
    telling = (line for line in content.splitlines() if not line.isascii())
    sample = content[:20_000] if wide else b"\n".join(telling)[:20_000]
    detector = _checks.optional("charset_normalizer", "read_csv")
    best = detector.from_bytes(sample, cp_isolation=WIDE if wide else CODE_PAGES).best()
    if wide and best is None:
        raise Unclear(*NOT_TEXT)
    # A few lone accents fit many code pages, and the Western one is by far the most used.
    accents = [byte > 127 for byte in sample]
    lone = sum(a and b for a, b in pairwise(accents)) <= sum(accents) / 4
    western = lone and not wide and not set(sample) & set(b"\x81\x8d\x8f\x90\x9d")  # it lacks these
    return "cp1252" if western or best is None else best.encoding


def read_cells(lines: list[str], sep: str | None, report: Report) -> Any:
    """Return a DataFrame of text, with distinct column names, indexed by line number."""
    import pandas as pd

    if hint := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):  # as Excel reads it
        sep, lines[0] = sep or hint[1], ""
    report.sep = sep or _separator(_sample(lines))
    if report.sep == " ":
        lines = [" ".join(line.split()) for line in lines]
    sample = [_split(line, report.sep) for line in _sample(lines)]
    kinds = _kinds(sample, len(lines))
    start, above = _start(lines, report.sep, kinds)
    names = _names(above, len(kinds), report.sep)
    if skipped := len(above) - (1 if names else 0):
        report.remarks.append(f"Skipped {skipped} of the lines above the data, as titles or units.")
    if report.sep == ",":
        _check_commas(sample, len(kinds), names, above, guessed=not sep)
    width = max(len(names), len(kinds)) if names else max(map(len, sample))
    body = ["" if line[:1] == "#" and kinds[0] == "time" else line for line in lines[start:]]
    table, numbers = _of_one_width(_records(body, report.sep, start), width, len(kinds), report)
    return pd.DataFrame(table, numbers, _distinct(names, width), dtype=object)


def _sample(lines: list[str]) -> list[str]:
    """Return some 40 lines with digits. The first third are passed over, as they may be titles."""
    filled = [line for line in lines[: 3 * HEAD] if re.search(r"\d", line) and line[0] != "#"]
    return filled[len(filled) // 3 :: len(filled) // 60 + 1]


def _kinds(sample: list[Row], length: int) -> list[str]:
    """Return each column's usual kind of cell, if they make a table that is not too large."""
    kinds = [usual_kind(column) for column in zip_longest(*sample, fillvalue="")]
    while kinds and not kinds[-1]:
        kinds.pop()
    if not set(kinds) & set(DATA):
        raise Unclear("the file holds no table of numbers", "if it should, pass its sep=")
    if len(kinds) > MOST_COLUMNS or len(kinds) * length > MOST_CELLS:
        limits = f"the limits are {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns"
        raise ValueError(f"{length:,} lines of {len(kinds):,} columns are too many: {limits}")
    return kinds


def _check_commas(rows: list[Row], width: int, names: Row, above: list[Row], guessed: bool) -> None:
    """Raise if the commas that were taken for separators may be decimal marks."""
    named = len(names or [cell for row in above[-1:] for cell in row if cell])
    if 1 < named < width and sum(row[-1].isdecimal() for row in rows) > len(rows) / 2:
        raise ValueError(
            f"the rows have {width} cells under {named} names. If commas are both "
            "the separator and the decimal mark, save the file again with semicolons."
        )
    lines = [",".join(row) for row in rows]
    pairs = guessed and not names and all(re.fullmatch(r"-?\d+,\d+", line) for line in lines)
    if pairs and len({row[0] for row in rows}) < len(rows):  # times would not repeat
        raise Unclear(f"{shown(lines[0])} may be one number or two", "pass sep=';' for one")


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


def _separator(sample: list[str]) -> str:
    """Choose the separator that leaves the most digits inside numbers and times."""

    def digits(sep: str) -> int:
        cells = (cell for line in sample for cell in _split(line, sep)[:50])
        return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) in DATA)

    used = [sep for sep in SEPARATORS if sum(sep in line for line in sample) > len(sample) / 2]
    return max(used, key=digits, default=";")


def _start(lines: list[str], sep: str, kinds: list[str]) -> tuple[int, list[Row]]:
    """Return the number of lines above the data, and their rows that are not blank."""
    head = {n: row for n, row in islice(_records(lines, sep), HEAD) if any(map(bare, row))}
    rows = [[*map(bare, row), *[""] * (len(kinds) - len(row))] for row in head.values()]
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
        return list(head)[i] - 1, rows[:i]
    raise ValueError(f"no row of data starts in the first {HEAD} lines")


def _is_damaged_data(row: Row, above: list[Row], kinds: Row, columns: list[int], key: int) -> bool:
    """A row under the names is data if all its cells but the first fit their columns."""
    others = [k for k in columns if k != key]
    fits = all(kind_of(row[k]) == kinds[k] and above and above[-1][k] for k in others)
    return bool(others) and fits and not TIME_NAME.search(row[key])


def _names(above: list[Row], width: int, sep: str) -> Row:
    """Choose the row of names among the titles, names and units above the data."""
    rows = []
    for row in above[-4:]:
        row = [row[0].lstrip("#% "), *row[1:]]
        if sep == " " and len(row := list(filter(None, row))) == width - 1:
            row = ["", *row]  # a date and a clock under one name, or R's row numbers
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
        cells += map(sys.intern, row[:width] + [""] * (width - len(row)))  # to save memory
        numbers.append(number)
    if short:
        report.changes.append(f"Rows with too few cells: {len(short):,}, from line {short[0]}.")
    return np.array(cells, object).reshape(-1, width), numbers


def _distinct(names: Row, width: int) -> Row:
    result: Row = []
    for k, name in zip_longest(range(1, width + 1), names):
        name = name or f"column {k}"
        while name in result:
            name += f" ({k})"
        result.append(name)
    return result
