"""Everything that a lecturer downloads."""

from . import DOWNLOADS
from .archive import build_wheel, installation_files, zipped
from .assignments import assignment_files
from .book import Book
from .notebooks import chapter_files
from .slides import make_slides


def kit_files(book: Book) -> dict[str, bytes]:
    """Each edition as a folder and as a zip, and the slides, by path."""
    student, instructor = assignment_files(book)
    editions = {"notebooks": chapter_files(book), "student": student, "instructor": instructor}
    wheel, files = build_wheel(book.root), {DOWNLOADS["slides"]: make_slides(book).encode()}
    for edition, contents in editions.items():
        tools = ("nbgrader",) if edition == "instructor" else ()
        contents |= installation_files(book, wheel, edition, tools)
        files[DOWNLOADS[edition]] = zipped(DOWNLOADS[edition].removesuffix(".zip"), contents)
        files |= {f"{edition}/{name}": content for name, content in contents.items()}
    return files
