"""Serve a folder on this machine, as a web host would."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

DEFAULT_PORT = 8000


class SiteHandler(SimpleHTTPRequestHandler):
    # On Windows the types come from the registry, which is often wrong about these.
    extensions_map = {
        ".css": "text/css",
        ".js": "text/javascript",
        ".mjs": "text/javascript",
        ".wasm": "application/wasm",
        ".webp": "image/webp",
    }

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # so that a rebuilt page shows
        super().end_headers()

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:
            return  # The reader left the page.

    def log_message(self, format: str, *args: object) -> None:
        """Keep the terminal quiet."""


class SiteServer(ThreadingHTTPServer):
    allow_reuse_address = os.name != "nt"  # there it would share a port that is in use
    request_queue_size = 64


def make_server(folder: Path, port: int | None) -> SiteServer:
    """A server on 127.0.0.1. With no port given it takes 8000, or any free one."""
    handler = partial(SiteHandler, directory=str(folder))
    try:
        return SiteServer(("127.0.0.1", DEFAULT_PORT if port is None else port), handler)
    except (OSError, OverflowError) as error:
        if port is not None:
            sys.exit(f"Cannot serve on port {port}: {error}")
        return SiteServer(("127.0.0.1", 0), handler)


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    """Serve a folder in the background, on any free port, and yield its address."""
    with make_server(folder, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
