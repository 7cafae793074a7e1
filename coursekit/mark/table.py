"""The marks as a table, with a row for each file."""

import csv
import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode

from .by_hand import gradebook_of
from .course import Assignment, name_of
from .feedback import Parts, on_answer
from .starters import gist

LONGEST_TEXT = 30_000  # a spreadsheet's cell holds 32,767 characters
PICTURE = re.compile(r"data:image/\w+;base64,[\w+/=]*")
TITLE = re.compile(r"(?m)^### (.*)")
CUT_OFF = ("KeyboardInterrupt", "CellTimeoutError")
# NAME_ID_assignsubmission_file, as a folder or the start of a file's name; and
# NAME_[LATE_]ID_ATTACHMENT_FILE, where an anonymous ID is anon_ and five letters or digits.
MOODLE = re.compile(r"_(\d+)_assignsubmission_")
CANVAS = re.compile(
    r"(?:^|/)(?:(?:LATE_)?(anon_[^\W_]+)|[^\W\d][^\W]*?_(?:LATE_)?(\d+))_\d+_[^/]+$"
)


@dataclass
class Row:
    file: str
    name: str = ""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cells: dict[str, float | str] = field(default_factory=dict)
    unread: int = 0  # written answers that wait for the lecturer
    feedback: Parts = field(default_factory=list)

    @property
    def identifier(self) -> str:
        """The sender's, if Moodle or Canvas put it in the file's path."""
        found = MOODLE.search(self.file) or CANVAS.search(self.file)
        return found[found.lastindex or 0] if found else ""

    def enter(self, course: Path, assignment: Assignment, student: str, ran: NotebookNode) -> None:
        """Take one assignment's marks from nbgrader's gradebook, those given by hand included."""
        with gradebook_of(course) as gradebook:
            (notebook,) = gradebook.find_submission(assignment.name, student).notebooks
            scores = {grade.name: grade.score for grade in notebook.grades}
            waiting = {grade.name for grade in notebook.grades if grade.needs_manual_grade}
            by_hand = {grade.name for grade in notebook.grades if grade.manual_score is not None}
            comments = {comment.name: comment.manual_comment for comment in notebook.comments}
        cells = {name_of(cell): cell for cell in ran.cells}

        def written(name: str) -> str:
            source = cells[name].source if name in cells else ""
            return "" if source and gist(source) == gist(assignment.named[name].source) else source

        total, feedback = 0.0, []
        for label in assignment.exercises:
            check, answer = f"{label}-check", f"{label}-answer"
            # A deleted cell keeps the mark of an earlier run in the gradebook.
            self.cells[label] = points = sum(scores[n] for n in (check, answer) if n in cells)
            self.cells[f"{label} answer"] = PICTURE.sub("see the student's file", written(answer))
            self.unread += answer in waiting and bool(written(answer).strip())
            self.unread += check in waiting & by_hand
            total += points
            most = assignment.points(check) + assignment.points(answer)
            title = TITLE.search(assignment.named[label].source)
            feedback.append(("h3", f"{title[1] if title else label}: {points:g} of {most:g}"))
            code, words = written(f"{label}-code"), str(self.cells[f"{label} answer"])
            passes = bool(code) and check in cells and not first_error(cells, label)
            said = list(filter(None, map(comments.get, (f"{label}-code", answer))))
            feedback += on_answer(code, passes, words, answer in waiting, said)
            if {check, answer} & waiting & by_hand:
                self.notes.append(f"{label}: your mark was for an earlier answer.")
            if check in assignment.named and check not in cells:
                self.notes.append(f"{label}: the file lacks it.")
            elif written(f"{label}-code") and (error := first_error(cells, label)):
                self.notes.append(f"{label}: {error}")
            elif check in cells and not scores[check] and warns(cells[check]):
                self.notes.append(f"{label}: it gave a warning, which this course counts as wrong.")
        self.cells[assignment.name] = total
        most = sum(map(assignment.points, assignment.named))
        self.feedback += [("h2", f"{assignment.name}: {total:g} of {most:g}"), *feedback]


def first_error(cells: dict[str, NotebookNode], label: str) -> str:
    for name in (f"{label}-code", f"{label}-check"):
        for output in cells[name].get("outputs", []):
            if output.output_type == "error":
                said = f"{output.ename}: {output.evalue}"[:300]
                return "it ran too long, and was cut off." if output.ename in CUT_OFF else said
    return ""


def warns(cell: NotebookNode) -> bool:
    outputs = cell.get("outputs", [])
    failed = any(output.output_type == "error" for output in outputs)
    return not failed and any(output.get("name") == "stderr" for output in outputs)


def shown(value: float | str) -> str:
    """A spreadsheet takes text that starts with no letter for a formula, a number or a date."""
    if not isinstance(value, str):
        return f"{value:g}"
    if len(value) > LONGEST_TEXT:
        value = f"{value[:LONGEST_TEXT]}… (the rest is in the student's file)"
    return value if not value or value[0].isalpha() else f"'{value}"


def write_table(path: Path, rows: list[Row], assignments: list[Assignment]) -> Path | None:
    """Write the table. One that is there may hold the lecturer's marks: returns where it went."""
    seen = [each for each in assignments if any(each.name in row.cells for row in rows)]
    columns = {
        each.name: f"{each.name} (of {sum(map(each.points, each.named)):g})" for each in seen
    }
    for each in seen:
        for label in each.exercises:
            points = each.points(f"{label}-check") + each.points(f"{label}-answer")
            columns |= {label: f"{label} (of {points:g})", f"{label} answer": f"{label} answer"}

    earlier = None
    if path.exists():
        names = (path.with_stem(f"{path.stem}-earlier-{k}") for k in itertools.count(1))
        earlier = path.rename(next(name for name in names if not name.exists()))
    with path.open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        table = csv.writer(file)
        table.writerow(
            [
                "file",
                "name",
                "identifier",
                "not marked",
                "answers to read",
                *columns.values(),
                "notes",
            ]
        )
        for row in rows:
            values: list[float | str] = ["; ".join(row.problems), row.unread]
            values += [*(row.cells.get(key, "") for key in columns), "\n".join(row.notes)]
            table.writerow([shown(row.file), shown(row.name), row.identifier, *map(shown, values)])
    return earlier
