"""The book's own Sphinx extension: cached execution, live figures and a self-contained site.

Each folder's name says where its code runs: `sphinx`, a chapter's `kernel`, the browser's `worker`,
or the last two (`shared`). `static` is the page's own JavaScript and CSS.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

HOME = Path(__file__).parent
# Imported only in `setup`: every chapter's kernel imports this file, and has no use for Sphinx.
PARTS = (
    "runtime.publish", "execution", "figures", "exercises", "folds", "themes", "pages", "search",
    "notices",
)  # fmt: skip


def setup(app: Any) -> dict[str, bool]:
    for part in PARTS:
        import_module(f"{__name__}.sphinx.{part}").setup(app)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
