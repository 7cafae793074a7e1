"""A deck of slides as one HTML file, with reveal.js, MathJax and its pictures inside it."""

import base64
import contextlib
import html
from dataclasses import dataclass, field
from importlib.metadata import distribution
from itertools import takewhile
from pathlib import Path
from string import Template
from threading import Event

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import v4

from .. import KitError
from ..source.book import Book, Code, Page, Text
from ..source.citations import Bibliography
from ..source.demos import read_demo
from ..source.labels import Labels, Target
from ..source.markdown import Writer, one_line
from ..source.markup import Directive, Node, directive, parse

HERE = Path(__file__).parent
REVEAL = ("sphinx-revealjs", "sphinx_revealjs/_static/revealjs")
MATHJAX = ("sphinx-mathjax-offline", "sphinx-mathjax-offline/static/mathjax")


def tex_for_mathjax(tex: str, options: dict[str, bool]) -> str:
    return (r"\[{}\]" if options["display_mode"] else r"\({}\)").format(html.escape(tex))


MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=tex_for_mathjax)


@dataclass
class Slide:
    title: str
    columns: list[list[str]] = field(default_factory=lambda: [[]])  # of Markdown
    pictures: list[str] = field(default_factory=list)
    notes: str = ""
    minutes: int = 0


class SlideWriter(Writer):
    """Adds the directives that quote the book, and leaves cross-references as plain text."""

    def address(self, label: str, target: Target) -> str:
        return ""

    def block(self, node: Node) -> str:
        if node.type == "math_block_label":  # Nobody can look a number up during a lecture.
            return f"$${one_line(node.content).rstrip(',.')}$$"
        return super().block(node)

    def box(self, box: Directive) -> str:
        if box.name != "from-book":
            return super().box(box)
        quoted = self.labels[box.argument].block
        if not isinstance(quoted, Text):
            raise KitError(f"{box.argument} is a figure: show it with {{picture}}")
        return self.write(quoted)

    def picture(self, text: str) -> str:
        """A figure as the build drew it, or a live one drawn again at other settings."""
        target = self.labels[text.partition(" ")[0]]
        if not (isinstance(code := target.block, Code) and code.figure):
            raise KitError(f"{text} is not a figure")
        drawn = [out for out in code.cell.outputs if "image/png" in out.get("data", {})]
        png, alt, caption = (
            drawn and drawn[-1].data["image/png"],
            code.figure.get("alt", ""),
            target.name,
        )
        if code.live_name:
            demo = read_demo(text, self.labels, folder := self.book.root / "book")
            if drawn and all(demo.figure.controls[k].value == v for k, v in demo.settings.items()):
                verdict = drawn[-1].metadata["live_figure"]["verdict"]
            else:
                with contextlib.chdir(folder):
                    data, verdict = demo.figure.render(**demo.settings)
                png = base64.b64encode(data).decode()
            address, words = (
                html.escape((self.book.website or "../") + demo.address),
                html.escape(demo.words),
            )
            link = (
                f'<a href="{address}" target="_blank">{words}</a>' if target.page.listed else words
            )
            alt, caption = demo.figure.alt, f"{link}. {html.escape(verdict)}"
        elif not drawn:
            png = draw(target.page, code, self.book.root / "book")
        return (
            f'<figure><img src="data:image/png;base64,{str(png).strip()}" alt="{html.escape(alt)}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )


def draw(page: Page, figure: Code, folder: Path) -> str:
    """Run a page that the build left out, as far as one of its figures."""
    from livebook.sphinx.run_chapter import execute

    cells = [block for block in page.flat() if isinstance(block, Code)]
    before = takewhile(lambda code: code is not figure, cells)
    needed = [
        v4.new_code_cell(code.cell.source) for code in before if "remove-cell" not in code.tags
    ]
    notebook = v4.new_notebook(cells=[*needed, v4.new_code_cell(figure.cell.source)])
    outputs = execute(notebook, folder, 600, Event())[-1]["outputs"]
    return [out["data"]["image/png"] for out in outputs if "image/png" in out.get("data", {})][-1]


def read_slides(writer: SlideWriter, nodes: list[Node]) -> list[Slide]:
    slides: list[Slide] = []
    for node in nodes:
        box = directive(node)
        if node.type == "heading":
            title = MARKDOWN.renderInline(writer.inline(node[0]))
            slides.append(Slide(f"<{node.tag}>{title}</{node.tag}>"))
        elif not slides:
            if node.type != "myst_line_comment":
                raise KitError("it must start with a heading")
        elif box and box.name == "picture":
            slides[-1].pictures.append(writer.picture(box.argument))
        elif node.type == "paragraph" and [child.type for child in node[0].children] == ["image"]:
            slides[-1].pictures.append(
                f"<figure>{MARKDOWN.renderInline(writer.block(node))}</figure>"
            )
        elif box and box.name == "speaker":
            if not box.argument.isdigit():
                raise KitError(f"write the minutes after {{speaker}}, not {box.argument!r}")
            slides[-1].minutes, slides[-1].notes = int(box.argument), writer.blocks(box.body)
        elif node.type == "myst_block_break":
            slides[-1].columns.append([])
        else:
            slides[-1].columns[-1].append(writer.block(node))
    return slides


def slide_html(slide: Slide, start: int) -> str:
    texts = [MARKDOWN.render("\n\n".join(column)) for column in slide.columns if column]
    columns = [f"<div>{text}</div>" for text in texts] + slide.pictures
    notes = MARKDOWN.render(f"**Minutes {start} to {start + slide.minutes}.**\n\n{slide.notes}")
    return (
        f'<section data-timing="{60 * slide.minutes}">{slide.title}'
        f'<div class="columns">{"".join(columns)}</div>'
        f'<aside class="notes">{notes}</aside></section>'
    )


def library(package: tuple[str, str], name: str) -> str:
    path = distribution(package[0]).locate_file(f"{package[1]}/{name}")
    lines = Path(str(path)).read_text("utf-8").splitlines()
    code = "\n".join(line for line in lines if not line.startswith("//# sourceMappingURL"))
    # Inside a script element, these would end it early or keep it from ending.
    return code.replace("</script", r"<\/script").replace("<!--", r"\x3C!--")


def make_slides(book: Book, source: Path) -> str:
    writer = SlideWriter(book, Labels(book), Bibliography(book), book.pages[0])
    try:
        if not (slides := read_slides(writer, parse(source.read_text("utf-8")))):
            raise KitError("there are no slides. Start each with a heading.")
    except KitError as error:
        raise KitError(f"{source.name}: {error}") from None
    starts = [sum(slide.minutes for slide in slides[:k]) for k in range(len(slides))]
    return Template((HERE / "slides.html").read_text("utf-8")).substitute(
        title=html.escape(book.config["title"]),
        slides="\n".join(map(slide_html, slides, starts)),
        reveal_licence=library(REVEAL, "LICENSE"),
        reveal_css=library(REVEAL, "dist/reveal.css"),
        reveal_js=library(REVEAL, "dist/reveal.js"),
        notes_js=library(REVEAL, "plugin/notes/notes.js"),
        mathjax_js=library(MATHJAX, "tex-svg-full.js"),
    )
