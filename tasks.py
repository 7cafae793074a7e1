"""Build, read and test the book. Needs Python and nothing else.

Each command first installs what it needs into .venv.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import webbrowser
from pathlib import Path

from tools.environment import ROOT, call, install, run
from tools.pins import pin
from tools.server import DEFAULT_PORT, make_server

SITE = ROOT / "_build" / "html"
BUILD = ["-m", "livebook"]

# A summary, the dependency group that the command needs, and the arguments of .venv's Python.
PASSED_ON = {
    "build": ("build the site into _build/html", "book", BUILD),
    "test": ("run the tests; --quick for a few, --installs for all", "dev", ["-m", "pytest"]),
    "kit": ("make the course kit", "book", ["-m", "coursekit", "kit"]),
    "class": ("build a class edition from a settings file", "book", ["-m", "coursekit", "class"]),
    "mark": ("mark a folder of students' files", "dev", ["-m", "coursekit.mark"]),
    "pdf": ("make the PDF", "book", ["-m", "coursekit", "pdf"]),
    "study": ("rerun the success-rate study", "study", ["-m", "studies"]),
    "benchmark": ("time the solvers", "book", ["-m", "benchmarks"]),
    "animation": ("film the built site for the README", "book", ["-m", "tools.animation"]),
}


def book(port: int | None, open_browser: bool, built: Path | None = None) -> None:
    if built and not (built / "index.html").exists():
        sys.exit(f"{built} is not a built site: it has no index.html.")
    with make_server(built or SITE, port) as server:  # first, so that a busy port is known at once
        if not built:
            install("book")
            run(*BUILD)
        address = f"http://127.0.0.1:{server.server_port}/"
        print(f"\nThe book is at {address}  (Ctrl+C stops the server)", flush=True)
        # With no screen, the browser would be a text one that takes over the terminal.
        screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if open_browser and screen:
            webbrowser.open(address)
        try:
            server.serve_forever()
        except KeyboardInterrupt:
            print()


def lab(arguments: list[str]) -> None:
    install("lab")
    run("-m", "coursekit", "notebooks", "notebooks")
    start = "--LabApp.default_url=/lab/tree/tour.ipynb"
    # JupyterLab refuses to start as root unless told, and root is usual in a container.
    as_root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    run("-m", "jupyterlab", "--ServerApp.root_dir=notebooks", start, *as_root, *arguments)


def lint() -> None:
    install("dev")
    failed = [call("-m", "ruff", "check", "."), call("-m", "mypy")]
    npm = shutil.which("npm")
    if not npm:
        sys.exit("The JavaScript was not linted: that needs npm, with Node.js 18 or later.")
    for step in (["ci", "--ignore-scripts", "--no-audit", "--no-fund"], ["run", "lint"]):
        failed.append(subprocess.call([npm, *step], cwd=ROOT / "livebook"))
    sys.exit(any(failed))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="All commands but book, serve and lint pass further arguments on.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="command")
    build = commands.add_parser("book", help="build the site and serve it on 127.0.0.1")
    serve = commands.add_parser("serve", help="serve a site that is built, such as a class's")
    serve.add_argument("folder", type=Path)
    for each in build, serve:
        each.add_argument("--port", type=int, help=f"default: {DEFAULT_PORT}, or any free port")
        each.add_argument("--no-browser", action="store_true", help="only print the address")
    commands.add_parser("lab", help="open the chapters in JupyterLab", add_help=False)
    for name, (summary, _, _) in PASSED_ON.items():
        commands.add_parser(name, help=summary, add_help=False)
    commands.add_parser("lint", help="run ruff, mypy and ESLint")
    commands.add_parser("pin", help="rewrite the pins from pyproject.toml", add_help=False)

    options, further = parser.parse_known_args(sys.argv[1:] or ["--help"])
    if further and options.command in ("book", "serve", "lint"):
        parser.error(f"unrecognised arguments: {' '.join(further)}")
    if options.command in ("book", "serve"):
        book(options.port, not options.no_browser, vars(options).get("folder"))
    elif options.command == "lab":
        lab(further)
    elif options.command == "lint":
        lint()
    elif options.command == "pin":
        pin(further)
    else:
        _, group, arguments = PASSED_ON[options.command]
        install(group)
        run(*arguments, *further)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
