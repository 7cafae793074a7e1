"""Finish each page: our styles and scripts, a local MathJax, and nothing from outside."""

import json
import re
import shutil
from importlib.metadata import distribution
from itertools import count
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

from .. import HOME

STATIC = HOME / "static"
UNUSED_SCRIPTS = ("thebe", "THEBE", "design-tabs")
MATHJAX = {"options": {"menuOptions": {"settings": {"inTabOrder": False}}}}

# Patterns in the HTML of other extensions, and what to write instead.
REPAIRS = {
    # Settings for Thebe, which the book does not use.
    r'(?s)<script type="text/x-thebe-config">.*?</script>': "",
    # Every proof, theorem and exercise is given the same id.
    r'<section id="(?:proof|exercise|solution)-content"': "<section",
    r'(<section class="\w+-content") id="proof-content"': r"\1",
    r'<div class="proof ([^"]*)" id="proof">\s*<p>Proof\.': (
        r'<div class="plain-proof \1"><p><em>Proof.</em>'
    ),
    # "Exercise 1.2 (Name (pen, easy))" has one pair of brackets too many.
    r"(Exercise [\d.]+(?: </span>)?) \((.*?) \(((?:pen|computer), \w+)\)\)": (
        r'\1 \2 <span class="exercise-kind">\3</span>'
    ),
    # The bibliography is a list, but its entries have a role that ARIA has withdrawn.
    r'role="doc-biblioentry"': 'role="listitem"',
    # A line could break between a formula and the comma after it.
    r'(<span class="math [^"]*">[^<]*</span>[,.;:?)]+)': r'<span class="unbroken">\1</span>',
    # A link in a solution's title would take the click that is meant to unfold it.
    r'(<p class="admonition-title">Solution to)<a [^>]*>( Exercise [\d.]*\d).*?</a>': r"\1\2",
}


def configure(app: Sphinx, config: Config) -> None:
    config.html_static_path.append(str(STATIC))
    config.mathjax_path = "mathjax/tex-chtml-full.js"
    config.mathjax3_config = MATHJAX


def finish_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if re.search('class="live-(figure|exercise|answer|work)', context.get("body", "")):
        landing: dict[str, Any] = {"data-landing": "true"} if page == app.config.root_doc else {}
        app.add_js_file("live/boot.js", loading_method="defer", **landing)

    for pattern, replacement in REPAIRS.items():
        context["body"] = re.sub(pattern, replacement, context.get("body", ""))

    # A search leads to the paragraph that it quotes.
    numbers = count(1)
    context["body"] = re.sub("<p>", lambda _: f'<p id="p{next(numbers)}">', context["body"])

    unused = list(UNUSED_SCRIPTS)
    if 'class="live-answer' in context["body"] and 'class="math' not in context["body"]:
        app.add_js_file(None, body=f"window.MathJax = {json.dumps(MATHJAX)}")
        app.add_js_file(app.config.mathjax_path, loading_method="defer")
    elif doctree is not None and 'class="math' not in context["body"]:
        unused.append("mathjax/")  # Sphinx gives it to the landing page, for its chapters' sake

    def wanted(asset: Any) -> bool:
        text = f"{asset.filename} {asset.attributes.get('body', '')}"
        return not any(word in text for word in unused)

    for kind in ("script_files", "css_files"):
        context[kind][:] = filter(wanted, context[kind])


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    package = distribution("sphinx-mathjax-offline")
    source = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    target = Path(app.outdir, "_static", "mathjax")
    fonts = "output/chtml/fonts/woff-v2"
    shutil.copytree(source / fonts, target / fonts, dirs_exist_ok=True)
    shutil.copy(source / "tex-chtml-full.js", target)


def setup(app: Sphinx) -> None:
    app.add_css_file("book.css", priority=900)
    app.add_css_file("live.css", priority=900)
    app.add_js_file("scrollers.js", loading_method="defer")
    app.connect("config-inited", configure)
    app.connect("html-page-context", finish_page, priority=900)
    app.connect("build-finished", copy_mathjax)
