"""`tasks.py lab` never overwrites a reader's edits."""

import subprocess
import sys

import nbformat
import pytest
from nbformat import v4

from coursekit import KitError
from coursekit.source.book import ROOT, read_book
from coursekit.workspace import RECORD, refresh


def notebook(*sources, printed=None):
    outputs = [v4.new_output("stream", text=printed)] if printed else []
    cells = [v4.new_code_cell(source, outputs=outputs) for source in sources]
    return nbformat.writes(v4.new_notebook(cells=cells)).encode()


@pytest.mark.parametrize(
    "edited", [notebook("mine"), notebook("old", "mine"), notebook(), b"{not json", b"[]", b""]
)
def test_an_edited_notebook_is_kept_however_often_the_book_changes(tmp_path, edited):
    refresh(tmp_path, {"a.ipynb": notebook("old"), "b.ipynb": notebook("old")})
    (tmp_path / "a.ipynb").write_bytes(edited)
    for version in (notebook("new"), notebook("newer")):
        report = refresh(tmp_path, {"a.ipynb": version, "b.ipynb": version})
        assert (report.kept, report.written) == (["a.ipynb"], ["b.ipynb"])
        assert (tmp_path / "a.ipynb").read_bytes() == edited
        assert (tmp_path / "b.ipynb").read_bytes() == version


def test_a_notebook_that_was_only_run_keeps_its_outputs_until_the_chapter_changes(tmp_path):
    refresh(tmp_path, {"a.ipynb": notebook("old")})
    ran = notebook("old", "", printed="mine")
    (tmp_path / "a.ipynb").write_bytes(ran)
    report = refresh(tmp_path, {"a.ipynb": notebook("old", printed="the book's")})
    assert (report.kept, (tmp_path / "a.ipynb").read_bytes()) == ([], ran)
    assert refresh(tmp_path, {"a.ipynb": notebook("new")}).written == ["a.ipynb"]


def test_an_untouched_notebook_gains_the_outputs_of_a_build(tmp_path):
    refresh(tmp_path, {"a.ipynb": notebook("x")})
    assert refresh(tmp_path, {"a.ipynb": notebook("x", printed="1")}).written == ["a.ipynb"]


@pytest.mark.parametrize("record", [None, "broken", "[1]"])
def test_files_of_unknown_origin_are_kept(tmp_path, record):
    (tmp_path / "a.csv").write_bytes(b"mine")
    if record:
        (tmp_path / RECORD).write_text(record)
    assert refresh(tmp_path, {"a.csv": b"the book's"}).kept == ["a.csv"]
    assert (tmp_path / "a.csv").read_bytes() == b"mine"


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(KitError, match="not a folder"):
        refresh(tmp_path / "taken", {"a.csv": b""})


@pytest.mark.slow
def test_the_command_says_what_it_kept(tmp_path):
    (tmp_path / "01-tones.ipynb").write_bytes(mine := notebook("mine"))
    command = [sys.executable, "-m", "coursekit", "notebooks", tmp_path]
    said = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    assert said.count("Kept") == 1 and "Kept your changes to 01-tones.ipynb" in said
    assert (tmp_path / "01-tones.ipynb").read_bytes() == mine
    assert "@live.figure(" in (tmp_path / "playground.ipynb").read_text("utf-8")
    assert any((tmp_path / "data").glob("*.csv"))


def test_a_page_whose_outputs_are_half_written_counts_as_not_built(tmp_path):
    executed = tmp_path / "jupyter_execute" / "book"
    executed.mkdir(parents=True)
    (executed / "01-tones.ipynb").write_text('{"cells": [')
    (page,) = [page for page in read_book(build=tmp_path).pages if page.name == "01-tones"]
    assert not page.executed
