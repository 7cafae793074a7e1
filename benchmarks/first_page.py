"""Time the way from a fresh clone to the book's first page, with empty caches.

`python tasks.py book` is timed beside the usual way to build a Jupyter Book: a virtual environment,
`pip install -r requirements/book.txt` and `jupyter-book build .`. It needs Python, git and a
package index. Run `python -m benchmarks.first_page` on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
READY = "The book is at "


def by_tasks(clone: Path, variables: dict[str, str]) -> None:
    command = [sys.executable, "tasks.py", "book", "--no-browser", "--port", "0"]
    with subprocess.Popen(
        command, cwd=clone, env=variables, stdout=subprocess.PIPE, encoding="utf-8"
    ) as book:
        try:
            line = next((line for line in book.stdout or [] if line.startswith(READY)), None)
            if line is None:
                sys.exit("The book did not build.")
            urllib.request.urlopen(f"{line.split()[4]}book/index.html").close()
        finally:
            book.terminate()


def by_pip(clone: Path, variables: dict[str, str]) -> None:
    scripts = clone / ".venv" / ("Scripts" if os.name == "nt" else "bin")
    for command in (
        [sys.executable, "-m", "venv", ".venv"],
        [str(scripts / "pip"), "install", "-r", "requirements/book.txt"],
        [str(scripts / "jupyter-book"), "build", "."],
    ):
        subprocess.run(command, cwd=clone, env=variables, stdout=subprocess.DEVNULL, check=True)
    if not (clone / "_build/html/book/index.html").exists():
        sys.exit("The book did not build.")


def measure(build: Callable[[Path, dict[str, str]], None]) -> tuple[float, float]:
    """The seconds that it takes in a clone of HEAD, and the megabytes that it leaves in .venv."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", str(ROOT), str(clone)], check=True)
        caches = {f"{tool}_CACHE_DIR": str(Path(folder, tool)) for tool in ("PIP", "UV")}
        variables = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": "", "MPLCONFIGDIR": folder}
        began = time.monotonic()
        build(clone, variables)
        seconds = time.monotonic() - began
        return seconds, sum(file.lstat().st_size for file in clone.glob(".venv/**/*")) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.first_page", description=__doc__)
    parser.add_argument("--alone", action="store_true", help="leave out the usual way")
    options = parser.parse_args()
    seconds, size = measure(by_tasks)
    print(f"python tasks.py book: {seconds:.0f} s, {size:.0f} MB", flush=True)
    if not options.alone:
        usual_seconds, usual_size = measure(by_pip)
        print(f"pip and jupyter-book: {usual_seconds:.0f} s, {usual_size:.0f} MB")
        print(f"Ratios: {seconds / usual_seconds:.2f} in time, {size / usual_size:.2f} in space")


if __name__ == "__main__":
    main()
