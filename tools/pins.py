"""Turn the dependency groups of pyproject.toml into pins, and try those for every platform."""

from __future__ import annotations

import os
import subprocess
import sys
from itertools import product

from . import environment
from .environment import PINS, PYTHONS, ROOT

# The oldest systems that environment.SUPPORTED stands for, as uv names them.
PLATFORMS = (
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
)
COMPILE = ("pip", "compile", "--quiet", "--only-binary=:all:", "--no-annotate")
# The second checks a format that nothing here uses, and adds seconds to each import of nbformat.
LEFT_OUT = "canorm-lite", "rfc3987-syntax"


def why_not(python: str, platform: str) -> str:
    """Why the pins cannot be installed there from wheels alone. Empty if they can."""
    target = [f"--python-version={python}.0", f"--python-platform={platform}"]
    index = environment.index_for_uv(environment.pip_settings())
    trial = subprocess.run(
        [str(environment.PYTHON), "-m", "uv", *COMPILE, *target, PINS["dev"]],
        cwd=ROOT,
        env=os.environ | index | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        encoding="utf-8",
    )
    return f"Python {python} on {platform}: {trial.stderr}" if trial.returncode else ""


def pin(options: list[str]) -> None:
    """Rewrite the pins. They keep their versions where they can, unless `options` upgrade them."""
    environment.create()
    everywhere = ["--universal", f"--python-version={PYTHONS[0]}"]
    everywhere += [f"--no-emit-package={name}" for name in LEFT_OUT]
    everywhere.append("--custom-compile-command=python tasks.py pin")
    for group, path in PINS.items():
        versions = options if group == "dev" else ["--constraint", PINS["dev"]]
        if environment.uv(*COMPILE, *everywhere, "--group", group, "-o", path, *versions):
            sys.exit(f"Could not write {path}.")
        print(f"Wrote {path}.", flush=True)
    causes = "\n".join(filter(None, (why_not(*at) for at in product(PYTHONS, PLATFORMS))))
    if causes:
        sys.exit(causes)
    print(f"The pins have wheels for {environment.SUPPORTED}.")
