"""Find a student's answers among a notebook's cells, wherever they were typed."""

import ast
import contextlib
import copy
import re
from collections import defaultdict
from dataclasses import dataclass, field

from nbformat import NotebookNode, v4

from . import CannotMark
from .course import Assignment, name_of

EXERCISE_HEADING = re.compile(r'<a id="([\w-]+)"></a>\s*### Exercise')
DEFINITION = re.compile(r"(?m)^def +(\w+) *\(([^)]*)")
# What the book itself writes among the exercises.
NO_WORDS = "YOUR ANSWER HERE"
ASSIGNMENT_TITLE = "# Exercises: "
NOT_AN_ANSWER = ("<details>", "## References", ASSIGNMENT_TITLE)
POINTS = re.compile(r"(?m)^\*\d+ points.*\*$")
POINTER_TO_A_SHEET = re.compile(r"(?m)^“.*” is on \[.*\)\.$")


@dataclass
class Answer:
    code: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)


def typed_after(question: str, source: str) -> str:
    """What was added at the end of a question's cell. Only an assignment has its last line."""
    for ending in reversed([line for line in question.split("\n") if line.strip()][-2:]):
        if ending in source:
            return POINTS.sub("", source.rpartition(ending)[2]).strip()
    return ""


def cells_for(assignment: Assignment, cells: list[NotebookNode]) -> list[NotebookNode]:
    """An assignment's share of a notebook.

    A cell with no name goes with the one before it. Each assignment's opening goes to them all,
    since a student may have put their imports there.
    """
    released, ours, belongs = assignment.named, [], True
    for cell in copy.deepcopy(cells):
        if name := name_of(cell):
            belongs = name in released
            if belongs:
                cell.metadata.nbgrader = copy.deepcopy(released[name].metadata.nbgrader)
        elif cell.cell_type == "markdown" and cell.source.startswith(ASSIGNMENT_TITLE):
            belongs = True
        if belongs:
            ours.append(cell)
    return with_words_gathered(assignment, ours) if any(map(name_of, ours)) else []


def with_words_gathered(assignment: Assignment, cells: list[NotebookNode]) -> list[NotebookNode]:
    """Move whatever was written under an exercise into its answer cell, which is what gets read."""
    boxes = {name_of(cell): cell for cell in cells}
    released, words, kept, box = assignment.named, defaultdict(list), [], ""
    for cell in cells:
        name = name_of(cell)
        if name in assignment.exercises or cell.source.startswith(ASSIGNMENT_TITLE):
            box = f"{name}-answer"
        if box in boxes and cell.cell_type == "markdown":
            if cell is boxes[box]:
                words[box].append("" if cell.source.strip() == NO_WORDS else cell.source)
            elif name and not name.endswith("-answer"):
                words[box].append(typed_after(released[name].source, cell.source))
                cell.source = released[name].source
            elif not name and not cell.source.startswith(NOT_AN_ANSWER):
                words[box].append(cell.source)
                continue
        kept.append(cell)
    for box, parts in words.items():
        boxes[box].source = "\n\n".join(filter(None, parts)) or boxes[box].source
    return kept


def each_afresh(assignment: Assignment, cells: list[NotebookNode]) -> list[NotebookNode]:
    """In the page no exercise sees the names of another, so none does when it is marked."""
    imports = [cell.source for cell in assignment.cells if cell.source.startswith("import ")]
    fresh = []
    for cell in cells:
        if name_of(cell).endswith("-code"):
            fresh.append(v4.new_code_cell("\n".join(["%reset -f", *imports[:1]])))
        fresh.append(cell)
    return fresh


def under_headings(cells: list[NotebookNode], assignments: list[Assignment]) -> dict[str, Answer]:
    """The answers in a chapter's notebook: what stands under each exercise."""
    questions = {name: cell.source for each in assignments for name, cell in each.named.items()}
    answers: dict[str, Answer] = {}
    answer = Answer()  # The chapter itself goes into this one, which is not kept.
    for cell in cells:
        if cell.cell_type == "code":
            if not cell.source.startswith("# Run this cell to check"):
                answer.code.append(cell.source)
        elif heading := EXERCISE_HEADING.search(cell.source):
            answer = answers.setdefault(heading[1], Answer())
            answer.words.append(typed_after(questions.get(heading[1], ""), cell.source))
        elif not cell.source.startswith(NOT_AN_ANSWER):
            answer.words.append(POINTER_TO_A_SHEET.sub("", cell.source).strip())
    send_to_their_exercises(answers, starters_of(assignments))
    return answers


def starters_of(assignments: list[Assignment]) -> dict[str, str]:
    return {
        name.removesuffix("-code"): cell.source
        for assignment in assignments
        for name, cell in assignment.named.items()
        if name.endswith("-code")
    }


def send_to_their_exercises(answers: dict[str, Answer], starters: dict[str, str]) -> None:
    """An exercise whose starter is untouched takes code that defines its function elsewhere."""
    written = [source for answer in answers.values() for source in answer.code]
    for label in answers.keys() & starters.keys():
        wanted, blank = dict(DEFINITION.findall(starters[label])), gist(starters[label])
        answering = [
            source
            for source in written
            if wanted.keys() & dict(DEFINITION.findall(source)) and gist(source) != blank
        ]
        if not set(answering) & set(answers[label].code):
            answers[label].code += answering


def imports_in(cells: list[NotebookNode]) -> str:
    """The import statements of some cells, without the rest of their code."""
    found = []
    for cell in cells:
        if cell.cell_type == "code":
            with contextlib.suppress(SyntaxError, ValueError, RecursionError):
                body = ast.parse(re.sub(r"(?m)^[%!].*", "", cell.source)).body
                found += [
                    ast.unparse(s) for s in body if isinstance(s, ast.Import | ast.ImportFrom)
                ]
    # One that fails must not take the others with it.
    return "\n".join(f"try: {line}\nexcept ImportError: pass" for line in dict.fromkeys(found))


def by_function(
    cells: list[NotebookNode], file: str, assignments: list[Assignment]
) -> dict[str, Answer]:
    """Loose code answers the exercise in its file's name, or those whose functions it defines."""
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    starters = starters_of(assignments)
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


def filled_in(
    assignment: Assignment, answers: dict[str, Answer], imports: str
) -> list[NotebookNode]:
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
    return [v4.new_code_cell(imports), *cells] if answered else []
