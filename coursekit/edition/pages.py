"""The source of a class edition: its pages, its table of contents and its configuration."""

import re
from pathlib import Path

import yaml

from .. import KitError
from ..notebooks.cells import IMPORTS
from ..source.book import LECTURE
from .settings import Settings, Sheet
from .source import ExerciseText, cell, exercises_in, written

SHEET = """\
---
jupytext:
  text_representation: {{extension: .md, format_name: myst}}
kernelspec: {{display_name: Python 3, language: python, name: python3}}
---

({name})=
# {title}

Answer in the boxes. Then download one file from [My work](my-work), and hand that in.

{imports}

{exercises}
"""
OFFERS = r"(?ms)^(## (?:If you want more|Where to go next))$(.*?)(?=^## |\Z)"
START_HERE = r"(?ms)^```\{admonition\} Start here.*?^```$"
WELCOME = """\
```{{important}}
**{title}.** This edition is for one class.{sheets} Whatever is named here without a link is in
the whole book.
```
"""


def edition_source(settings: Settings, root: Path, for_students: bool) -> dict[str, bytes]:
    """The files that differ from the book's. The instructor's have every solution and test."""
    homes = {each.label: sheet for sheet in settings.sheets for each in sheet.exercises}

    def text_of(exercise: ExerciseText) -> str:
        withhold = for_students and exercise.label in settings.withheld
        try:
            return written(exercise, exercise.label in homes, withhold, hide_tests=for_students)
        except KitError as error:
            raise KitError(f"{exercise.label}: {error}") from None

    pages = {}
    for path in sorted(root.glob("book/*.md")):
        text = path.read_text("utf-8")
        lines = text.split("\n")
        for each in reversed(exercises_in(text, path.stem)):
            sheet = homes.get(each.label)
            lines[each.start : each.end] = [pointer(each, sheet) if sheet else text_of(each)]
        pages[path.stem] = "\n".join(lines)
    for sheet in settings.sheets:
        pages[sheet.name] = SHEET.format(
            name=sheet.name,
            title=as_text(sheet.title),
            imports=cell(IMPORTS, "remove-cell"),
            exercises="\n\n".join(map(text_of, sheet.exercises)),
        )
    absent = labels_of({name: pages[name] for name in pages.keys() - kept_pages(settings)})
    pages = {name: without_offers(text, absent) for name, text in pages.items()}
    pages["index"] = with_decks(with_welcome(pages["index"], settings), settings)

    files = {f"book/{name}.md": text for name, text in pages.items()}
    files |= {f"slides/{name}": text for name, text in settings.decks.items()}
    # The picture in a withheld solution is withheld with it.
    shown = "".join(files.values())
    pictures = {f"book/{name}": each for name, each in settings.pictures.items() if name in shown}
    files |= {"_toc.yml": table_of_contents(settings, root), "_config.yml": config(settings, root)}
    return pictures | {name: text.encode() for name, text in files.items()}


def kept_pages(settings: Settings) -> set[str]:
    return settings.pages | {sheet.name for sheet in settings.sheets}


def labels_of(pages: dict[str, str]) -> set[str]:
    return {*pages, *re.findall(r"(?m)^\((.+)\)=$", "\n".join(pages.values()))}


def without_offers(page: str, absent: set[str]) -> str:
    """Where a page says what to read, drop each row, item or box that names an absent page."""

    def is_there(text: str) -> bool:
        return not absent.intersection(re.findall(r"\]\(([\w-]+)\)", text))

    def section(found: re.Match[str]) -> str:
        kept = []
        for block in found[2].strip().split("\n\n"):
            parts = re.split(r"\n(?=\| |- )", block)
            there = list(filter(is_there, parts))
            only_a_heading = block.startswith("|") and there == parts[:1]
            if there and not only_a_heading:
                kept.append("\n".join(there))
        return "\n\n".join([found[1], *kept, ""]) if kept else ""

    page = re.sub(START_HERE, lambda box: box[0] * is_there(box[0]), page)
    return re.sub(OFFERS, section, page)


def with_decks(landing_page: str, settings: Settings) -> str:
    links = ""
    for name, text in settings.decks.items():
        heading = re.search(r"(?m)^#+ ([^`<>\n]+)$", text)
        target = "slides" if name == LECTURE.name else f"slides-{Path(name).stem}"
        links += f"- Slides: {{kit}}`{heading[1] if heading else name} <{target}>`.\n"
    return re.sub(r"(?m)^- \{kit\}.*<slides>.*\n", lambda _: links, landing_page)


def as_text(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<>${}#&])", r"\\\1", words)


def link(sheet: Sheet) -> str:
    return f"[{as_text(sheet.title)}]({sheet.name})"


def pointer(exercise: ExerciseText, sheet: Sheet) -> str:
    return f"“{exercise.title.rpartition(' (')[0]}” is on {link(sheet)}.\n"


def with_welcome(landing_page: str, settings: Settings) -> str:
    sheets = ", ".join(map(link, settings.sheets))
    sheets = sheets and f" Its exercises for credit: {sheets}. Hand in from [My work](my-work)."
    welcome = WELCOME.format(title=as_text(settings.title), sheets=sheets)
    return re.sub(r"(?m)^# .*\n", lambda title: f"{title[0]}\n{welcome}", landing_page, count=1)


def table_of_contents(settings: Settings, root: Path) -> str:
    toc = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
    in_place = settings.pages - {"my-work", "notices"}
    for part in toc["parts"]:
        part["chapters"] = [e for e in part["chapters"] if Path(e["file"]).name in in_place]
    work = [*(sheet.name for sheet in settings.sheets), "my-work"]
    parts = [
        {"caption": "Exercises", "chapters": [{"file": f"book/{name}"} for name in work]},
        *toc["parts"],
        {"caption": "About this site", "chapters": [{"file": "book/notices"}]},
    ]
    return yaml.dump(toc | {"parts": [part for part in parts if part["chapters"]]})


def config(settings: Settings, root: Path) -> str:
    """The book's own, without the addresses at which its solutions are published."""
    options = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    options["title"] = settings.title
    options["repository"]["url"], options["html"]["baseurl"] = "", settings.address
    options["sphinx"]["config"]["class_edition"] = {
        "sheets": [sheet.name for sheet in settings.sheets],
        "decks": [f"slides/{name}" for name in settings.decks],
    }
    return yaml.dump(options, sort_keys=False)
