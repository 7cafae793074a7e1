"""Every computer exercise, run as a student would meet it in an assignment."""

import ast
import csv
import json
import os
import subprocess
import sys

import nbformat
import pytest

from coursekit.assignments import POINTS, assignment_files
from coursekit.book import ROOT, Text, read_book
from coursekit.cells import IMPORTS
from coursekit.exercises import exercises_of
from coursekit.markup import walk
from coursekit.workspace import refresh

BOOK = read_book()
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


@pytest.mark.parametrize("label", COMPUTER)
def test_the_check_passes_the_solution_and_nothing_else(editions, label, monkeypatch):
    monkeypatch.chdir(ROOT / "book")
    student, instructor = cells_of(editions, label)
    check = student[f"{label}-check"]
    assert "default_rng()" in check, "The inputs must vary."

    run(instructor[f"{label}-code"], check)
    with pytest.raises(NotImplementedError):
        run(student[f"{label}-code"], check)
    for mistake in EXERCISES[label][1].cells["mistake"]:
        with pytest.raises(AssertionError, match=r"\w+ \w+ \w+"):  # and it says what is wrong
            run(mistake.cell.source, check)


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


def test_nbgrader_releases_and_marks_an_assignment(editions, tmp_path):
    student, instructor = editions
    page = EXERCISES[COMPUTER[0]][0]
    name = f"{page.name}-exercises.ipynb"
    blank = nbformat.reads(student[name].decode(), 4)
    solved = nbformat.reads(student[name].decode(), 4)
    model = nbformat.reads(instructor[f"source/{page.name}/{name}"].decode(), 4)
    for cell, answer, emptied in zip(solved.cells, model.cells, blank.cells, strict=True):
        cell.source = answer.source
        if cell.metadata.get("nbgrader", {}).get("grade_id", "").endswith("-check"):
            emptied.source = "pass"  # Rewriting a check must earn nothing.
    returned = {
        f"submitted/{who}/{page.name}/{name}": nbformat.writes(notebook).encode()
        for who, notebook in {"blank": blank, "solved": solved}.items()
    }
    refresh(tmp_path, instructor | returned)

    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    for step in (["generate_assignment", page.name], ["autograde", page.name], ["export"]):
        command = [sys.executable, "-m", "nbgrader", *step]
        subprocess.run(command, cwd=tmp_path, check=True, env=os.environ | {"PATH": path})

    released = nbformat.read(tmp_path / "release" / page.name / name, 4)
    ours = nbformat.reads(student[name].decode(), 4)
    assert [(c.source, c.metadata.get("nbgrader")) for c in released.cells] == [
        (c.source, c.metadata.get("nbgrader")) for c in ours.cells
    ]
    with open(tmp_path / "grades.csv") as file:
        scores = {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)}
    full = sum(POINTS[e.difficulty] for e in exercises_of(page) if e.kind == "computer")
    assert scores == {"blank": 0, "solved": full}
