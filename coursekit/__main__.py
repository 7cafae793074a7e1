"""Make notebooks, the course kit, a class edition or the PDF from the book's chapters."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from . import DOWNLOADS, KitError
from .build import build
from .downloads.kit import kit_files
from .edition.make import make_edition, retire
from .edition.settings import read_settings
from .notebooks.make import chapter_files
from .pdf.make import make_pdf
from .source.book import ROOT, read_book
from .workspace import refresh


def update(folder: Path, files: dict[str, bytes]) -> None:
    report = refresh(folder, files)
    print(f"{folder}: wrote {len(report.written)} of {len(files)} files.")
    for name in report.kept:
        print(f"Kept your changes to {name}. For a fresh copy, rename yours and run this again.")


def notebooks(folder: Path, colab: bool) -> None:
    book = read_book()
    update(folder, chapter_files(book, colab))
    if not all(page.executed for page in book.pages if page.has_notebook):
        print("To fill in the numbers that the text computes, run 'python tasks.py build' first.")


def kit() -> None:
    build(ROOT, "html")
    folder = ROOT / "_build" / "kit"
    update(folder, kit_files(read_book()))
    print("\n".join(f"  {name:<11} {folder / file}" for name, file in DOWNLOADS.items()))


def class_edition(file: Path, out: Path, with_pdf: bool) -> None:
    settings = read_settings(file, ROOT)
    warn(
        f"the check of {each.label} draws no fresh data, so a memorised answer may pass it."
        for each in settings.own
        if any("default_rng()" not in check.code for check in each.tagged("check"))
    )
    instructor, flaws = make_edition(settings, out, with_pdf)
    warn(flaws)
    for place in retire(out, instructor):
        print(f"An assignment that is no longer set, and will not be marked, is now {place}")
    update(out, instructor)
    print(f"Publish this folder, and no other:  {out / 'site'}")
    print(f"The student's kit is in it:         {out / 'site/downloads' / DOWNLOADS['student']}")
    print(f"Keep the instructor's to yourself:  {out / DOWNLOADS['instructor']}")


def warn(flaws: Iterable[str]) -> None:
    for flaw in flaws:
        print(f"Warning: {flaw}", file=sys.stderr)


def pdf() -> None:
    path, flaws = make_pdf(ROOT)
    warn(flaws)
    print(f"The PDF is {path}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m coursekit", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    into = commands.add_parser("notebooks", help="write the chapters as notebooks, keeping edits")
    into.add_argument("folder", type=Path)
    into.add_argument("--colab", action="store_true", help="link only to the website")
    commands.add_parser("kit", help="write notebooks, assignments and slides into _build/kit")
    commands.add_parser("pdf", help="typeset the whole book")
    edition = commands.add_parser("class", help="build a class edition from its settings")
    edition.add_argument("settings", type=Path, help="such as coursekit/two-weeks/class.yml")
    edition.add_argument("--out", type=Path, default=ROOT / "_build" / "class")
    edition.add_argument("--pdf", action="store_true", help="add a PDF to the site's downloads")
    options = parser.parse_args()
    try:
        if options.command == "notebooks":
            notebooks(options.folder, options.colab)
        elif options.command == "kit":
            kit()
        elif options.command == "class":
            class_edition(options.settings, options.out.resolve(), options.pdf)
        else:
            pdf()
    except (KitError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
