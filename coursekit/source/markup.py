"""Parse MyST text into a tree, with the parser that builds the website."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from markdown_it.renderer import RendererHTML
from markdown_it.tree import SyntaxTreeNode as Node
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser

CONFIG = MdParserConfig(enable_extensions={"colon_fence", "dollarmath"}, dmath_double_inline=True)
# Without text_join, an escape such as \* keeps its backslash.
PARSER = create_md_parser(CONFIG, RendererHTML).disable("text_join")
RESULTS = {
    f"prf:{kind}"
    for kind in ("corollary", "definition", "example", "lemma", "proposition", "remark", "theorem")
}


@dataclass(frozen=True)
class Directive:
    name: str
    argument: str
    options: dict[str, str]
    body: list[Node]

    @property
    def label(self) -> str:
        return self.options.get("label", "")

    @property
    def folded(self) -> bool:
        return "dropdown" in self.options.get("class", "").split()


@cache  # a class edition reads the book several times over
def parse(text: str) -> list[Node]:
    return Node(PARSER.parse(text + "\n")).children


def parse_inline(text: str) -> Node:
    return Node(PARSER.parseInline(text)).children[0]


def directive(node: Node) -> Directive | None:
    """The directive that a node holds, if it holds one."""
    if node.type not in ("fence", "colon_fence") or not node.info.strip().startswith("{"):
        return None
    if "directive" not in node.meta:
        name, _, argument = node.info.strip()[1:].partition("}")
        lines, options = node.content.splitlines(), {}
        while lines and lines[0].startswith(":") and not lines[0].startswith(":::"):
            key, _, value = lines.pop(0)[1:].partition(":")
            options[key] = value.strip()
        node.meta["directive"] = Directive(name, argument.strip(), options, parse("\n".join(lines)))
    return node.meta["directive"]


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """Every node in reading order, those inside directives included."""
    for node in nodes:
        yield node
        inner = directive(node)
        yield from walk(inner.body if inner else node.children)
