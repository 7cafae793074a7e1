"""The Sphinx extension: downloads and launch buttons on the website, two roles, and print."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.docutils import ReferenceRole, SphinxRole
from sphinx.util.nodes import make_refnode
from sphinx.util.osutil import relative_uri
from sphinx.util.typing import ExtensionMetadata

from . import DOWNLOADS, KitError
from .assignments.handing_in import work_file
from .downloads.kit import kit_files, published
from .edition import shorter
from .pdf import latex
from .source.book import Book, read_book
from .source.demos import read_demo
from .source.labels import Labels
from .workspace import replace_folder

logger = logging.getLogger(__name__)
ICONS = {"Binder": "_static/images/logo_binder.svg", "Colab": "_static/images/logo_colab.png"}


class KitFailure(SphinxError):
    category = "The course kit could not be made"


def book_of(app: Sphinx) -> tuple[Book, Labels]:
    """Read once, and only after Sphinx has executed the chapters."""
    if "coursekit_book" not in vars(app):
        try:
            book = read_book(Path(app.srcdir), Path(app.outdir).parent)
            vars(app)["coursekit_book"] = book, Labels(book)
        except KitError as error:
            raise KitFailure(str(error)) from None
    return vars(app)["coursekit_book"]


class DemoRole(SphinxRole):
    """{demo}`together m=10` links to a live figure with those settings."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        self.env.note_reread()  # The figure may change while this page does not.
        node = nodes.inline(demo=self.text)
        self.set_source_info(node)
        return [node], []


class KitRole(ReferenceRole):
    """{kit}`the slides <slides>` links to one of the downloads, and <slides-NAME> to a deck."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.target.startswith("slides-"):
            return [nodes.inline("", self.title, download=f"{self.target}.html")], []
        if self.target not in DOWNLOADS:
            message = f"{{kit}} offers {', '.join(DOWNLOADS)}, but not {self.target!r}"
            return [], [self.inliner.reporter.warning(message, line=self.lineno)]
        return [nodes.inline("", self.title, download=DOWNLOADS[self.target])], []


class UnlinkLeftOutPages(SphinxPostTransform):
    default_priority = 5  # before any extension looks for the target

    def run(self, **kwargs: Any) -> None:
        _, labels = book_of(self.app)
        for reference in list(self.document.findall(addnodes.pending_xref)):
            if (text := shorter.as_plain_text(reference, labels)) is not None:
                reference.replace_self(text)


class ResolveLinks(SphinxPostTransform):
    default_priority = 15

    def run(self, **kwargs: Any) -> None:
        for node in list(self.document.findall(nodes.inline)):
            if "demo" in node:
                try:
                    node.replace_self(self.demo_link(node["demo"]))
                except KitError as error:
                    logger.warning(str(error), location=node)
            elif "download" in node and self.is_offered(node["download"]):
                address = self.relative(f"downloads/{node['download']}")
                node.replace_self(nodes.reference("", node.astext(), refuri=address))

    def is_offered(self, download: str) -> bool:
        return self.app.builder.format == "html" and published(download, book_of(self.app)[0])

    def relative(self, address: str) -> str:
        path, mark, rest = address.partition("?" if "?" in address else "#")
        return relative_uri(f"{self.env.docname}.html", path) + mark + rest

    def demo_link(self, text: str) -> nodes.Element:
        book, labels = book_of(self.app)
        demo = read_demo(text, labels, book.root / "book")
        if not demo.target.page.listed:
            return nodes.inline("", demo.words)
        if self.app.builder.format == "html":
            return nodes.reference("", demo.words, refuri=self.relative(demo.address))
        page, words = demo.target.page.docname, nodes.inline("", demo.words)
        label = f"live-{demo.figure.name}"
        return make_refnode(self.app.builder, self.env.docname, page, label, words)


def add_buttons(
    app: Sphinx, docname: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    book, _ = book_of(app)
    page = next((page for page in book.pages if page.docname == docname), None)
    if not (page and page.has_notebook):
        return
    notebook, groups = f"{page.name}.ipynb", context["header_buttons"]
    download = {
        "type": "link",
        "url": context["pathto"](f"downloads/notebooks/{notebook}", 1),
        "text": ".ipynb",
        "icon": "fas fa-code",
        "tooltip": "Download the notebook",
        "label": "download-notebook-button",
    }
    archive = download | {
        "url": context["pathto"](f"downloads/{DOWNLOADS['notebooks']}", 1),
        "text": ".zip",
        "icon": "fas fa-file-zipper",
        "tooltip": "Download all the notebooks, with the package and the data",
        "label": "download-zip-button",
    }
    for group in groups:
        if group["label"] == "download-buttons":
            group["buttons"][:0] = [download, archive]
    if book.repository and "kernelspec" in app.env.metadata[docname]:
        buttons = [
            {"type": "link", "text": name, "tooltip": name, "icon": ICONS[name], "url": url}
            for name, url in book.repository.launch_links(notebook).items()
        ]
        launch = {"type": "group", "tooltip": "Open as a notebook", "icon": "fas fa-rocket"}
        groups.insert(0, launch | {"buttons": buttons, "label": "launch-buttons"})


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    book, labels = book_of(app)
    try:
        files = kit_files(book)
    except KitError as failure:
        raise KitFailure(str(failure)) from None
    offered = {name: content for name, content in files.items() if published(name, book)}
    offered["work.json"] = work_file(book, labels, files)
    replace_folder(Path(app.outdir, "downloads"), offered)


def refuse_to_hide_solutions(app: Sphinx, config: Config) -> None:
    if config.hide_solutions:
        raise KitFailure(
            "hide_solutions would leave the solutions in the notebooks and the pages' sources. "
            "Make a class edition with 'withhold: all' instead: see docs/class-edition.md."
        )


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_role("demo", DemoRole())
    app.add_role("kit", KitRole())
    app.add_config_value("class_edition", {}, "env")
    app.add_post_transform(UnlinkLeftOutPages)
    app.add_post_transform(ResolveLinks)
    app.connect("config-inited", refuse_to_hide_solutions)
    app.connect("html-page-context", add_buttons, priority=600)  # after the theme's own
    app.connect("build-finished", write_downloads)
    shorter.setup(app)
    latex.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": False}
