"""Build a class edition: the site with the student's kit, and apart from it the instructor's."""

import itertools
import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient.exceptions import CellExecutionError

from .. import KitError
from ..assignments.make import assignment_files
from ..build import build
from ..downloads.archive import build_wheel
from ..downloads.kit import edition_files
from ..pdf.make import make_pdf
from ..source.book import ROOT, read_book
from ..source.markup import CONFIG
from ..workspace import read_record, write
from .pages import edition_source
from .settings import Settings

COPIED = ["book", "canorm_lite", "requirements", "livebook/static/favicon.svg"]
COPIED += ["pyproject.toml", "README.md", "LICENSE"]
SIGN = ".buildinfo"  # Sphinx leaves it in a site


def make_edition(settings: Settings, out: Path, pdf: bool) -> tuple[dict[str, bytes], list[str]]:
    """Write `out/site`. Returns the instructor's kit, by path from `out`, and the PDF's flaws."""
    site = out / "site"
    if site.exists() and not (site / SIGN).exists():
        raise KitError(f"{site} is not a built site, and would be replaced. Choose another --out.")
    shown, whole = (edition_source(settings, ROOT, for_students) for for_students in (True, False))
    with TemporaryDirectory() as folder:
        public, private = stage(Path(folder, "public"), shown), stage(Path(folder, "own"), whole)
        assignment_files(read_book(private))  # names a fault of the markup before anything is run
        executed = Path("_build", "jupyter_execute")
        for page in read_book(private).pages:
            if shown[f"{page.docname}.md"] != whole[f"{page.docname}.md"]:
                run_page(private, page.docname, Path(folder, "withheld"))

        for cache in (ROOT / ".cache" / "executed", out / ".cache"):
            copy(cache, public / ".cache" / "executed")
        print("Building the site. This takes a minute or a few...", flush=True)
        build(public, "html", quiet=True)
        flaws: list[str] = []
        if pdf:
            path, flaws = make_pdf(public)
            copy(path, public / "_build/html/downloads" / path.name)

        for outputs in (public / executed, Path(folder, "withheld")):
            copy(outputs, private / executed)
        book = read_book(private)
        kit = edition_files(book, "instructor", assignment_files(book)[1], build_wheel(private))
        for made, place in (
            (public / "_build/html", site),
            (public / ".cache/executed", out / ".cache"),
        ):
            shutil.rmtree(place, ignore_errors=True)
            copy(made, place)
    return kit, flaws


def retire(out: Path, kit: dict[str, bytes]) -> list[Path]:
    """Move away the assignments that an earlier build wrote and this one lacks. Returns where."""

    def assignments(names: Iterable[str]) -> set[str]:
        return {name.split("/")[2] for name in names if name.startswith("instructor/source/")}

    moved = []
    for name in sorted(assignments(read_record(out)) - assignments(kit)):
        if (source := out / "instructor/source" / name).exists():
            (retired := out / "instructor/retired").mkdir(exist_ok=True)
            places = (retired / f"{name}-{k}" for k in itertools.count(1))
            moved.append(source.rename(next(place for place in places if not place.exists())))
    return moved


def copy(source: Path, target: Path) -> None:
    if source.is_dir():
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source, target, ignore=ignore, dirs_exist_ok=True)
    elif source.exists():
        write(target, source.read_bytes())


def stage(folder: Path, files: dict[str, bytes]) -> Path:
    for name in COPIED:
        copy(ROOT / name, folder / name)
    for name, content in files.items():
        write(folder / name, content)
    return folder


def run_page(root: Path, docname: str, outputs: Path) -> None:
    """Run a page with its solutions and hidden tests, and store it as a build would."""
    from livebook.sphinx.run_chapter import execute

    print(f"Checking the solutions of {Path(docname).name}...", flush=True)
    notebook = read_myst_markdown_notebook((root / f"{docname}.md").read_text("utf-8"), CONFIG)
    try:
        results = execute(notebook, root / "book", 600, Event())
    except CellExecutionError as error:
        raise KitError(f"A solution or a check of {Path(docname).name} fails.\n{error}") from None
    for cell, result in zip(notebook.cells, results, strict=True):
        cell.metadata["eval"] = result["answers"]
        if cell.cell_type == "code":
            cell.outputs = result["outputs"]
    write(outputs / f"{docname}.ipynb", nbformat.writes(notebook).encode())
