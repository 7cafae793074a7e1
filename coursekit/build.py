"""Run Jupyter Book."""

import subprocess
import sys
from pathlib import Path

from . import KitError


def build(root: Path, builder: str) -> None:
    """Bring _build up to date. Only the chapters that have changed are executed."""
    command = [sys.executable, "-m", "livebook", "--builder", builder, "--keep-going"]
    if subprocess.call(command, cwd=root):
        raise KitError("The book did not build. The messages above say why.")
