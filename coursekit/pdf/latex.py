"""Lay the book out for print, with the same numbers as on the website."""

from pathlib import Path

import matplotlib
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.latex.nodes import thebibliography
from sphinx.config import Config
from sphinx.util.texescape import escape

NOT_PRINTED = {"book/notices"}  # It is about files that only the website serves.
STYLE = Path(__file__).with_name("coursekit.sty")
# Code needs Greek and mathematical signs, and matplotlib brings a font that has them.
CODE_FONTS = sorted(Path(matplotlib.get_data_path(), "fonts", "ttf").glob("DejaVuSansMono*.ttf"))
ELEMENTS = {
    "papersize": "a4paper",
    "pointsize": "11pt",
    "extraclassoptions": "oneside,openany",
    "fontpkg": "",
    "fncychap": "",
    "figure_align": "H",
    "makeindex": "",
    "printindex": "",
    "preamble": r"\usepackage{coursekit}",
}


def configure(app: Sphinx, config: Config) -> None:
    config.latex_elements = ELEMENTS | config.latex_elements
    config.latex_additional_files = [
        *config.latex_additional_files,
        *map(str, [STYLE, *CODE_FONTS]),
    ]
    config.latex_domain_indices = False
    config.latex_table_style = ["booktabs"]


def raw(tex: str) -> nodes.raw:
    return nodes.raw("", tex, format="latex")


def put_before(node: nodes.Element, tex: str) -> None:
    node.parent.insert(node.parent.index(node), raw(tex))


def lay_out(app: Sphinx, book: nodes.document, root: str) -> None:
    if app.builder.format != "latex":
        return
    pages = list(book.findall(addnodes.start_of_file))
    front = next(book.findall(nodes.section))
    for page in pages:  # Sphinx nests them in the last section of the front page.
        page.parent.remove(page)
    pages = [page for page in pages if page["docname"] not in NOT_PRINTED]
    for docname, page in [(root, front), *((page["docname"], page) for page in pages)]:
        drop_folded_code(page)
        fix_numbers(page, app.env.toc_fignumbers.get(docname, {}))
        for node in reversed(list(page.findall(nodes.Element))):
            draw_box(node, docname, app.env.toc_fignumbers.get(docname, {}))

    for references in list(book.findall(thebibliography)):  # Sphinx moves them to the very end.
        references.parent.remove(references)
        home = next((p for p in pages if p["docname"].endswith("/bibliography")), pages[-1])
        home.append(references)

    preface = nodes.section("", nodes.title("", "Preface"), *front.children[1:])
    front.children[1:] = []
    front += [raw(r"\numberchapter{}"), preface]
    parts = {
        tree["entries"][0][1]: tree["caption"]
        for tree in app.env.get_doctree(root).findall(addnodes.toctree)
    }
    for page in pages:
        if part := parts.get(page["docname"]):
            front += raw(rf"\startpart{{{escape(part)}}}")
        number = app.env.toc_secnumbers.get(page["docname"], {}).get("", [""])[0]
        front += [raw(rf"\numberchapter{{{number}}}"), page]


def drop_folded_code(page: nodes.Element) -> None:
    """Leave out the plotting code and the checks, which the website folds away."""
    for cell in list(page.findall(nodes.container)):
        if cell.get("nb_element") != "cell_code":
            continue
        for part in list(cell.children):
            source = isinstance(part, nodes.container) and "cell_input" in part["classes"]
            if "tag_check" in cell["classes"] or (source and "tag_hide-input" in cell["classes"]):
                cell.remove(part)


def fix_numbers(page: nodes.Element, numbers: dict[str, dict[str, tuple[int, ...]]]) -> None:
    """Give figures and equations the numbers that Sphinx gave them, instead of LaTeX's own."""
    kinds = [(nodes.figure, "figure", "figure"), (nodes.math_block, "displaymath", "equation")]
    for kind, key, counter in kinds:
        for node in list(page.findall(kind)):
            if number := number_of(node, numbers.get(key, {})):
                put_before(node, rf"\gdef\the{counter}{{{number}}}%")
    for figure in page.findall(nodes.figure):
        for image in figure.findall(nodes.image):
            image["width"] = "70%"


def number_of(node: nodes.Element, numbers: dict[str, tuple[int, ...]]) -> str:
    return next((".".join(map(str, numbers[i])) for i in node["ids"] if i in numbers), "")


def draw_box(
    node: nodes.Element, docname: str, numbers: dict[str, dict[str, tuple[int, ...]]]
) -> None:
    """Turn a result, proof, exercise, solution or admonition into one of coursekit.sty's boxes."""
    kind, number, labels = type(node).__name__, "", []
    heading: list[nodes.Node] = []
    if "realtype" in node:
        number = number_of(node, numbers.get(node["countertype"], {}))
        style, heading = "result", [nodes.Text(f"{node['realtype'].title()} {number}")]
        labels = [f"{docname}:{node['label']}"]
    elif kind in ("exercise_enumerable_node", "solution_node"):
        style, number = kind.partition("_")[0], number_of(node, numbers.get("exercise", {}))
        labels = [f"{docname}:{node['label']}", f"exercise:{node['label']}"]
    elif isinstance(node, nodes.admonition):
        style = "proof" if "proof" in node["classes"] else "aside"
    elif isinstance(node, nodes.note | nodes.warning | nodes.tip | nodes.important):
        style, heading = "aside", [nodes.Text(kind.title())]
    else:
        return

    body = list(node.children)
    if body and isinstance(body[0], nodes.title):
        heading += body.pop(0).children
    if style == "exercise":  # "Exercise 1.2: Name (pen, easy)", without the outer brackets
        heading = [heading[0], nodes.Text(": "), *heading[2:-1]]
    if style == "solution":  # "Solution to Exercise 1.2", without the exercise's whole title
        heading = [nodes.Text("".join(part.astext() for part in heading).partition(" (")[0])]
    if style == "proof":
        first = next(node.findall(nodes.Text))
        first.parent.replace(first, nodes.Text(first.removeprefix("Proof. ")))
        if isinstance(body[-1], nodes.paragraph):
            body[-1].append(raw(r"\qedmark"))
        else:
            body.append(raw(r"\qedmark"))
    # These extensions wrap their content in a section, which would deepen the headings.
    body = [n for part in body for n in (part.children if type(part) is nodes.section else [part])]
    anchors = "".join(rf"\booklabel{{{number}}}{{{label}}}" for label in labels)
    start = [raw(rf"\begin{{book{style}}}{{"), *heading, raw(f"}}{{{anchors}}}")]
    title = nodes.inline("", "", *start)
    node.parent.replace(node, [title, *body, raw(rf"\end{{book{style}}}")])


def setup(app: Sphinx) -> None:
    app.connect("config-inited", configure)
    app.connect("doctree-resolved", lay_out, priority=900)  # after live figures are dressed
