"""What a reader's code may do in the page, and that it leaves nothing behind for the next run.

The worker's Python runs natively here.
"""

import json
import sys
from importlib import import_module
from itertools import count
from types import SimpleNamespace

import pytest

from livebook.worker.cell import NO_KEYBOARD, NO_MAGIC

from helpers.driving import tiny

EDITIONS = count()


@pytest.fixture
def run(monkeypatch):
    """`run(code)` does one job, and gives what the page then has: output, error, frame, passed."""
    ffi = SimpleNamespace(can_run_sync=lambda: False, run_sync=None, to_js=bytes)
    monkeypatch.setitem(sys.modules, "pyodide.ffi", ffi)
    session = import_module("livebook.worker.session")

    def running(code, kind="exercise", **more):
        seen = SimpleNamespace(output="", error=None, frame=None, passed=None, trace="")

        def post(text, pixels):
            message = json.loads(text)
            if message["type"] == "output":
                seen.output += message["text"]
            elif message["type"] == "error":
                vars(seen).update(message)
            else:
                setattr(seen, message["type"], message)

        request = {"kind": kind, "code": code, "dark": False, "edition": next(EDITIONS)}
        request |= {"signature": "", **more}
        job = session.Job(json.dumps(request), SimpleNamespace(post=post, wish="continue"))
        while job.advance():
            pass
        return seen

    return running


@pytest.mark.parametrize(
    "code",
    [
        "input('m? ')",
        "breakpoint()",
        "help()",
        "import sys; sys.stdin.read()",
        "import pdb; pdb.set_trace()",
        "from getpass import getpass; getpass()",
    ],
)
def test_code_that_waits_for_typing_gets_a_sentence(run, code):
    assert run(code).error == NO_KEYBOARD
    assert run(tiny(f"{code}; return fig, ''"), "figure").error == NO_KEYBOARD


def test_help_works_after_exit_has_closed_the_input(run):
    assert run("exit()").kind == "SystemExit"
    assert "The atoms" in run("from canorm_lite import paper\nhelp(paper.atoms)").output


@pytest.mark.parametrize(
    ("code", "output"),
    [
        ("%matplotlib inline\nprint(1)", "1\n"),
        ("if True:\n    %config InlineBackend.figure_format = 'svg'\n    print(1)", "1\n"),
        ("display(1, 'a')", "1\n'a'\n"),
        ("print('''\n%time\nx?''', 7\n% 4)", "\n%time\nx? 3\n"),  # which is Python already
    ],
)
def test_a_notebooks_harmless_habits_work(run, code, output):
    seen = run(code)
    assert (seen.error, seen.output) == (None, output)


@pytest.mark.parametrize("line", ["ca.recover?", "?ca.recover", "ca.recover??  # how?"])
def test_a_question_mark_asks_for_help(run, line):
    assert run(line).output == run("help(ca.recover)").output != ""


def test_a_displayed_figure_is_shown(run):
    assert run("display(plots.figure()[0])").frame


@pytest.mark.parametrize(
    "line", ["!pip install scipy", "%pip install x", "pip install x", "%%time", "x = !echo it's"]
)
def test_other_commands_point_to_the_notebook(run, line):
    seen = run(f"x = 1\n{line}\nx")
    assert seen.error == NO_MAGIC and f"Line 2: {line}" in seen.trace


def test_a_missing_package_points_to_the_notebook_and_a_misspelt_module_does_not(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    assert "notebook" in run("import cvxpy as cp").error
    assert "notebook" not in run("import numpy.linealg").error
    assert run("x = 1\nx = = 2").error.startswith("SyntaxError in line 2")


IMPORTS = "import builtins, os, sys, warnings, matplotlib.pyplot as plt\n"


@pytest.mark.parametrize(
    ("change", "probe"),
    [
        ("ca.atoms = None", "ca.atoms"),
        ("del plots.figure", "getattr(plots, 'figure', None)"),
        ("np.pi += 1", "np.pi"),
        ("np.mine = 1", "hasattr(np, 'mine')"),
        ("np.linalg.norm, x = None, 1", "np.linalg.norm"),
        ("setattr(np, 'e', 3)", "np.e"),
        ("ca.Tones.signal = None", "ca.Tones.signal"),
        ("plt.title = 'Tones'", "plt.title"),
        ("builtins.round = None", "round"),
        ("sys.displayhook = None", "sys.displayhook"),
        ("plt.style.use('ggplot')", "plt.rcParams['axes.grid']"),
        ("plt.rcParams['font.serif'].insert(0, 'Mine')", "plt.rcParams['font.serif']"),
        ("np.set_printoptions(precision=1)", "np.array([np.pi])"),
        ("np.seterr(all='raise')", "np.geterr()"),
        ("warnings.simplefilter('error', BytesWarning)", "warnings.filters[0]"),
        ("os.chdir('..')", "os.getcwd()"),
        ("sys.setrecursionlimit(777)", "sys.getrecursionlimit()"),
    ],
)
def test_a_change_holds_for_its_run_and_no_longer(run, change, probe):
    look = f"print({probe})"
    before = run(IMPORTS + look).output
    assert run(f"{IMPORTS}{change}\n{look}").output not in ("", before)
    assert run(IMPORTS + look).output == before
    assert run(f"{IMPORTS}{change}\nraise ValueError('late')").error == "late"
    assert run(IMPORTS + look).output == before


def test_the_next_run_can_print(run):
    for change in "sys.stdout = None", "sys.stdout.close()", "builtins.print = None":
        run(IMPORTS + change)
        assert run("print(1)").output == "1\n"


def test_the_check_sees_the_answers_changes(run):
    assert run("np.pi = 3", check="assert np.pi == 3").passed
    assert not run("0", check="assert np.pi == 3").passed


def test_an_edited_figure_keeps_its_changes_from_move_to_move_and_to_itself(run):
    top = "import numpy as np, matplotlib\nnp.pi = 3\nmatplotlib.rc('lines', lw=7)\nprint('top')\n"
    code = top + tiny("return fig, (np.pi, ax.plot([])[0].get_lw())")
    for printed in "top\n", "":
        seen = run(code, "figure", edition=-1)
        assert (seen.output, seen.frame["verdict"]) == (printed, "(3, 7.0)")
        assert run("round(np.pi, 2), plots.figure()[1].plot([])[0].get_lw()").output == (
            "(3.14, 1.5)\n"
        )
