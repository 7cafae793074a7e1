"""Read what a student sent as notebooks for nbgrader. The content decides, not the file's name."""

import copy
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode, from_dict, v4

from . import CannotMark
from .course import Assignment, name_of

LARGEST_FILE = 50_000_000  # bytes; a chapter's notebook with all its pictures has about 1 MB
OTHER_KINDS = {
    b"PK\x03\x04": "a zip or an office document",
    b"%PDF": "a PDF",
    b"{\\rt": "rich text",
}
EXERCISE_HEADING = re.compile(r'<a id="([\w-]+)"></a>\s*### Exercise')
DEFINITION = re.compile(r"(?m)^def +(\w+) *\(([^)]*)")


@dataclass
class Answer:
    code: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Submission:
    name: str  # as typed in the page "My work"
    notebooks: dict[str, NotebookNode]  # by assignment


def read_submission(path: Path, assignments: list[Assignment]) -> Submission:
    text = text_of(path)
    if path.suffix.lower() == ".ipynb" or text.lstrip().startswith("{"):
        name, cells = notebook_in(text)
    else:
        name, cells = "", [v4.new_code_cell(text)]

    known = {name for assignment in assignments for name in assignment.named}
    if any(name_of(cell) in known for cell in cells):
        parts = {each.name: cells_for(each, cells) for each in assignments}
    else:
        answers = under_headings(cells) or by_function(cells, path.name, assignments)
        parts = {each.name: filled_in(each, answers) for each in assignments}
    if not any(parts.values()):
        raise CannotMark(f"it answers no exercise of {', '.join(parts)}")
    return Submission(name, {key: notebook_of(cells) for key, cells in parts.items() if cells})


def text_of(path: Path) -> str:
    if path.stat().st_size > LARGEST_FILE:
        raise CannotMark(f"it is larger than {LARGEST_FILE // 10**6} MB")
    content = path.read_bytes()
    if kind := OTHER_KINDS.get(content[:4]):
        raise CannotMark(f"it is {kind}, not a notebook or Python code")
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text or text.lstrip().lower().startswith(("<!doctype", "<html")):
        raise CannotMark("it is not a notebook or Python code")
    if not text.strip():
        raise CannotMark("it is empty")
    return re.sub("\r\n?", "\n", text)


def notebook_in(text: str) -> tuple[str, list[NotebookNode]]:
    """The student's name, and the cells with only their text and nbgrader's name for them.

    Nothing else is believed: an output may be forged, and a tag can keep a check from running.
    """
    try:
        notebook, cells = json.loads(text), []
        for cell in notebook["cells"]:
            new = v4.new_code_cell if cell["cell_type"] == "code" else v4.new_markdown_cell
            cells.append(new("".join(cell["source"])))
            if name := name_of(from_dict({"metadata": cell.get("metadata", {})})):
                cells[-1].metadata["nbgrader"] = from_dict({"grade_id": name})
        return str(notebook.get("metadata", {}).get("student", "")), cells
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise CannotMark("it is a damaged notebook, or was cut short") from None


def cells_for(assignment: Assignment, cells: list[NotebookNode]) -> list[NotebookNode]:
    """An assignment's share of a notebook. A cell with no name goes with the one before it."""
    released, ours, belongs = assignment.named, [], True
    for cell in copy.deepcopy(cells):
        if name := name_of(cell):
            belongs = name in released
            if belongs:
                cell.metadata.nbgrader = copy.deepcopy(released[name].metadata.nbgrader)
        if belongs:
            ours.append(cell)
    return ours if any(map(name_of, ours)) else []


def under_headings(cells: list[NotebookNode]) -> dict[str, Answer]:
    """The answers in a chapter's notebook: what stands under each exercise."""
    answers: dict[str, Answer] = {}
    answer = Answer()  # The chapter itself goes into this one, which is not kept.
    for cell in cells:
        if cell.cell_type == "code":
            if not cell.source.startswith("# Run this cell to check"):
                answer.code.append(cell.source)
        elif heading := EXERCISE_HEADING.search(cell.source):
            answer = answers.setdefault(heading[1], Answer())
        elif not cell.source.startswith(("<details>", "## References")):
            answer.words.append(cell.source)
    return answers


def by_function(
    cells: list[NotebookNode], file: str, assignments: list[Assignment]
) -> dict[str, Answer]:
    """Loose code answers the exercise in its file's name, or those whose functions it defines."""
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    starters = {
        name.removesuffix("-code"): cell.source
        for assignment in assignments
        for name, cell in assignment.named.items()
        if name.endswith("-code")
    }
    defined = dict(DEFINITION.findall("\n".join(code)))
    labels = set()
    for function, arguments in defined.items():
        asking = {
            label: wanted[function]
            for label, starter in starters.items()
            if function in (wanted := dict(DEFINITION.findall(starter)))
        }
        if len(asking) > 1:  # Two exercises ask for this name.
            alike = [key for key in asking if asking[key].split() == arguments.split()]
            chosen = [key for key in asking if key in file] or alike
            if len(chosen) != 1:
                raise CannotMark(f"its {function} could answer {' or '.join(asking)}")
            labels.update(chosen)
        else:
            labels.update(asking)
    if not labels and (in_name := [label for label in starters if label in file]):
        labels = {max(in_name, key=len)}
    return {label: Answer(code) for label in labels}


def gist(source: str) -> str:
    """A cell without what differs between the book's starter and an assignment's."""
    return re.sub(r"# YOUR CODE HERE|(?<=NotImplementedError)\(\)|\s", "", source)


def filled_in(assignment: Assignment, answers: dict[str, Answer]) -> list[NotebookNode]:
    """An assignment with the answers in their cells. Empty if there are none."""
    given, cells, answered = {gist(cell.source) for cell in assignment.cells} | {""}, [], False
    for cell in copy.deepcopy(assignment.cells):
        label, _, part = name_of(cell).rpartition("-")
        answer = answers.get(label, Answer())
        own = {"code": answer.code, "answer": answer.words}.get(part, [])
        if own := [source for source in own if gist(source) not in given]:
            answered = True
            if part == "code":  # in cells of their own, so that one error does not stop the rest
                cells += [v4.new_code_cell(source) for source in own[:-1]]
            cell.source = own[-1] if part == "code" else "\n\n".join(own)
        cells.append(cell)
    return cells if answered else []


def notebook_of(cells: list[NotebookNode]) -> NotebookNode:
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
