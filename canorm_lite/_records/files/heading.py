"""Tell the titles, names and units at the top of a file from its data."""

from collections.abc import Iterator
from itertools import islice, pairwise, zip_longest

from .spelling import COUNTER_NAME, DATA, TIME_NAME, UNIT, bare, kind_of

HEAD = 1_000  # lines, in which the table must start
Row = list[str]


class _Pattern:
    """What a row of data looks like: the kinds of its first few cells that hold data."""

    def __init__(self, kinds: list[str]) -> None:
        self.kinds, self.columns = kinds, [k for k, kind in enumerate(kinds) if kind in DATA][:8]
        self.key = kinds.index("time") if "time" in kinds else self.columns[0]

    def is_data(self, row: Row) -> bool:
        return kind_of(row[self.key]) == self.kinds[self.key] and row[0][:1] != "#"

    def is_names(self, row: Row) -> bool:
        return all(kind_of(row[k]) == "text" for k in self.columns)

    def is_damaged_data(self, row: Row, above: Row) -> bool:
        """A row under the names is data if all its cells but the time fit their columns."""
        others = [k for k in self.columns if k != self.key]
        fits = all(kind_of(row[k]) == self.kinds[k] and above[k] for k in others)
        return bool(others) and fits and not TIME_NAME.search(row[self.key])


def above_the_data(records: Iterator[tuple[int, Row]], kinds: list[str]) -> tuple[int, list[Row]]:
    """Return the number of lines above the data, and their rows that are not blank."""
    head = {n: row for n, row in islice(records, HEAD) if any(map(bare, row))}
    rows = [[*map(bare, row), *[""] * (len(kinds) - len(row))] for row in head.values()]
    pattern = _Pattern(kinds)
    is_data, is_names = pattern.is_data, pattern.is_names
    for i in (i for i, row in enumerate(rows) if is_data(row)):
        few = sum(map(is_data, rows[i : i + 10])) < len(rows[i : i + 10]) / 2
        soon = pairwise(rows[i + 1 : None if few else i + 7])
        names_follow = any(is_names(a) and is_data(b) and a not in rows[:i] for a, b in soon)
        if names_follow and (few or not any(map(is_names, rows[:i]))):
            continue  # a date or a count among the titles
        while i > 1 and pattern.is_damaged_data(rows[i - 1], above=rows[i - 2]):
            i -= 1
        return list(head)[i] - 1, rows[:i]
    raise ValueError(f"no row of data starts in the first {HEAD} lines")


def names_among(above: list[Row], width: int, sep: str) -> Row:
    """Choose the row that is most like names, and the lowest of equals."""
    rows = []
    for row in above[-4:]:
        row = [row[0].lstrip("#% "), *row[1:]]
        if sep == " " and len(row := list(filter(None, row))) == width - 1:
            row = ["", *row]  # a date and a clock under one name, or R's row numbers
        while row and not row[-1]:
            row.pop()
        if len(list(filter(None, row))) > width / 2 or (len(row) == width and width <= 2):
            rows.append(row)
    names = max(reversed(rows), key=lambda row: _named_columns(row, width), default=[])
    if len(set(names)) < len(names) and rows.index(names):  # a name above, what it measures below
        upper = rows[rows.index(names) - 1]
        pairs = zip(upper + [""] * width, names, strict=False)
        names = [f"{a} {b}".strip() if names.count(b) > 1 else b for a, b in pairs]
    return names


def _named_columns(row: Row, width: int) -> float:
    """Count distinct words that are no units. A name for the time is worth a third of the row."""
    words = {cell for cell in row[:width] if kind_of(cell) == "text"}
    units = sum(bool(UNIT.fullmatch(cell)) for cell in row)
    timed = any(TIME_NAME.search(cell) or COUNTER_NAME.search(cell) for cell in row)
    return len(words) - units + timed * width / 3


def distinct(names: Row, width: int) -> Row:
    result: Row = []
    for k, name in zip_longest(range(1, width + 1), names):
        name = name or f"column {k}"
        while name in result:
            name += f" ({k})"
        result.append(name)
    return result
