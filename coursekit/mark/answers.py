"""Find a student's answers among a notebook's cells, wherever they were typed."""

import ast
import contextlib
import copy
import re
from collections import defaultdict
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from nbformat import NotebookNode, v4

from . import CannotMark
from .course import Assignment, name_of
from .starters import answered_by, asked_by, askers, gist, starters_of

EXERCISE_HEADING = re.compile(r'<a id="([\w-]+)"></a>\s*### Exercise')
LINK = re.compile(r"\[((?:[^][]|\[[^]]*\])*)\]\([^)]*\)")  # an assignment has fewer than a chapter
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


def typed_into(question: str, source: str) -> str:
    """What was added to a question's cell. Changed words may be those of an earlier edition."""
    given, lines = (POINTS.sub("", text).strip().split("\n") for text in (question, source))
    old, new = ([LINK.sub(r"\1", line) for line in each] for each in (given, lines))
    added = []
    for _, i, i_end, j, j_end in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        for before, now in zip(old[i:i_end], new[j:j_end], strict=False):
            if now != before and now.startswith(before):
                added.append(now.removeprefix(before))
        added += lines[j + i_end - i : j_end]
    return "\n".join(added).strip() if question else ""


def as_words(code: str) -> str:
    """A new cell is for code by default, so a pen exercise may be answered in one."""
    return f"```\n{code}\n```" if code.strip() else ""


def cells_for(
    assignment: Assignment, cells: list[NotebookNode], in_file: dict[str, str]
) -> list[NotebookNode]:
    """An assignment's share of a notebook, whose exercises have the starters `in_file`.

    A cell with no name goes with the one before it. Each assignment's opening goes to them all,
    since a student may have put their imports there.
    """
    released, starters = assignment.named, starters_of([assignment])
    ours, belongs, functions = [], True, defaultdict(list)
    for cell in copy.deepcopy(cells):
        if name := name_of(cell):
            belongs = name in released
            if belongs:
                cell.metadata.nbgrader = copy.deepcopy(released[name].metadata.nbgrader)
        elif cell.cell_type == "markdown" and cell.source.startswith(ASSIGNMENT_TITLE):
            belongs = True
        elif cell.cell_type == "code":
            for label in answered_by(cell.source, starters if belongs else in_file):
                functions[label].append(cell.source)
        if belongs:
            ours.append(cell)
    restore_lost_cells(assignment, ours)
    gather_code(starters, functions, ours)
    return with_words_gathered(assignment, ours, in_file) if any(map(name_of, ours)) else []


def restore_lost_cells(assignment: Assignment, cells: list[NotebookNode]) -> None:
    """Put back each cell that an exercise has lost, or that has lost its name.

    What was written in such a cell is then gathered, like anything else under the exercise.
    """
    for label in assignment.exercises:
        parts = (label, f"{label}-code", f"{label}-check", f"{label}-explain", f"{label}-answer")
        names = [name for name in parts if name in assignment.named]
        if set(names).isdisjoint(map(name_of, cells)):
            continue
        for name in names:
            if name not in map(name_of, cells):
                released = copy.deepcopy(assignment.named[name])
                cells[place_for(released, names, cells)] = [released]


def place_for(lost: NotebookNode, names: list[str], cells: list[NotebookNode]) -> slice:
    """The place of its nameless twin, or else a gap beside the exercise's other cells, `names`."""
    name, present = name_of(lost), [name_of(cell) for cell in cells]
    k = names.index(name)
    start = present.index(names[k - 1]) + 1 if k else 0
    later = range(start, len(cells))
    twins = [i for i in later if not present[i] and gist(cells[i].source) == gist(lost.source)]
    if twins and not name.endswith("-answer"):
        return slice(twins[0], twins[0] + 1)
    if name.endswith("-check"):  # after all the code that stands under the exercise
        start = next((i for i in later if present[i]), len(cells))
    elif not k:
        start = min(present.index(each) for each in names if each in present)
    return slice(start, start)


def gather_code(
    starters: dict[str, str], functions: dict[str, list[str]], cells: list[NotebookNode]
) -> None:
    """Add to an untouched starter the new cells that define its function, wherever they stand."""
    for label, starter in starters.items():
        boxes = [cell for cell in cells if name_of(cell) == f"{label}-code"]
        if label in functions and boxes and all(gist(box.source) == gist(starter) for box in boxes):
            boxes[-1].source = "\n\n".join([starter, *functions[label]])


def with_words_gathered(
    assignment: Assignment, cells: list[NotebookNode], in_file: dict[str, str]
) -> list[NotebookNode]:
    """Move whatever was written under an exercise into its answer cell, which is what gets read."""
    boxes = {name_of(cell): cell for cell in cells if name_of(cell).endswith("-answer")}
    starters = starters_of([assignment])
    released, words, kept, box = assignment.named, defaultdict(list), [], ""
    for cell in cells:
        name, is_text = name_of(cell), cell.cell_type == "markdown"
        if name in assignment.exercises or cell.source.startswith(ASSIGNMENT_TITLE):
            box = f"{name}-answer"
        is_new_text = is_text and not name and not cell.source.startswith(NOT_AN_ANSWER)
        is_question = is_text and name and not name.endswith("-answer")
        is_under_pen = not is_text and not name and box.removesuffix("-answer") not in starters
        if box not in boxes:
            kept.append(cell)
        elif is_new_text:
            words[box].append(written_in(cell))
        elif is_question:
            words[box].append(typed_into(released[name].source, cell.source))
            kept.append(copy.deepcopy(released[name]))
        else:
            if is_text and cell is boxes[box]:
                words[box].append(written_in(cell))
            elif is_under_pen and not any(answered_by(cell.source, s) for s in (starters, in_file)):
                words[box].append(as_words(cell.source))
            kept.append(cell)
    for box, parts in words.items():
        boxes[box].source = "\n\n".join(filter(None, parts)) or boxes[box].source
    return kept


def written_in(cell: NotebookNode) -> str:
    return "" if cell.source.strip() == NO_WORDS else cell.source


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
            answer.words.append(typed_into(questions.get(heading[1], ""), cell.source))
        elif not cell.source.startswith(NOT_AN_ANSWER):
            answer.words.append(POINTER_TO_A_SHEET.sub("", cell.source).strip())
    send_to_their_exercises(answers, starters_of(assignments))
    return answers


def send_to_their_exercises(answers: dict[str, Answer], starters: dict[str, str]) -> None:
    """An exercise with no answer under it takes code that defines its function elsewhere."""
    starters = {label: starters[label] for label in answers if label in starters}
    written = [(home, code) for home, answer in answers.items() for code in answer.code]
    asked = {label: asked_by(starter).keys() for label, starter in starters.items()}
    done = {
        home
        for home, code in written
        if gist(code) != gist(starters.get(home, ""))
        and any(home in labels for labels in askers(code, starters).values())
    }
    for home, code in written:
        labels = answered_by(code, starters)
        for label in labels - done:
            answers[label].code.append(code)
        in_the_way = home not in asked or any(asked[home] & asked[label] for label in labels)
        if labels - done and home not in labels and in_the_way:
            answers[home].code.remove(code)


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
    labels = set()
    for function, asking in askers("\n".join(code), starters).items():
        if len(asking) > 1 and not any(label in file for label in asking):
            raise CannotMark(f"its {function} could answer {' or '.join(asking)}")
        labels.add(max(asking, key=lambda label: (label in file, len(label))))
    if not labels and (in_name := [label for label in starters if label in file]):
        labels = {max(in_name, key=len)}
    return {label: Answer(code) for label in labels}


def filled_in(
    assignment: Assignment, answers: dict[str, Answer], imports: str
) -> list[NotebookNode]:
    """An assignment with the answers in their cells. Empty if there are none."""
    given, cells, answered = {gist(cell.source) for cell in assignment.cells} | {""}, [], False
    for cell in copy.deepcopy(assignment.cells):
        label, _, part = name_of(cell).rpartition("-")
        answer = answers.get(label, Answer())
        code, words = (
            [source for source in sources if gist(source) not in given]
            for sources in (answer.code, answer.words)
        )
        if f"{label}-code" not in assignment.named:
            words += map(as_words, code)
        if part == "code" and code:
            # The starter may hold a helper. With a cell for each, one error does not stop the rest.
            cells += [v4.new_code_cell(source) for source in (cell.source, *code[:-1])]
            cell.source, answered = code[-1], True
        elif part == "answer" and words:
            cell.source, answered = "\n\n".join(words), True
        cells.append(cell)
    return [v4.new_code_cell(imports), *cells] if answered else []
