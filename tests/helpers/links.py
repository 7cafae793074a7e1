"""Follow the links of built pages."""

from functools import cache
from urllib.parse import unquote, urlsplit


@cache
def resolved(folder, address):
    return (folder / unquote(address)).resolve()


def broken_links(site, soups):
    """Those that lead nowhere, and whatever a page would load from outside the site."""
    ids = {path: {tag["id"] for tag in soup.select("[id]")} for path, soup in soups.items()}
    broken, checked = [], 0
    for path, soup in soups.items():
        for tag in soup.select("a[href], link[href]:not([rel=canonical]), [src]"):
            link = urlsplit(tag.get("href") or tag.get("src") or "")
            if link.scheme:
                if tag.name != "a" and link.scheme != "data":
                    broken.append((path.name, link.geturl()))
                continue
            target = resolved(path.parent, link.path) if link.path else path
            lost_anchor = link.fragment and unquote(link.fragment) not in ids.get(target, [])
            if not target.is_relative_to(site) or not target.exists() or lost_anchor:
                broken.append((path.name, link.geturl()))
            checked += 1
    assert checked
    return broken
