"""Fold what a first reading may skip: everything between {fold-start} and {fold-end}.

Two markers, and not one box, because a notebook's code cells cannot stand inside a box.
"""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

logger = logging.getLogger(__name__)


class fold_start(nodes.General, nodes.TextElement):
    """Its text is the fold's title."""


class fold_end(nodes.General, nodes.Element):
    pass


class FoldStart(SphinxDirective):
    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        self.set_source_info(node := fold_start("", self.arguments[0]))
        return [node]


class FoldEnd(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.set_source_info(node := fold_end())
        return [node]


def check_pairs(app: Sphinx, doctree: nodes.document) -> None:
    opened: nodes.Node | None = None
    for marker in doctree.findall(lambda node: isinstance(node, fold_start | fold_end)):
        if isinstance(marker, fold_start) and opened is None:
            opened = marker
        elif isinstance(marker, fold_end) and opened is not None and opened.parent is marker.parent:
            opened = None
        else:
            opened = marker
            break
    if opened is not None:
        logger.warning("a fold must start and end in one section, with no fold inside it",
                       location=opened)  # fmt: skip


def writing(before: str, after: str = "") -> tuple[Any, Any]:
    """A writer's two visitors for a node, which put this markup round its text."""
    return (
        lambda writer, node: writer.body.append(before),
        lambda writer, node: writer.body.append(after),
    )


def setup(app: Sphinx) -> None:
    app.add_node(
        fold_start,
        html=writing('<details class="fold"><summary>', "</summary>\n"),
        latex=writing("\n\n\\medskip\\noindent\\emph{Optional. ", "}\\par\\nopagebreak\n"),
    )
    app.add_node(fold_end, html=writing("</details>\n"), latex=writing("\n\n\\medskip\n"))
    app.add_directive("fold-start", FoldStart)
    app.add_directive("fold-end", FoldEnd)
    app.add_js_file("folds.js", loading_method="defer")
    app.connect("doctree-read", check_pairs)
