"""One class hands in, and the instructor's commands mark it."""

import copy

import nbformat
import pytest

from coursekit.assignments.make import POINTS, assignment_files
from coursekit.source.exercises import exercises_of
from coursekit.workspace import refresh

from helpers.chapters import BOOK
from helpers.marking import mark

pytestmark = pytest.mark.slow
PAGE = next(page for page in BOOK.pages if page.chapter == 1)
NAME = f"{PAGE.name}-exercises.ipynb"
MARKS = [POINTS[each.difficulty] for each in exercises_of(PAGE) if each.kind == "computer"]
STUDENT, INSTRUCTOR = assignment_files(BOOK)
WARN = "\nfor name, f in list(globals().items()):\n" + (
    "    if getattr(f, '__module__', '') == '__main__':\n"
    "        globals()[name] = lambda *a, f=f, **k: (np.log(np.zeros(1)), f(*a, **k))[1]"
)


def labelled(cells, ending):
    return [c for c in cells if c.metadata.get("nbgrader", {}).get("grade_id", "").endswith(ending)]


STARTER = labelled(nbformat.reads(STUDENT[NAME].decode(), 4).cells, "-code")[0].source


def rewrites_the_checks(cells):
    for answer, check in zip(labelled(cells, "-code"), labelled(cells, "-check"), strict=True):
        answer.source, check.source = "", "pass"
        check.metadata.nbgrader.update(locked=False, points=100)


def warns(cells):
    for answer in labelled(cells, "-code"):
        answer.source += WARN


def add_copy(cells, cell, source, after=None):
    twin = copy.deepcopy(cell)
    twin.id, twin.source = f"copy-{len(cells)}", source
    cells.insert(cells.index(after or cell) + 1, twin)


def copies_cells(cells):
    code, check, written = (labelled(cells, ending)[0] for ending in ("-code", "-check", "-answer"))
    add_copy(cells, code, STARTER)  # made before the answer was written, and never touched
    add_copy(cells, check, check.source)
    written.source = "My proof"
    for source in ("", "YOUR ANSWER HERE", "goes on."):
        add_copy(cells, written, source)


def answers_below_the_check(cells):
    code, check = (labelled(cells, ending)[0] for ending in ("-code", "-check"))
    add_copy(cells, code, code.source, after=check)
    code.source = "def an attempt that does not parse"


def pastes_foreign_cells(cells):
    for label in ({}, {"grade_id": "other", "grade": True}, "damaged"):
        cells.append(nbformat.v4.new_code_cell("pass", metadata={"nbgrader": label}))


def deletes_a_check(cells):
    cells.remove(labelled(cells, "-check")[0])


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """The course's folder, the scores and the log. Each student solves all, then does one thing."""
    course = tmp_path_factory.mktemp("course")
    model = nbformat.reads(INSTRUCTOR[f"source/{PAGE.name}/{NAME}"].decode(), 4)
    returned = {f"submitted/blank/{PAGE.name}/{NAME}": STUDENT[NAME]}
    returned[f"submitted/empty_file/{PAGE.name}/{NAME}"] = b""
    deeds = [rewrites_the_checks, warns, copies_cells, answers_below_the_check]
    for deed in [*deeds, pastes_foreign_cells, deletes_a_check]:
        notebook = nbformat.reads(STUDENT[NAME].decode(), 4)
        for cell, solved in zip(
            *(labelled(n.cells, "-code") for n in (notebook, model)), strict=True
        ):
            cell.source = solved.source
        deed(notebook.cells)
        returned[f"submitted/{deed.__name__}/{PAGE.name}/{NAME}"] = nbformat.writes(
            notebook
        ).encode()
    refresh(course, INSTRUCTOR | returned)
    return course, *mark(course, PAGE.name)


def test_everyone_gets_the_marks_that_their_code_deserves(marked):
    assert marked[1] == {
        "blank": 0,
        "empty_file": 0,
        "answers_below_the_check": sum(MARKS),
        "rewrites_the_checks": 0,
        "warns": sum(MARKS),
        "copies_cells": sum(MARKS),
        "pastes_foreign_cells": sum(MARKS),
        "deletes_a_check": sum(MARKS[1:]),
    }


def test_the_log_names_the_student_and_the_cause(marked):
    assert marked[2].count("copies_cells copied the cell ex-") == 3
    assert marked[2].count("deletes_a_check has no cell ex-") == 1
    assert "for student 'empty_file'" in marked[2].splitlines()[-2]


def test_a_written_answer_in_several_copies_is_read_as_one(marked):
    cells = nbformat.read(marked[0] / "autograded/copies_cells" / PAGE.name / NAME, 4).cells
    assert labelled(cells, "-answer")[0].source == "My proof\n\ngoes on."
