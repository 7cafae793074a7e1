"""Read the book: its pages in order, as blocks of text and code, with outputs if it is built."""

import ast
import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
import yaml
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode

from .. import DOWNLOADS, KitError
from .markup import CONFIG, Node, directive, parse
from .repository import Repository

ROOT = Path(__file__).resolve().parents[2]
LECTURE = ROOT / "coursekit/lecture.md"
DECKS = [LECTURE, *sorted(ROOT.glob("coursekit/two-weeks/lecture-*.md"))]
WEBSITE_ONLY = {"index", "my-work", "api", "bibliography", "teaching", "contributing", "notices"}


@dataclass(frozen=True)
class Text:
    """A paragraph, a heading, a box or the like, with the values of its {eval} roles."""

    node: Node
    values: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Code:
    cell: NotebookNode
    values: dict[str, str] = field(default_factory=dict)

    @property
    def tags(self) -> set[str]:
        return set(self.cell.metadata.get("tags", []))

    @property
    def figure(self) -> dict[str, str]:
        """The name, caption and alt text of the cell's figure. Empty if it has none."""
        options = self.cell.metadata.get("mystnb", {})
        if "figure" in options:
            return {"alt": options.get("image", {}).get("alt", ""), **options["figure"]}
        return {"name": name} if (name := self.live_name) else {}

    @property
    def live_name(self) -> str | None:
        if "@live.figure(" not in self.cell.source:
            return None
        for statement in ast.parse(self.cell.source).body:
            if isinstance(statement, ast.FunctionDef) and any(
                ast.unparse(decorator).startswith("live.figure(")
                for decorator in statement.decorator_list
            ):
                return statement.name
        return None


@dataclass(frozen=True)
class Solution:
    exercise: str
    blocks: list[Text | Code]


Block = Text | Code | Solution


@dataclass(frozen=True)
class Page:
    docname: str
    chapter: int | None
    blocks: list[Block]
    executed: bool
    listed: bool = True  # in _toc.yml

    @property
    def name(self) -> str:
        return Path(self.docname).name

    @property
    def has_notebook(self) -> bool:
        return self.listed and self.name not in WEBSITE_ONLY

    def flat(self) -> Iterator[Text | Code]:
        for block in self.blocks:
            yield from block.blocks if isinstance(block, Solution) else [block]


@dataclass(frozen=True)
class Book:
    root: Path
    config: dict[str, Any]
    pages: list[Page]
    left_out: list[Page] = field(default_factory=list)  # read only for the names of their results

    @property
    def for_a_class(self) -> dict[str, list[str]]:
        """The names of a class's "sheets" and the paths of its "decks". Empty for the book."""
        return self.config.get("sphinx", {}).get("config", {}).get("class_edition", {})

    @property
    def decks(self) -> dict[str, Path]:
        """The sources of the slides, by the names of their downloads."""
        own = [self.root / path for path in self.for_a_class.get("decks", [])]
        return {deck_download(path): path for path in (own if self.for_a_class else DECKS)}

    @property
    def repository(self) -> Repository | None:
        return Repository.from_config(self.config)

    @property
    def website(self) -> str:
        """The address of the published book, ending in a slash. Empty if it is not known."""
        address = self.config.get("html", {}).get("baseurl", "")
        return address and address.rstrip("/") + "/"

    def data_files(self) -> dict[str, bytes]:
        """What the chapters read, by its path from book/."""
        folder = self.root / "book"
        return {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in sorted(Path(folder, "data").rglob("*"))
            if path.is_file() and "__pycache__" not in path.parts
        }


def deck_download(path: Path) -> str:
    return DOWNLOADS["slides"] if path.name == LECTURE.name else f"slides-{path.stem}.html"


def read_book(root: Path = ROOT, build: Path | None = None) -> Book:
    """The book at `root`, with the outputs that the last build left in `build`."""
    executed = (build or root / "_build") / "jupyter_execute"
    listed = contents(root)
    pages = [read_page(root, docname, chapter, executed) for docname, chapter in listed.items()]
    left_out = [
        replace(read_page(root, docname, number_in(docname), executed), listed=False)
        for path in sorted(root.glob("book/*.md"))
        if (docname := f"book/{path.stem}") not in listed
    ]
    return Book(root, yaml.safe_load((root / "_config.yml").read_text("utf-8")), pages, left_out)


def contents(root: Path) -> dict[str, int | None]:
    """The pages of _toc.yml in order. A chapter has the number in its name, or else the next."""
    toc = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
    chapters: dict[str, int | None] = {toc["root"]: None}
    last = 0
    for part in toc["parts"]:
        for docname in (entry["file"] for entry in part["chapters"]):
            if part.get("numbered"):
                chapters[docname] = last = number_in(docname) or last + 1
            else:
                chapters[docname] = None
    return chapters


def number_in(docname: str) -> int | None:
    digits = re.match(r"\d+", Path(docname).name)
    return int(digits[0]) if digits else None


def read_page(root: Path, docname: str, chapter: int | None, executed: Path) -> Page:
    path = root / f"{docname}.md"
    if not path.is_file():
        raise KitError(f"_toc.yml lists {docname}, but {docname}.md does not exist.")
    cells = copy.deepcopy(cells_in(path.read_text("utf-8")))
    built = built_cells(cells, executed / f"{docname}.ipynb")
    blocks: list[Text | Code] = []
    for cell, twin in zip(cells, built or cells, strict=True):
        values = dict(twin.metadata.get("eval", {}))
        if cell.cell_type == "code":
            cell.outputs = twin.outputs
            blocks.append(Code(cell, values))
        else:
            blocks += [Text(node, values) for node in parse(cell.source)]
    return Page(docname, chapter, gather_solutions(blocks, docname), built is not None)


@cache
def cells_in(text: str) -> list[NotebookNode]:
    return read_myst_markdown_notebook(text, CONFIG).cells


def built_cells(cells: list[NotebookNode], path: Path) -> list[NotebookNode] | None:
    """The cells as the build executed them, unless the code has changed since."""

    def code(cells: list[NotebookNode]) -> list[str | None]:
        return [cell.source if cell.cell_type == "code" else None for cell in cells]

    if not any(code(cells)):
        return cells
    try:
        built = nbformat.read(path, 4).cells
    except (FileNotFoundError, ValueError):  # a build may be writing it, or have been stopped
        return None
    return built if code(built) == code(cells) else None


def gather_solutions(blocks: list[Text | Code], docname: str) -> list[Block]:
    """Make one block of each solution, whether it is a box or runs between two markers."""
    gathered: list[Block] = []
    inside: Solution | None = None
    for block in blocks:
        box = directive(block.node) if isinstance(block, Text) else None
        if box and box.name == "solution":
            gathered.append(Solution(box.argument, [Text(n, block.values) for n in box.body]))
        elif box and box.name == "solution-start" and inside is None:
            gathered.append(inside := Solution(box.argument, []))
        elif box and box.name == "solution-end" and inside:
            inside = None
        elif inside:
            inside.blocks.append(block)
        else:
            gathered.append(block)
    if inside:
        raise KitError(f"{docname}: the solution to {inside.exercise} has no solution-end.")
    return gathered
