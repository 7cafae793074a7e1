"""The whole book as one PDF, by way of LaTeX."""

import re
import shutil
import subprocess
from pathlib import Path

from .. import KitError
from ..build import build

NAME = "off-the-grid"  # as in _config.yml
INSTALL = """\
The PDF needs XeLaTeX and latexmk. On Debian or Ubuntu:

  sudo apt-get install texlive-xetex texlive-latex-extra texlive-fonts-recommended \\
      fonts-freefont-otf tex-gyre latexmk

Elsewhere, install the full TeX Live or MacTeX. The website needs none of this."""
TOOLS = ("xelatex", "latexmk", "kpsewhich")
FILES = ("tcolorbox.sty", "tabulary.sty", "FreeSerif.otf")
VISIBLE_POINTS = 3  # by which a line may stick out before it counts as a flaw


def require_tex() -> None:
    missing = [tool for tool in TOOLS if not shutil.which(tool)] or [
        name for name in FILES if subprocess.call(["kpsewhich", name], stdout=subprocess.DEVNULL)
    ]
    if missing:
        raise KitError(f"Not found: {', '.join(missing)}.\n{INSTALL}")


def flaws(log: str) -> list[str]:
    """The lines of a LaTeX log that tell of something a reader would notice."""
    found = []
    for line in log.splitlines():
        overfull = re.match(r"Overfull \\[hv]box \(([\d.]+)pt", line)
        lost = re.match(r"Missing character|LaTeX Warning: .*(undefined|multiply defined)", line)
        if lost or (overfull and float(overfull[1]) > VISIBLE_POINTS):
            found.append(line)
    return list(dict.fromkeys(found))


def make_pdf(root: Path) -> tuple[Path, list[str]]:
    """The PDF, and its flaws."""
    require_tex()
    build(root, "latex")
    folder = root / "_build" / "latex"
    print("Typesetting...", flush=True)
    command = ["latexmk", "-norc", "-xelatex", "-g", "-interaction=nonstopmode", "-halt-on-error"]
    run = subprocess.run([*command, f"{NAME}.tex"], cwd=folder, capture_output=True)
    log_file = folder / f"{NAME}.log"
    log = log_file.read_text("utf-8", "replace") if log_file.exists() else ""
    if run.returncode:
        cause = log[log.find("\n!") :] if "\n!" in log else run.stderr.decode(errors="replace")
        raise KitError(f"LaTeX failed. The whole log is {log_file}\n{cause[:1000]}")
    return Path(shutil.copy(folder / f"{NAME}.pdf", root / "_build")), flaws(log)
