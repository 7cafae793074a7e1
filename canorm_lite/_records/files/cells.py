"""From a file to a table of text: its encoding, its separator and its rows."""

import csv
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from ... import _checks
from . import Source, heading
from .heading import HEAD, Row
from .report import Report, Unclear
from .spelling import DATA, bare, kind_of, shown, usual_kind

# Limits on memory and time:
MOST_BYTES, MOST_CELLS, MOST_COLUMNS, LONGEST_LINE = 100_000_000, 12_000_000, 2_000, 100_000

SEPARATORS = ";\t|, "  # the first wins a tie
NOT_TEXT = "the file is not text; save it as CSV", "if it is text, pass its encoding=", "encoding"
# A few names are little to guess from. Among more code pages, even valid UTF-8 can lose.
GUESSING = {"threshold": 1, "chunk_size": 64}
ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252"]
OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def read_lines(source: Source, encoding: str | None, report: Report) -> list[str]:
    """Read a path or an open file."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return read_lines(file, encoding, report)
    if not hasattr(source, "read"):
        raise ValueError(f"read_csv needs a path or an open file; got {type(source).__name__}")
    content = source.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"the file is over {MOST_BYTES // 10**6} MB; save a part of it")
    text = content if isinstance(content, str) else _decoded(content, encoding, report)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # byte order marks, and a logger's padding
    if "\0" in text:
        raise Unclear(*NOT_TEXT)
    if not text.strip():
        raise ValueError("the file is empty")
    lines = re.split(r"\r{0,2}\n|\r", text)
    if max(map(len, lines)) > LONGEST_LINE:
        raise ValueError("a line is too long for a table with a row for each time")
    return lines


def _decoded(content: bytes, encoding: str | None, report: Report) -> str:
    for start, kind in OTHER_KINDS.items():
        if content.startswith(start):
            raise ValueError(f"the file is {kind}; unpack it, or save the table as CSV")
    if encoding is None:
        library = _checks.optional("charset_normalizer", "read_csv")
        if (best := library.from_bytes(content, cp_isolation=ENCODINGS, **GUESSING).best()) is None:
            raise Unclear(*NOT_TEXT)
        if not (encoding := best.encoding).startswith("utf"):
            report.say(f"Guessed that the encoding is {encoding}", "encoding", " names another")
    try:
        report.encoding = encoding
        return content.decode(encoding)
    except (LookupError, TypeError, UnicodeError) as error:
        raise Unclear(f"the file cannot be decoded ({error})", *NOT_TEXT[1:]) from None


def read_cells(lines: list[str], sep: str | None, report: Report) -> pd.DataFrame:
    """Return a DataFrame of text, with distinct column names, indexed by line number."""
    if hint := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):  # as Excel reads it
        sep, lines[0] = sep or hint[1], ""
    report.sep = sep or _separator(_sample(lines))
    if report.sep == " ":
        lines = [" ".join(line.split()) for line in lines]
    sample = [_split(line, report.sep) for line in _sample(lines)]
    kinds = _kinds(sample, len(lines))
    start, above = heading.above_the_data(_records(lines, report.sep), kinds)
    names = heading.names_among(above, len(kinds), report.sep)
    if skipped := len(above) - (1 if names else 0):
        report.remarks.append(f"Skipped {skipped} of the lines above the data, as titles or units.")
    if report.sep == ",":
        _check_commas(sample, len(kinds), names, above, guessed=not sep)
    width = max(len(names), len(kinds)) if names else max(map(len, sample))
    body = ["" if line[:1] == "#" and kinds[0] == "time" else line for line in lines[start:]]
    table, numbers = _of_one_width(_records(body, report.sep, start), width, len(kinds), report)
    return pd.DataFrame(table, numbers, heading.distinct(names, width), dtype=object)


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
        raise Unclear("the file holds no table of numbers", "if it should, pass its sep=", "sep")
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
        raise Unclear(f"{shown(lines[0])} may be one number or two", "pass sep=';' for one", "sep")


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


def _of_one_width(
    records: Iterator[tuple[int, Row]], width: int, usual: int, report: Report
) -> tuple[np.ndarray, list[int]]:
    """A row of data with a cell too many or too few may have its readings in the wrong columns."""
    cells, numbers, short = list[str](), [], []
    for number, row in records:
        long = len(row) > width and any(map(str.strip, row[width:]))
        if (long or len(row) < usual) and any(kind_of(cell) in DATA for cell in row[:2]):
            if long:
                cause = f"line {number} has {len(row)} cells, and the table {width} columns"
                raise ValueError(f"{cause}; mend that line")
            short.append(number)
        cells += map(sys.intern, row[:width] + [""] * (width - len(row)))  # to save memory
        numbers.append(number)
    if short:
        report.say(f"Rows with too few cells: {len(short):,}, from line {short[0]}")
    return np.array(cells, object).reshape(-1, width), numbers
