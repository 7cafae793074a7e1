"""Picture files, as Markdown names them: ``![what it shows](folder/name.png)``."""

import base64
import hashlib
import io
import re
from pathlib import Path
from urllib.parse import unquote

from PIL import Image

from .. import KitError

NAMED = re.compile(r"""(!\[(?:[^\[\]]|\[[^\]]*\])*\]\()<?((?:[^()<>"]|\([^()]*\))+?)>?( ".*")?\)""")
KINDS = {"PNG": "png", "JPEG": "jpeg", "MPO": "jpeg"}  # which a browser and LaTeX both show
LARGEST = 5_000_000  # bytes; each notebook and deck that shows a picture holds a copy


def read_picture(folder: Path, name: str) -> tuple[bytes, str]:
    """A picture's content and its kind."""
    path = folder / unquote(name).replace("\\", "/")
    if "://" in name:
        raise KitError(f"the picture {name} is on the web. Save it, and name the file.")
    if not path.is_file():
        raise KitError(f"there is no picture {unquote(name)} in {folder.name}/.")
    if path.stat().st_size > LARGEST:
        raise KitError(f"the picture {path.name} is over {LARGEST // 10**6} MB. Make it smaller.")
    try:
        return (content := path.read_bytes()), KINDS[Image.open(io.BytesIO(content)).format or ""]
    except (KeyError, OSError):
        raise KitError(f"save the picture {path.name} as PNG or JPEG.") from None


def as_address(folder: Path, name: str) -> str:
    """The picture itself, so that a notebook or a deck needs no file beside it."""
    content, kind = read_picture(folder, name)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def gathered(text: str, folder: Path, pictures: dict[str, bytes]) -> str:
    """Add a lecturer's pictures to `pictures`, under new names, and return the text with those."""

    def renamed(found: re.Match[str]) -> str:
        content, kind = read_picture(folder, found[2])
        name = f"pictures/{hashlib.sha256(content).hexdigest()[:16]}.{kind}"
        pictures[name] = content
        return f"{found[1]}{name})"

    return NAMED.sub(renamed, text)
