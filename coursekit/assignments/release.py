"""The student's form of an nbgrader assignment, as `nbgrader generate_assignment` writes it.

nbgrader itself would bring JupyterLab into every build. A test holds this to nbgrader's result.
"""

import copy
import hashlib
import re

from nbformat import NotebookNode

from ..source.exercises import without_hidden_tests

NO_WORDS = "YOUR ANSWER HERE"
SOLUTION = re.compile(r"(?ms)^( *)### BEGIN SOLUTION$.*?### END SOLUTION$")


def student_edition(instructor: NotebookNode) -> NotebookNode:
    notebook = copy.deepcopy(instructor)
    for cell in notebook.cells:
        if not (label := cell.metadata.get("nbgrader")):
            continue
        cell.metadata.deletable = False
        if not label["solution"]:
            cell.metadata.editable = False
            if cell.cell_type == "code":
                cell.source = without_hidden_tests(cell.source)
        elif cell.cell_type == "code":
            gap = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()"
            cell.source = SOLUTION.sub(gap, cell.source)
        else:
            cell.source = NO_WORDS
        label.update(checksum=checksum(cell), cell_type=cell.cell_type)
    return notebook


def checksum(cell: NotebookNode) -> str:
    """By this nbgrader tells whether a cell has been changed."""
    label = cell.metadata.nbgrader
    parts = [cell.source, cell.cell_type]
    parts += [label[key] for key in ("grade", "solution", "locked", "grade_id")]
    parts += [float(label["points"])] if label["grade"] else []
    return hashlib.md5("".join(map(str, parts)).encode(), usedforsecurity=False).hexdigest()
