"""Give each computer exercise an editor on the web, or point to its notebook."""

import re
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.osutil import relative_uri

from .figures import html, notice, page_needs

TEMPLATE = Template((Path(__file__).parent / "exercise.html").read_text("utf-8"))
LABEL = re.compile(r"\{exercise\}.*\n:label: (\S+)")
NOT_IN_THE_BROWSER = re.compile(r"\bcvxpy\b|solver=.scs")
DATA_FILE = re.compile(r"data/[\w-]+\.\w+")


def describe(cells: list[Any], start: int) -> dict[str, Any]:
    """The exercise whose starter is `cells[start]`. It ends at the next check."""
    end = next(k for k in range(start, len(cells)) if "check" in cells[k].metadata.get("tags", []))
    parts = [cell for cell in cells[start : end + 1] if cell.cell_type == "code"]
    needed = "\n".join(cell.source for cell in parts if cell.metadata.get("tags"))
    return {
        "label": LABEL.findall("\n".join(cell.source for cell in cells[:start]))[-1],
        "starter": cells[start].source,
        "check": cells[end].source,
        "runs_here": not NOT_IN_THE_BROWSER.search(needed),
        "files": DATA_FILE.findall(needed),
    }


class FindExercises(SphinxTransform):
    default_priority = 200

    def apply(self, **kwargs: Any) -> None:
        client = self.env.temp_data.get("livebook_client")
        for container in self.document.findall(nodes.container):
            if client and "tag_starter" in container["classes"]:
                container["exercise"] = describe(client.notebook.cells, container["cell_index"])
                page_needs(self.env, self.env.docname).update(container["exercise"]["files"])


def dress_exercises(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    megabytes = vars(app.env)["livebook_megabytes"]
    for container in list(doctree.findall(nodes.container)):
        if not (exercise := container.get("exercise")):
            continue
        if exercise["runs_here"]:
            markup = TEMPLATE.substitute(
                {key: escape(exercise[key]) for key in ("label", "starter", "check")},
                rows=exercise["starter"].count("\n") + 3,
                megabytes=megabytes,
                notice=notice(megabytes),
            )
            container.parent.replace(container, html(markup))
        else:
            notebook = f"downloads/notebooks/{Path(docname).name}.ipynb"
            pointer = (
                '<p class="exercise-elsewhere">This needs cvxpy, which does not run in a browser. '
                f'Start from this in <a href="{relative_uri(docname, notebook)}" download>'
                "the chapter’s notebook</a>.</p>"
            )
            container.parent.insert(container.parent.index(container), html(pointer))


def setup(app: Sphinx) -> None:
    app.add_transform(FindExercises)
    app.connect("doctree-resolved", dress_exercises)
