"""Refuse a lecturer's exercise that would build, and then fail the students or leak its answer."""

import ast
import builtins

from .. import KitError
from ..exercises import PARTS
from .source import ExerciseText

GIVEN = {"np", "ca", "plots", *dir(builtins)}


def require_sound(exercise: ExerciseText) -> None:
    if not (exercise.tagged("solution") or exercise.tagged("solution-start")):
        raise KitError("has no solution. Add a {solution} box, if only for your own marking.")
    starter, solution, check = (
        "\n".join(part.code for part in exercise.tagged(tag))
        for tag in ("starter", "solution", "check")
    )
    if starter and not solution.strip():
        raise KitError("has no cell tagged solution.")
    if "begin solution" in starter.lower():
        raise KitError("has a solution in its starter, which is published. Give it its own cell.")
    if missing := undefined(f"{starter}\n{check}") | undefined(f"{starter}\n{solution}"):
        raise KitError(f"uses {min(missing)}, which students will not have. Put it in the starter.")

    in_solution = False
    for part in exercise.parts[1:]:
        in_solution |= "solution-start" in part.tags
        if not (in_solution or part.tags.intersection(PARTS) or part.text.startswith("%")):
            start = (part.code or part.text)[:40]
            raise KitError(f"would lose {start!r}. Move it into the question's box, or tag it.")
        in_solution &= "solution-end" not in part.tags


def undefined(code: str) -> set[str]:
    """The names that some code reads, and nowhere sets."""
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except SyntaxError as error:
        raise KitError(f"is not valid Python: {error.msg} in {error.text!r}") from None
    read: set[str] = set()
    known = set(GIVEN)
    for node in nodes:
        if isinstance(node, ast.Name):
            (read if isinstance(node.ctx, ast.Load) else known).add(node.id)
        elif isinstance(node, ast.alias):
            known.add(node.asname or node.name.partition(".")[0])
        else:  # a function, a class, an argument or a caught error
            known.add(getattr(node, "name", None) or getattr(node, "arg", ""))
    return set() if "*" in known else read - known
