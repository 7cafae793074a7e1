"""Every computer exercise, run as a student would meet it in an assignment."""

import ast
import itertools
import json
import re

import nbformat
import pytest
from nbgrader import preprocessors

from coursekit.assignments.make import assignment_files, data_for
from coursekit.notebooks.cells import IMPORTS
from coursekit.source.book import ROOT, Text
from coursekit.source.exercises import exercises_of
from coursekit.source.markup import walk

from helpers.chapters import BOOK

EXERCISES = {each.label: (page, each) for page in BOOK.pages for each in exercises_of(page)}
COMPUTER = [label for label, (_, each) in EXERCISES.items() if each.kind == "computer"]


@pytest.fixture(scope="module")
def editions():
    return assignment_files(BOOK)


def cells_of(editions, label):
    """The cells of the student's and of the instructor's notebook, by nbgrader's name."""
    page = EXERCISES[label][0].name
    name = f"{page}-exercises.ipynb"
    for content in (editions[0][name], editions[1][f"source/{page}/{name}"]):
        cells = nbformat.reads(content.decode(), 4).cells
        yield {c.metadata.get("nbgrader", {}).get("grade_id", c.id): c.source for c in cells}


def run(*sources):
    names = {}
    for source in (IMPORTS, *sources):
        exec(source, names)


def test_every_chapter_has_an_assignment_with_computer_exercises():
    chapters = {page.chapter for page in BOOK.pages if page.chapter}
    assert chapters <= {EXERCISES[label][0].chapter for label in COMPUTER}


def test_students_get_the_records_and_their_credits_without_the_chapters_workings(editions):
    data = {name.removeprefix("data/") for name in editions[0] if name.startswith("data/")}
    assert {"README.md", "airports.csv", "bell.csv", "coast.csv"} <= data
    assert not {"benchmark.json", "extract.py", "trials-runners.csv"} & data
    naming = nbformat.v4.new_notebook()
    naming.cells = [nbformat.v4.new_code_cell(code) for code in ("", "'data/benchmark.json'")]
    assert "data/benchmark.json" in data_for(naming, BOOK)


@pytest.mark.slow
@pytest.mark.parametrize("label", COMPUTER)
def test_the_check_passes_the_solution_and_nothing_else(editions, label, monkeypatch):
    monkeypatch.chdir(ROOT / "book")
    student, instructor = cells_of(editions, label)
    check = student[f"{label}-check"]
    assert "default_rng()" in check, "The inputs must vary."

    run(instructor[f"{label}-code"], check)
    with pytest.raises(NotImplementedError):
        run(student[f"{label}-code"], check)
    assert EXERCISES[label][1].cells["mistake"]
    for mistake in EXERCISES[label][1].cells["mistake"]:
        with pytest.raises(AssertionError, match=r"\w+ \w+ \w+"):  # and it says what is wrong
            run(mistake.cell.source, check)


@pytest.mark.slow
@pytest.mark.parametrize("label", COMPUTER)
def test_what_was_right_last_time_earns_nothing(label, monkeypatch):
    """An answer that repeats the values and the words of a correct run fails the next one."""
    monkeypatch.chdir(ROOT / "book")
    exercise, names, recorded = EXERCISES[label][1], {}, []
    seeded = exercise.source("check").replace("default_rng()", "default_rng(SEED)")
    (function,) = re.findall(r"(?m)^def (\w+)", exercise.source("starter"))
    exec(f"{IMPORTS}\n{exercise.source('solution')}", names)

    def record(*arguments, **options):
        recorded.append(names[function](*arguments, **options))
        return recorded[-1]

    def repeat(*arguments, **options):
        print("Correct")
        return next(replayed)

    exec(seeded, names | {"SEED": 1, function: record})
    replayed = itertools.cycle(recorded)
    with pytest.raises((AssertionError, ValueError)):  # the second: a wrong shape
        exec(seeded, names | {"SEED": 2, function: repeat})


@pytest.mark.parametrize("label", EXERCISES)
def test_only_the_instructor_has_the_solution(editions, label):
    page, exercise = EXERCISES[label]
    student, instructor = cells_of(editions, label)
    assert student[f"{label}-answer"] == "YOUR ANSWER HERE"
    assert "SOLUTION" not in json.dumps(student)

    def phrases(blocks):
        nodes = walk(block.node for block in blocks if isinstance(block, Text))
        return {node.content for node in nodes if node.type == "text" and len(node.content) > 40}

    questions = phrases(each.question for each in exercises_of(page))
    for phrase in phrases(exercise.solution.blocks) - questions:
        assert phrase in instructor[f"{label}-answer"]
        assert not any(phrase in source for source in student.values())
    if exercise.kind == "computer":
        starter = ast.unparse(ast.parse(exercise.source("starter")))
        given = ast.unparse(ast.parse(student[f"{label}-code"]))
        assert given.replace("Error()", "Error") == starter


@pytest.mark.parametrize("page", sorted({page.name for page, _ in EXERCISES.values()}))
def test_the_students_edition_is_what_nbgrader_makes_of_the_instructors(editions, page):
    name = f"{page}-exercises.ipynb"
    notebook = nbformat.reads(editions[1][f"source/{page}/{name}"].decode(), 4)
    for step in ("LockCells", "ClearSolutions", "ComputeChecksums", "CheckCellMetadata"):
        notebook, _ = getattr(preprocessors, step)().preprocess(notebook, {})
    assert notebook == nbformat.reads(editions[0][name].decode(), 4)
