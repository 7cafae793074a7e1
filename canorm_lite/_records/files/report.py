"""What `read_csv` has to say about a file that it could read."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Report:
    """Changes to the data are worth a warning. Remarks are only kept."""

    changes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def left_out(self, what: str, lines: Sequence[int], example: str) -> None:
        """Record that something was left out on these lines, the first of which holds `example`."""
        more = f", and {len(lines) - 1:,} more" if len(lines) > 1 else ""
        self.changes.append(f"Left out {what}: {example} on line {lines[0]}{more}.")
