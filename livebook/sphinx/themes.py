"""Show each picture's dark form when the page is dark, and its light form on paper."""

import base64
import hashlib
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def store(app: Sphinx) -> Path:
    return Path(app.doctreedir, "dark")


def save_dark_forms(app: Sphinx, doctree: nodes.document) -> None:
    """File each dark form under the name that MyST-NB gives the light one: its hash."""
    client = app.env.temp_data.get("livebook_client")
    for cell in client.notebook.cells if client else []:
        for output in cell.get("outputs", []):
            if dark := output.get("metadata", {}).get("image/png", {}).get("dark"):
                name = hashlib.sha256(base64.b64decode(output.data["image/png"])).hexdigest()
                store(app).mkdir(parents=True, exist_ok=True)
                (store(app) / f"{name}.png").write_bytes(base64.b64decode(dark))


def link_dark_forms(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    rules = []
    for address, name in re.findall(r'src="([^"]*_images/(\w+))\.png"', context.get("body", "")):
        if (dark := store(app) / f"{name}.png").exists():
            Path(app.outdir, "_images").mkdir(parents=True, exist_ok=True)
            shutil.copy(dark, Path(app.outdir, "_images", f"{name}-dark.png"))
            picture = f'[data-theme="dark"] img[src="{address}.png"]'
            rules.append(f'{picture} {{ content: url("{address}-dark.png"); }}')
    if rules:
        context["metatags"] += '<style media="screen">{}</style>'.format("\n".join(rules))


def setup(app: Sphinx) -> None:
    app.add_js_file("paper.js", loading_method="defer")
    app.connect("doctree-read", save_dark_forms)
    app.connect("html-page-context", link_dark_forms)
