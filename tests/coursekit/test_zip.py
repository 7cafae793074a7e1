"""The zip of notebooks, installed by its own instructions and run away from the checkout."""

import os
import re
import shlex
import subprocess
import sys
import zipfile

import nbformat
import pytest

from coursekit import DOWNLOADS

from helpers.chapters import BOOK

WIDGET = "application/vnd.jupyter.widget-view+json"
EXECUTE = """
import sys
from concurrent.futures import ThreadPoolExecutor
import nbclient, nbformat

def execute(path):
    notebook = nbformat.read(path, 4)  # A printed line can arrive in pieces, so they are joined.
    nbformat.write(nbclient.execute(notebook, timeout=600, coalesce_streams=True), path)

with ThreadPoolExecutor(max_workers=2) as pool:
    list(pool.map(execute, sys.argv[1:]))
"""


@pytest.mark.installs
def test_the_notebooks_run_in_a_new_environment(site, tmp_path):
    with zipfile.ZipFile(site / "downloads" / DOWNLOADS["notebooks"]) as archive:
        archive.extractall(tmp_path)
    (folder,) = tmp_path.iterdir()
    ours = ("PYTHON", "VIRTUAL_ENV", "JUPYTER", "CANORM")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    environment |= {"OPENBLAS_NUM_THREADS": "1", "JUPYTER_DATA_DIR": str(tmp_path / "jupyter")}
    environment["PIP_COMPILE"] = "0"  # Most of what is installed is never imported.

    def run(program, *arguments):
        if program == "python":
            program = sys._base_executable
        else:
            program = folder / program.replace("bin", "Scripts" if os.name == "nt" else "bin")
        options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
        done = subprocess.run([program, *arguments], **options)
        assert done.returncode == 0, f"{arguments}\n{done.stderr[-3000:]}"
        return done.stdout

    instructions = re.search(r"(?s)```sh\n(.*?)\n```", (folder / "README.md").read_text("utf-8"))
    *install, start = map(shlex.split, instructions[1].splitlines())
    for command in install:
        run(*command)
    python = start[0]
    assert re.match(r"\d+\.\d+", run(*start, "--version"))
    assert str(folder) in run(python, "-c", "import canorm_lite; print(canorm_lite.__file__)")

    paths = sorted(folder.glob("*.ipynb"))
    assert {p.stem for p in paths} == {p.name for p in BOOK.pages if p.has_notebook}
    run(python, "-c", EXECUTE, *paths)
    cells = [c for path in paths for c in nbformat.read(path, 4).cells if c.cell_type == "code"]

    for cell in cells:
        assert cell.execution_count, cell.source
        assert not [out.text for out in cell.outputs if out.get("name") == "stderr"], cell.source
        if "@live.figure(" in cell.source:
            assert any(WIDGET in out.get("data", {}) for out in cell.outputs), cell.source
        if "check" in cell.metadata.get("tags", []):  # No solution has replaced the starter.
            assert "Not answered yet" in cell.outputs[-1].text, cell.source
