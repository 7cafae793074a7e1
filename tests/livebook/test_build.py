"""The book's Sphinx extension, on a one-page book with the real configuration."""

import hashlib
import os
import shutil

import pytest
import yaml
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from livebook.sphinx.runtime.download import Unavailable, WrongHash, fill_cache

from helpers import ROOT
from helpers.driving import answer_box
from helpers.small_book import PAGE, build, make_book

pytestmark = pytest.mark.slow


def article(book):
    html = (book / "_build/html/book/index.html").read_text("utf-8")
    return BeautifulSoup(html, "html.parser").article


def runs(book):
    return len((book / "book/runs.log").read_text())


@pytest.fixture(scope="module")
def offline(tmp_path_factory, serve):
    """A book that was built with no package index and no release, and what the build printed."""
    with serve(tmp_path_factory.mktemp("empty")) as release:
        book = make_book(tmp_path_factory.mktemp("offline"), release)
        status, log = build(book)
        assert status == 0, log
        yield book, log


@pytest.fixture
def book(offline, tmp_path):
    return shutil.copytree(offline[0], tmp_path / "copy", ignore=shutil.ignore_patterns("_build"))


def test_without_the_runtime_the_book_builds_and_says_so(offline, serve, visit):
    book, log = offline
    assert "static pictures" in log and "PYODIDE_SOURCE" in log
    assert "pip could not download" in log and "HTTP Error 404" in log
    with serve(book / "_build/html") as url, visit(f"{url}book/index.html") as page:
        figure = page.locator(".live-figure[data-state=static]")
        assert "built without the Python runtime" in figure.inner_text()
        assert figure.locator("[name=k]").is_disabled()
        assert figure.get_by_role("status").inner_text() == "<b>Verdict 3"
        assert figure.locator("img").evaluate("image => image.naturalWidth") > 0


def test_without_the_runtime_the_notices_say_so_and_link_only_what_is_served(offline):
    folder = offline[0] / "_build/html/book"
    page = BeautifulSoup((folder / "notices.html").read_text("utf-8"), "html.parser").article
    assert "built without the runtime" in page.get_text()
    texts = [link["href"] for link in page.select("a[href$='.txt']")]
    assert texts and [text for text in texts if not (folder / text).exists()] == []


def test_an_exercise_has_its_own_label_in_whatever_order_its_options_come(offline):
    boxes = article(offline[0]).select(".live-exercise, .live-answer")
    assert [box["data-name"] for box in boxes] == ["ex-words", "ex-code", "ex-code"]


def test_a_written_answer_is_typeset_on_a_page_with_no_mathematics(offline, serve, visit):
    with serve(offline[0] / "_build/html") as url, visit(f"{url}book/index.html") as page:
        answer_box(page, "ex-words").fill("$x^2$")
        expect(page.locator(".live-preview mjx-msup")).to_be_visible()


def test_eval_gives_the_value_at_that_point_without_quotes(offline):
    text = article(offline[0]).get_text()
    assert "First plain on 1 thread." in text and "Then 2." in text


def test_a_chapter_runs_again_only_when_the_package_or_the_data_change(book):
    assert build(book)[0] == 0 and runs(book) == 1
    (book / "book/data/word.txt").write_text("fresh")
    assert build(book)[0] == 0 and runs(book) == 2
    assert "First fresh" in article(book).get_text()
    with (book / "canorm_lite/plots.py").open("a") as source:
        source.write("# changed\n")
    assert build(book)[0] == 0 and runs(book) == 3


def test_print_gets_the_picture_caption_and_settings_and_leaves_out_the_notices(book):
    config = yaml.safe_load((book / "_config.yml").read_text("utf-8"))
    config["sphinx"]["local_extensions"]["coursekit.pdf.latex"] = str(ROOT)
    (book / "_config.yml").write_text(yaml.dump(config))
    status, log = build(book, "--builder", "latex")
    assert status == 0, log
    tex = next(book.glob("_build/latex/*.tex")).read_text("utf-8")
    figure = tex[tex.index(r"\begin{figure}") : tex.index(r"\end{figure}")]
    for expected in (r"\sphinxincludegraphics", "caption}", "Knob: 3; Switch: off", "Verdict 3"):
        assert expected in figure
    assert "Optional. An aside" in tex and "Folded words" in tex
    assert "Mozilla" not in tex and "Mozilla" in (book / "book/notices.md").read_text("utf-8")


def test_a_false_claim_stops_the_build(book):
    cell = "```{code-cell}\n:tags: [remove-cell]\nassert 1 == 2, 'false claim'\n```"
    (book / "book/index.md").write_text(f"{PAGE[: PAGE.index('```')]}{cell}\n")
    status, log = build(book)
    assert status != 0 and "false claim" in log


def test_each_lesser_fault_is_a_warning_and_warnings_fail_the_build(book):
    faults = {
        "stderr was found": "```{code-cell}\nimport warnings; warnings.warn('careful')\n```",
        "no earlier cell defines": "And {eval}`unknown`.",
        "start and end in one section": "```{fold-start} A\n```\n## Next\n```{fold-end}\n```",
    }
    (book / "book/index.md").write_text("\n\n".join([PAGE[: PAGE.index("```")], *faults.values()]))
    status, log = build(book, "--keep-going")
    warnings = "\n".join(line for line in log.splitlines() if "WARNING" in line)
    assert status != 0 and [message for message in faults if message not in warnings] == []


def test_a_wrong_hash_stops_the_build(book, tmp_path):
    (tmp_path / "pyodide.mjs").write_text("not the official file")
    status, log = build(book, PYODIDE_SOURCE=str(tmp_path))
    assert status != 0 and "pyodide.mjs" in log and "not the pinned" in log
    assert not list(book.glob(".cache/pyodide/**/*.mjs"))


def test_the_cache_is_filled_from_a_url_then_reused_and_still_checked(tmp_path, serve):
    pins = {"sha256": {"file.wasm": hashlib.sha256(b"official").hexdigest()}}
    cache = tmp_path / "cache"
    with serve(tmp_path) as url:
        with pytest.raises(Unavailable, match="404"):
            fill_cache(cache, pins, url)
        (tmp_path / "file.wasm").write_bytes(b"official")
        fill_cache(cache, pins, url)
    fill_cache(cache, pins, str(tmp_path / "no such folder"))
    assert (cache / "file.wasm").read_bytes() == b"official"
    (cache / "file.wasm").write_bytes(b"altered")
    with pytest.raises(WrongHash, match="delete that folder"):
        fill_cache(cache, pins, str(tmp_path))


MEETING = """\
```{{code-cell}} ipython3
import time
from pathlib import Path
Path("{me}.here").touch()
for _ in range(1200):
    if Path("{other}.here").exists():
        break
    time.sleep(0.1)
print("met", Path("{other}.here").exists())
```
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two processors")
def test_chapters_run_side_by_side(book):
    header = PAGE[: PAGE.index("```")]
    (book / "book/index.md").write_text(header + MEETING.format(me="index", other="other"))
    (book / "book/other.md").write_text(header + MEETING.format(me="other", other="index"))
    toc = (book / "_toc.yml").read_text()
    (book / "_toc.yml").write_text(toc.replace("chapters: [", "chapters: [{file: book/other}, "))
    status, log = build(book)
    assert status == 0, log
    assert "Running the code of 2 pages" in log and "(2 of 2)" in log
    for name in ("index", "other"):
        assert "met True" in (book / f"_build/html/book/{name}.html").read_text("utf-8")
