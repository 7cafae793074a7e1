"""Runs in Pyodide: does what the book's figures do, and archives the modules that this imported.

Each goes in as bytecode. An extension module goes in as an empty file, only to say that it is used.
"""

import io
import py_compile
import site
import sys
from importlib import import_module
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

MODULES = """
ast csv contextvars dataclasses encodings.latin_1 fractions html json linecache numbers threading
traceback uuid wave zoneinfo
matplotlib.backends.backend_agg numpy.fft numpy.ma numpy.random numpy.typing
"""


def imported_files() -> set[Path]:
    for name in MODULES.split():
        import_module(name)
    figure = import_module("matplotlib.figure").Figure(layout="constrained")
    ax = figure.subplots()
    ax.contourf([[0, 1], [1, 2]])
    ax.set(xlabel="$f$", yscale="log", ylim=(1, 10))
    figure.savefig(io.BytesIO(), format="raw")
    files = (getattr(module, "__file__", None) for module in list(sys.modules.values()))
    return {Path(file) for file in files if file}


def bytecode(source: bytes, path: Path) -> bytes:
    """Compile without a time stamp, so that equal sources give equal archives."""
    Path("module.py").write_bytes(source)
    mode = py_compile.PycInvalidationMode.UNCHECKED_HASH
    py_compile.compile("module.py", "module.pyc", str(path), doraise=True, invalidation_mode=mode)
    return Path("module.pyc").read_bytes()


def main() -> None:
    used = imported_files()
    packages = Path(site.getsitepackages()[0])
    with ZipFile("packages.zip", "w", ZIP_DEFLATED) as archive:
        for path in sorted(path for path in used if path.is_relative_to(packages)):
            content = bytecode(path.read_bytes(), path) if path.suffix == ".py" else b""
            archive.writestr(str(path.relative_to(packages)), content)

    stdlib = Path(next(entry for entry in sys.path if entry.endswith(".zip")))
    with ZipFile(stdlib) as official, ZipFile("stdlib.zip", "w", ZIP_DEFLATED) as archive:
        for name in official.namelist():
            if stdlib / name in used:
                archive.writestr(name, bytecode(official.read(name), stdlib / name))


if __name__ == "__main__":
    main()
