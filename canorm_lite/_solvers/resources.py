"""Set up threads and memory to suit many small matrices."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

_lock = Lock()
_limits: list[Any] = []  # one for each solve under way; the first remembers what to restore


@cache
def _set_up() -> Any:
    """Return the controller of BLAS's threads, or None in the browser, which has no threads."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    # Once glibc has seen one large block freed, it keeps smaller ones for reuse. Asking for them
    # again would cost up to a fifth of a solve. The block is never written, so takes no memory.
    np.empty(3_000_000)
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as more do not help, and restore it when the last solve ends."""
    if _set_up() is None:
        yield
        return
    with _lock:
        _limits.append(_set_up().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
