"""Collect each exercise with its solution and, for a computer exercise, its cells."""

import re
from dataclasses import dataclass, field

from .. import KitError
from .book import Code, Page, Solution, Text
from .markup import directive

TITLE = re.compile(r".+ \((pen|computer), (easy|medium|hard)\)")
MORE_TESTS = "Marking also runs tests that are not shown."
WITHHELD = "Withheld in this edition."
MARKER = re.compile(r"(?i)#.*\b(begin|start|end)\W*hidden|##\W*hidden")
PARTS = ("starter", "mistake", "solution", "check")


@dataclass
class Exercise:
    label: str
    kind: str
    difficulty: str
    question: Text
    solution: Solution
    cells: dict[str, list[Code]] = field(default_factory=lambda: {part: [] for part in PARTS})

    def source(self, part: str) -> str:
        return self.cells[part][0].cell.source


def exercises_of(page: Page) -> list[Exercise]:
    solutions = {block.exercise: block for block in page.blocks if isinstance(block, Solution)}
    found: list[Exercise] = []
    for block in page.flat():
        if isinstance(block, Code):
            for part in block.tags.intersection(PARTS):
                if not found or found[-1].kind != "computer":
                    raise KitError(f"a cell tagged {part} does not follow a computer exercise")
                found[-1].cells[part].append(block)
        elif (box := directive(block.node)) and box.name == "exercise":
            if not (title := TITLE.fullmatch(box.argument)):
                raise KitError(
                    f"{box.argument!r} must end like '(pen, easy)' or '(computer, hard)'"
                )
            if box.label not in solutions:
                raise KitError(f"the exercise {box.argument!r} has no solution")
            found.append(Exercise(box.label, title[1], title[2], block, solutions[box.label]))

    for exercise in (each for each in found if each.kind == "computer"):
        for part, cells in exercise.cells.items():
            # A withheld solution has no cell, and mistakes are only for the tests.
            if part != "mistake" and len(cells) != 1 and (cells or part != "solution"):
                raise KitError(f"{exercise.label} has {len(cells)} cells tagged {part}, not one")
    return found


def without_hidden_tests(check: str) -> str:
    """A check as students see it. The markers are nbgrader's, and are read as it reads them."""
    shown, hiding = [], False
    for line in check.split("\n"):
        begins, ends = "BEGIN HIDDEN TESTS" in line, "END HIDDEN TESTS" in line
        if MARKER.search(line) and not (begins or ends):  # and would publish what it should hide
            raise KitError(f"write {line.strip()!r} as '### BEGIN HIDDEN TESTS' or '### END ...'")
        if (begins and hiding) or (ends and not hiding):
            raise KitError(f"{line.strip()!r} is out of turn in a check")
        if begins or ends:
            hiding = begins
        elif not hiding:
            shown.append(line)
    if hiding:
        raise KitError("a check has '### BEGIN HIDDEN TESTS' with no '### END HIDDEN TESTS'")
    return "\n".join(shown)
