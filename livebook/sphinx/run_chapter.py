"""Run one chapter in a kernel of its own."""

import json
import os
import re
import sys
from pathlib import Path
from threading import Event
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from .. import HOME

EVAL_ROLE = re.compile(r"\{eval\}`(\w+)`")
PREPARE = "__import__('livebook.kernel.describe').kernel.describe.start()"
KERNEL_ENVIRONMENT = {
    "CANORM_LITE_NO_WIDGETS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class Abandoned(Exception):
    """The build has ended, so the rest of the chapter is not wanted."""


def questions(cell: NotebookNode) -> dict[str, str]:
    """The expressions to evaluate after a cell: names in {eval} roles, and its live figure."""
    prose = cell.source if cell.cell_type == "markdown" else json.dumps(cell.metadata)
    asked = {name: f"print({name}, end='')" for name in EVAL_ROLE.findall(prose)}
    if cell.cell_type == "code":
        for name in re.findall(r"(?ms)^@live\.figure\(.*?^def (\w+)", cell.source):
            call = f"_emit({name}, {'flipbook' in cell.metadata.get('tags', [])})"
            asked["live figure"] = f"from livebook.kernel.describe import emit as _emit; {call}"
    return asked


def execute(
    notebook: NotebookNode, folder: Path, timeout: int, stop: Event
) -> list[dict[str, Any]]:
    """Run a notebook, and return each cell's outputs and the answers to its questions."""

    def go_on(**_: Any) -> None:
        if stop.is_set():
            raise Abandoned

    new_cell = nbformat.v4.new_code_cell
    plan = []
    for cell in notebook.cells:
        code = cell.source if cell.cell_type == "code" else ""
        main = new_cell(code, metadata={"tags": cell.metadata.get("tags", [])})
        extras = {key: new_cell(source) for key, source in questions(cell).items()}
        for key, extra in extras.items():
            if key != "live figure":  # the role reports an unknown name, with its line
                extra.metadata.tags = ["raises-exception"]
        plan.append((main, extras))

    cells = [cell for main, extras in plan for cell in (main, *extras.values())]
    runnable = nbformat.v4.new_notebook()
    runnable.cells = [new_cell(PREPARE), *cells]
    client = NotebookClient(runnable, timeout=timeout, kernel_name="python3", coalesce_streams=True)
    client.on_cell_start = go_on
    # A kernel called python3 may belong to another installation; use the one building the book.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv = [  # type: ignore[union-attr]
        sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR",
    ]  # fmt: skip
    path = os.pathsep.join(filter(None, [str(HOME.parent), os.environ.get("PYTHONPATH")]))
    client.execute(cwd=str(folder), env=os.environ | KERNEL_ENVIRONMENT | {"PYTHONPATH": path})

    results = []
    for main, extras in plan:
        outputs, answers = list(main.outputs), {}
        for key, extra in extras.items():
            if key == "live figure":
                outputs += extra.outputs
            elif all(output.output_type == "stream" for output in extra.outputs):
                answers[key] = "".join(output.text for output in extra.outputs)
        results.append({"outputs": outputs, "answers": answers})
    return results
