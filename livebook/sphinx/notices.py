"""List the third-party software of `notices.yml` on a page, and serve its licence texts."""

import re
import shutil
import zipfile
from collections.abc import Iterable
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from .runtime.publish import PINS, cache_folder

HERE = Path(__file__).parent
GROUPS = yaml.safe_load((HERE / "notices.yml").read_text("utf-8"))
PAGE = "book/notices"
FOLDER = "licences"
LICENCE_FILE = re.compile(r"(LICENSE|COPYING)[^/]*$|pdfcorefonts/readme\.txt$")
NO_RUNTIME = "This copy of the book was built without the runtime, and serves none of these."


def has_runtime() -> bool:
    return all((cache_folder() / name).exists() for name in PINS["sha256"])


def joined(files: Iterable[tuple[str, bytes]]) -> str:
    """Several licence files as one text, each under its name."""
    ordered = sorted(files, key=lambda file: (file[0].count("/"), file[0]))
    return "\n\n".join(f"==> {name} <==\n\n{content.decode()}" for name, content in ordered)


def from_wheel(project: str) -> str:
    (name,) = (name for name in PINS["sha256"] if name.startswith(f"{project}-"))
    with zipfile.ZipFile(cache_folder() / name) as wheel:
        return joined((n, wheel.read(n)) for n in wheel.namelist() if LICENCE_FILE.search(n))


def from_package(project: str) -> str:
    files = [file for file in distribution(project).files or [] if LICENCE_FILE.search(str(file))]
    return joined((str(file), file.read_binary()) for file in files)


def texts(entry: dict[str, Any]) -> dict[str, str]:
    """An entry's licence texts, by their path in the site."""
    found = {name: (HERE / FOLDER / name).read_text("utf-8") for name in entry.get("texts", [])}
    if "package" in entry:
        found[f"{entry['package']}-package.txt"] = from_package(entry["package"])
    if "wheel" in entry and has_runtime():
        found[f"{entry['wheel']}-wheel.txt"] = from_wheel(entry["wheel"])
    return {f"{FOLDER}/{name}": text for name, text in found.items()}


class Notices(SphinxDirective):
    """{notices} lists one group of `notices.yml`."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()  # The runtime can come and go while the page stays the same.
        group = self.arguments[0]
        listing = nodes.bullet_list("", *map(self.item, GROUPS[group]))
        if group == "runtime" and not has_runtime():
            return [nodes.paragraph("", NO_RUNTIME), listing]
        return [listing]

    def item(self, entry: dict[str, Any]) -> nodes.list_item:
        line = nodes.paragraph("", "", nodes.strong("", entry["name"]))
        if version := pinned_versions().get(entry.get("wheel", entry["name"])):
            line += nodes.Text(f" ({version})")
        line += nodes.Text(f": {entry['licence']}. ")
        line += nodes.reference("", "Source", refuri=entry["source"])
        for number, path in enumerate([*texts(entry), *entry.get("served", [])]):
            address = relative_uri(f"{self.env.docname}.html", path)
            words = "further text" if number else "licence text"
            line += [nodes.Text(", "), nodes.reference("", words, refuri=address)]
        line += nodes.Text(".")
        return nodes.list_item("", line)


def pinned_versions() -> dict[str, str]:
    wheels = (name.split("-") for name in PINS["sha256"] if name.endswith(".whl"))
    return {"Pyodide": PINS["version"]} | {parts[0]: parts[1] for parts in wheels}


def link_from_footer(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if PAGE in app.env.found_docs:
        link = f'<a href="{context["pathto"](PAGE)}">Third-party notices</a>'
        context["theme_extra_footer"] += f" {link}."


def publish(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    target = Path(app.outdir, FOLDER)
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    for group in GROUPS.values():
        for entry in group:
            for path, text in texts(entry).items():
                # The byte-order mark tells the encoding where the server does not.
                Path(app.outdir, path).write_bytes(text.encode("utf-8-sig"))


def setup(app: Sphinx) -> None:
    app.add_directive("notices", Notices)
    app.connect("html-page-context", link_from_footer)
    app.connect("build-finished", publish)
