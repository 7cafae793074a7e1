"""Write MyST as the ordinary Markdown that JupyterLab, VS Code and Colab all understand."""

import ast
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import unquote

from .. import KitError
from .book import Book, Page, Text
from .citations import Bibliography
from .demos import read_demo
from .labels import Labels, Target
from .markup import RESULTS, Directive, Node, directive, parse_inline
from .pictures import as_address

NOTES = ("note", "warning", "tip", "important")
ALIGNMENTS = {"text-align:left": ":--", "text-align:right": "--:", "text-align:center": ":-:"}


def anchor(label: str) -> str:
    return f'<a id="{label}"></a>'


def quoted(text: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def folded(summary: str, text: str) -> str:
    return f"<details>\n<summary><b>{summary}</b></summary>\n\n{text}\n\n</details>"


def fenced(code: str, language: str = "") -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{fence}{language}\n{code.rstrip()}\n{fence}"


def one_line(tex: str) -> str:
    """Jupyter takes mathematics out before it reads the Markdown, quotation marks and all."""
    return " ".join(re.sub(r"(?<!\\)%.*", "", tex).split())


@dataclass
class Writer:
    """Writes the blocks of one page. It notes the works cited and the values it lacked."""

    book: Book
    labels: Labels
    bibliography: Bibliography
    page: Page
    beside_notebooks: bool = True  # whether the other notebooks are in the same folder
    anchors: bool = True  # whether a link can lead to a place in this notebook
    values: dict[str, str] = field(default_factory=dict)
    cited: set[str] = field(default_factory=set)
    unknown_values: set[str] = field(default_factory=set)

    def write(self, block: Text) -> str:
        self.values = block.values
        return self.block(block.node)

    def phrase(self, text: str) -> str:
        return self.inline(parse_inline(text))

    def blocks(self, nodes: Iterable[Node], between: str = "\n\n") -> str:
        return between.join(filter(None, map(self.block, nodes)))

    def block(self, node: Node) -> str:
        if box := directive(node):
            return self.box(box)
        match node.type:
            case "paragraph":
                return self.inline(node[0])
            case "heading":
                number = f"{self.page.chapter}. " if node.tag == "h1" and self.page.chapter else ""
                return f"{'#' * int(node.tag[1])} {number}{self.inline(node[0])}"
            case "math_block":
                return f"$${one_line(node.content)}$$"
            case "math_block_label":
                return f"$${one_line(node.content)} \\tag{{{self.labels[node.info].number}}}$$"
            case "bullet_list" | "ordered_list":
                return self.items(node)
            case "table":
                return self.table(node)
            case "blockquote":
                return quoted(self.blocks(node.children))
            case "fence" | "code_block":
                return fenced(node.content, node.info)
            case "myst_target":
                return "" if self.labels[node.content].kind == "Page" else anchor(node.content)
            case "myst_line_comment":
                return ""
            case "hr":
                return "***"
        raise KitError(f"a notebook cannot show {node.type} markup")

    def items(self, node: Node) -> str:
        inside = [child for item in node.children for child in item.children]
        tight = all(child.hidden for child in inside if child.type == "paragraph")
        between, written = "\n" if tight else "\n\n", []
        for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
            marker = "- " if node.type == "bullet_list" else f"{number}. "
            text = textwrap.indent(self.blocks(item.children, between), " " * len(marker))
            written.append(marker + text.lstrip())
        return between.join(written)

    def table(self, node: Node) -> str:
        def cell(content: Node) -> str:
            for inner in content.walk():  # a bar would end the cell
                if inner.type == "math_inline" and inner.token:
                    inner.token.content = inner.content.replace("|", r"\vert ")
            return self.inline(content).replace("|", r"\|")

        head, *body = [row for section in node.children for row in section.children]
        rule = [ALIGNMENTS.get(str(column.attrs.get("style")), "---") for column in head.children]
        rows = [[cell(column[0]) for column in row.children] for row in (head, *body)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))

    def box(self, box: Directive) -> str:
        if box.name in ("fold-start", "fold-end"):  # Jupyter cannot fold across cells.
            return box.argument and f"*Optional. {box.argument}*"
        if box.name == "literalinclude":
            return fenced(self.source(box), "python")
        known = ("exercise", "prf:proof", "admonition", *NOTES, *RESULTS)
        if box.name not in known:
            raise KitError(f"a notebook cannot show the directive {{{box.name}}}")
        title, body = self.phrase(box.argument), self.blocks(box.body)
        if box.name == "prf:proof":
            end = " ∎" if box.body[-1].type == "paragraph" else "\n\n∎"
            return f"**Proof.** {body}{end}"
        if box.name == "exercise":
            return f"{anchor(box.label)}\n\n### {self.labels[box.label].name}: {title}\n\n{body}"
        if box.name in RESULTS:
            name = f"**{self.labels[box.label].name}**" + (title and f" ({title})")
            return quoted(f"{anchor(box.label)}{name}\n\n{body}")
        if box.name in NOTES:
            title, body = box.name.title(), f"{title}\n{body}".strip()
        return folded(title, body) if box.folded else quoted(f"**{title}**\n\n{body}")

    def source(self, box: Directive) -> str:
        """The function that a {literalinclude} names."""
        text = (self.book.root / self.page.docname).parent.joinpath(box.argument).read_text("utf-8")
        name = box.options.get("pyobject")
        for statement in ast.parse(text).body:
            if isinstance(statement, ast.FunctionDef) and statement.name == name:
                return ast.get_source_segment(text, statement) or ""
        raise KitError(f"{{literalinclude}} must name a function of {box.argument}")

    def inline(self, node: Node) -> str:
        match node.type:
            case "inline":
                return self.inner(node)
            case "text":
                return node.content
            case "text_special":
                return node.markup
            case "softbreak":  # Colab and VS Code may show a line break as one
                return " "
            case "hardbreak":
                return "<br>"
            case "em" | "strong":
                return f"{node.markup}{self.inner(node)}{node.markup}"
            case "code_inline":
                space = " " if "`" in node.content else ""
                return f"{node.markup}{space}{node.content}{space}{node.markup}"
            case "math_inline":
                return f"${one_line(node.content)}$"
            case "link":
                address, text = str(node.attrs["href"]), self.inner(node)
                if re.match("https?:|mailto:", address):
                    return f"[{text}]({address})"
                return self.reference(unquote(address).lstrip("#"), text)
            case "image":
                address = as_address(self.book.root / "book", str(node.attrs["src"]))
                return f"![{self.inner(node)}]({address})"
            case "myst_role":
                return self.role(node.meta["name"], node.content)
        raise KitError(f"a notebook cannot show {node.type} markup: {node.content[:60]!r}")

    def inner(self, node: Node) -> str:
        return "".join(map(self.inline, node.children))

    def role(self, name: str, content: str) -> str:
        match name:
            case "eq":
                return self.labels[content].name
            case "ref" | "prf:ref" | "numref":
                titled = re.fullmatch(r"(.+?)\s*<(.+)>", content)
                text, label = titled.groups() if titled else ("", content)
                return self.reference(label, text.replace("%s", self.labels[label].number))
            case "cite:t" | "cite:p":
                keys = [key.strip() for key in content.split(",")]
                self.cited.update(keys)
                return self.bibliography.cite(keys, in_text=name == "cite:t")
            case "eval" if content in self.values:
                return re.sub(r"([\\`*_\[\]<$])", r"\\\1", self.values[content])
            case "eval":
                self.unknown_values.add(content)
                return f"`‹{content}›`"
            case "demo":
                demo = read_demo(content, self.labels, self.book.root / "book")
                return self.reference(demo.figure.name, demo.words)
        raise KitError(f"a notebook cannot show the role {{{name}}}")

    def reference(self, label: str, text: str) -> str:
        target = self.labels[label]
        text = text or self.phrase(target.name)
        address = self.address(label, target)
        return f"[{text}]({address})" if address else text

    def address(self, label: str, target: Target) -> str:
        """Where a link leads: to a notebook, or else to the website if that is published."""
        if not target.page.listed:
            return ""
        fragment = "" if target.kind == "Page" else f"#{label}"
        here = self.anchors and target.page is self.page
        if here and (self.beside_notebooks or target.kind == "Exercise"):
            return fragment
        if self.beside_notebooks and target.page.has_notebook:
            return f"{target.page.name}.ipynb{fragment}"
        return self.book.website and f"{self.book.website}{target.page.docname}.html{fragment}"
