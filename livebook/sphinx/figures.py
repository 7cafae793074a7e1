"""Turn the output of a live figure's cell into a numbered figure: controls on the web, its
settings in print."""

import base64
import hashlib
import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform
from sphinx.util import logging
from sphinx.util.osutil import relative_uri

logger = logging.getLogger(__name__)
TEMPLATE = Template((Path(__file__).parent / "templates/figure.html").read_text("utf-8"))
MANY_CONTROLS = 6
LEAST_WIDE_RATIO = 1.4  # a taller picture has its controls beside it
NEEDS_SCRIPT = "The controls need JavaScript. Turn it on, or run “python tasks.py lab”."
NO_RUNTIME = (
    "This copy of the book was built without the Python runtime. "
    "To use the controls, run “python tasks.py lab”."
)


def live_figures(env: BuildEnvironment) -> dict[str, str]:
    """The page of each live figure."""
    return vars(env).setdefault("livebook_figure_pages", {})


def needs_by_page(env: BuildEnvironment) -> dict[str, set[str]]:
    """The pages that run Python in the browser, with the files that each one opens."""
    return vars(env).setdefault("livebook_needs", {})


def page_needs(env: BuildEnvironment, docname: str) -> set[str]:
    return needs_by_page(env).setdefault(docname, set())


def notice(megabytes: int) -> str:
    """What the page says until its script runs."""
    return NEEDS_SCRIPT if megabytes else NO_RUNTIME


class MakeFigures(SphinxTransform):
    """Replaces each live figure's output, before Sphinx collects figures to number them."""

    default_priority = 200

    def apply(self, **kwargs: Any) -> None:
        client = self.env.temp_data.get("livebook_client")
        for container in list(self.document.findall(nodes.container)):
            if container.get("nb_element") != "cell_code" or client is None:
                continue
            cell = client.notebook.cells[container["cell_index"]]
            for output in cell.outputs:
                if description := output.get("metadata", {}).get("live_figure"):
                    self.replace(container, {**description, "code": cell.source})

    def replace(self, container: nodes.container, description: dict[str, Any]) -> None:
        name = description["name"]
        if other := live_figures(self.env).get(name):
            logger.warning(f"{other} has a live figure {name} too", location=container)
        book = Path(self.env.doc2path(self.env.docname)).parent.resolve()
        for file in description["files"]:
            if not ((book / file).is_file() and (book / file).resolve().is_relative_to(book)):
                logger.warning(f"{name}: {file} is not a file under book/", location=container)
        live_figures(self.env)[name] = self.env.docname
        page_needs(self.env, self.env.docname).update(description["files"])

        image = list(container.findall(nodes.image))[-1]
        picture = nodes.image(uri=image["uri"], alt=description["alt"])
        caption = nodes.caption("", description["caption"])
        figure = nodes.figure("", picture, caption, ids=[f"live-{name}"], live=description)
        figure.source, figure.line = container.source, container.line
        bundle = image.parent.parent
        outputs = bundle.parent
        outputs.remove(bundle)
        if not outputs.children:
            container.remove(outputs)
        container["classes"].append("live-source")
        container.parent.insert(container.parent.index(container), figure)


def html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


def needs_pandas(live: dict[str, Any]) -> bool:
    return "pandas" in live["code"] or "read_csv" in live["code"]


def publish_flipbook(app: Sphinx, docname: str, flipbook: dict[str, Any]) -> dict[str, Any]:
    """Write a flipbook's pictures into the site, and return it with their addresses."""

    def address(encoded: str) -> str:
        picture = base64.b64decode(encoded)
        name = f"_images/{hashlib.sha256(picture).hexdigest()[:16]}.webp"
        Path(app.outdir, name).parent.mkdir(parents=True, exist_ok=True)
        Path(app.outdir, name).write_bytes(picture)
        return relative_uri(f"{docname}.html", name)

    pages = [
        page | {theme: address(page[theme]) for theme in ("light", "dark")}
        for page in flipbook["pages"]
    ]
    return flipbook | {"pages": pages}


def dress_for_web(
    figure: nodes.figure, anchor_is_free: bool, megabytes: int, flipbook: dict[str, Any] | None
) -> None:
    live = figure["live"]
    ratio = live["size"][0] / live["size"][1]
    beside = live["control_count"] >= MANY_CONTROLS or ratio < LEAST_WIDE_RATIO
    layout = "live-beside" if beside else "live-above"
    before, after = TEMPLATE.substitute(
        {key: escape(live[key]) for key in ("name", "verdict", "code", "signature")},
        controls=live["controls"],
        extras=live["extras"],
        ratio=f"{ratio:.5f}",
        gestures=escape(json.dumps(live["gestures"], separators=(",", ":"))),
        flipbook=escape(json.dumps(flipbook, separators=(",", ":"))),
        anchor=f'id="{escape(live["name"])}"' if anchor_is_free else "",
        layout=f"{layout} live-rich" if live["extras"] else layout,
        megabytes=megabytes,
        bundles="rest tables" if needs_pandas(live) else "",
        notice=notice(megabytes),
    ).split("<!-- picture -->")
    figure[0].replace_self([html(before), figure[0].deepcopy(), html(after)])


def dress_for_print(figure: nodes.figure) -> None:
    live = figure["live"]
    figure[0]["width"] = "75%"
    settings = nodes.paragraph("", "", nodes.emphasis("", "Settings. "))
    settings += nodes.Text(live["settings"] + ".")
    figure += nodes.legend("", settings, nodes.paragraph("", live["verdict"]))


def dress_figures(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for figure in list(doctree.findall(nodes.figure)):
        if "live" not in figure:
            continue
        if app.builder.format == "html":
            anchor_is_free = figure["live"]["name"] not in doctree.ids
            size = (
                "livebook_all_megabytes" if needs_pandas(figure["live"]) else "livebook_megabytes"
            )
            if flipbook := figure["live"]["flipbook"]:
                flipbook = publish_flipbook(app, docname, flipbook)
            dress_for_web(figure, anchor_is_free, vars(app.env)[size], flipbook)
        else:
            dress_for_print(figure)


def forget_page(app: Sphinx, env: BuildEnvironment, docname: str) -> None:
    needs_by_page(env).pop(docname, None)
    for name, page in list(live_figures(env).items()):
        if page == docname:
            del live_figures(env)[name]


def setup(app: Sphinx) -> None:
    app.add_transform(MakeFigures)
    app.connect("env-purge-doc", forget_page)
    app.connect("doctree-resolved", dress_figures)
