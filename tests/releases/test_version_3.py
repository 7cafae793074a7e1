"""What people stored with version 3 (commit 8ab7867) still opens.

That commit wrote everything in version-3.zip:

class/        the settings and the exercises of its example class
instructor/   that class's kit, cut down to the first sheet, after `python -m mark` on sent/; one
              written answer was then given 1.5 points and a comment in the gradebook
sent/         that sheet in the form of My work, with one written answer and one solved exercise
"""

import zipfile
from pathlib import Path

import pytest

from coursekit.edition.pages import edition_source
from coursekit.edition.settings import read_settings
from coursekit.mark.__main__ import mark_folder

from helpers import ROOT
from helpers.marking import only_marks_in


@pytest.fixture
def old(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("version-3.zip")) as stored:
        stored.extractall(tmp_path)
    return tmp_path


def test_a_classs_settings_and_exercises_give_its_sheets(old):
    settings = read_settings(old / "class/class.yml", ROOT)
    shown = edition_source(settings, ROOT, for_students=True)
    assert [len(sheet.exercises) for sheet in settings.sheets] == [5, 4]
    assert b":label: ex-surcharges" in shown["book/sheet-2.md"]
    assert b"HIDDEN TESTS" not in shown["book/sheet-2.md"]


@pytest.mark.slow
def test_a_kit_is_marked_again_and_keeps_its_marks_and_comments(old):
    kit = old / "instructor"
    first = (kit / "marks.csv").read_bytes()
    mark_folder(old / "sent", kit, [], seconds=60)
    row = only_marks_in(kit)
    assert (row["name"], row["not marked"], row["answers to read"]) == ("Zoë", "", "0")
    assert (row["ex-two-samples"], row["ex-ca-cost"], row["sheet-1"]) == ("1.5", "2", "3.5")
    assert "Say why." in (kit / "for-students/my-work.ipynb.html").read_text("utf-8")
    assert (kit / "marks-earlier-1.csv").read_bytes() == first
