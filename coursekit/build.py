"""Run Jupyter Book."""

import os
import subprocess
import sys
from pathlib import Path

from . import KitError
from .source.book import ROOT


def build(root: Path, builder: str, quiet: bool = False) -> None:
    """Bring _build up to date. Only the chapters that have changed are executed."""
    command = [sys.executable, "-m", "livebook", "--builder", builder, "--keep-going"]
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    output = subprocess.DEVNULL if quiet else None  # Warnings and errors are shown all the same.
    if subprocess.call(command, cwd=root, env=os.environ | {"PYTHONPATH": path}, stdout=output):
        raise KitError("The book did not build. The messages above say why.")
