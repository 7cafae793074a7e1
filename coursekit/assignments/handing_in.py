"""What the page "My work" needs to list a student's answers, and to make a notebook of them."""

import json

from ..source.book import Book
from ..source.exercises import exercises_of
from ..source.labels import Labels
from ..source.markup import directive


def work_file(book: Book, labels: Labels, kit: dict[str, bytes]) -> bytes:
    """Each page that has exercises, with its assignment as the student's kit has it."""
    pages = []
    for page in book.pages:
        exercises = [
            {
                "label": each.label,
                "name": f"{labels[each.label].name}: {box.argument}",
                "starter": each.source("starter") if each.kind == "computer" else None,
            }
            for each in exercises_of(page)
            if (box := directive(each.question.node))
        ]
        if exercises:
            title = labels[page.docname].title.replace("\\", "")
            pages.append({
                "title": f"Chapter {page.chapter}: {title}" if page.chapter else title,
                "address": f"{page.docname}.html",
                "exercises": exercises,
                "notebook": json.loads(kit[f"student/{page.name}-exercises.ipynb"]),
            })  # fmt: skip
    return json.dumps(pages, separators=(",", ":")).encode()
