"""What people stored with version 1 (commit 1468cd8) still opens.

That commit wrote everything in version-1.zip:

notebooks/    `python -m coursekit notebooks`; then a cell was added to 04-ca-norm.ipynb
study/        `python -m studies` with STUDY below, once to the end and once until Ctrl+C
instructor/   its instructor's kit, without the wheel and the copy of data/; and a submission,
              which is its student's notebook with the computer exercises solved
links.txt     every link with settings on its website
"""

import shutil
import sqlite3
import subprocess
import sys
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import nbformat
import pytest

import canorm_lite as ca
from coursekit.assignments.make import CONFIG
from coursekit.mark.by_hand import gradebook_of
from coursekit.notebooks.make import chapter_files
from coursekit.source.book import ROOT
from coursekit.source.demos import read_demo
from coursekit.source.labels import Labels
from coursekit.workspace import refresh

from helpers.chapters import BOOK
from helpers.driving import Figure, numbers, skip_mathjax
from helpers.marking import nbgrader

STORED = zipfile.ZipFile(Path(__file__).with_name("version-1.zip"))
ASSIGNMENTS = [name for name in STORED.namelist() if name.startswith("instructor/source/")]
STUDY = ["--J", "2", "--m", "11", "14", "--n", "16", "--trials", "20", "--separate"]


@pytest.fixture
def old(tmp_path):
    STORED.extractall(tmp_path)
    return tmp_path.resolve()


def test_a_folder_of_notebooks_is_brought_up_to_date_and_keeps_its_edits(old):
    folder, files = old / "notebooks", chapter_files(BOOK)
    edited = (folder / "04-ca-norm.ipynb").read_bytes()
    assert refresh(folder, files).kept == ["04-ca-norm.ipynb"]
    present = {name: (folder / name).read_bytes() for name in files}
    assert present == files | {"04-ca-norm.ipynb": edited}


def run_cells(path):
    """Run a notebook's code with today's package and data, and return the names that it made."""
    names = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    return names


def test_the_edited_notebook_runs(old, monkeypatch, capsys):
    monkeypatch.chdir(old / "notebooks")
    run_cells("04-ca-norm.ipynb")
    assert capsys.readouterr().out.endswith("My own cell.\n")


@pytest.mark.slow
@pytest.mark.parametrize("name", ASSIGNMENTS, ids=lambda name: Path(name).stem)
def test_every_solution_passes_its_check_without_a_warning(old, name, monkeypatch, capsys, recwarn):
    monkeypatch.chdir(old / "notebooks")  # for its data/
    run_cells(old / name)
    checks = (old / name).read_text("utf-8").count('-check"')
    assert capsys.readouterr().out.count("Correct") == checks > 0
    assert not recwarn.list, "That kit gives no marks for a check that warns."


@pytest.mark.slow
def test_a_submission_is_marked_with_its_kit_under_its_own_settings_and_todays(old):
    course = old / "instructor"
    cells = nbformat.read(next(course.glob("source/04-ca-norm/*.ipynb")), 4).cells
    labels = [cell.metadata.get("nbgrader", {"grade_id": ""}) for cell in cells]
    full = sum(label["points"] for label in labels if label["grade_id"].endswith("-check"))
    nbgrader(course, "generate_assignment", "04-ca-norm")
    for _ in range(2):
        nbgrader(course, "autograde", "04-ca-norm", "--force")
        with gradebook_of(course) as gradebook:
            assert gradebook.find_submission("04-ca-norm", "student").score == full > 0
        shutil.copy(CONFIG, course)


@pytest.mark.slow
def test_an_interrupted_study_resumes_and_ends_in_the_same_file(old):
    out = old / "study" / "resumed.csv"
    journal = ROOT / ".cache/study" / f"{zlib.crc32(bytes(out)):08x}.sqlite"
    journal.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(old / "study" / "journal.sqlite", journal)
    with closing(sqlite3.connect(journal)) as db:
        (kept,) = db.execute("SELECT count(*) FROM done").fetchone()
    command = [sys.executable, "-m", "studies", *STUDY, "--workers", "1", "--out", out]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    assert 0 < kept < 80 and f" {kept}/80".encode() in run.stderr.split(b"\r")[1]
    assert out.read_bytes() == (old / "study" / "finished.csv").read_bytes()


def test_every_link_leads_to_its_figure_and_to_settings_that_it_takes(old):
    labels, links = Labels(BOOK), (old / "links.txt").read_text().split()
    assert links
    for link in map(urlsplit, links):
        pairs = [f"{key.partition('.')[2]}={value}" for key, value in parse_qsl(link.query)]
        demo = read_demo(" ".join([link.fragment, *pairs]), labels, ROOT / "book")
        assert f"{demo.target.page.name}.html" == link.path and len(demo.settings) == len(pairs)


def test_a_link_to_the_playground_sets_each_sensor_and_gives_the_same_samples(visit, site_url):
    query = "J=3&n=32&s_c=3&s_j=1&m=14%2C20,9&sensor=2&seed=7".replace("&", "&explore.")
    data = ca.subsample(ca.random_ensemble(3, 32, 3, 1, seed=7).signals, [14, 20, 9], seed=7)
    norms = [method(data).norm for method in (ca.recover, ca.recover_separately)]
    with visit(f"{site_url}book/playground.html?explore.{query}#explore", skip_mathjax) as page:
        figure = Figure(page).await_script()
        assert numbers(figure.result())[3::4] == pytest.approx(norms, abs=1e-4)
        assert figure.values("J", "m.1", "m.2", "m.3") == ["3", "14", "20", "9"]
