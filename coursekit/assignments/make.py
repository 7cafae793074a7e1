"""The exercises as nbgrader assignments: an instructor edition, and the student edition of it."""

import ast
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from .. import DOWNLOADS, KitError
from ..notebooks.cells import (
    IMPORTS,
    code_cell,
    markdown_cell,
    naming,
    notebook_of,
    reference_cells,
    solution_text,
)
from ..notebooks.make import as_bytes
from ..notebooks.setup_cell import data_read_by, requirements_note, setup_cell
from ..source.book import Book
from ..source.citations import Bibliography
from ..source.exercises import MORE_TESTS, Exercise, exercises_of
from ..source.labels import Labels
from ..source.markdown import Writer
from .release import student_edition

CONFIG = Path(__file__).with_name("nbgrader_config.py")
MARK = Path(__file__).parents[1] / "mark"
WORKINGS = re.compile(r"data/(trials-.*|benchmark\.json|.*\.py)")  # of the chapters
POINTS = {"easy": 2, "medium": 3, "hard": 5}
INTRODUCTION = """\
# Exercises: {title}

These are from *{book}*. Numbers of equations, results and figures are the book's. Write only in \
the cells that ask for an answer. Each check draws new random inputs whenever it runs. Before you \
hand in, restart the kernel and run all the cells."""
EXPLAIN = "Explain your function in a sentence or two, and answer any question above (1 point)."


def assignment_files(book: Book) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The files of the student edition and of the instructor edition, by path."""
    labels, bibliography = Labels(book), Bibliography(book)
    student: dict[str, bytes] = {}
    instructor = {CONFIG.name: CONFIG.read_bytes()}
    instructor |= {f"mark/{path.name}": path.read_bytes() for path in sorted(MARK.glob("*.py"))}
    for page in book.pages:
        with naming(page):
            exercises = exercises_of(page)
            if not exercises:
                continue
            writer = Writer(book, labels, bibliography, page, beside_notebooks=False)
            notebook = instructor_edition(writer, exercises)
            released = student_edition(notebook)
        name = f"{page.name}-exercises.ipynb"
        needed = data_for(notebook, book)
        student |= needed | {name: as_bytes(released)}
        for path, content in (needed | {name: as_bytes(notebook)}).items():
            instructor[f"source/{page.name}/{path}"] = content
    return student, instructor


def data_for(notebook: NotebookNode, book: Book) -> dict[str, bytes]:
    """An assignment that reads data gets every record, and those workings that it names."""
    text = "\n".join(cell.source for cell in notebook.cells[1:])
    files = book.data_files() if "data/" in text else {}
    return {name: files[name] for name in files if name in text or not WORKINGS.fullmatch(name)}


def instructor_edition(writer: Writer, exercises: list[Exercise]) -> NotebookNode:
    book, page = writer.book, writer.page
    title = writer.phrase(writer.labels[page.docname].title)
    title = f"Chapter {page.chapter}, {title}" if page.chapter else title
    introduction = INTRODUCTION.format(title=title, book=book.config["title"])
    cells = [cell for exercise in exercises for cell in exercise_cells(writer, exercise)]
    opening = [
        markdown_cell(f"{introduction}\n\n{requirements_note(book, DOWNLOADS['student'])}"),
        setup_cell(book, DOWNLOADS["student"], data_read_by(cells, book)),
        code_cell(IMPORTS),
    ]
    return notebook_of(opening + cells + reference_cells(writer))


def grading(name: str, *, answer: bool = False, points: int | None = None) -> dict[str, Any]:
    """nbgrader's metadata for a cell."""
    marks = {} if points is None else {"points": points}
    flags = {"grade": bool(marks), "solution": answer, "locked": not answer, "task": False}
    return {"grade_id": name, "schema_version": 3, **flags, **marks}


def exercise_cells(writer: Writer, exercise: Exercise) -> Iterator[NotebookNode]:
    label, points = exercise.label, POINTS[exercise.difficulty]
    worth = f"{points} points" + (" for passing the check" if exercise.kind == "computer" else "")
    hidden = exercise.kind == "computer" and "BEGIN HIDDEN TESTS" in exercise.source("check")
    question = f"{writer.write(exercise.question)}\n\n*{worth}.{f' {MORE_TESTS}' * hidden}*"
    yield markdown_cell(question, nbgrader=grading(label))
    answer = None
    if exercise.kind == "computer":
        answer = next(iter(exercise.cells["solution"]), None)
        yield code_cell(marked_answer(exercise), nbgrader=grading(f"{label}-code", answer=True))
        check = grading(f"{label}-check", points=points)
        yield code_cell(exercise.source("check"), nbgrader=check)
        yield markdown_cell(EXPLAIN, nbgrader=grading(f"{label}-explain"))
        points = 1
    # nbgrader replaces the whole of this cell with "YOUR ANSWER HERE".
    text = "**Solution.**\n\n" + solution_text(writer, exercise.solution, leave_out=answer)
    yield markdown_cell(text, nbgrader=grading(f"{label}-answer", answer=True, points=points))


def marked_answer(exercise: Exercise) -> str:
    """The starter, with the solution between nbgrader's markers in place of each gap."""
    starter = exercise.source("starter")
    solution = exercise.source("solution") if exercise.cells["solution"] else starter  # if withheld
    lines, given = starter.splitlines(), ast.parse(starter).body
    gaps = {f.name: f for f in given if isinstance(f, ast.FunctionDef) and is_gap(f.body[-1])}
    if not gaps:
        raise KitError(f"{exercise.label}: the starter must end in 'raise NotImplementedError'")

    answers, helpers = {}, []
    for statement in ast.parse(solution).body:
        if isinstance(statement, ast.FunctionDef) and statement.name in gaps:
            answers[statement.name] = statement
        elif ast.dump(statement) not in map(ast.dump, given):
            text = ast.get_source_segment(solution, statement) or ""
            helpers.append(textwrap.indent(text, "    "))

    for name, gap in reversed(gaps.items()):
        if name not in answers or ast.dump(answers[name].args) != ast.dump(gap.args):
            raise KitError(f"{exercise.label}: the solution must define {name} as the starter does")
        region = [*helpers, *body_lines(answers[name], solution)]
        marked = ["    ### BEGIN SOLUTION", *region, "    ### END SOLUTION"]
        lines[gap.body[-1].lineno - 1 : gap.end_lineno] = marked
    return "\n".join(lines)


def is_gap(statement: ast.stmt) -> bool:
    return ast.unparse(statement).startswith("raise NotImplementedError")


def body_lines(function: ast.FunctionDef, source: str) -> list[str]:
    """The lines of a function after its signature and docstring, comments included."""
    lines = source.splitlines()
    first = function.body[1 if ast.get_docstring(function) else 0].lineno - 1
    while lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return lines[first : function.end_lineno]
