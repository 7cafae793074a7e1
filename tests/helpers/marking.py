"""nbgrader's commands, as the instructor's README gives them."""

import csv
import os
import subprocess
import sys

import nbformat

from coursekit.mark.course import Assignment


def mark(course, assignment, unreadable=False):
    """Release, mark and export. Returns each student's score, and what the marking printed."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    options = {"cwd": course, "env": os.environ | {"PATH": path}, "capture_output": True}
    said = {}
    for step in (["generate_assignment", assignment], ["autograde", assignment], ["export"]):
        done = subprocess.run([sys.executable, "-m", "nbgrader", *step], text=True, **options)
        assert done.returncode == (unreadable and step[0] == "autograde"), done.stderr[-3000:]
        said[step[0]] = done.stderr
    with open(course / "grades.csv") as file:
        scores = {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)}
    return scores, said["autograde"]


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
