"""Mark every file in a folder, and write marks.csv and feedback. This runs the students' code."""

import argparse
import re
import sys
import zlib
from pathlib import Path

from . import CannotMark
from .course import Assignment, assignments_of, autograde
from .feedback import write_feedback
from .files import read_submission
from .table import Row, write_table

LITTER = {".DS_Store", "Thumbs.db", "__MACOSX", ".ipynb_checkpoints"}  # nobody sent these


def student_id(file: str) -> str:
    """nbgrader's name for whoever sent a file. No two files share one, and it is a safe path."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", file).strip("-")[:60]
    return f"{readable or 'file'}-{zlib.crc32(file.encode(errors='replace')):08x}"


def mark_file(
    folder: Path, file: str, course: Path, assignments: list[Assignment], seconds: int
) -> Row:
    row, student = Row(file), student_id(file)
    try:
        submission = read_submission(folder / file, assignments)
    except (CannotMark, OSError) as cause:
        return Row(file, problems=[str(cause)])
    row.name = submission.name
    for assignment in assignments:
        if notebook := submission.notebooks.get(assignment.name):
            try:
                ran = autograde(course, assignment, student, notebook, seconds)
                row.enter(course, assignment, student, ran)
            except CannotMark as cause:
                row.problems.append(f"{assignment.name}: {cause}")
    return row


def mark_folder(folder: Path, course: Path, only: list[str], seconds: int) -> None:
    if not folder.is_dir():
        raise CannotMark(f"{folder} is not a folder. Unpack the students' files into one.")
    if course.is_relative_to(folder):
        raise CannotMark(
            f"{folder} holds the kit itself. Give the students' files their own folder."
        )
    paths = sorted(path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())
    files = [path.as_posix() for path in paths if not LITTER.intersection(path.parts)]
    if not files:
        raise CannotMark(f"{folder} holds no files.")

    assignments, rows = assignments_of(course, only), []
    for number, file in enumerate(files, 1):
        rows.append(row := mark_file(folder, file, course, assignments, seconds))
        page = course / "for-students" / f"{file}.html"
        write_feedback(page, file, row.name, row.feedback, is_whole=not row.problems)
        outcome = f"NOT MARKED: {'; '.join(row.problems)}" if row.problems else "marked"
        print(f"{number} of {len(files)}  {file!r}  {outcome}", flush=True)
    if earlier := write_table(course / "marks.csv", rows, assignments):
        print(f"The earlier table is now {earlier.name}.")
    unmarked = sum(bool(row.problems) for row in rows)
    print(f"Wrote {course / 'marks.csv'}. Files: {len(rows)}. Not marked in full: {unmarked}.")
    print(f"A page of feedback for each is in {course / 'for-students'}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="mark", description=__doc__)
    parser.add_argument("folder", type=Path, help="the students' files, in any subfolders")
    parser.add_argument(
        "--kit", type=Path, default=Path(), help="the instructor's kit (default: here)"
    )
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="these assignments")
    parser.add_argument("--seconds", type=int, default=120, help="for each cell (default: 120)")
    options = parser.parse_args()
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        mark_folder(options.folder.resolve(), options.kit.resolve(), options.only, options.seconds)
    except (CannotMark, OSError) as cause:
        sys.exit(str(cause))


if __name__ == "__main__":
    main()
