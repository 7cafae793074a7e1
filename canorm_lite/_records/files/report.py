"""What `read_csv` finds out about a file, and has to say about it.

Advice for a programmer stands apart, so that a form can offer buttons in its place: it is the
second part of an `Unclear`, and in brackets in a note.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


class Unclear(ValueError):
    """Its arguments are a cause, and advice that names each option that may help as ``name=``."""

    def __str__(self) -> str:
        return "; ".join(self.args)


@dataclass
class Report:
    """Changes to the data are worth a warning. Remarks are only kept."""

    changes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    codes: dict[str, bool] = field(default_factory=dict)  # such as 99; True if taken for a gap
    sep: str = ""
    cells: Any = None  # the text, by line number and column
    marks: dict[str, str] = field(default_factory=dict)  # each column's decimal mark
    timed: list[str] = field(default_factory=list)  # the columns of the time
    labelled: list[str] = field(default_factory=list)  # and those that name a row's sensor
    months: list[str] = field(default_factory=list)  # and the twelve, if a row is a year
    unread: set[str] = field(default_factory=set)  # readings that are no numbers, such as "<0.5"
    # For each label: its readings by line, their times, the same as written, and its sensors.
    series: list[tuple[Any, Any, Any, list[str]]] = field(default_factory=list)

    def left_out(self, what: str, lines: Sequence[int], example: str) -> None:
        """Record that something was left out on these lines, the first of which holds `example`."""
        more = f", and {len(lines) - 1:,} more" if len(lines) > 1 else ""
        self.changes.append(f"Left out {what}: {example} on line {lines[0]}{more}.")
