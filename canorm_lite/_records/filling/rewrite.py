"""Give a file back as it was written, with new cells in its gaps and rows for its absent times."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input import grids
from ..._input.frames import Axes, elapsed, with_absent
from ..files.cells import encoding_of, read_lines
from ..files.report import Report
from ..files.spelling import NUMBER, bare, kind_of

SPARSEST = 30  # places for each row, chosen by trial: beyond that, a grid is a coincidence
MOST_ADDED = 500_000  # rows, which a browser can still write
EXAMPLES = 200  # cells that show a column's style; more would be slow
USUAL, EVERY, NONE = "At hours and weekdays that the file has", "All of them", "None"  # rows to add
# A spreadsheet may start a new cell after any of these separators, and runs one that starts so.
FORMULA = re.compile(r'((?:^|[,;\t\r\n])[\s"]*)(?=[-=+@－＝＋＠])')
ZONE = re.compile(r'(?<=:\d\d)\s?(?:[A-Z]{3,5}|[-+]\d\d:?\d\d)"?$')
# What may come next in a time. Of two that both fit, the earlier is the likelier.
FIELDS = [f"{{t:%{code}}}" for code in "YBbAapjmdHIMSyf"]
FIELDS += ["{milli:03}", "{t.month}", "{t.day}", "{t.hour}", "{twelve}", "{t.minute}"]
FIELDS += ["{t.quarter}", "{hours:02}", "{hours}"]
Speller = Callable[[Any, str], str]  # from a value, and a star or a zone to end it, to a cell
Key = tuple[float, ...]  # a row's place: a line's number, then 0, or what orders new rows there


class GappyFile:
    """The cells of a file that `read_table` has read, and where among them readings are missing."""

    def __init__(self, content: bytes, report: Report, frame: Any, rows: str = USUAL) -> None:
        self.report, self.encoding, self.adding = report, encoding_of(content), rows
        text = content.decode(self.encoding)
        self.start = "\ufeff" if text.startswith("\ufeff") else ""
        self.newline = next(end for end in ("\r\n", "\r", "\n") if end in text)
        self.blank = " NaN" if report.sep == " " else ""
        lines, first = read_lines(io.StringIO(text), None), report.cells.index
        starts = [*range(1, first[0]), *first, len(lines) + 1]
        self.rows: dict[Key, list[str]] = {
            (a, 0): self.split("\n".join(lines[a - 1 : b - 1]))
            for a, b in zip(starts, starts[1:], strict=False)
        }
        self.gaps: list[Any] = []  # for each sensor: its name, times, (row, column)s and speller
        for values, times, wall, sensors in report.series:
            if (near := times.isin(frame.index)).any():  # a stray date is not
                self.find_gaps(values[near], times[near], wall[near], sensors)
        every = frame.index[:0].append([times for _, times, _, _ in self.gaps])
        self.times = every.unique()
        report.remarks.append(f"Gaps to fill: {len(every):,}.")

    def split(self, line: str) -> list[str]:
        """Keep the quotes and the padding, but disarm any formula."""
        sep = re.escape(self.report.sep)
        if self.report.sep == " ":
            cells = re.findall(r'\s*(?:"[^"]*"|\S+)', line)
        else:
            cells = re.findall(rf'{sep}((?: *"(?:[^"]|"")*")?[^{sep}]*)', self.report.sep + line)
        safe = (not FORMULA.search(c) or kind_of(c.strip("- ")) != "text" for c in cells)
        return [cell if ok else as_text(cell) for cell, ok in zip(cells, safe, strict=True)]

    def find_gaps(self, values: Any, times: Any, wall: Any, sensors: list[str]) -> None:
        report, place = self.report, self.report.cells.columns.get_loc
        keys, absent = self.add_rows(values.index, times, wall)
        texts = report.cells.loc[values.index].to_numpy()
        for sensor, (name, column) in zip(sensors, values.items(), strict=True):
            names = np.array(report.months)[times.month - 1] if report.months else [name]
            places = np.resize([place(each) for each in names], len(column))
            cells = texts[range(len(column)), places]
            kept = [cell in report.unread and not cell.startswith("#") for cell in cells]  # #N/A
            gap = (column.groupby(times).transform("count") == 0).to_numpy() & ~np.array(kept)
            spots: list[Any] = [((column.index[k], 0), places[k]) for k in np.flatnonzero(gap)]
            spots += [(key, places[0]) for key in keys]
            if read := _some(np.flatnonzero(column.notna())):
                raw = [self.rows[column.index[k], 0][places[k]] for k in read]
                spell = _number_speller(raw, report.marks[name], report.sep)
                self.gaps.append((sensor, times[gap].append(absent), spots, spell))

    def add_rows(self, lines: Any, times: Any, wall: Any) -> tuple[list[Key], Any]:
        """Add a row for each absent time of one label, and return their keys and their times."""
        report, absent = self.report, _absent(times.unique().sort_values())
        places = [report.cells.columns.get_loc(n) for n in report.timed if n in report.cells]
        if self.adding == USUAL and (closed := _never_read(absent, times)).any():
            report.remarks.append("No rows are added at hours or on weekdays that never have one.")
            absent = absent[~closed]
        if not len(absent) or self.adding == NONE:
            return [], absent[:0]
        before = times.argsort()[times.sort_values().searchsorted(absent) - 1]
        columns = [_some([self.rows[line, 0][k] for line in lines]) for k in places]
        if times.dtype.kind in "mM":
            shown, dates = _dates(absent) + (_dates(wall) - _dates(times))[before], _dates(wall)
            spellers: list[Any] = [_time_speller(c, _some(dates), report.sep) for c in columns]
        else:
            shown, mark = absent.tolist(), report.marks[report.timed[0]]
            spellers = [_number_speller(c, mark, report.sep) for c in columns]
        if not (spellers and all(spellers)):
            report.remarks.append("Absent rows are not added: the times have no one spelling.")
            return [], absent[:0]
        keys = self.keys_for(absent, lines[before], times[0] > times[-1])
        for key, t, line in zip(keys, shown, lines[before], strict=True):
            old = self.rows[line, 0]
            named = zip(report.cells, old, strict=False)
            row = self.rows[key] = [c if n in report.labelled else self.blank for n, c in named]
            for k, spell in zip(places, spellers, strict=True):
                row[k] = spell(t, "".join(ZONE.findall(old[k])))
        return keys, absent

    def keys_for(self, absent: Any, lines: Any, falling: bool) -> list[Key]:
        """A new row follows its sensor's last, or any sensor's if the rows are in order of time."""
        import pandas as pd

        every = pd.concat(pd.Series(t, values.index) for values, t, _, _ in self.report.series)
        every, sign = every.sort_index(ascending=not falling), -1 if falling else 1
        if every.is_monotonic_increasing:
            lines = every.index[every.searchsorted(absent, "right") - 1]
        after = (absent - every.min()) / (every.max() - every.min())
        return [(line, sign * t, len(self.gaps)) for line, t in zip(lines, after, strict=True)]

    def filled(self, fill: Any, mark: str = "") -> bytes:
        """Return the file, with its gaps taken from a table of `times`, and `mark` after each."""
        rows = {key: list(row) for key, row in sorted(self.rows.items())}
        for sensor, times, spots, spell in self.gaps:
            for (key, k), value in zip(spots, fill[sensor].loc[times], strict=True):
                rows[key] += [self.blank] * (k + 1 - len(rows[key]))  # a row may be short
                rows[key][k] = spell(value, mark)
        text = "\n".join(self.report.sep.strip(" ").join(row) for row in rows.values())
        return (self.start + text.replace("\n", self.newline)).encode(self.encoding)


def _some(cells: Any) -> list[Any]:
    """The first, the last and a random few: a stride might see only one hour of the day."""
    chosen = np.random.default_rng(0).permutation(len(cells))[:EXAMPLES]
    return [cells[k] for k in (0, -1, *chosen)] if len(cells) else []


def _dates(times: Any) -> Any:
    return times.tz_localize(None) if times.dtype.kind == "M" else times + np.datetime64("2000")


def _never_read(absent: Any, times: Any) -> np.ndarray:
    """Mark the times in a weekday or an hour that is absent too regularly for chance."""
    closed = np.zeros(len(absent), bool)
    for part in ("day_of_week", "hour") if times.dtype.kind == "M" else ():
        slots = getattr(absent, part)
        never = ~slots.isin(getattr(times, part))
        days = absent.normalize().to_series().groupby(slots).transform("nunique").to_numpy()
        usually_absent = ((~never).sum() + 1) / ((~never).sum() + len(times))
        closed |= never & (usually_absent**days < 1e-3) & (days > 2)
    return closed


def _absent(index: Any) -> Any:
    """Return the times that the usual step leaves out. A few rows may be off that grid."""
    if len(index) < grids.ENOUGH:
        return index[:0]
    times, unit = elapsed(index)
    gaps = np.diff(times)
    sizes = np.round(np.log(gaps) / grids.JITTER)
    kinds, counts = np.unique(sizes, return_counts=True)
    steps = gaps / np.median(gaps[sizes == kinds[counts.argmax()]])
    whole = np.abs(steps - np.maximum(np.round(steps), 1)) <= 2 * grids.JITTER
    on = np.append(whole, True) & np.append(True, whole)
    grid = grids.place(times[on], 2 * grids.JITTER) if on.mean() > 0.5 else None
    if not grid or grid.places[-1] > min(SPARSEST * len(times), len(times) + MOST_ADDED):
        return index[:0]
    every = with_absent(Axes(index[on], unit=unit), grid)
    reach = 2 * grids.JITTER * (every[1] - every[0])
    return every[index.get_indexer(every, "nearest", tolerance=reach) < 0]


def as_text(cell: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def _number_speller(examples: list[str], mark: str, sep: str) -> Speller:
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


def _time_speller(examples: list[str], times: list[Any], sep: str) -> Speller | None:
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
