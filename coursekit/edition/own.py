"""Refuse a lecturer's exercise that would build, and then fail the students or leak its answer."""

import builtins
import symtable

from .. import KitError
from ..source.exercises import PARTS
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
        if not (in_solution or part.tags.intersection(PARTS)):
            start = (part.code or part.text)[:40]
            raise KitError(f"would lose {start!r}. Move it into the question's box, or tag it.")
        in_solution &= "solution-end" not in part.tags


def undefined(code: str) -> set[str]:
    """The global names that some code reads, and does not set."""
    try:
        scopes = [top := symtable.symtable(code, "exercise", "exec")]
    except SyntaxError as error:
        raise KitError(f"is not valid Python: {error.msg} in {error.text!r}") from None
    read = {symbol.get_name() for symbol in top.get_symbols() if symbol.is_referenced()}
    known = {s.get_name() for s in top.get_symbols() if s.is_assigned() or s.is_imported()}
    while scopes:
        scopes += (scope := scopes.pop()).get_children()
        # In a function that is named `top`, Python 3.11 calls the local names global too.
        for symbol in (s for s in scope.get_symbols() if s.is_global() and not s.is_local()):
            (known if symbol.is_assigned() or symbol.is_imported() else read).add(symbol.get_name())
    return set() if "import *" in code else read - known - GIVEN
