"""A page for each file, to give back to its sender.

It holds their own answers, their marks and the lecturer's comments. It holds nothing that was
printed or raised in marking, since that can quote a hidden test or its inputs.
"""

from html import escape
from pathlib import Path

STYLE = (
    "body { max-width: 46rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.5 sans-serif; } "
    "pre { padding: 0.6rem; background: #f3f5f7; white-space: pre-wrap; overflow-wrap: anywhere; }"
)

FAILED = (
    "Your code does not pass. Run its check to see why. If it passes there, it fails a test that "
    "runs only in marking."
)
Parts = list[tuple[str, str]]  # HTML tags, and their text


def on_answer(code: str, passes: bool, words: str, unread: bool, comments: list[str]) -> Parts:
    parts = []
    if code:
        parts += [("pre", code), ("p", "Your code passes." if passes else FAILED)]
    if words:
        parts.append(("pre", words))
    if words and unread:
        parts.append(("p", "This is not marked here."))
    if not parts:
        parts.append(("p", "No answer."))
    return parts + [("p", f"Comment: {text}") for text in comments]


def write_feedback(path: Path, file: str, name: str, marks: Parts, is_whole: bool) -> None:
    parts = [("h1", f"Feedback for {name}" if name else "Feedback"), ("p", file)]
    if not is_whole:
        parts.append(("p", "Some or all of this file could not be marked. Ask your lecturer why."))
    body = "\n".join(f"<{tag}>{escape(text)}</{tag}>" for tag, text in parts + marks)
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>Feedback</title><style>{STYLE}</style>"
    page = f'<!DOCTYPE html>\n<html lang="en">{head}\n{body}\n'
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, "utf-8", errors="replace")
