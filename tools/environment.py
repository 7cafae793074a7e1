"""The .venv in which every command runs. It gains only what a command needs, when it needs it."""

from __future__ import annotations

import hashlib
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")

# The pins of each dependency group in pyproject.toml. The first holds all the others.
PINS = {
    "dev": "requirements/dev.txt",
    "book": "requirements/book.txt",
    "lab": "requirements/lab.txt",
    "study": "requirements/study.txt",
}
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
SUPPORTED = (
    f"Python {PYTHONS[0]} to {PYTHONS[-1]} on Linux (x86-64 or Arm), "
    "macOS 14 or later (Apple silicon), or Windows (x86-64)"
)
PIP = ("-m", "pip", "--disable-pip-version-check")


def call(*arguments: str, **variables: str) -> int:
    """Run the environment's Python as if it were activated, and return its exit status."""
    path = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", "")])
    variables = {**os.environ, "PATH": path, "VIRTUAL_ENV": str(VENV), **variables}
    # Nothing is compiled at installation, so Python must keep what it compiles on first use.
    variables.update(PYTHONUTF8="1", PYTHONDONTWRITEBYTECODE="")
    with subprocess.Popen([str(PYTHON), *arguments], cwd=ROOT, env=variables) as process:
        previous = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        interrupted = False
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:  # The child has had the Ctrl+C too. Let it save its work.
                interrupted = True
        signal.signal(signal.SIGTERM, previous)
    if process.returncode and (interrupted or process.returncode == -signal.SIGTERM):
        sys.exit(process.returncode)
    return process.returncode


def run(*arguments: str) -> None:
    """The same, but exit if it fails."""
    status = call(*arguments)
    if status:
        sys.exit(status)


def refuse_unsupported() -> None:
    """Stop where the pinned packages have no wheels: compiling them is slow, and often fails."""
    version = "{}.{}".format(*sys.version_info)
    if version not in PYTHONS:
        sys.exit(
            f"This is Python {version}. The book needs {SUPPORTED}.\n"
            f"Run the same command with one of those, such as python{PYTHONS[-1]}."
        )
    if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        sys.exit(f"This Python is for an Intel Mac. The book needs {SUPPORTED}.")


def create() -> None:
    """Make .venv, unless it is there."""
    if PYTHON.exists() and any(SCRIPTS.glob("pip*")):
        settings = (VENV / "pyvenv.cfg").read_text("utf-8")
        made_by = re.search(r"(?m)^version\w* = (\d+\.\d+)", settings)
        if made_by and made_by[1] not in PYTHONS:
            sys.exit(f".venv has Python {made_by[1]}. Delete it: the book needs {SUPPORTED}.")
        return
    refuse_unsupported()
    print("Making .venv.", flush=True)
    if subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv first.")


def pip_settings() -> dict[str, str]:
    """What pip has been told, in its files or its variables. A later source overrules."""
    command = [str(PYTHON), "-X", "utf8", *PIP, "config", "list"]
    listed = subprocess.run(command, capture_output=True, encoding="utf-8")
    found = re.findall(r"(?m)^(global|install|:env:)\.([\w-]+)='(.*)'$", listed.stdout)
    found.sort(key=lambda setting: ("global", "install", ":env:").index(setting[0]))
    return {name: value for _, name, value in found}


def index_for_uv(settings: dict[str, str]) -> dict[str, str]:
    """The variable that sends uv to the index that pip would use."""
    index = settings.get("index-url")
    return {"UV_DEFAULT_INDEX": index} if index else {}


def uv(*arguments: str) -> int:
    """Fetch and run uv, which installs several times as fast as pip."""
    pin = re.search(r"(?m)^uv==\S+", (ROOT / PINS["dev"]).read_text("utf-8"))
    settings = pip_settings()
    if "no-index" in settings or call(*PIP, "install", "--quiet", pin[0] if pin else "uv"):
        return 1
    return call("-m", "uv", *arguments, **index_for_uv(settings))


def install(group: str = "dev") -> None:
    """Put the package and a group's pins in .venv, unless they are there."""
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", *PINS.values())]
    version = hashlib.sha256(b"\0".join([*inputs, os.fsencode(ROOT)])).hexdigest()
    stamp = VENV / "installed.txt"  # the version of the inputs, then the groups installed from it
    done = stamp.read_text("utf-8").split() if PYTHON.exists() and stamp.exists() else []
    if done[:1] != [version]:
        done = [version]
        stamp.unlink(missing_ok=True)
    if {group, "dev"} & set(done):
        return
    create()
    print(f"Installing {PINS[group]} into .venv. Later runs skip this.", flush=True)
    wanted = ["install", "--no-deps", "--only-binary=:all:", "-r", PINS[group], "--editable", "."]
    if uv("pip", *wanted, "--python", str(PYTHON)):
        print("Trying pip instead of uv.", flush=True)
        if call(*PIP, *wanted, "--no-compile"):
            sys.exit(
                "The installation failed; the messages above say why. "
                f"It needs a package index, and {SUPPORTED}."
            )
    stamp.write_text(" ".join([*done, group]), "utf-8")
