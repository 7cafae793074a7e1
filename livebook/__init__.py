"""The book's own Sphinx extension: cached execution, live figures and a self-contained site."""

from importlib import import_module
from typing import Any

# Imported only in `setup`: every chapter's kernel imports this package, and has no use for Sphinx.
PARTS = (
    "runtime", "execution", "figures", "exercises", "folds", "themes", "pages", "search", "notices",
)  # fmt: skip


def setup(app: Any) -> dict[str, bool]:
    for part in PARTS:
        import_module(f"{__name__}.{part}").setup(app)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
