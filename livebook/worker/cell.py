"""Run a reader's code as a notebook's cell, in a Python that other code on the page also uses.

This guards against mistakes, such as ``plt.title = "Tones"``. It is no sandbox.
"""

import ast
import io
import linecache
import os
import re
import sys
import traceback
import warnings
from types import ModuleType
from typing import Any, NoReturn

import matplotlib
import numpy as np
from matplotlib.figure import Figure

import canorm_lite as ca

FILENAME = "<code>"
ABSENT = object()
NO_KEYBOARD = (
    "This page cannot wait for typing, so input(), breakpoint() and a bare help() do not work. "
    "Put the value in your code, use print(x) or help(x), or work in the chapter's notebook."
)
NO_MAGIC = "Commands that start with % or ! do not work in this page. Use the chapter's notebook."
NO_MODULE = (
    "No module named {!r} in this page, which has NumPy, matplotlib, pandas and canorm_lite. "
    "The chapter's notebook has SciPy and cvxpy too, and can install more."
)
NEED_A_KEYBOARD = {"pdb", "getpass"}  # and would not ask sys.stdin, or would go on asking
# Lines that only IPython understands, and the Python that stands for them.
NOTEBOOK_LINES = {
    r"%(matplotlib|config InlineBackend)\b.*": "pass",
    r"\?{1,2}([\w.]+)|([\w.]+)\?{1,2}": r"help(\1\2)",
    r"(\w+ *= *)?[%!].*|(pip|conda) .*": "__magic__()",
}


class NotInThePage(Exception):
    """The code asks for something that only a notebook or a terminal can do."""


def no_keyboard(*_: Any, **__: Any) -> NoReturn:
    raise NotInThePage(NO_KEYBOARD)


def no_magic() -> NoReturn:
    raise NotInThePage(NO_MAGIC)


class NoInput(io.TextIOBase):
    read = readline = no_keyboard

    def close(self) -> None:
        """exit() closes the input, and help(x) fails on a closed one."""


class Settings:
    """The present state of what the libraries let code set for the whole of Python."""

    def __init__(self) -> None:
        self.style = {
            key: value.copy() if isinstance(value, list) else value
            for key, value in dict.items(matplotlib.rcParams)
        }
        self.printing: Any = np.get_printoptions()
        self.floating_point = np.geterr()
        self.filters = list(warnings.filters)
        self.folder, self.depth = os.getcwd(), sys.getrecursionlimit()

    def apply(self) -> None:
        dict.update(matplotlib.rcParams, self.style)  # without validating each value again
        np.set_printoptions(**self.printing)
        np.seterr(**self.floating_point)
        warnings.resetwarnings()
        vars(warnings)["filters"].extend(self.filters)
        os.chdir(self.folder)
        sys.setrecursionlimit(self.depth)


class Cell:
    """Some code and its names.

    What it does to modules, classes and `Settings` holds only within ``with cell:``. So a figure
    keeps its own changes from move to move, and no other code sees them.
    """

    def __init__(self, code: str, **names: Any) -> None:
        self.code = code
        self.displayed: list[Figure] = []
        self.names: dict[str, Any] = names | {
            "__name__": "__main__",
            "__magic__": no_magic,
            "__changing__": self.changing,
            "setattr": lambda owner, name, value: setattr(self.changing(owner, name), name, value),
            "delattr": lambda owner, name: delattr(self.changing(owner, name), name),
            "display": self.display,
        }
        # The values that are not in force: the cell's outside the block, and the page's inside it.
        self.settings = Settings()
        self.attributes: dict[tuple[Any, str], Any] = {
            (sys, "stdin"): NoInput(),
            (sys, "breakpointhook"): no_keyboard,
        }

    def __enter__(self) -> "Cell":
        linecache.cache[FILENAME] = (0, None, self.code.splitlines(keepends=True), FILENAME)
        self.swap_settings()
        self.swap_attributes()
        return self

    def __exit__(self, *_: object) -> None:
        self.swap_attributes()  # first, as the code may have replaced what Settings calls
        self.swap_settings()

    def swap_settings(self) -> None:
        waiting, self.settings = self.settings, Settings()
        waiting.apply()

    def swap_attributes(self) -> None:
        for (owner, name), waiting in self.attributes.items():
            present = self.attributes[owner, name] = owner.__dict__.get(name, ABSENT)
            if waiting is present:
                continue
            if waiting is ABSENT:
                delattr(owner, name)
            else:
                setattr(owner, name, waiting)

    def changing(self, owner: Any, name: str) -> Any:
        """Note the value of an attribute that is about to change, and return its owner."""
        if isinstance(owner, ModuleType | type):
            self.attributes.setdefault((owner, name), owner.__dict__.get(name, ABSENT))
        return owner

    def display(self, *values: Any) -> None:
        for value in values:
            if isinstance(value, Figure):
                self.displayed.append(value)
            else:
                print(repr(value))

    def run(self, code: str | None = None, filename: str = FILENAME) -> Any:
        """Run the cell, or more code among its names. Return the last expression, if it has one."""
        tree = parse(self.code if code is None else code, filename)
        if imported(tree) & NEED_A_KEYBOARD:
            no_keyboard()
        report_changes(tree)
        last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, filename, "exec"), self.names)
        if isinstance(last, ast.Expr):
            return eval(compile(ast.Expression(last.value), filename, "eval"), self.names)
        return None


def parse(code: str, filename: str) -> ast.Module:
    """Only a line that Python refuses is taken for IPython's, so strings stay as they are."""
    try:
        return ast.parse(code, filename)
    except SyntaxError as error:
        lines, row = code.split("\n"), (error.lineno or 1) - 1
        line = lines[row].strip() if row < len(lines) else ""
        for pattern, python in NOTEBOOK_LINES.items():
            if found := re.fullmatch(rf"(?:{pattern})\s*(#.*)?", line):
                lines[row] = lines[row].replace(line, found.expand(python))
                return parse("\n".join(lines), filename)
        raise


def imported(tree: ast.Module) -> set[str | None]:
    names: set[str | None] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names.add(node.module)
    return names


def report_changes(tree: ast.Module) -> None:
    """Turn ``owner.name = ...`` into ``__changing__(owner, "name").name = ...``, and `del` too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load):
            arguments = [node.value, ast.Constant(node.attr)]
            node.value = ast.Call(ast.Name("__changing__", ast.Load()), arguments, [])
    ast.fix_missing_locations(tree)


def explain(error: BaseException) -> dict[str, Any]:
    """A sentence for the verdict, and the lines of the reader's own code that led to the error."""
    stack = traceback.extract_tb(error.__traceback__)
    lines = [f"Line {f.lineno}: {f.line}\n" for f in stack if f.filename == FILENAME][-5:]
    sentence = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError):
        lines.append(f"Line {error.lineno}: {(error.text or '').strip()}\n")
        sentence = f"SyntaxError in line {error.lineno}: {error.msg}"
    elif isinstance(error, NotInThePage):
        sentence = str(error)
    elif isinstance(error, ModuleNotFoundError) and (error.name or "").isidentifier():
        sentence = NO_MODULE.format(error.name)  # a whole package, and not a misspelt part of one
    speaks_for_itself = isinstance(error, ValueError | AssertionError | ca.ConvergenceError)
    verdict = str(error) if speaks_for_itself and str(error) else sentence
    return {
        "kind": type(error).__name__,
        "error": verdict[:500],
        "trace": "".join(lines) + sentence[:2000],
    }
