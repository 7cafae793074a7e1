"""Tell someone who is waiting how a long call is getting on."""

import sys
import time
from collections.abc import Callable

PATIENCE = 5.0  # seconds between lines


def printer() -> Callable[[str], None]:
    """Return a function that prints now and then, unless the output goes to a file or a pipe."""
    last = time.monotonic()

    def report(sentence: str) -> None:
        nonlocal last
        watched = "ipykernel" in sys.modules or (sys.stdout and sys.stdout.isatty())
        if watched and time.monotonic() - last > PATIENCE:
            print(sentence, flush=True)
            last = time.monotonic()

    return report
