"""Zip files that work on their own: with the package's wheel and instructions to install it."""

import io
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from .. import KitError
from ..source.book import Book

READMES = Path(__file__).parent / "readmes"
BUILD_WHEEL = "from setuptools import build_meta; build_meta.build_wheel('dist')"


def build_wheel(root: Path) -> tuple[str, bytes]:
    """Build canorm_lite in a copy, so that nothing is left in the checkout."""
    with TemporaryDirectory() as folder:
        no_caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(root / "canorm_lite", Path(folder, "canorm_lite"), ignore=no_caches)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(root / name, folder)
        command = [sys.executable, "-c", BUILD_WHEEL]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if run.returncode:
            raise KitError(f"Could not build the wheel of canorm_lite:\n{run.stderr[-2000:]}")
        (wheel,) = Path(folder, "dist").iterdir()
        return wheel.name, wheel.read_bytes()


def installation_files(
    book: Book, wheel: tuple[str, bytes], edition: str, tools: tuple[str, ...] = ()
) -> dict[str, bytes]:
    """What an edition needs beside its notebooks."""
    install = (READMES / "install.md").read_text("utf-8").rstrip()
    readme = Template((READMES / f"{edition}.md").read_text("utf-8"))
    requirements = ["--only-binary :all:", "-c constraints.txt"]
    requirements += [f"./{wheel[0]}[notebooks]", "jupyterlab", "tqdm", *tools]
    return {
        "README.md": readme.substitute(title=book.config["title"], install=install).encode(),
        "LICENSE": (book.root / "LICENSE").read_bytes(),
        "requirements.txt": "".join(f"{line}\n" for line in requirements).encode(),
        "constraints.txt": (book.root / "requirements" / "dev.txt").read_bytes(),
        wheel[0]: wheel[1],
    }


def zipped(folder: str, files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{folder}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
