"""nbgrader's commands, as the instructor's README gives them."""

import csv
import os
import subprocess
import sys

import nbformat

from coursekit.mark.course import Assignment


def nbgrader(course, *step, status=0):
    """Run one command, and return its log."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    options = {"cwd": course, "env": os.environ | {"PATH": path}, "capture_output": True}
    done = subprocess.run([sys.executable, "-m", "nbgrader", *step], text=True, **options)
    assert done.returncode == status, done.stderr[-3000:]
    return done.stderr


def mark(course, assignment):
    """Release, mark and export a class with one unreadable file. Returns the scores and the log."""
    nbgrader(course, "generate_assignment", assignment)
    log = nbgrader(course, "autograde", assignment, status=1)
    nbgrader(course, "export")
    with open(course / "grades.csv") as file:
        scores = {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)}
    return scores, log


def assignments_in(student_files):
    return [
        Assignment(
            file.removesuffix("-exercises.ipynb"), file, nbformat.reads(text.decode(), 4).cells
        )
        for file, text in student_files.items()
        if file.endswith(".ipynb")
    ]


def marks_in(kit):
    with open(kit / "marks.csv", newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def only_marks_in(kit):
    """The table's one row, under headings without their "(of 14)"."""
    (row,) = marks_in(kit)
    return {heading.partition(" (")[0]: value for heading, value in row.items()}
