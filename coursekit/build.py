"""Run Jupyter Book."""

import subprocess
import sys
from pathlib import Path

from . import KitError


def build(root: Path, builder: str) -> None:
    """Bring _build up to date. Only the chapters that have changed are executed."""
    print("Building the book. Chapters that have changed are executed first.", flush=True)
    command = [sys.executable, "-m", "livebook", "--builder", builder, "--keep-going", "-q"]
    if subprocess.call(command, cwd=root, stdout=subprocess.DEVNULL):
        raise KitError("The book did not build. The messages above say why.")
