"""The options --quick and --installs, and the fixtures that several folders of tests share."""

import gc
import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import jupytext
import pytest
from filelock import FileLock
from playwright.sync_api import Error, expect, sync_playwright

import tasks
from tools.chromium import launch
from tools.server import serving

from helpers import ROOT

BUILDS_FIRST = ROOT / "tests/website/test_whole_book.py"
MOBILE = {"type": "cellular"}
PATIENCE_MS = 120_000  # a limit for hangs, not a test of speed
# A test's page is closed before most of V8's optimising of WebAssembly could pay off.
OPTIMISE_LESS = "--js-flags=--wasm-tiering-budget=2000000000"
# Two workers fill the cores, so a second BLAS thread in each process would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)  # The parsed book and its pages are many objects, and none is garbage.


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="no browser, no build, no long runs")
    parser.addoption("--installs", action="store_true", help="also installs and old libraries")


def is_slow(item):
    return item.get_closest_marker("slow") or {"site", "browser"} & set(item.fixturenames)


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        if item.get_closest_marker("installs"):
            return not config.getoption("--installs")
        return config.getoption("--quick") and is_slow(item)

    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]
    # Start one worker on the build, and leave the files that would wait for it until last.
    waiting = {item.path for item in items if "site" in item.fixturenames}
    items.sort(key=lambda item: (item.path != BUILDS_FIRST, item.path in waiting))


@pytest.fixture(scope="session")
def site(tmp_path_factory, worker_id):
    """The folder of the built book. Set BOOK_SITE to test one that is already built."""
    if folder := os.environ.get("BOOK_SITE"):
        return Path(folder).resolve()
    own = tmp_path_factory.getbasetemp()
    built = (own if worker_id == "master" else own.parent) / "built"  # shared by this run's workers
    with FileLock(built.with_suffix(".lock")):
        if not built.exists():
            command = [sys.executable, *tasks.BUILD]
            build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
            assert build.returncode == 0, build.stdout[-2000:] + build.stderr[:6000]
            built.touch()
    return tasks.SITE


@pytest.fixture(scope="session")
def serve():
    """`with serve(folder) as address` serves a folder as `python tasks.py book` does."""
    return serving


@pytest.fixture(scope="session")
def site_url(site, serve):
    """The site's address. It has a sub-path, as on GitHub Pages, so every test covers that."""
    with serve(site.parent) as address:
        yield f"{address}{site.name}/"


@pytest.fixture(scope="module")
def browser():
    """Chromium. It lasts one module, as Playwright's event loop would get in other tests' way."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright, OPTIMISE_LESS)
        except Error as error:
            reason = (
                "No browser: put chromium on PATH, or run `playwright install chromium` in .venv "
                f"({error.message.splitlines()[0]})"
            )
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def visit(browser):
    """`with visit(url) as page` opens a page with outside requests blocked.

    On leaving, it fails if there was a console error, a failed request or a request outside the
    site. `prepare(page)` runs before the page loads; other options go to Playwright's context.
    By default the browser reports a mobile `connection`, so that Python waits for a touch.
    """

    @contextmanager
    def visiting(url, prepare=None, expect_problems=False, connection=MOBILE, **options):
        home = re.match(r"file://|http://[^/]+/", url)[0]
        problems = []
        context = browser.new_context(**options)
        context.set_default_timeout(PATIENCE_MS)
        told = json.dumps({"value": connection})
        context.add_init_script(f"Object.defineProperty(navigator, 'connection', {told})")
        context.route(re.compile(f"^(?!{re.escape(home)})"), lambda route: route.abort())

        def failed(request):
            """The browser asks for the tab's icon when it likes, and gives up at the next page."""
            if (request.failure, Path(request.url).name) != ("net::ERR_ABORTED", "favicon.svg"):
                problems.append(f"{request.failure}: {request.url}")

        context.on("requestfailed", failed)
        context.on("response", lambda r: r.status >= 400 and problems.append(f"{r.status} {r.url}"))
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and problems.append(m.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        try:
            if prepare:
                prepare(page)
            page.goto(url)
            yield page
            assert bool(problems) == expect_problems, (url, problems)
        finally:
            context.close()

    return visiting


@pytest.fixture(scope="session")
def playground_notebook():
    """The playground as a notebook with one cell, its live figure."""
    notebook = jupytext.read(ROOT / "book" / "playground.md")
    notebook.cells = [next(cell for cell in notebook.cells if "@live.figure" in cell.source)]
    return notebook


@pytest.fixture(scope="session")
def playground(playground_notebook):
    """The playground's live figure, in native Python."""
    namespace = {}
    exec(playground_notebook.cells[0].source, namespace)
    return namespace["explore"]
