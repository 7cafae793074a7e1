"""A notebook's first code cell, away from the book's folder and on a stand-in for Colab."""

import dataclasses
import importlib.util
import shutil
import subprocess
import sys

import nbformat
import pytest

import canorm_lite
from coursekit import DOWNLOADS
from coursekit.notebooks.make import chapter_files
from coursekit.source.book import ROOT

from helpers.chapters import BOOK

ON_GITHUB = {"repository": {"url": "https://github.com/OWNER/NAME"}}


@pytest.fixture(scope="module")
def cells():
    files = chapter_files(dataclasses.replace(BOOK, config=BOOK.config | ON_GITHUB))
    return lambda name: nbformat.reads(files[f"{name}.ipynb"].decode(), 4).cells


@pytest.fixture
def machine(tmp_path, tmp_path_factory, monkeypatch):
    """An empty folder, and the commands run there. Until one installs it, there is no package."""
    commands, find, really_run = [], importlib.util.find_spec, subprocess.run
    origin = tmp_path_factory.mktemp("origin")  # Git is told to look here instead of on GitHub.
    shutil.copytree(ROOT / "book/data", origin / "book/data")
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-b", "main"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Data"]):
        subprocess.run([*git, *step], check=True, capture_output=True)

    def run(command, check):
        commands.append(command)
        if command[0] == "git":
            instead = f"url.{origin.as_uri()}.insteadOf={ON_GITHUB['repository']['url']}"
            really_run(["git", "-c", instead, *command[1:]], check=check)

    def find_spec(name):
        return find(name) if any("pip" in command for command in commands) else None

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(importlib.util, "find_spec", find_spec)
    return commands


def test_a_notebook_alone_says_what_it_lacks_and_where_to_get_it(cells, machine):
    title, setup = cells("11-real-data")[:2]
    assert DOWNLOADS["notebooks"] in title.source
    with pytest.raises(RuntimeError, match="package canorm_lite.*data/coast.csv.*notebooks.zip"):
        exec(setup.source, {})
    assert not machine


@pytest.mark.parametrize(
    ("name", "needs"),
    [
        ("08-measurements", "data/many.csv, data/success.csv"),
        ("10-noise", "data/"),
        ("11-real-data", "data/airports.csv, data/bell.csv, data/coast.csv, "
         "data/gauges.csv, data/piano.csv"),
        ("12-other-methods", "data/"),
    ],
)  # fmt: skip
def test_a_notebook_asks_for_the_data_that_it_reads(cells, tmp_path, monkeypatch, name, needs):
    monkeypatch.chdir(tmp_path)
    exec(cells("playground")[1].source, {})
    with pytest.raises(RuntimeError, match=rf"needs {needs}\. Get"):
        exec(cells(name)[1].source, {})


def test_an_older_package_is_named(cells, monkeypatch):
    monkeypatch.delattr(canorm_lite, "__version__")
    with pytest.raises(RuntimeError, match="a newer canorm_lite than 0.1"):
        exec(cells("playground")[1].source, {})


def test_colab_installs_once_beside_the_readers_data_and_upgrades_nothing(
    cells, machine, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "google.colab", object())
    (tmp_path / "data").mkdir()
    (tmp_path / "data/bell.csv").write_text("mine")
    for _ in range(2):
        exec(cells("11-real-data")[1].source, {})
    clone, install = machine
    assert ON_GITHUB["repository"]["url"] in clone and "--no-deps" in install
    assert (tmp_path / "data/bell.csv").read_text() == "mine"
    assert (tmp_path / "data/coast.csv").exists()
