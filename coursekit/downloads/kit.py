"""Everything that a lecturer downloads."""

from .. import DOWNLOADS
from ..assignments.make import assignment_files
from ..notebooks.make import chapter_files
from ..slides.make import make_slides
from ..source.book import Book
from .archive import build_wheel, installation_files, zipped


def kit_files(book: Book) -> dict[str, bytes]:
    """Each edition as a folder and as a zip, and the slides, by path."""
    student, instructor = assignment_files(book)
    editions = {"notebooks": chapter_files(book), "student": student, "instructor": instructor}
    wheel = build_wheel(book.root)
    files = {name: make_slides(book, source).encode() for name, source in book.decks.items()}
    # My work needs every page's assignment. A class's students get only those that are set.
    if sheets := book.for_a_class.get("sheets"):
        files |= {f"student/{name}": content for name, content in student.items()}
        others = {f"{p.name}-exercises.ipynb" for p in book.pages if p.name not in sheets}
        editions["student"] = {name: student[name] for name in student.keys() - others}
    for edition, contents in editions.items():
        files |= edition_files(book, edition, contents, wheel)
    return files


def edition_files(
    book: Book, edition: str, contents: dict[str, bytes], wheel: tuple[str, bytes]
) -> dict[str, bytes]:
    """One edition with what it needs to be installed, as a folder and as a zip."""
    tools = ("nbgrader",) if edition == "instructor" else ()
    contents = contents | installation_files(book, wheel, edition, tools)
    archive = {DOWNLOADS[edition]: zipped(edition, contents)}
    return archive | {f"{edition}/{name}": content for name, content in contents.items()}


def published(name: str, book: Book) -> bool:
    """Whether the website offers this file of the kit."""
    if name == DOWNLOADS["instructor"]:
        return not book.for_a_class
    if name.endswith(".html"):
        return name in book.decks
    return name in DOWNLOADS.values() or (name.startswith("notebooks/") and name.endswith(".ipynb"))
