"""Number the results, equations, figures and exercises as the website does, without a build."""

from collections import Counter
from dataclasses import dataclass

from .. import KitError
from .book import Book, Code, Page, Text
from .markup import RESULTS, directive, walk


@dataclass(frozen=True)
class Target:
    """Something that a label names."""

    page: Page
    kind: str  # "Theorem", "Figure", "Equation", "Section" and so on
    number: str
    block: Text | Code
    title: str = ""

    @property
    def name(self) -> str:
        if self.kind == "Equation":
            return f"({self.number})"
        return f"{self.kind} {self.number}" if self.number else self.title


class Labels(dict[str, Target]):
    """Every target by its label. Numbered things with no label get one of their own."""

    def __init__(self, book: Book) -> None:
        self.counts: Counter[tuple[str, int | None]] = Counter()
        for page in book.pages + book.left_out:
            self.read(page)

    def __missing__(self, label: str) -> Target:
        raise KitError(f"nothing in the book has the label {label!r}")

    def read(self, page: Page) -> None:
        waiting: list[str] = [page.docname]  # labels for the next heading
        for block in page.flat():
            if isinstance(block, Code):
                if block.figure and "remove-cell" not in block.tags:
                    self.count(block.figure.get("name"), page, "Figure", "figure", block)
                continue
            for node in walk([block.node]):
                box, text = directive(node), Text(node, block.values)
                if node.type == "myst_target":
                    waiting.append(node.content)
                elif node.type == "heading":
                    kind, title = "Page" if node.tag == "h1" else "Section", node[0].content
                    self.update(dict.fromkeys(waiting, Target(page, kind, "", text, title)))
                    waiting = []
                elif node.type == "math_block_label":
                    self.count(node.info, page, "Equation", "equation", text)
                elif box and (box.name in RESULTS or box.name == "exercise"):
                    kind = box.name.removeprefix("prf:").title()
                    counter = "result" if box.name in RESULTS else "exercise"
                    box.options["label"] = self.count(box.label, page, kind, counter, text)

    def count(
        self, label: str | None, page: Page, kind: str, counter: str, block: Text | Code
    ) -> str:
        # Pages outside the numbered chapters share one sequence: Theorem 1, Theorem 2, ...
        self.counts[counter, page.chapter] += 1
        number = (f"{page.chapter}." if page.chapter else "") + str(
            self.counts[counter, page.chapter]
        )
        label = label or f"{counter}-{number}"
        if label in self:
            raise KitError(f"{page.docname}: {self[label].page.docname} has {label!r} too.")
        self[label] = Target(page, kind, number, block)
        return label
