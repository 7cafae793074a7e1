"""Make notebooks, the course kit or the PDF from the book's chapters."""

import argparse
import sys
from pathlib import Path

from . import DOWNLOADS, KitError
from .book import ROOT, read_book
from .build import build
from .kit import kit_files
from .notebooks import chapter_files
from .pdf import make_pdf
from .workspace import refresh


def update(folder: Path, files: dict[str, bytes]) -> None:
    report = refresh(folder, files)
    print(f"{folder}: wrote {len(report.written)} of {len(files)} files.")
    for name in report.kept:
        print(f"Kept your changes to {name}. For a fresh copy, rename yours and run this again.")


def notebooks(folder: Path) -> None:
    book = read_book()
    update(folder, chapter_files(book))
    if not all(page.executed for page in book.pages if page.has_notebook):
        print("To fill in the numbers that the text computes, run 'python tasks.py build' first.")


def kit() -> None:
    build(ROOT, "html")
    folder = ROOT / "_build" / "kit"
    update(folder, kit_files(read_book()))
    print("\n".join(f"  {name:<11} {folder / file}" for name, file in DOWNLOADS.items()))


def pdf() -> None:
    path, flaws = make_pdf(ROOT)
    for flaw in flaws:
        print(f"Warning: {flaw}", file=sys.stderr)
    print(f"The PDF is {path}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m coursekit", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    into = commands.add_parser("notebooks", help="write the chapters as notebooks, keeping edits")
    into.add_argument("folder", type=Path)
    commands.add_parser("kit", help="write notebooks, assignments and slides into _build/kit")
    commands.add_parser("pdf", help="typeset the whole book")
    options = parser.parse_args()
    try:
        if options.command == "notebooks":
            notebooks(options.folder)
        elif options.command == "kit":
            kit()
        else:
            pdf()
    except (KitError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
