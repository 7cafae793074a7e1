"""An nbgrader course: its assignments, and nbgrader's commands on them."""

import contextlib
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import nbformat
import psutil
from nbformat import NotebookNode

from . import CannotMark, by_hand

START_SECONDS = 60  # for nbgrader and a kernel to start on a busy machine
KERNEL = [
    f"--Execute.extra_arguments={argument}"
    for argument in (
        # Loaded at the start, or a cell's time limit could cut the import short.
        "--IPKernelApp.exec_lines=__import__('canorm_lite.plots');",
        # Then exit() is an error in one cell, and does not end the run.
        "--IPKernelApp.exec_lines=get_ipython().ask_exit=__import__('sys').exit;",
        # nbgrader would take a number at the end of a check for the mark.
        "--InteractiveShell.ast_node_interactivity=none",
    )
]


def name_of(cell: NotebookNode) -> str:
    """nbgrader's name for a cell, such as `ex-ca-cost-code`. Empty if it has none."""
    label = cell.metadata.get("nbgrader")
    return str(label.get("grade_id", "")) if isinstance(label, dict) else ""


@dataclass(frozen=True)
class Assignment:
    name: str
    file: str
    cells: list[NotebookNode]  # as released to the students

    @property
    def named(self) -> dict[str, NotebookNode]:
        return {name_of(cell): cell for cell in self.cells if name_of(cell)}

    @property
    def exercises(self) -> list[str]:
        named = self.named
        return [name for name in named if f"{name}-answer" in named]

    def points(self, name: str) -> float:
        return self.named[name].metadata.nbgrader.get("points", 0) if name in self.named else 0


def assignments_of(course: Path, only: list[str]) -> list[Assignment]:
    """The course's assignments. Each is released first, which records its checks and points."""
    sources = {path.parent.name: path for path in sorted(course.glob("source/*/*.ipynb"))}
    if not sources:
        raise CannotMark(f"{course} is not an instructor's kit: it has no notebooks in source/.")
    for name in only:
        if name not in sources:
            raise CannotMark(f"There is no assignment {name!r}, only {', '.join(sources)}.")
    releases = {name: course / "release" / name / sources[name].name for name in only or sources}
    stale = [name for name, release in releases.items() if not is_newer(release, sources[name])]
    for name in stale:
        if by_hand.is_marked_with_other_cells(course, name, set(texts_in(sources[name]))):
            by_hand.set_aside(course, name)
    for name in ["*"] if len(stale) == len(sources) else stale:
        nbgrader(course, "generate_assignment", name, "--force")
    for name in releases:
        by_hand.take_back(course, name)
    return [Assignment(n, path.name, nbformat.read(path, 4).cells) for n, path in releases.items()]


def texts_in(path: Path) -> dict[str, str]:
    """The text of each named cell of a notebook, if there is one. Copies of a cell are joined."""
    texts: dict[str, str] = {}
    for cell in nbformat.read(path, 4).cells if path.exists() else []:
        if name := name_of(cell):
            texts[name] = texts.get(name, "") + cell.source
    return texts


def is_newer(path: Path, other: Path) -> bool:
    return path.exists() and path.stat().st_mtime_ns >= other.stat().st_mtime_ns


def autograde(
    course: Path, assignment: Assignment, student: str, notebook: NotebookNode, seconds: int
) -> NotebookNode:
    """Mark one notebook in a process of its own, unless it has been marked as it stands."""
    submitted, marked = (
        course / step / student / assignment.name / assignment.file
        for step in ("submitted", "autograded")
    )
    content = nbformat.writes(notebook).encode(errors="replace")
    before = texts_in(submitted)
    if not (submitted.exists() and submitted.read_bytes() == content):
        submitted.parent.mkdir(parents=True, exist_ok=True)
        submitted.write_bytes(content)
    release = course / "release" / assignment.name / assignment.file
    if not (is_newer(marked, submitted) and is_newer(marked, release) and has_run(marked, seconds)):
        # Every answer and every check may use its time in full.
        limit = START_SECONDS + 2 * seconds * sum(n.endswith("-check") for n in assignment.named)
        options = [f"--student={student}", f"--Execute.timeout={seconds}", *KERNEL, "--force"]
        same = dict(before.items() & texts_in(submitted).items())
        unchanged = [name for name in before if re.sub("-check$", "-code", name) in same]
        with by_hand.still_read(course, assignment.name, student, unchanged):
            nbgrader(course, "autograde", assignment.name, *options, limit=limit)
        marked.with_name(f".ran-{seconds}").touch()
    return nbformat.read(marked, 4)


def has_run(marked: Path, seconds: int) -> bool:
    """nbgrader writes the notebook before it runs it too, so a finished run leaves a sign."""
    return marked.with_name(f".ran-{seconds}").exists()


def nbgrader(course: Path, *arguments: str, limit: int | None = None) -> None:
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    with TemporaryFile() as log:
        process = psutil.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("launch.py")), *arguments],
            cwd=course, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
        )  # fmt: skip
        try:
            failed = process.wait(limit)
        except psutil.TimeoutExpired:
            raise CannotMark(
                f"its code could not be interrupted, and was cut off after {limit} s"
            ) from None
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    each.kill()
        if failed:
            log.seek(0)
            raise CannotMark(cause_in(log.read().decode(errors="replace")))


def cause_in(log: str) -> str:
    if "DeadKernelError" in log:
        return "its code stopped Python, or used up the memory"
    if "CellTimeoutError" in log:
        return "its code could not be interrupted, and was cut off"
    errors = re.findall(r"(?m)^\s*[\w.]+Error: .*", log) or re.findall(r"ERROR\] (.*)", log)
    return f"nbgrader failed: {(errors or [log])[-1].strip()[-300:]}"
