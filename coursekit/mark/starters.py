"""Tell which exercise some code is for, by the functions that the starters ask for."""

import re

from .course import Assignment

DEFINITION = re.compile(r"(?m)^def +(\w+) *\(([^)]*)")


def gist(source: str) -> str:
    """A cell without what differs between the book's starter and an assignment's."""
    return re.sub(r"# YOUR CODE HERE|(?<=NotImplementedError)\(\)|\s", "", source)


def starters_of(assignments: list[Assignment]) -> dict[str, str]:
    return {
        name.removesuffix("-code"): cell.source
        for assignment in assignments
        for name, cell in assignment.named.items()
        if name.endswith("-code")
    }


def asked_by(starter: str) -> dict[str, str]:
    """The functions that a starter leaves to the student, with their arguments."""
    gaps = [part for part in re.split(r"(?m)^(?=def )", starter) if "NotImplementedError" in part]
    return dict(DEFINITION.findall("\n".join(gaps)))


def askers(code: str, starters: dict[str, str]) -> dict[str, list[str]]:
    """For each function of some code, the exercises that ask for it. Arguments break a tie."""
    asked, found = {label: asked_by(starter) for label, starter in starters.items()}, {}
    for function, arguments in DEFINITION.findall(code):
        if labels := [label for label in asked if function in asked[label]]:
            alike = [label for label in labels if gist(asked[label][function]) == gist(arguments)]
            found[function] = alike or labels
    return found


def answered_by(code: str, starters: dict[str, str]) -> set[str]:
    """The exercises for which some code is beyond doubt an answer."""
    if gist(code) in map(gist, starters.values()):
        return set()
    return {labels[0] for labels in askers(code, starters).values() if len(labels) == 1}
