"""Read a class edition's settings, and name whatever is wrong with them."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from charset_normalizer import from_path

from .. import KitError
from ..source.book import LECTURE, contents
from ..source.pictures import gathered
from .own import require_sound
from .source import ExerciseText, exercises_in

KEYS = ("title", "address", "pages", "exercises", "sheets", "withhold", "slides")
ALWAYS_KEPT = {"index", "my-work", "bibliography", "notices"}


@dataclass(frozen=True)
class Sheet:
    name: str  # of its page and of its assignment
    title: str
    exercises: list[ExerciseText]


@dataclass(frozen=True)
class Settings:
    title: str
    pages: set[str]
    sheets: list[Sheet]
    withheld: set[str]
    own: list[ExerciseText]
    address: str  # of the class's site, or empty
    decks: dict[str, str]  # their text, by the name of their file
    pictures: dict[str, bytes]  # those of the lecturer's files, by their path from book/


class UniqueKeys(yaml.BaseLoader):
    """Reads every value as text, and does not let a repeated key replace the first."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for key in keys:
            if keys.count(key) > 1:
                raise KitError(f"{key!r} is given twice.")
        return super().construct_mapping(node, deep)


def read_settings(path: Path, root: Path) -> Settings:
    try:
        return checked(yaml.load(read_text(path), UniqueKeys), path.parent, root)
    except yaml.YAMLError as error:
        hint = "Indent with spaces, and put quotation marks round a title that holds a colon."
        raise KitError(f"{path} is not valid YAML. {hint}\n{error}") from None
    except KitError as error:
        raise KitError(f"{path}: {error}") from None


def read_text(path: Path) -> str:
    if not path.is_file():
        raise KitError(f"there is no file {path}.")
    if (text := from_path(path, threshold=1, cp_isolation=["utf_8", "utf_16"]).best()) is None:
        raise KitError(f"save {path.name} with the encoding UTF-8.")
    return re.sub("\r\n?", "\n", str(text))


def checked(given: Any, folder: Path, root: Path) -> Settings:
    if not isinstance(given, dict):
        raise KitError(f"write lines such as 'title: ...'. The keys are {', '.join(KEYS)}.")
    require_known(given, KEYS, "key")
    pages = [Path(docname).name for docname in contents(root)]
    kept = names_in(given.get("pages", pages), "pages")
    require_known(kept, pages, "page")

    exercises = {
        each.label: each
        for path in sorted(root.glob("book/*.md"))
        for each in exercises_in(path.read_text("utf-8"), path.stem)
    }
    own, pictures = [], dict[str, bytes]()
    if "exercises" in given:
        own = own_exercises(folder / text_in(given["exercises"], "exercises"), exercises, pictures)
    exercises |= {each.label: each for each in own}
    sheets = sheets_in(given.get("sheets", {}), exercises, {*pages, *exercises})
    on_sheets = [each.label for sheet in sheets for each in sheet.exercises]
    for label in exercises:
        if on_sheets.count(label) > 1:
            raise KitError(f"{label} is set twice. An exercise can be on one sheet only.")
    for each in own:
        if each.label not in on_sheets:
            raise KitError(f"your exercise {each.label} is on no sheet.")

    groups = {"sheets": on_sheets, "all": list(exercises), "none": []}
    named = names_in(given.get("withhold", "sheets"), "withhold")
    require_known(named, [*groups, *exercises], "exercise to withhold")
    withheld = {label for name in named for label in groups.get(name, [name])}
    title = text_in(given.get("title"), "title")
    address = text_in(given["address"], "address") if "address" in given else ""
    if address and not re.fullmatch(r"https?://[^\s?#]+(?<!\.html)", address):
        raise KitError(f"'address' must be the site's folder on the web, not {address!r}.")
    decks = decks_in(given.get("slides", [str(LECTURE)]), folder, pictures)
    return Settings(title, ALWAYS_KEPT | set(kept), sheets, withheld, own, address, decks, pictures)


def with_pictures(path: Path, pictures: dict[str, bytes]) -> str:
    text = read_text(path)
    try:
        return gathered(text, path.parent, pictures)
    except KitError as error:
        raise KitError(f"{path.name}: {error}") from None


def decks_in(given: Any, folder: Path, pictures: dict[str, bytes]) -> dict[str, str]:
    decks: dict[str, str] = {}
    for file in [] if given == "none" else names_in(given, "slides"):
        name = f"{slug(Path(file).stem) or len(decks) + 1}.md"
        if name in decks:
            raise KitError(f"two decks would be called {name}. Rename one.")
        decks[name] = with_pictures(folder / file, pictures)
    return decks


def slug(words: str) -> str:
    letters = unicodedata.normalize("NFKD", words.casefold())
    unaccented = "".join(sign for sign in letters if not unicodedata.combining(sign))
    return "-".join(re.findall("[a-z0-9]+", unaccented))


def own_exercises(
    path: Path, taken: Collection[str], pictures: dict[str, bytes]
) -> list[ExerciseText]:
    own = exercises_in(with_pictures(path, pictures), path.name)
    if not own:
        raise KitError(f"{path.name} holds no {{exercise}}.")
    labels = [*taken, *(each.label for each in own)]
    for each in own:
        if labels.count(each.label) > 1:
            raise KitError(f"{path.name}: the label {each.label} is taken. Choose another.")
        try:
            require_sound(each)
        except KitError as error:
            raise KitError(f"{path.name}: {each.label} {error}") from None
    return own


def sheets_in(given: Any, exercises: dict[str, ExerciseText], taken: set[str]) -> list[Sheet]:
    if not isinstance(given, dict):
        raise KitError("under 'sheets', write a line such as 'Sheet 1: [LABEL, LABEL]' for each.")
    sheets: list[Sheet] = []
    for title, labels in given.items():
        name = slug(title)
        if not name[:1].isalpha():
            name = f"sheet-{name or len(sheets) + 1}"
        if name in taken or name in (sheet.name for sheet in sheets):
            raise KitError(
                f"the sheet {title!r} would be the page {name}, which exists. Rename it."
            )
        labels = names_in(labels, title)
        if not labels:
            raise KitError(f"the sheet {title!r} has no exercises.")
        require_known(labels, exercises, "exercise")
        sheets.append(Sheet(name, title, [exercises[label] for label in labels]))
    return sheets


def text_in(value: Any, key: str) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise KitError(f"'{key}' must be given, as one line of text.")
    return " ".join(value.split())


def names_in(value: Any, key: str) -> list[str]:
    """A list of names, with or without its brackets."""
    if isinstance(value, str) and value:
        return value.replace(",", " ").split()
    if not (isinstance(value, list) and all(isinstance(name, str) for name in value)):
        raise KitError(f"{key!r} must be a list of names, such as [one, two].")
    return value


def require_known(names: Collection[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            choices = f" Choose from {', '.join(known)}." if kind in ("key", "page") else ""
            hint = f" Did you mean {near[0]!r}?" if near else choices
            raise KitError(f"there is no {kind} {name!r}.{hint}")
