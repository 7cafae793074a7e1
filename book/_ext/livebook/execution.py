"""Execute chapters once, and reuse the outputs until something they depend on changes.

This stands in for MyST-NB's cache, which does not notice changes to the package or the data and
cannot serve the {eval} role.
"""

import hashlib
import json
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import myst_nb.sphinx_
import nbformat
from docutils import nodes
from myst_nb.core.execute import NotebookClientBase
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util.docutils import SphinxRole

HERE = Path(__file__).parent
EVAL_ROLE = re.compile(r"\{eval\}`(\w+)`")
PREPARE = "__import__('livebook.describe').describe.start()"
KERNEL_ENVIRONMENT = {
    "CANORM_LITE_NO_WIDGETS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class ChapterError(SphinxError):
    category = "A chapter failed to run"


def fingerprint(root: Path) -> str:
    """A hash of everything, apart from its own cells, on which a chapter's outputs depend."""
    files = [*root.glob("canorm_lite/**/*.py"), *root.glob("book/data/**/*")]
    files += [HERE / name for name in ("execution.py", "describe.py", "controls.py", "dark.py")]
    digest = hashlib.sha256()
    for path in sorted(files):
        if path.is_file() and path.suffix != ".pyc":
            digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    for library in ("numpy", "matplotlib", "cvxpy", "scs", "pandas"):
        digest.update(version(library).encode())
    return digest.hexdigest()


def questions(cell: NotebookNode) -> dict[str, str]:
    """The expressions to evaluate after a cell: names in {eval} roles, and its live figure."""
    prose = cell.source if cell.cell_type == "markdown" else json.dumps(cell.metadata)
    asked = {name: f"print({name}, end='')" for name in EVAL_ROLE.findall(prose)}
    if cell.cell_type == "code":
        for name in re.findall(r"(?ms)^@live\.figure\(.*?^def (\w+)", cell.source):
            asked["live figure"] = f"from livebook.describe import emit as _emit; _emit({name})"
    return asked


def execute(notebook: NotebookNode, folder: Path, timeout: int) -> list[dict[str, Any]]:
    """Run a notebook, and return each cell's outputs and the answers to its questions."""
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
    # A kernel called python3 may belong to another installation; use the one building the book.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv = [  # type: ignore[union-attr]
        sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR",
    ]  # fmt: skip
    folders = [str(folder.parent), str(HERE.parent), os.environ.get("PYTHONPATH")]
    path = os.pathsep.join(filter(None, folders))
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


class CachedClient(NotebookClientBase):
    """Fills a notebook's outputs, and puts the values of {eval} roles in its cells' metadata."""

    def start_client(self) -> None:
        assert self.path is not None
        env = self._kwargs["env"]
        cells = self.notebook.cells
        steps = [
            (cell.source if cell.cell_type == "code" else "", questions(cell)) for cell in cells
        ]
        key = hashlib.sha256(json.dumps([env.livebook_fingerprint, steps]).encode()).hexdigest()
        folder = Path(env.srcdir, ".cache", "executed", env.docname)
        stored = folder / f"{key}.json"

        if not stored.exists():
            self.logger.info("Executing")
            try:
                results = execute(self.notebook, self.path.parent, self.nb_config.execution_timeout)
            except CellExecutionError as error:
                raise ChapterError(f"{env.docname}\n{error}") from None
            folder.mkdir(parents=True, exist_ok=True)
            for old in folder.glob("*.json"):
                old.unlink()
            partial = folder / f"{key}.partial"
            partial.write_text(json.dumps(results), encoding="utf-8")
            partial.replace(stored)

        for cell, result in zip(cells, json.loads(stored.read_text("utf-8")), strict=True):
            if cell.cell_type == "code":
                cell.outputs = nbformat.from_dict(result["outputs"])
            if result["answers"]:
                cell.metadata["eval"] = result["answers"]
        self.notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        env.temp_data["livebook_client"] = self


class EvalRole(SphinxRole):
    """{eval}`name` is the text of a variable, as it stood at that point of the chapter."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        found = []
        if client := self.env.temp_data.get("livebook_client"):
            for index, cell in enumerate(client.notebook.cells):
                if self.text in cell.metadata.get("eval", {}):
                    found.append((client.cell_line(index), cell.metadata["eval"][self.text]))
        if not found:
            message = f"{{eval}}`{self.text}`: no earlier cell defines a variable of that name"
            return [], [self.inliner.reporter.warning(message, line=self.lineno)]
        earlier = [text for line, text in found if line <= self.lineno]
        return [nodes.Text(earlier[-1] if earlier else found[0][1])], []


def outdated_chapters(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> set[str]:
    """Have Sphinx read every page again when the package or the data have changed."""
    previous = getattr(env, "livebook_fingerprint", None)
    current = vars(env)["livebook_fingerprint"] = fingerprint(Path(app.srcdir))
    return set() if previous == current else set(env.found_docs)


def setup(app: Sphinx) -> None:
    def create_client(notebook: NotebookNode, source: str, *options: Any) -> CachedClient:
        nb_config, logger = options[:2]
        return CachedClient(notebook, Path(source), nb_config, logger, env=app.env)

    vars(myst_nb.sphinx_)["create_client"] = create_client  # MyST-NB has no hook for this
    app.add_role("eval", EvalRole(), override=True)
    app.connect("env-get-outdated", outdated_chapters)
