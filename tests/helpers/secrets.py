"""Search files for solutions and hidden tests, however they are escaped, wrapped or marked up."""

import gzip
import html
import io
import re
import zipfile

from coursekit.source.book import Code, Solution
from coursekit.source.exercises import without_hidden_tests
from coursekit.source.markup import walk

SHORTEST = 24  # letters and digits; a shorter phrase may turn up by chance


def letters(text):
    text = re.sub(r"</?(span|em|strong|code)\b[^<>]*>", "", text)
    text = re.sub(r"\\u[0-9a-f]{4}", "", html.unescape(text))
    return re.sub("[^A-Za-z0-9]|n", "", text)  # JSON writes a line's end as \n


def phrases(block):
    if isinstance(block, Code):
        return block.cell.source.splitlines()
    return [node.content for node in walk([block.node]) if node.type in ("text", "math_block")]


def secrets_of(exercises, books):
    """By exercise, the phrases of its solution and hidden tests that its book has nowhere else."""
    labels, elsewhere = {each.label for each in exercises}, []
    for book in books:
        elsewhere += [path.read_text("utf-8") for path in book.root.glob("canorm_lite/**/*.py")]
        for block in (block for page in book.pages for block in page.blocks):
            if isinstance(block, Solution):
                shown = [] if block.exercise in labels else block.blocks
                elsewhere += [phrase for inner in shown for phrase in phrases(inner)]
            elif isinstance(block, Code):
                elsewhere.append(without_hidden_tests(block.cell.source))
            else:
                elsewhere += [
                    node.content for node in block.node.walk(include_self=True) if node.token
                ]
    known, secrets = letters(" ".join(elsewhere)), {}
    for each in exercises:
        blocks = each.solution.blocks + each.cells["check"]
        found = {letters(phrase) for block in blocks for phrase in phrases(block)}
        secrets[each.label] = {s for s in found if len(s) >= SHORTEST and s not in known}
    return secrets


def opened(name, content):
    """A file, and every file inside it."""
    if content[:2] == b"\x1f\x8b":
        yield from opened(name, gzip.decompress(content))
    elif content[:4] == b"PK\x03\x04":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for inner in archive.namelist():
                yield from opened(f"{name}/{inner}", archive.read(inner))
    else:
        yield name, content


def leaks(secrets, files):
    """Each exercise of which a file holds a secret, with the file's name."""
    found = []
    for name, content in (inner for file in files for inner in opened(*file)):
        text = letters(content.decode(errors="ignore"))
        found += [(label, name) for label, own in secrets.items() if any(s in text for s in own)]
    return found
