"""Each page as a plain notebook."""

import textwrap
from collections.abc import Iterator
from html import escape

import nbformat
from nbformat import NotebookNode, v4

from .. import DOWNLOADS
from ..assignments.release import NO_WORDS
from ..source.book import ROOT, Book, Code, Page, Solution
from ..source.citations import Bibliography
from ..source.exercises import WITHHELD, without_hidden_tests
from ..source.labels import Labels
from ..source.markdown import Writer, anchor, folded
from ..source.markup import directive
from .cells import (
    IMPORTS,
    caption,
    code_cell,
    markdown_cell,
    naming,
    notebook_of,
    reference_cells,
    solution_text,
)
from .setup_cell import data_read_by, requirements_note, setup_cell

RUNNER = [f"studies/{name}.py" for name in ("__init__", "executors", "many", "runner", "trials")]
HOW_TO_RUN = (
    "*Choose Run All Cells to bring the live figures to life. "
    "Plotting code is folded: click it to read it.*"
)
NOT_BUILT = (
    "*A name such as `‹rate›` stands for a number that the book computes. To fill these in, "
    "run `python tasks.py build`, and then `python tasks.py lab` again.*"
)
GUARDED_CHECK = """\
# Run this cell to check your answer.
try:
{}
except NotImplementedError:
    print("Not answered yet. Write the function above, and run both cells.")"""


def chapter_files(book: Book, colab: bool = False) -> dict[str, bytes]:
    """The notebooks, their data and the runner, by path. Colab follows only links to the web."""
    labels, bibliography = Labels(book), Bibliography(book)
    writers = (
        Writer(book, labels, bibliography, page, beside_notebooks=not colab, anchors=not colab)
        for page in book.pages
        if page.has_notebook
    )
    files = book.data_files() | {name: (ROOT / name).read_bytes() for name in RUNNER}
    return files | {f"{w.page.name}.ipynb": as_bytes(make_notebook(w)) for w in writers}


def as_bytes(notebook: NotebookNode) -> bytes:
    return (nbformat.writes(notebook) + "\n").encode()


def make_notebook(writer: Writer) -> NotebookNode:
    page = writer.page
    with naming(page):
        title, *cells = join_text(page_parts(writer, page))
        cells += reference_cells(writer)
    if any(cell.cell_type == "code" for cell in cells):
        book, archive = writer.book, DOWNLOADS["notebooks"]
        notes = [HOW_TO_RUN, NOT_BUILT] if writer.unknown_values else [HOW_TO_RUN]
        title.source = "\n\n".join([title.source, requirements_note(book, archive), *notes])
        cells.insert(0, setup_cell(book, archive, data_read_by(cells, book)))
    return notebook_of([title, *cells])


def page_parts(writer: Writer, page: Page) -> Iterator[str | NotebookNode | None]:
    """Pieces of Markdown and code cells. None marks the start of a new cell of text."""
    imported = False
    for block in page.blocks:
        if isinstance(block, Solution):
            title = f"Solution to {writer.labels[block.exercise].name}"
            text = solution_text(writer, block)
            yield from (None, NO_WORDS if text == WITHHELD else folded(title, text), None)
        elif isinstance(block, Code):
            if "starter" in block.tags and not imported:
                imported = True
                yield code_cell(IMPORTS)
            yield from code_parts(writer, block)
        else:
            box = directive(block.node)
            if box and box.name == "literalinclude" and box.options.get("class") == "editable":
                yield code_cell(writer.source(box))
                continue
            if block.node.type == "heading" or (box and box.name == "exercise"):
                yield None
            yield writer.write(block)
            if block.node.type == "heading" and block.node.tag == "h1":
                yield None


def code_parts(writer: Writer, code: Code) -> Iterator[str | NotebookNode]:
    if "remove-cell" in code.tags:
        return
    source, hidden = code.cell.source, bool(code.tags & {"hide-input", "remove-input"})
    if "check" in code.tags:
        check = textwrap.indent(without_hidden_tests(source), "    ")
        yield code_cell(GUARDED_CHECK.format(check), True, tags=["check"])
        return
    # A folded cell shows its first line.
    if name := code.live_name:
        yield f"{anchor(name)}**{writer.labels[name].name}** (live)"
        source = f"# Run this cell to get the controls.\n{source}"
    elif hidden and code.figure:
        source = f"# The code of the figure below.\n{source}"
    cell = code_cell(source, hidden, tags=sorted(code.tags & {"starter", "raises-exception"}))
    if "remove-output" not in code.tags:
        cell.outputs = [plain for output in code.cell.outputs for plain in outputs(output, code)]
    yield cell
    if code.figure and not name:
        yield caption(writer, code)


def outputs(output: NotebookNode, code: Code) -> Iterator[NotebookNode]:
    """An output of the build, without what only the website needs."""
    if "data" not in output:
        yield output
        return
    live = output.metadata.get("live_figure", {})
    data, metadata = dict(output.data), {}
    if "image/png" in data:
        alt = live.get("alt") or code.figure.get("alt")
        data |= {"text/plain": alt} if alt else {}
        metadata = {"image/png": {"width": 540}}
    yield v4.new_output("display_data", data, metadata=metadata)
    if live:
        words = f"<p>{escape(live['verdict'])}</p><p><em>{escape(live['caption'])}</em></p>"
        yield v4.new_output("display_data", {"text/html": words, "text/plain": live["verdict"]})


def join_text(parts: Iterator[str | NotebookNode | None]) -> Iterator[NotebookNode]:
    pending: list[str] = []
    for part in (*parts, None):
        if isinstance(part, str):
            pending += [part] if part else []
            continue
        if pending:
            yield markdown_cell("\n\n".join(pending))
            pending = []
        if part is not None:
            yield part
