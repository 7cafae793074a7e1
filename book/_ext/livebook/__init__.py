"""The book's own Sphinx extension: cached execution, live figures and a self-contained site."""

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

from . import execution, exercises, figures, notices, pages, runtime, search, themes


def setup(app: Sphinx) -> ExtensionMetadata:
    for part in (runtime, execution, figures, exercises, themes, pages, search, notices):
        part.setup(app)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
