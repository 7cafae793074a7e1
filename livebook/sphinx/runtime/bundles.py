"""Repack the verified runtime, so that a figure waits only for what it uses.

Each bundle is one gzip stream, which the browser unpacks itself, whatever the server compresses.
Two are fetched only when some code asks: `tables`, with pandas and what `read_csv` needs beside it,
and `rest`, with the other modules and fonts.
"""

import gzip
import hashlib
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from zipfile import ZipFile, ZipInfo

from .bytecode import PACKAGES, STDLIB

Files = dict[str, bytes]

AS_THEY_ARE = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm")
ON_DEMAND = {"rest", "tables"}
TABLES = ("pandas", "charset_normalizer", "pytz")
NEVER_USED = re.compile(r"\.(pyi|pyx|pxd|h|a|c)$|^numpy/f2py/|/mpl-data/(images|sample_data)/")
DATA_FOR_FIGURES = re.compile(
    r"/(matplotlibrc|fontlist\.json|DejaVuSans(-Bold|-Oblique|Display)?\.ttf|STIXSiz\w+Reg\.ttf)$"
)


def read(archives: Iterable[Path]) -> Files:
    files: Files = {}
    for path in archives:
        with ZipFile(path) as archive:
            files |= {name: archive.read(name) for name in archive.namelist() if name[-1] != "/"}
    return files


def pack(files: Mapping[str, bytes]) -> bytes:
    """An uncompressed zip, as gzip does better on the whole. Equal files give equal bytes."""
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name in sorted(files):
            archive.writestr(ZipInfo(name), files[name])
    return content.getvalue()


def with_bytecode(files: Files, used: Files) -> Files:
    """Put bytecode in place of each source that has some."""
    return dict(
        (f"{name}c", used[name]) if used.get(name) else (name, content)
        for name, content in files.items()
    )


def split(cache: Path, wheels: list[str], bytecode: Path | None) -> Files:
    """The bundles, by name. Without bytecode it is not known which modules a figure uses."""
    stdlib = read([cache / "python_stdlib.zip"])
    packages = read(cache / wheel for wheel in wheels)
    packages = {name: content for name, content in packages.items() if not NEVER_USED.search(name)}
    tables = {name: packages.pop(name) for name in list(packages) if name.startswith(TABLES)}
    if bytecode:
        used_stdlib, used = read([bytecode / STDLIB]), read([bytecode / PACKAGES])
    else:
        used_stdlib = dict.fromkeys(stdlib, b"")
        used = {name: b"" for name in packages if name.endswith((".py", ".so"))}

    # The standard library stays in an archive, and a package cannot be half in and half out of it.
    tops = {name.partition("/")[0] for name in used_stdlib}
    rest = {name: stdlib.pop(name) for name in list(stdlib) if name.partition("/")[0] not in tops}
    for name in list(packages):
        if name not in used and not DATA_FOR_FIGURES.search(name):
            rest[name] = packages.pop(name)
            if name.endswith(".ttf"):  # matplotlib would pass over a missing font in silence
                packages[name] = b""
    return {name: (cache / name).read_bytes() for name in AS_THEY_ARE} | {
        "stdlib": pack(with_bytecode(stdlib, used_stdlib)),
        "packages": pack(with_bytecode(packages, used)),
        "rest": pack(rest),
        "tables": pack(tables),
    }


def write(folder: Path, name: str, content: bytes) -> None:
    """A bundle's file is named after its content, so a browser may keep it for ever."""
    digest = hashlib.sha256(content).hexdigest()[:12]
    (folder / f"{name}-{digest}.bin").write_bytes(gzip.compress(content, 7, mtime=0))


def bundled(cache: Path, wheels: list[str], bytecode: Path | None) -> Path:
    """A folder with the runtime's bundles. It is made once."""
    compiled = bytecode.name if bytecode else None
    recipe = Path(__file__).read_bytes() + repr((wheels, compiled)).encode()
    folder = cache / f"bundles-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        partial.mkdir(exist_ok=True)
        for name, content in split(cache, wheels, bytecode).items():
            write(partial, name, content)
        partial.replace(folder)
    return folder


def manifest(folder: Path) -> dict[str, dict[str, str | int]]:
    return {
        path.name.rpartition("-")[0]: {"file": path.name, "size": path.stat().st_size}
        for path in sorted(folder.glob("*.bin"))
    }
