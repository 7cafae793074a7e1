"""What opens a notebook: a sentence on what it needs, and a cell that makes sure of it."""

import re
import textwrap
from fnmatch import fnmatch
from pathlib import PurePath

from nbformat import NotebookNode

import canorm_lite

from .. import DOWNLOADS
from ..source.book import Book
from .cells import code_cell

CHECK = '''\
# Set-up: this makes sure that the book's package and data are here.
import importlib.util
import os


def lacking():
    package = [] if importlib.util.find_spec("canorm_lite") else ["the package canorm_lite"]
    files = """{files}""".split()
    return package + [file for file in files if not os.path.exists(file)]

{colab}
if not (absent := lacking()):
    version = getattr(importlib.import_module("canorm_lite"), "__version__", "0.1")
    if [int(part) for part in version.split(".")[:2]] < {version}:
        absent = [f"a newer canorm_lite than {{version}}"]
if absent:
    raise RuntimeError(
        f"This notebook needs {{', '.join(absent)}}. "
        {advice!r}
    )'''
# Colab has every library that the package uses, and breaks if some of them are upgraded.
FETCH = """
import shutil
import subprocess
import sys

if "google.colab" in sys.modules and lacking():
    shutil.rmtree(".book-source", ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--depth=1", {branch!r},
                    {url!r}, ".book-source"], check=True)
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps",
                    "./.book-source"], check=True)
    importlib.invalidate_caches()
    os.makedirs("data", exist_ok=True)
    for name in set(os.listdir(".book-source/book/data")) - set(os.listdir("data")):
        shutil.copy(f".book-source/book/data/{{name}}", "data")
"""
FETCH_FROM_SITE = """
import io
import subprocess
import sys
import urllib.request
import zipfile

if "google.colab" in sys.modules and lacking():
    with urllib.request.urlopen({url!r}, timeout=60) as reply:
        archive = zipfile.ZipFile(io.BytesIO(reply.read()))
    for entry in archive.infolist():
        entry.filename = name = entry.filename.partition("/")[2]
        if name.endswith(".whl"):
            subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps",
                            archive.extract(entry, ".book-source")], check=True)
        elif name.startswith(("data/", "studies/")) and not os.path.exists(name):
            archive.extract(entry)
    importlib.invalidate_caches()
"""


def data_read_by(cells: list[NotebookNode], book: Book) -> list[str]:
    """What some code needs of data/. An f-string's field may be any word that the code quotes."""
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    patterns = re.findall(r"data/[\w*.-]+", re.sub(r"\{\w+\}", "*", code))
    needed = {
        # A chapter makes its trials again if the reader deletes them, but needs their folder.
        "data/" if name.startswith("data/trials-") else name
        for name in book.data_files()
        if any(fnmatch(name, pattern) for pattern in patterns)
        and (name in patterns or f'"{PurePath(name).stem}"' in code)
    }
    return sorted(needed)


def advice(book: Book, archive: str) -> str:
    where = f"{book.website}downloads/" if book.website else ""
    place = (
        "the class's site, under downloads/" if book.for_a_class else "the book's teaching guide"
    )
    source = "" if where else f" from {place}"
    return f"Get {where}{archive}{source}, follow its README, and keep this notebook in its folder."


def requirements_note(book: Book, archive: str) -> str:
    return (
        "*This notebook needs the book's package, `canorm_lite`, and may read from `data/`. "
        f"Did you download it alone? {advice(book, archive)}*"
    )


def setup_cell(book: Book, archive: str, files: list[str]) -> NotebookNode:
    repository, colab = book.repository, ""
    if repository and repository.on_github:
        colab = FETCH.format(url=repository.url, branch=f"--branch={repository.branch}")
    elif book.website:
        colab = FETCH_FROM_SITE.format(url=f"{book.website}downloads/{DOWNLOADS['notebooks']}")
    source = CHECK.format(
        files="\n        ".join(textwrap.wrap(" ".join(files), 80, break_on_hyphens=False)),
        colab=colab,
        version=[int(part) for part in canorm_lite.__version__.split(".")[:2]],
        advice=advice(book, archive),
    )
    return code_cell(source, hidden=True)
