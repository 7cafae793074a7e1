"""A reader changes the model: in the tour's notebook, and in a sweep of their own."""

import inspect
import re
import subprocess
import sys

import nbformat
import pytest

from canorm_lite import paper
from coursekit.notebooks.make import chapter_files
from coursekit.workspace import refresh
from studies.runner import sweep

from helpers import ROOT
from helpers.chapters import BOOK

FILES = chapter_files(BOOK)


@pytest.mark.slow
def test_the_tours_cells_are_paper_pys_and_the_cells_below_use_an_edit(capsys):
    cells = nbformat.reads(FILES["tour.ipynb"].decode(), 4).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    for function in paper.block, paper.program, paper.solve:
        assert inspect.getsource(function).strip() in code
    first = next(k for k, source in enumerate(code) if "import cvxpy" in source)
    last = next(k for k, source in enumerate(code) if "found = solve(Y)" in source)
    example = next(source for source in code if "the samples that are lost" in source)
    edited = "\n".join([example, *code[first : last + 1]]).replace("+ t) / 2", "+ t)")
    exec(edited, {})
    assert "CA-norm 9.0000" in capsys.readouterr().out


@pytest.mark.slow
def test_the_pages_sweep_runs_among_the_notebooks_resumes_and_notices_an_edit(tmp_path):
    refresh(tmp_path, FILES)
    page = (ROOT / "book/make-it-your-own.md").read_text("utf-8")
    script = re.search(r"(?s)```python\n(.*?)```", page)[1].replace("trials=10", "trials=2")
    script = script.replace("    X = ca", "    open('calls', 'a').write('.')\n    X = ca")

    def run(text):
        (tmp_path / "sweep.py").write_text(text, "utf-8")
        command = [sys.executable, "sweep.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert "6/6" in done.stderr
        return done.stdout.splitlines()[-1], len((tmp_path / "calls").read_text())

    assert run(script) == run(script) == ("12 2 of 2", 6)
    assert run(script.replace("signals - X", "signals + X")) == ("12 0 of 2", 12)


def test_a_trial_that_no_other_process_could_import_is_refused():
    exec("def trial(case, k): return 0", cell := {"__name__": "a_notebook"})
    with pytest.raises(ValueError, match="put it in a .py file"):
        sweep(cell["trial"], [1], 1)
