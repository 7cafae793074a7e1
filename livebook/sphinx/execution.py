"""Execute chapters side by side, and reuse the outputs until what they depend on changes.

This stands in for MyST-NB's cache, which does not notice changes to the package or the data and
cannot serve the {eval} role.
"""

import hashlib
import json
import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

import myst_nb.sphinx_
import nbformat
from docutils import nodes
from myst_nb.core.execute import NotebookClientBase
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole

from .. import HOME
from .run_chapter import execute, questions

logger = logging.getLogger(__name__)
MOST_KERNELS = 6  # each takes up to a gigabyte


class ChapterError(SphinxError):
    category = "A chapter failed to run"


def fingerprint(root: Path) -> str:
    """A hash of everything, apart from its own cells, on which a chapter's outputs depend."""
    files = [*root.glob("canorm_lite/**/*.py"), *root.glob("book/data/**/*")]
    files += [*HOME.glob("kernel/*.py"), *HOME.glob("shared/*.py"), HOME / "sphinx/run_chapter.py"]
    digest = hashlib.sha256()
    for path in sorted(files):
        if path.is_file() and path.suffix != ".pyc":
            digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    for library in ("numpy", "matplotlib", "cvxpy", "scs", "pandas"):
        digest.update(version(library).encode())
    return digest.hexdigest()


class Runner:
    """Runs the chapters that have no stored outputs, while Sphinx reads those that are ready."""

    def __init__(self, env: BuildEnvironment) -> None:
        self.env = env
        self.pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_KERNELS))
        self.jobs: dict[Path, Future[None]] = {}
        self.stopped = Event()

    def start(self, docname: str, notebook: NotebookNode) -> Path:
        """The file that holds a chapter's outputs, or soon will."""
        steps = [
            (cell.source if cell.cell_type == "code" else "", questions(cell))
            for cell in notebook.cells
        ]
        inputs = json.dumps([vars(self.env)["livebook_fingerprint"], steps])
        name = f"{hashlib.sha256(inputs.encode()).hexdigest()}.json"
        stored = Path(self.env.srcdir, ".cache", "executed", docname, name)
        if not stored.exists() and stored not in self.jobs:
            self.jobs[stored] = self.pool.submit(self.run, docname, notebook, stored)
        return stored

    def run(self, docname: str, notebook: NotebookNode, stored: Path) -> None:
        began, timeout = time.monotonic(), self.env.config.nb_execution_timeout
        try:
            results = execute(
                notebook, Path(self.env.srcdir, docname).parent, timeout, self.stopped
            )
        except CellExecutionError as error:
            raise ChapterError(f"{docname}\n{error}") from None
        stored.parent.mkdir(parents=True, exist_ok=True)
        for old in stored.parent.glob("*.json"):
            old.unlink()
        partial = stored.with_suffix(".partial")
        partial.write_text(json.dumps(results), encoding="utf-8")
        partial.replace(stored)
        done = sum(path.exists() for path in list(self.jobs))
        logger.info(
            f"Ran {docname} in {time.monotonic() - began:.0f} s ({done} of {len(self.jobs)})"
        )

    def results(self, docname: str, notebook: NotebookNode) -> list[dict[str, Any]]:
        stored = self.start(docname, notebook)
        try:
            if stored in self.jobs:
                self.jobs[stored].result()
        except BaseException:  # Ctrl+C too, after which Sphinx sends no event
            self.stop()
            raise
        return json.loads(stored.read_text("utf-8"))

    def stop(self) -> None:
        self.stopped.set()
        self.pool.shutdown(cancel_futures=True)


def start_chapters(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Start the longest first, as they tend to be the slowest."""
    runner = vars(app)["livebook_runner"] = Runner(env)
    app.connect("build-finished", lambda *_: runner.stop())
    texts = {name: Path(env.doc2path(name)).read_text("utf-8-sig") for name in docnames}
    for name in sorted(texts, key=lambda name: -len(texts[name])):
        if is_myst_markdown_notebook(texts[name]):
            runner.start(name, read_myst_markdown_notebook(texts[name], vars(env)["myst_config"]))
    if runner.jobs:
        logger.info(
            f"Running the code of {len(runner.jobs)} pages. Later builds reuse the results."
        )


class CachedClient(NotebookClientBase):
    """Fills a notebook's outputs, and puts the values of {eval} roles in its cells' metadata."""

    def start_client(self) -> None:
        env = self._kwargs["env"]
        results = env.app.livebook_runner.results(env.docname, self.notebook)
        for cell, result in zip(self.notebook.cells, results, strict=True):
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
    app.connect("env-before-read-docs", start_chapters)
