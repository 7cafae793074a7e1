"""Time `python tasks.py book` from a fresh clone to the first page, beside an earlier commit.

It needs Python, git and a package index: run `python -m benchmarks.first_page` on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
READY = "The book is at "


def first_page(commit: str) -> tuple[float, float]:
    """The seconds until the first page is served, with no caches, and the megabytes in .venv."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", str(ROOT), str(clone)], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        caches = {f"{tool}_CACHE_DIR": str(Path(folder, tool)) for tool in ("PIP", "UV")}
        variables = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": "", "MPLCONFIGDIR": folder}
        command = [sys.executable, "tasks.py", "book", "--no-browser", "--port", "0"]
        began = time.monotonic()
        with subprocess.Popen(
            command, cwd=clone, env=variables, stdout=subprocess.PIPE, text=True
        ) as book:
            try:
                line = next((line for line in book.stdout or [] if line.startswith(READY)), None)
                if line is None:
                    sys.exit(f"The book of {commit} did not build.")
                urllib.request.urlopen(f"{line.split()[4]}book/index.html").close()
                seconds = time.monotonic() - began
            finally:
                book.terminate()
        return seconds, sum(file.lstat().st_size for file in clone.glob(".venv/**/*")) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.first_page", description=__doc__)
    parser.add_argument("--beside", default="1468cd8", help="a commit (the first edition)")
    measured = []
    for commit in (parser.parse_args().beside, "HEAD"):
        measured.append(first_page(commit))
        print("{}: {:.0f} s, {:.0f} MB".format(commit, *measured[-1]), flush=True)
    time_ratio, size_ratio = (new / old for old, new in zip(*measured, strict=True))
    print(f"HEAD takes {time_ratio:.2f} of the time and {size_ratio:.2f} of the space.")


if __name__ == "__main__":
    main()
