"""From a file to its lines, in whatever encoding it was saved."""

import os
from pathlib import Path
from typing import Any

from ... import _checks
from .report import Unclear

MOST_BYTES = 100_000_000
WIDE = ["utf_32_le", "utf_32_be", "utf_16_le", "utf_16_be"]
NOT_TEXT = "the file is not text; save it as CSV", "if it is text, pass its encoding="
CODE_PAGES = [*(f"cp{number}" for number in (*range(1250, 1257), 932, 949, 950)), "gb18030"]
OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def read_lines(source: Any, encoding: str | None) -> list[str]:
    """Read a path or an open file."""
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return read_lines(file, encoding)
    if not hasattr(source, "read"):
        raise ValueError(f"read_csv needs a path or an open file; got {type(source).__name__}")
    content = source.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"the file is over {MOST_BYTES // 10**6} MB; save a part of it")
    text = content if isinstance(content, str) else _decoded(content, encoding)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # byte order marks, and a logger's padding
    if "\0" in text:
        raise Unclear(*NOT_TEXT)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decoded(content: bytes, encoding: str | None) -> str:
    for start, kind in OTHER_KINDS.items():
        if content.startswith(start):
            raise ValueError(f"the file is {kind}; unpack it, or save the table as CSV")
    try:
        return content.decode(encoding or encoding_of(content))
    except (LookupError, TypeError, UnicodeError) as error:
        raise Unclear(f"the file cannot be decoded ({error})", "pass its encoding=") from None


def encoding_of(content: bytes) -> str:
    for name in ["utf_8", *WIDE]:
        if content.startswith("\ufeff".encode(name)):
            return name
    wide = b"\0" in content[:200]
    if not wide and content.decode(errors="ignore").encode() == content:
        return "utf-8"
    telling = (line for line in content.splitlines() if not line.isascii())
    sample = content[:20_000] if wide else b"\n".join(telling)[:20_000]
    detector = _checks.optional("charset_normalizer", "read_csv")
    matches = detector.from_bytes(sample, cp_isolation=WIDE if wide else CODE_PAGES)
    if (best := matches.best()) is None:
        if wide:
            raise Unclear(*NOT_TEXT)
        return "cp1252"
    # A few accents fit many code pages, and the Western one is by far the most used.
    letters = [byte > 127 for byte in sample]
    runs = sum(a and b for a, b in zip(letters, letters[1:], strict=False))
    undefined = set(sample) & set(b"\x81\x8d\x8f\x90\x9d")
    western = not (wide or undefined) and runs <= sum(letters) / 4
    return "cp1252" if western else best.encoding
