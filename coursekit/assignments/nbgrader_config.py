"""nbgrader's settings for this course. It reads them whenever it runs in this folder."""

from collections import defaultdict
from typing import Any

from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.api import Gradebook
from traitlets.config import Config


def released_cells(resources: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """The label and the text that each cell of an assignment had when it was released."""
    where, found = resources["nbgrader"], []
    with Gradebook(where["db_url"]) as gradebook:
        released = gradebook.find_notebook(where["notebook"], where["assignment"])
        points = {cell.name: cell.max_score for cell in released.grade_cells + released.task_cells}
        for cell in released.source_cells:
            label = {"grade_id": cell.name, "schema_version": 3, "locked": cell.locked}
            for kind in ("grade", "solution", "task"):
                label[kind] = any(c.name == cell.name for c in getattr(released, f"{kind}_cells"))
            label |= {"points": points[cell.name]} if cell.name in points else {}
            found.append((label, cell.source))
    return found


def one_answer(copies: list[NotebookNode], blank: str) -> NotebookNode:
    """Empty the copies that were left as released, join written ones, and return the last."""
    answered = [cell for cell in copies if cell.source.strip() not in ("", blank.strip())]
    *earlier, last = answered or copies
    for cell in copies:
        if cell is not last and cell.source.strip() == blank.strip():
            cell.source = ""  # or a starter would run, and undo the answer
    if last.cell_type == "markdown" and answered:
        last.source = "\n\n".join(cell.source for cell in answered)
        for cell in earlier:
            cell.source = ""
    return last


def keep_after(cells: list[NotebookNode], answer: NotebookNode, check: NotebookNode) -> None:
    places = [id(cell) for cell in cells]
    if places.index(id(check)) < places.index(id(answer)):
        cells.insert(places.index(id(answer)), cells.pop(places.index(id(check))))


class MendLabels(preprocessors.NbGraderPreprocessor):
    """Give each released cell's label to one cell of the submission, and to no other.

    A copied cell carries a copy of its label, at which nbgrader would stop for the whole class.
    """

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        student, bearers, chosen = resources["nbgrader"]["student"], defaultdict(list), {}
        for cell in notebook.cells:
            cell.metadata.pop("tags", None)  # or one could keep a check from running, and failing
            if isinstance(label := cell.metadata.pop("nbgrader", None), dict):
                bearers[str(label.get("grade_id"))].append(cell)

        for label, text in released_cells(resources):
            name = label["grade_id"]
            if not (copies := bearers[name]):
                if label["grade"]:
                    self.log.warning("%s has no cell %s, so it earns nothing.", student, name)
                continue
            if len(copies) > 1:
                self.log.warning("%s copied the cell %s. It is marked as one.", student, name)
            chosen[name] = one_answer(copies, text) if label["solution"] else copies[-1]
            chosen[name].metadata["nbgrader"] = label

        for name, answer in chosen.items():
            if name.endswith("-code") and (check := chosen.get(name[:-4] + "check")):
                keep_after(notebook.cells, answer, check)
        return notebook, resources


c: Config = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "off-the-grid"
c.Autograde.sanitize_preprocessors = [
    preprocessors.ClearOutput,
    MendLabels,
    preprocessors.OverwriteKernelspec,
    preprocessors.OverwriteCells,
    preprocessors.CheckCellMetadata,
]
# nbgrader takes any warning for a failed check. Here only an error is one.
c.IgnorePattern.enabled = True
c.IgnorePattern.pattern = ".*"
# It would also take a number at the end of a check for the mark.
c.Execute.extra_arguments = ["--InteractiveShell.ast_node_interactivity=none"]
c.Execute.timeout = 120  # seconds a cell, as some checks solve several problems
