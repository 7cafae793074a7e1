"""The parts that chapter notebooks and assignments have in common."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nbformat import NotebookNode, v4, validate

from .. import KitError
from ..source.book import Code, Page, Solution, Text
from ..source.markdown import Writer, anchor, fenced

IMPORTS = "import numpy as np\nimport canorm_lite as ca\nfrom canorm_lite import plots"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


@contextmanager
def naming(page: Page) -> Iterator[None]:
    """Say in which page an error lies."""
    try:
        yield
    except KitError as error:
        raise KitError(f"{page.docname}.md: {error}") from None


def markdown_cell(source: str, **metadata: Any) -> NotebookNode:
    return v4.new_markdown_cell(source, metadata=metadata)


def code_cell(source: str, hidden: bool = False, **metadata: Any) -> NotebookNode:
    if hidden:
        metadata["jupyter"] = {"source_hidden": True}
    return v4.new_code_cell(source, metadata=metadata)


def reference_cells(writer: Writer) -> list[NotebookNode]:
    if not writer.cited:
        return []
    return [markdown_cell("## References\n\n" + writer.bibliography.reference_list(writer.cited))]


def caption(writer: Writer, code: Code) -> str:
    """The number and caption of a static figure."""
    label = next(label for label, target in writer.labels.items() if target.block is code)
    writer.values = code.values
    text = writer.phrase(code.figure.get("caption", ""))
    return f"{anchor(label)}**{writer.labels[label].name}.** {text}"


def solution_text(writer: Writer, solution: Solution, leave_out: Code | None = None) -> str:
    """A solution with its code as text, so that it cannot replace the reader's own answer."""
    parts = []
    for block in solution.blocks:
        if isinstance(block, Text):
            parts.append(writer.write(block))
        elif block is not leave_out and "remove-cell" not in block.tags:
            parts.append(fenced(block.cell.source, "python"))
            printed = "".join(out.get("text", "") for out in block.cell.outputs)
            parts += [f"This prints:\n\n{fenced(printed, 'text')}"] if printed else []
            if block.figure:
                parts.append(f"Run this code to draw {caption(writer, block)}")
    return "\n\n".join(filter(None, parts))


def notebook_of(cells: list[NotebookNode]) -> NotebookNode:
    """A notebook whose bytes depend on its content alone."""
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook = v4.new_notebook(cells=cells, metadata=copy.deepcopy(METADATA))
    validate(notebook)
    return notebook
