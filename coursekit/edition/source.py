"""An exercise as the lines of a page, from its box to the next exercise or heading."""

import re
from dataclasses import dataclass, field

from .. import KitError
from ..source.book import number_in
from ..source.exercises import MORE_TESTS, TITLE, WITHHELD, without_hidden_tests
from ..source.markdown import fenced
from ..source.markup import directive, parse, walk

HTML_COMMENT = re.compile(r"(?s)<!--.*?-->")
BETWEEN = ("myst_line_comment", "myst_block_break", "hr")  # exercises, and no part of one


@dataclass(frozen=True)
class Part:
    """A box, a paragraph or a code cell."""

    text: str
    tags: set[str]
    code: str = ""


@dataclass
class ExerciseText:
    label: str
    title: str
    page: str
    origin: str  # a sentence that leads back to its chapter, whose words it may use
    start: int
    end: int = 0
    parts: list[Part] = field(default_factory=list)

    def tagged(self, tag: str) -> list[Part]:
        return [part for part in self.parts if tag in part.tags]


def exercises_in(text: str, page: str) -> list[ExerciseText]:
    lines, found, inside = text.split("\n"), [], None
    chapter, label = number_in(page), re.search(r"(?m)^\((ch-.*)\)=", text)
    origin = f"*From [Chapter {chapter}]({label[1]}).* " if chapter and label else ""
    for node in parse(text):
        start, end = node.map or (0, 0)
        box = directive(node)
        if box and box.name == "exercise":
            if not re.fullmatch("[a-z][a-z0-9-]*", box.label):
                raise KitError(f"{page}: give {box.argument!r} a :label: of a to z, digits and -.")
            if not TITLE.fullmatch(box.argument):
                raise KitError(f"{page}: end the title of {box.label} like '(pen, easy)'.")
            found.append(inside := ExerciseText(box.label, box.argument, page, origin, start))
        elif box and box.name in ("solution", "solution-start"):
            if not (inside and inside.label == box.argument):
                raise KitError(f"{page}: put the solution of {box.argument} right after it.")
        elif node.type in ("heading", "myst_target") and not in_solution(inside):
            inside = None
        if (
            inside
            and node.type not in BETWEEN
            and not HTML_COMMENT.fullmatch("\n".join(lines[start:end]).strip())
        ):
            inside.end = end
            inside.parts.append(part_of(lines[start:end], box.name if box else ""))
    return found


def in_solution(exercise: ExerciseText | None) -> bool:
    return bool(
        exercise and exercise.tagged("solution-start")[len(exercise.tagged("solution-end")) :]
    )


def part_of(lines: list[str], name: str) -> Part:
    """A cell has its own tags, and a box the name of its directive."""
    text = "\n".join(lines).rstrip()
    if name != "code-cell":
        return Part(text, {name})
    options, code = re.split(r"(?s)^(---\n.*?\n---\n|(?::[^\n]*\n)*)", "\n".join(lines[1:-1]))[1:]
    tags = re.search(r"tags:(.*(?:\n *- .*)*)", options)
    return Part(text, set(re.findall(r"\w[\w-]*", tags[1] if tags else "")), code)


def without_comments(text: str) -> str:
    """They are not seen in a page, but they are in its source, which is published too."""
    comments = [node.content for node in walk(parse(text)) if node.type == "myst_line_comment"]
    for line in "\n".join(comments).split("\n") if comments else []:
        text = re.sub(rf"(?m)^[ >]*% *{re.escape(line.strip())} *\n", "", text)
    return HTML_COMMENT.sub("", text)


def cell(code: str, tags: str, **options: str) -> str:
    lines = [f":{key}: {value}" for key, value in {"tags": f"[{tags}]", **options}.items() if value]
    return fenced("\n".join([*lines, code]), "{code-cell} ipython3")


def shown(check: str, hide_tests: bool) -> str:
    """A check without its hidden tests. If it had some, it says so."""
    rest = without_hidden_tests(check)
    return (
        f'{rest}\nprint("{MORE_TESTS}")' if hide_tests and "BEGIN HIDDEN TESTS" in check else rest
    )


def written(exercise: ExerciseText, on_a_sheet: bool, withhold: bool, hide_tests: bool) -> str:
    """An exercise's text in a class edition."""
    from livebook.sphinx.exercises import needs_of

    question, *rest = exercise.parts
    origin = exercise.origin if on_a_sheet else ""
    asked = without_comments(question.text)
    texts = [re.sub(r"\A.*\n(:.*\n)*\n*", lambda opening: opening[0] + origin, asked)]
    if withhold:  # Only what is named here is kept. With no solution, the check has to fail.
        texts += [part.text for part in exercise.tagged("starter")]
        texts.append(fenced(WITHHELD, f"{{solution}} {exercise.label}"))
        needs = needs_of("\n".join(part.code for part in exercise.tagged("solution")))
        for check in exercise.tagged("check"):
            tags = "check, hide-input, remove-output, raises-exception"
            texts.append(cell(shown(check.code, hide_tests), tags, needs=needs))
        return "\n\n".join(texts)

    for part in rest:
        if "check" in part.tags and hide_tests:
            texts.append(cell(shown(part.code, hide_tests), "check, hide-input"))
        elif "uses-chapter" in part.tags and on_a_sheet:
            if "remove-cell" not in part.tags:
                where = f"At the end of the notebook `{exercise.page}.ipynb`, run that and this:"
                texts += [where, fenced(part.code, "python")]
        else:
            texts.append(part.text)
    return "\n\n".join(texts)
