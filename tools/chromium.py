"""Start the browser for the tests, the benchmarks and the README's animation."""

import shutil

from playwright.sync_api import Browser, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def launch(playwright: Playwright, *options: str) -> Browser:
    """Chromium or Chrome from PATH, or else Playwright's own."""
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    return playwright.chromium.launch(executable_path=executable, args=options)
