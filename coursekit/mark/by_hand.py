"""The lecturer's own marks and comments, which must outlive any new run of nbgrader."""

import contextlib
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

from nbgrader.api import Gradebook, MissingEntry
from sqlalchemy import URL

KEPT = {
    "grades": ("manual_score", "extra_credit", "needs_manual_grade"),
    "comments": ("manual_comment",),
}


def gradebook_of(course: Path, file: str = "gradebook.db") -> Gradebook:
    return Gradebook(URL.create("sqlite", database=str(course / file)))


def is_marked_with_other_cells(course: Path, assignment: str, names: set[str]) -> bool:
    if not (course / "gradebook.db").exists():
        return False
    with gradebook_of(course) as gradebook, contextlib.suppress(MissingEntry):
        return any(
            notebook.submissions and {cell.name for cell in notebook.source_cells} != names
            for notebook in gradebook.find_assignment(assignment).notebooks
        )
    return False


def set_aside(course: Path, assignment: str) -> None:
    """nbgrader refuses other exercises for an assignment that has marks. Move those to a copy."""
    copy = course / f"gradebook-{assignment}.db"
    if not copy.exists():  # or a run was interrupted, and the marks are there already
        shutil.copy(course / "gradebook.db", copy)
    with gradebook_of(course) as gradebook:
        for submission in gradebook.assignment_submissions(assignment):
            gradebook.remove_submission(assignment, submission.student_id)


def take_back(course: Path, assignment: str) -> None:
    """Enter again what was set aside, for the exercises that the assignment still has."""
    copy = course / f"gradebook-{assignment}.db"
    if not copy.exists():
        return
    with gradebook_of(course, copy.name) as earlier, gradebook_of(course) as gradebook:
        for old in earlier.assignment_submissions(assignment):
            with gradebook.db.no_autoflush:  # or nbgrader's half-made submission gives warnings
                new = gradebook.update_or_create_submission(assignment, old.student_id)
            for kind, fields in KEPT.items():
                given = {entry.name: entry for entry in getattr(old.notebooks[0], kind)}
                for entry in getattr(new.notebooks[0], kind):
                    for field in fields if entry.name in given else ():
                        setattr(entry, field, getattr(given[entry.name], field))
        gradebook.db.commit()
    copy.replace(copy.with_suffix(".db.old"))


@contextlib.contextmanager
def still_read(
    course: Path, assignment: str, student: str, unchanged: Collection[str]
) -> Iterator[None]:
    """After a run, nbgrader asks for every mark again. Ask only if the answer has changed."""
    read = set()
    with gradebook_of(course) as gradebook, contextlib.suppress(MissingEntry):
        grades = gradebook.find_submission(assignment, student).notebooks[0].grades
        marked = [grade for grade in grades if grade.manual_score is not None]
        read = {grade.name for grade in marked if not grade.needs_manual_grade}
    yield
    with gradebook_of(course) as gradebook:
        for grade in gradebook.find_submission(assignment, student).notebooks[0].grades:
            if grade.name in read and grade.name in unchanged:
                grade.needs_manual_grade = False
        gradebook.db.commit()
