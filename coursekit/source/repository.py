"""The repository named in _config.yml, and how Binder and Colab open a notebook from it."""

import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from .. import KitError

COLAB_BRANCH = "colab-notebooks"  # written by .github/workflows/book.yml


@dataclass(frozen=True)
class Repository:
    url: str
    branch: str

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Repository | None":
        settings = config.get("repository", {})
        if not settings.get("url"):
            return None
        url = settings["url"].rstrip("/").removesuffix(".git")
        if not re.fullmatch(r"https://[^/\s]+(/[^/\s]+){2,}", url):
            raise KitError(
                f"repository.url in _config.yml must look like https://HOST/OWNER/NAME, not {url}"
            )
        return cls(url, settings.get("branch", "main"))

    @property
    def on_github(self) -> str | None:
        """OWNER/NAME, if the repository is on GitHub."""
        host, _, path = self.url.removeprefix("https://").partition("/")
        return path if host == "github.com" else None

    def launch_links(self, notebook: str) -> dict[str, str]:
        """Where each service opens a notebook. Colab reads only from GitHub."""
        source = f"gh/{self.on_github}" if self.on_github else f"git/{quote(self.url, safe='')}"
        links = {
            "Binder": f"https://mybinder.org/v2/{source}/{quote(self.branch, safe='')}"
            f"?urlpath=lab/tree/notebooks/{notebook}"
        }
        if self.on_github:
            links["Colab"] = (
                "https://colab.research.google.com/github/"
                f"{self.on_github}/blob/{COLAB_BRANCH}/{notebook}"
            )
        return links
