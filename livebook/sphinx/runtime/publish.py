"""Put what the browser needs to run live figures and exercises in the site's `_live` folder."""

import json
import os
import shutil
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from ... import HOME
from ..figures import needs_by_page
from . import bundles
from .bytecode import NotCompiled, precompile
from .download import Unavailable, fill_cache

logger = logging.getLogger(__name__)
PINS = json.loads((HOME / "pyodide.json").read_text("utf-8"))


def cache_folder() -> Path:
    return HOME.parent / ".cache" / "pyodide" / PINS["version"]


def obtain(app: Sphinx, env: BuildEnvironment, _: list[str]) -> None:
    """Fill the cache while the first chapters run. A wrong hash stops the build there."""
    if app.builder.format != "html":
        return
    cache = cache_folder()
    if not cache.exists():
        logger.info(f"Fetching Pyodide {PINS['version']} for the live figures (first build only)")
    try:
        fill_cache(cache, PINS, os.environ.get("PYODIDE_SOURCE", ""))
    except Unavailable as error:
        sizes, problem = {}, str(error)
    else:
        folder = bundles_to_serve(cache)
        sizes = {name: int(file["size"]) / 1e6 for name, file in bundles.manifest(folder).items()}
        vars(env)["livebook_bundles"], problem = folder, ""
    vars(env).update(
        livebook_megabytes=round(sum(sizes[name] for name in sizes.keys() - bundles.ON_DEMAND)),
        livebook_all_megabytes=round(sum(sizes.values())),
        livebook_problem=problem,
    )


def bundles_to_serve(cache: Path) -> Path:
    """The official files, trimmed, and with their bytecode if it can be made."""
    try:
        bytecode = precompile(cache, PINS)
    except NotCompiled as error:
        logger.info(f"Live figures will be slower to start ({error}).", color="yellow")
        bytecode = None
    return bundles.bundled(cache, [n for n in PINS["sha256"] if n.endswith(".whl")], bytecode)


def pages_to_rewrite(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """These pages say whether the runtime is there, which can change from build to build."""
    return sorted(needs_by_page(env))


def sources(app: Sphinx) -> bytes:
    """One archive with the package, the worker's Python and the files that pages open."""
    root = Path(app.srcdir)
    paths = {path.relative_to(root).as_posix(): path for path in root.glob("canorm_lite/**/*.py")}
    for path in (*HOME.glob("worker/*.py"), *HOME.glob("shared/*.py")):
        paths[path.relative_to(HOME.parent).as_posix()] = path
    for files in needs_by_page(app.env).values():
        paths |= {file: root / "book" / file for file in files}
    return bundles.pack({name: path.read_bytes() for name, path in paths.items()})


def publish(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    target = Path(app.outdir, "_live")
    shutil.rmtree(target, ignore_errors=True)
    if problem := vars(app.env)["livebook_problem"]:
        # Not a Sphinx warning, which would fail a strict build.
        logger.info(
            f"\nThe live figures are static pictures in this build, because Pyodide could not be "
            f"fetched ({problem}).\nBuild again when online, or set PYODIDE_SOURCE to the folder "
            f"or URL of the official Pyodide {PINS['version']} release.\n",
            color="yellow",
        )
        return
    shutil.copytree(vars(app.env)["livebook_bundles"], target)
    bundles.write(target, "sources", sources(app))
    manifest = {"info": PINS["info"], "bundles": bundles.manifest(target)}
    (target / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.connect("env-before-read-docs", obtain, priority=600)  # after the chapters are started
    app.connect("env-updated", pages_to_rewrite)
    app.connect("build-finished", publish)
