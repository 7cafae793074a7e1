"""Citations and reference lists as plain Markdown."""

from pybtex.backends.markdown import Backend
from pybtex.database import Entry, parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from .. import KitError
from .book import Book

STYLE = Style()  # once, as it searches all the installed packages for plugins


class PlainMarkdown(Backend):
    def format_str(self, text: str) -> str:
        return text  # pybtex would escape brackets, which Jupyter then takes for mathematics


class Bibliography(dict[str, Entry]):
    def __init__(self, book: Book) -> None:
        for name in book.config["bibtex_bibfiles"]:
            self.update(parse_file(book.root / name).entries)

    def __missing__(self, key: str) -> Entry:
        raise KitError(f"the bibliography has no entry {key!r}")

    def authors(self, key: str) -> str:
        names = [
            str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
            for person in self[key].persons["author"]
        ]
        return " and ".join(names) if len(names) < 3 else f"{names[0]} et al."

    def cite(self, keys: list[str], in_text: bool) -> str:
        works = [(self.authors(key), self[key].fields["year"]) for key in keys]
        if in_text:
            return ", ".join(f"{authors} ({year})" for authors, year in works)
        return "({})".format("; ".join(f"{authors}, {year}" for authors, year in works))

    def reference_list(self, keys: set[str]) -> str:
        entries = STYLE.format_entries([self[key] for key in sorted(keys)])
        return "\n".join(
            "- " + " ".join(entry.text.render(PlainMarkdown()).split()) for entry in entries
        )
