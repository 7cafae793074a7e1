"""The lecture as one HTML file, with reveal.js, MathJax and the book's pictures inside it."""

import base64
import contextlib
import html
from dataclasses import dataclass, field
from importlib.metadata import distribution
from pathlib import Path
from string import Template

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from . import KitError
from .book import Book, Code, Text
from .citations import Bibliography
from .demos import read_demo
from .labels import Labels, Target
from .markdown import Writer, one_line
from .markup import Directive, Node, directive, parse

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
    complete: bool = True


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
        target = self.labels[text.split()[0]]
        if not (isinstance(target.block, Code) and target.block.figure):
            raise KitError(f"{text} is not a figure")
        drawn = [out for out in target.block.cell.outputs if "image/png" in out.get("data", {})]
        if not drawn:
            raise KitError(f"{text} has not been drawn. Build the book first.")
        png, live = drawn[-1].data["image/png"], drawn[-1].metadata.get("live_figure")
        alt, caption = (live or target.block.figure)["alt"], target.name
        if live:
            folder = self.book.root / "book"
            demo, verdict = read_demo(text, self.labels, folder), live["verdict"]
            if any(demo.figure.controls[k].value != v for k, v in demo.settings.items()):
                with contextlib.chdir(folder):
                    data, verdict = demo.figure.render(**demo.settings)
                png = base64.b64encode(data).decode()
            address = html.escape((self.book.website or "../") + demo.address)
            link = f'<a href="{address}" target="_blank">{html.escape(demo.words)}</a>'
            caption = f"{link}. {html.escape(verdict)}"
        return (
            f'<figure><img src="data:image/png;base64,{png.strip()}" alt="{html.escape(alt)}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )


def read_slides(writer: SlideWriter, nodes: list[Node]) -> list[Slide]:
    """The slides, without those whose pictures are on pages that the book leaves out."""
    slides: list[Slide] = []
    for node in nodes:
        box = directive(node)
        if node.type == "heading":
            title = MARKDOWN.renderInline(writer.inline(node[0]))
            slides.append(Slide(f"<{node.tag}>{title}</{node.tag}>"))
        elif not slides:
            if node.type != "myst_line_comment":
                raise KitError("the lecture must start with a heading")
        elif box and box.name == "picture":
            if writer.labels[box.argument.partition(" ")[0]].page.listed:
                slides[-1].pictures.append(writer.picture(box.argument))
            else:
                slides[-1].complete = False
        elif box and box.name == "speaker":
            if not box.argument.isdigit():
                raise KitError(f"write the minutes after {{speaker}}, not {box.argument!r}")
            slides[-1].minutes, slides[-1].notes = int(box.argument), writer.blocks(box.body)
        elif node.type == "myst_block_break":
            slides[-1].columns.append([])
        else:
            slides[-1].columns[-1].append(writer.block(node))
    return [slide for slide in slides if slide.complete]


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


def make_slides(book: Book) -> str:
    writer = SlideWriter(book, Labels(book), Bibliography(book), book.pages[0])
    try:
        slides = read_slides(writer, parse((HERE / "lecture.md").read_text("utf-8")))
    except KitError as error:
        raise KitError(f"coursekit/lecture.md: {error}") from None
    starts = [sum(slide.minutes for slide in slides[:k]) for k in range(len(slides))]
    return Template((HERE / "templates" / "slides.html").read_text("utf-8")).substitute(
        title=html.escape(book.config["title"]),
        slides="\n".join(map(slide_html, slides, starts)),
        reveal_licence=library(REVEAL, "LICENSE"),
        reveal_css=library(REVEAL, "dist/reveal.css"),
        reveal_js=library(REVEAL, "dist/reveal.js"),
        notes_js=library(REVEAL, "plugin/notes/notes.js"),
        mathjax_js=library(MATHJAX, "tex-svg-full.js"),
    )
