"""Compile the runtime's Python at build time, so that readers' browsers need not.

Bytecode belongs to one version of Python, so Pyodide itself does the compiling, under Node.js.
"""

import hashlib
import json
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
STDLIB, PACKAGES = "stdlib.zip", "packages.zip"


class NotCompiled(Exception):
    """There is no bytecode. The runtime works without it."""


def find_node() -> str:
    """Prefer the Node.js that comes inside Playwright, which is among the requirements."""
    spec = find_spec("playwright")
    driver = Path(spec.origin).with_name("driver") if spec and spec.origin else None
    if not (node := shutil.which("node", path=driver) or shutil.which("node")):
        raise NotCompiled("Node.js was not found")
    return node


def precompile(cache: Path, pins: dict[str, Any]) -> Path:
    """Return a folder with STDLIB and PACKAGES, made from the verified runtime in `cache`."""
    recipe = [(HERE / name).read_bytes() for name in ("run.mjs", "collect.py")]
    key = hashlib.sha256(b"".join([*recipe, json.dumps(pins).encode()])).hexdigest()[:12]
    folder = cache / f"bytecode-{key}"
    if folder.exists():
        return folder
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        made = Path(scratch, "made")
        made.mkdir()
        wheels = [name for name in pins["sha256"] if name.endswith(".whl")]
        job = {"runtime": str(cache), "info": pins["info"], "wheels": wheels, "out": str(made)}
        command = [find_node(), str(HERE / "run.mjs"), json.dumps(job)]
        try:
            node = subprocess.run(
                command, capture_output=True, text=True, errors="replace", timeout=600
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise NotCompiled(f"Node.js did not run: {type(error).__name__}") from error
        if node.returncode or not all((made / name).exists() for name in (STDLIB, PACKAGES)):
            last_line = node.stderr.strip().rpartition("\n")[2][:200]
            raise NotCompiled(f"Node.js failed: {last_line}")
        made.replace(folder)
    return folder
