"""Give each exercise its boxes on the web: one for code if it needs one, and one for words."""

import re
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri
from sphinx_exercise.nodes import is_exercise_node

from .figures import html, notice, page_needs

EDITOR, ANSWER, MY_WORK = (
    (Path(__file__).parent / f"templates/{name}.html").read_text("utf-8")
    for name in ("exercise", "answer", "my-work")
)
NOT_IN_THE_BROWSER = re.compile(r"\bcvxpy\b|solver=.scs.?")
DATA_FILE = re.compile(r"data/[\w-]+\.\w+")
FOR_WORDS = 'placeholder="Put mathematics between dollar signs: $|c_k| \\le 1$"'
FOR_CODE = 'wrap="off" spellcheck="false" autocapitalize="off"'


def needs_of(code: str) -> str:
    """The words of some code that decide whether the page can run it, and with which files."""
    return " ".join(NOT_IN_THE_BROWSER.findall(code) + DATA_FILE.findall(code))


def describe(cells: list[Any], start: int) -> dict[str, Any]:
    """The exercise whose starter is `cells[start]`. It ends at the next check."""
    end = next(k for k in range(start, len(cells)) if "check" in cells[k].metadata.get("tags", []))
    parts = [cell for cell in cells[start : end + 1] if cell.cell_type == "code"]
    own = {"starter", "solution", "check"}
    needed = "\n".join(c.source for c in parts if own.intersection(c.metadata.get("tags", [])))
    needed += f"\n{cells[end].metadata.get('needs', '')}"  # stands in for a withheld solution
    return {
        "starter": cells[start].source,
        "check": cells[end].source,
        "runs_here": not NOT_IN_THE_BROWSER.search(needed),
        "files": DATA_FILE.findall(needed),
    }


class FindExercises(SphinxTransform):
    default_priority = 200

    def apply(self, **kwargs: Any) -> None:
        client, question = self.env.temp_data.get("livebook_client"), None
        for node in self.document.findall(nodes.Element):
            if is_exercise_node(node):
                question = node
                question["in_words"] = True
            elif client and question and "tag_starter" in node.get("classes", []):
                question["in_words"] = False
                exercise = describe(client.notebook.cells, node["cell_index"])
                node["exercise"] = exercise | {"label": question["label"]}
                page_needs(self.env, self.env.docname).update(exercise["files"])


def answer_box(label: str, prompt: str, part: str = "words") -> nodes.raw:
    typing = FOR_WORDS if part == "words" else FOR_CODE
    markup = Template(ANSWER).substitute(
        label=escape(label), part=part, prompt=prompt, typing=typing
    )
    return html(markup)


def editor(exercise: dict[str, Any], megabytes: int) -> nodes.raw:
    markup = Template(EDITOR).substitute(
        {key: escape(exercise[key]) for key in ("label", "starter", "check")},
        rows=exercise["starter"].count("\n") + 3,
        megabytes=megabytes,
        notice=notice(megabytes),
    )
    return html(markup)


def link_to_notebook(docname: str) -> nodes.raw:
    notebook = f"downloads/notebooks/{Path(docname).name}.ipynb"
    return html(
        '<p class="exercise-elsewhere">This needs cvxpy, which does not run in a browser. '
        f'Start from this in <a href="{relative_uri(docname, notebook)}" download>'
        "the page’s notebook</a>.</p>"
    )


def dress_exercises(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    for node in list(doctree.findall(nodes.Element)):
        if node.get("in_words"):
            added = [node, answer_box(node["label"], "Your answer")]
        elif exercise := node.get("exercise"):
            label = exercise["label"]
            if exercise["runs_here"]:
                added = [editor(exercise, vars(app.env)["livebook_megabytes"])]
            else:
                pasted = answer_box(label, "To hand it in, paste your code here", "code")
                added = [link_to_notebook(docname), node, pasted]
            added.append(answer_box(label, "Explain your code, and answer any question above"))
        else:
            continue
        place = node.parent.index(node)
        node.parent[place : place + 1] = added


class MyWork(SphinxDirective):
    """{my-work} lists the reader's answers, and hands them in."""

    def run(self) -> list[nodes.Node]:
        return [html(MY_WORK)]


def setup(app: Sphinx) -> None:
    app.add_directive("my-work", MyWork)
    app.add_transform(FindExercises)
    app.connect("doctree-resolved", dress_exercises)
