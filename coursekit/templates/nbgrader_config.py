"""nbgrader's settings for this course. It reads them whenever it runs in this folder."""

from collections import defaultdict
from typing import Any

from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.api import Gradebook
from traitlets.config import Config


def labels_on_record(resources: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The metadata that each cell of an assignment had when it was released, by the cell's name."""
    where = resources["nbgrader"]
    with Gradebook(where["db_url"]) as gradebook:
        released = gradebook.find_notebook(where["notebook"], where["assignment"])
        points = {cell.name: cell.max_score for cell in released.grade_cells + released.task_cells}
        kinds = {"grade": released.grade_cells, "solution": released.solution_cells}
        kinds["task"] = released.task_cells
        return {
            cell.name: {"grade_id": cell.name, "schema_version": 3, "locked": cell.locked}
            | {kind: cell.name in [each.name for each in cells] for kind, cells in kinds.items()}
            | ({"points": points[cell.name]} if cell.name in points else {})
            for cell in released.source_cells
        }


class MendLabels(preprocessors.NbGraderPreprocessor):
    """Give each released cell's label to one cell of the submission, and to no other.

    A copied cell carries a copy of its label, at which nbgrader would stop for the whole class.
    """

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        student, labels = resources["nbgrader"]["student"], labels_on_record(resources)
        bearers = defaultdict(list)
        for cell in notebook.cells:
            if isinstance(label := cell.metadata.pop("nbgrader", None), dict):
                bearers[str(label.get("grade_id"))].append(cell)

        for name, label in labels.items():
            if not (cells := bearers[name]):
                if label["grade"]:
                    self.log.warning("%s has no cell %s, so it earns nothing.", student, name)
                continue
            answered = [cell for cell in cells if cell.source.strip() != "YOUR ANSWER HERE"]
            (answered or cells)[-1].metadata["nbgrader"] = label
            if len(cells) > 1:
                self.log.warning("%s copied the cell %s. The last copy counts.", student, name)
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
c.Execute.timeout = 120  # seconds a cell, as some checks solve several problems
