"""A local server that behaves like a static host: it compresses, counts bytes, and can be slow."""

import gzip
import threading
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

from tools.server import SiteHandler, SiteServer

CHUNK = 16_384


@cache
def compressed(path: Path) -> tuple[bytes, bool]:
    """A file's bytes as sent, and whether they are gzipped for the journey."""
    plain = path.read_bytes()
    packed = gzip.compress(plain, 6)
    return (packed, True) if len(packed) < 0.95 * len(plain) else (plain, False)


class Handler(SiteHandler):
    server: "Host"

    def do_GET(self) -> None:
        path = Path(self.translate_path(self.path))
        if not path.is_file() or self.headers["If-None-Match"]:
            self.send_response(304 if path.is_file() else 404)
            self.end_headers()
            return
        body, gzipped = compressed(path)
        self.send_response(200)
        self.send_header("Content-Type", self.guess_type(path))
        self.send_header("Content-Length", str(len(body)))
        self.send_header("ETag", '"unchanging"')
        if gzipped:
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        for start in range(0, len(body), CHUNK):
            self.server.carry(self.path, len(chunk := body[start : start + CHUNK]))
            self.wfile.write(chunk)


class Host(SiteServer):
    """Serves a site on 127.0.0.1 within a ``with`` block. All requests share one line."""

    def __init__(self, site: Path) -> None:
        super().__init__(("127.0.0.1", 0), partial(Handler, directory=str(site)))
        self.address = f"http://127.0.0.1:{self.server_port}/"
        self.bits_per_second = float("inf")
        self.sent: list[tuple[str, int]] = []
        self.line, self.free_at = threading.Lock(), 0.0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def carry(self, path: str, size: int) -> None:
        with self.line:
            self.sent.append((path, size))
            arrival = max(self.free_at, time.monotonic()) + 8 * size / self.bits_per_second
            self.free_at = arrival
        time.sleep(max(arrival - time.monotonic(), 0))

    def megabytes(self, folder: str = "/") -> float:
        return sum(size for path, size in self.sent if folder in path) / 1e6

    def __exit__(self, *_: Any) -> None:
        self.shutdown()
        self.server_close()
