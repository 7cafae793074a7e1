"""A book with pages taken out of _toc.yml. Chapters keep their numbers, references their words."""

from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector

from ..source.book import contents
from ..source.labels import Labels


def read_only_listed_pages(app: Sphinx, config: Config) -> None:
    config.include_patterns = [f"{docname}.md" for docname in contents(Path(app.srcdir))]


def keep_chapter_numbers(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Sphinx counts the chapters that are there, and makes all other numbers from that count."""
    changed = []
    for docname, chapter in contents(Path(app.srcdir)).items():
        if chapter and env.toc_secnumbers[docname][""] != (chapter,):
            env.toc_secnumbers[docname][""] = (chapter,)
            entry = next(env.tocs[docname].findall(nodes.reference))
            entry["secnumber"] = env.titles[docname]["secnumber"] = [chapter]
            changed.append(docname)
    if changed:
        TocTreeCollector().assign_figure_numbers(env)
    return changed


def as_plain_text(reference: nodes.Element, labels: Labels) -> nodes.Node | None:
    """What stands for a reference to a page that is left out. None for any other reference."""
    target = labels.get(reference["reftarget"])
    if target is None or target.page.listed:
        return None
    if not reference.get("refexplicit"):
        return nodes.inline("", target.name)
    if "%s" in reference.astext():
        return nodes.inline("", reference.astext().replace("%s", target.number))
    return nodes.inline("", "", *reference[0].children)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", read_only_listed_pages)
    app.connect("env-get-updated", keep_chapter_numbers, priority=600)  # after Sphinx's count
