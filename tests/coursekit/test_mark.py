"""The one command that marks a folder of whatever the students sent."""

import contextlib
import csv
import json
import os
import shutil
import subprocess
import sys
import zipfile

import nbformat
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coursekit.assignments.make import assignment_files
from coursekit.mark import CannotMark, course
from coursekit.mark.__main__ import mark_folder, student_id
from coursekit.mark.answers import typed_into
from coursekit.mark.by_hand import gradebook_of
from coursekit.mark.course import Assignment, name_of
from coursekit.mark.feedback import write_feedback
from coursekit.mark.files import read_submission
from coursekit.mark.table import Row, write_table
from coursekit.notebooks.cells import IMPORTS
from coursekit.notebooks.make import chapter_files
from coursekit.source.exercises import exercises_of
from coursekit.workspace import refresh

from helpers import ROOT
from helpers.chapters import BOOK
from helpers.marking import assignments_in, marks_in

EXERCISES = {each.label: each for page in BOOK.pages for each in exercises_of(page)}
STUDENT, INSTRUCTOR = assignment_files(BOOK)
CHAPTERS = chapter_files(BOOK)
ASSIGNMENTS = assignments_in(STUDENT)
EASY, MEDIUM = (EXERCISES[f"ex-tones-{end}"].source("solution") for end in ("amplitudes", "zoom"))
FORMULA = '=HYPERLINK("x")'
SLOW_IMPORT = """\
import pathlib, sys, time
def slow(event, details):
    if event == "import" and details[0] == "canorm_lite._signals":
        pathlib.Path(__file__).with_name("slowed").touch()
        time.sleep(7)
sys.addaudithook(slow)
"""


def assignment(name="01-tones", student="", **answers):
    notebook = json.loads(STUDENT[f"{name}-exercises.ipynb"])
    notebook["metadata"]["student"] = student
    for cell in notebook["cells"]:
        label = cell["metadata"].get("nbgrader", {}).get("grade_id", "")
        cell["source"] = answers.get("_".join(label.split("-")[2:]), cell["source"])
    return notebook


def chapter(content=CHAPTERS["01-tones.ipynb"]):
    """A reader's notebook. The answer needs a helper, and a copy of the starter comes after it."""
    notebook, new = nbformat.reads(content.decode(), 4), nbformat.v4
    place = next(k for k, c in enumerate(notebook.cells) if "def my_amplitudes" in c.source)
    helper, answer = EASY.replace("my_amplitudes", "helper"), "my_amplitudes = helper"
    added = [new.new_code_cell(helper), new.new_code_cell(answer), new.new_markdown_cell("Mine.")]
    notebook.cells[place:place] = added
    return json.dumps(notebook).encode()


def answers_in(tmp_path, content, name="sent.txt"):
    """The cells that differ from the released ones, by nbgrader's name."""
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    notebooks = read_submission(path, ASSIGNMENTS).notebooks
    return {
        name_of(cell): cell.source.strip()
        for each in ASSIGNMENTS
        for cell in (notebooks[each.name].cells if each.name in notebooks else [])
        if name_of(cell) and cell.source != each.named[name_of(cell)].source
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_file_is_read_however_it_was_saved_and_named(tmp_path, encoding, end):
    code = f"# Cramér\n{EASY}"
    notebook = json.dumps(assignment(amplitudes_code=code), ensure_ascii=False, indent=1)
    for text in code, notebook:
        content = text.replace("\n", end).encode(encoding)
        assert answers_in(tmp_path, content) == {"ex-tones-amplitudes-code": code}


@pytest.mark.parametrize("label", [k for k, each in EXERCISES.items() if each.kind == "computer"])
def test_every_download_of_code_finds_its_exercise_under_any_name(tmp_path, label):
    code = f"{IMPORTS}\n\n{EXERCISES[label].source('solution')}"
    assert answers_in(tmp_path, code, "homework.py") == {f"{label}-code": code}


def test_the_files_name_settles_what_the_code_does_not(tmp_path):
    code = "def lower_bound(a, b): pass"
    with pytest.raises(CannotMark, match="ex-cert-bound or ex-solver-audit"):
        answers_in(tmp_path, code)
    assert list(answers_in(tmp_path, code, "b_17_ex-solver-audit-1.py")) == ["ex-solver-audit-code"]
    assert list(answers_in(tmp_path, "x = (", "ex-ca-cost (1).py")) == ["ex-ca-cost-code"]


def test_a_chapters_notebook_of_today_or_of_the_first_release_gives_its_answers(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/releases/version-1.zip") as stored:
        for content in CHAPTERS["01-tones.ipynb"], stored.read("notebooks/01-tones.ipynb"):
            assert answers_in(tmp_path, chapter(content)) == {
                "ex-tones-amplitudes-code": "my_amplitudes = helper",
                "ex-tones-amplitudes-answer": "Mine.",
            }


@pytest.mark.parametrize("name", [name for name in CHAPTERS if name[0].isdigit()])
def test_nothing_of_an_untouched_chapter_is_taken_for_an_answer(tmp_path, name):
    with pytest.raises(CannotMark, match="answers no exercise"):
        answers_in(tmp_path, CHAPTERS[name])


def test_an_assignment_that_lost_its_metadata_gives_its_answers(tmp_path):
    notebook = assignment(amplitudes_code=EASY, cosine_answer="Two.")
    for cell in notebook["cells"]:
        cell["metadata"] = {}
    expected = {"ex-tones-amplitudes-code": EASY, "ex-tones-cosine-answer": "Two."}
    assert answers_in(tmp_path, json.dumps(notebook)) == expected


@pytest.mark.parametrize("lost", ["", "-code", "-check", "-explain", "-answer"])
@pytest.mark.parametrize("deleted", [False, True])
def test_one_cell_that_lost_its_name_or_was_deleted_costs_nothing_else(tmp_path, lost, deleted):
    notebook, label = (
        assignment(amplitudes_code=EASY, amplitudes_answer="Two."),
        "ex-tones-amplitudes",
    )
    names = [cell["metadata"].get("nbgrader", {}).get("grade_id") for cell in notebook["cells"]]
    notebook["cells"][names.index(label + lost)]["metadata"] = {}
    if deleted:
        del notebook["cells"][names.index(label + lost)]
    found = answers_in(tmp_path, json.dumps(notebook))
    assert found.pop(f"{label}-code", "").endswith(EASY) != (deleted and lost == "-code")
    assert found == ({} if deleted and lost == "-answer" else {f"{label}-answer": "Two."})
    cells = read_submission(tmp_path / "sent.txt", ASSIGNMENTS).notebooks["01-tones"].cells
    assert list(filter(None, map(name_of, cells))) == list(filter(None, names))


def add_after(notebook, text, source, kind="markdown", **more):
    cells = notebook["cells"]
    place = next(k for k, cell in enumerate(cells) if text in "".join(cell["source"]))
    cells.insert(place + 1, {"cell_type": kind, "source": source, **more})
    return cells[place]


@pytest.mark.parametrize("kind", ["assignment", "chapter"])
def test_words_count_wherever_under_their_exercise_they_were_typed(tmp_path, kind):
    notebook = assignment() if kind == "assignment" else json.loads(CHAPTERS["01-tones.ipynb"])
    picture = {"a.png": {"image/png": "iVBO"}}
    question = add_after(
        notebook, 'id="ex-tones-short"', "![](attachment:a.png)", attachments=picture
    )
    question["source"] += ["\nTake the roots of unity."]
    assert answers_in(tmp_path, json.dumps(notebook)) == {
        "ex-tones-short-answer": "Take the roots of unity.\n\n![](data:image/png;base64,iVBO)"
    }


def test_a_function_at_the_end_of_a_chapter_finds_its_exercise_and_its_imports(tmp_path):
    notebook = json.loads(CHAPTERS["01-tones.ipynb"])
    opening = "%matplotlib inline\nimport not_installed\nimport cmath; lacking = 1"
    add_after(notebook, "# Set-up", opening, "code")
    notebook["cells"].append({"cell_type": "code", "source": EASY})
    assert answers_in(tmp_path, json.dumps(notebook))["ex-tones-amplitudes-code"] == EASY
    names = {}
    exec(
        read_submission(tmp_path / "sent.txt", ASSIGNMENTS).notebooks["01-tones"].cells[0].source,
        names,
    )
    assert "cmath" in names and "lacking" not in names


@pytest.mark.parametrize(
    ("source", "typed"),
    [
        ("Is [it](a.ipynb) so?\n```\nx\n```\nYes:\n```\ny\n```", "Yes:\n```\ny\n```"),
        ("Is it so?\n```\nx\n```\n\nYes.\n\n*2 points.*", "Yes."),
        ("Is it so? Yes.\n```\nx\n```", "Yes."),
        ("Was it ever so?\n```\nx\n```\n\n*3 points.*", ""),
    ],
)
def test_only_what_was_added_to_a_question_is_an_answer(source, typed):
    assert typed_into("Is it so?\n```\nx\n```\n\n*2 points.*", source) == typed


@pytest.mark.parametrize("kind", ["assignment", "chapter"])
def test_new_code_cells_may_hold_a_pen_answer_or_any_exercises_function(tmp_path, kind):
    notebook = assignment() if kind == "assignment" else json.loads(CHAPTERS["01-tones.ipynb"])
    add_after(notebook, 'id="ex-tones-short"', "# Roots.", "code")
    add_after(notebook, 'id="ex-tones-cosine"', MEDIUM, "code")
    found = answers_in(tmp_path, json.dumps(notebook))
    assert found.pop("ex-tones-zoom-code").endswith(MEDIUM)
    assert found == {"ex-tones-short-answer": "```\n# Roots.\n```"}


def test_a_function_under_another_assignment_finds_its_exercise(tmp_path):
    both = {"cells": assignment()["cells"] + assignment("04-ca-norm")["cells"]}
    pen = next(k for k in ASSIGNMENTS[3].exercises if EXERCISES[k].kind != "computer")
    add_after(both, f'id="{pen}"', EASY, "code")
    both["cells"].append({"cell_type": "code", "source": MEDIUM})
    found = answers_in(tmp_path, json.dumps(both))
    assert found.keys() == {"ex-tones-amplitudes-code", "ex-tones-zoom-code"}
    assert found["ex-tones-amplitudes-code"].endswith(EASY)
    assert found["ex-tones-zoom-code"].endswith(MEDIUM)

    # With no exercise for it in the file, it is left for the lecturer to read.
    alone = assignment("04-ca-norm")
    add_after(alone, f'id="{pen}"', EASY, "code")
    assert answers_in(tmp_path, json.dumps(alone)) == {f"{pen}-answer": f"```\n{EASY}\n```"}


def test_a_function_that_two_assignments_ask_for_answers_the_one_it_stands_in(tmp_path):
    names = [a.name for a in ASSIGNMENTS if {"ex-cert-bound", "ex-solver-audit"} & {*a.exercises}]
    code = "def lower_bound(a, b): pass"
    cells = [cell for name in names for cell in assignment(name)["cells"]]
    cells.append({"cell_type": "code", "source": code})
    assert list(answers_in(tmp_path, json.dumps({"cells": cells}))) == ["ex-solver-audit-code"]


def sheet_of(**starters):
    new, cells = nbformat.v4, []
    for label, starter in starters.items():
        question = new.new_markdown_cell(f'<a id="{label}"></a>\n### Exercise')
        parts = {
            "": question,
            "-code": new.new_code_cell(f"{starter}\n    raise NotImplementedError"),
        }
        for end, cell in (parts | {"-answer": new.new_markdown_cell("YOUR ANSWER HERE")}).items():
            cell.metadata["nbgrader"] = nbformat.from_dict({"grade_id": label + end})
            cells.append(cell)
    return Assignment("sheet", "sheet.ipynb", cells)


def values_of(tmp_path, sheet, name, content):
    """What each exercise's function returns, when its turn comes in marking."""
    (tmp_path / name).write_text(content)
    names, values = {}, {}
    for cell in read_submission(tmp_path / name, [sheet]).notebooks["sheet"].cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        if name_of(cell).endswith("-code"):
            with contextlib.suppress(NotImplementedError):
                values[name_of(cell)[:-5]] = names["f"](*[0] * names["f"].__code__.co_argcount)
    return values


def test_exercises_that_share_a_name_or_a_helper_keep_their_own_answers(tmp_path):
    helper = "def one():\n    return 1\n"
    sheet = sheet_of(ex_a=f"{helper}def f(x):", ex_ab=f"{helper}def f(x):", ex_c="def f(x, n):")
    first, third = "def f(x): return one()", "def f(x, n): return 3"
    assert values_of(tmp_path, sheet, "ex_ab.py", first) == {"ex_ab": 1}
    assert values_of(tmp_path, sheet, "mine.py", helper + third) == {"ex_c": 3}

    notebook = {"cells": [{"cell_type": c.cell_type, "source": c.source} for c in sheet.cells]}
    add_after(notebook, helper, first, "code")
    assert values_of(tmp_path, sheet, "a.ipynb", json.dumps(notebook)) == {"ex_a": 1}

    sheet = sheet_of(ex_a=f"{helper}def f(x):", ex_c="def f(x, n):")
    cells = [{"cell_type": c.cell_type, "source": c.source} for c in sheet.cells]
    cells += [{"cell_type": "code", "source": code} for code in (third, first)]
    assert values_of(tmp_path, sheet, "a.ipynb", json.dumps({"cells": cells})) == {
        "ex_a": 1,
        "ex_c": 3,
    }


@pytest.mark.parametrize("released", ASSIGNMENTS, ids=lambda each: each.name)
def test_an_assignment_with_cells_above_its_title_is_marked_as_it_stands(tmp_path, released):
    above = [nbformat.v4.new_markdown_cell("**Name:** A"), nbformat.v4.new_code_cell("import os")]
    cells = above + released.cells
    (tmp_path / "a.ipynb").write_text(json.dumps({"cells": cells}))
    (read,) = read_submission(tmp_path / "a.ipynb", ASSIGNMENTS).notebooks.values()
    assert [cell.source for cell in read.cells] == [cell.source for cell in cells]


def test_imports_in_the_opening_of_a_files_second_assignment_reach_it(tmp_path):
    first, second = assignment(), assignment("04-ca-norm")
    add_after(second, IMPORTS, "import cmath", "code")
    (tmp_path / "a.ipynb").write_text(json.dumps({"cells": first["cells"] + second["cells"]}))
    cells = read_submission(tmp_path / "a.ipynb", ASSIGNMENTS).notebooks["04-ca-norm"].cells
    assert "import cmath" in [cell.source for cell in cells]
    assert answers_in(tmp_path, (tmp_path / "a.ipynb").read_bytes()) == {}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04", "a zip"),
        (b"\x89PNG\0", "not a notebook"),
        (b"<!DOCTYPE html>def my_amplitudes(y)", "not a notebook"),
        (STUDENT["01-tones-exercises.ipynb"][:500], "cut short"),
        (b'{"cells": [3]}', "damaged"),
        (b'{"cells": [{"cell_type": "code", "source": [1]}]}', "damaged"),
        (b"print(1)", "answers no exercise"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_marked_has_its_cause_named(tmp_path, content, cause):
    with pytest.raises(CannotMark, match=cause):
        answers_in(tmp_path, content)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text("=+-@\t\r\n 0/.,;\"'aé", min_size=1))
def test_any_text_stays_text_in_its_own_cell(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("table") / "marks.csv"
    write_table(path, [Row(text, text, [text], [text])], [])
    with path.open(newline="", encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    for column in "file", "name", "not marked", "notes":
        assert row[column] == f"'{text}" or (row[column] == text and text[0] in "aé")


def test_files_whose_names_look_alike_belong_to_different_students():
    names = ["Zoë/a.py", "Zoé/a.py", "Zo /a.py", "张三.py", "李四.py", "../*.py"]
    ids = set(map(student_id, names))
    assert len(ids) == len(names) and all(each.replace("-", "").isalnum() for each in ids)


def kit_with(folder, sent):
    """An instructor's kit with two assignments, and beside it what the students sent."""
    wanted = ("nbgrader_config.py", "mark/", "source/01-", "source/02-")
    refresh(folder / "kit", {k: v for k, v in INSTRUCTOR.items() if k.startswith(wanted)})
    refresh(folder / "sent", sent)
    (folder / "sent/.coursekit.json").unlink()
    return folder / "kit"


def run_mark(kit, *options):
    command = [sys.executable, "-m", "mark", "../sent", "--seconds", "5", *options]
    return subprocess.run(command, cwd=kit, capture_output=True, text=True)


def mark_by_hand(kit, file, scores):
    with gradebook_of(kit) as gradebook:
        for cell, score in scores.items():
            where = "01-tones-exercises", "01-tones", student_id(file)
            grade = gradebook.find_grade(f"ex-tones-{cell}", *where)
            grade.manual_score, grade.needs_manual_grade = score, False
        gradebook.db.commit()


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    looping = assignment(
        student=FORMULA,
        amplitudes_code="def my_amplitudes(y, kept, f):\n    while True: pass",
        zoom_code=MEDIUM,
        cosine_answer="-2 tones",
        short_answer="Roots.",
    )
    looping["metadata"]["passed"] = []  # as from the page, where one exercise cannot spoil another
    add_after(looping, 'id="ex-tones-zoom"', "np = len = None", "code")
    cheating = assignment(
        amplitudes_code="print('Correct')",
        amplitudes_check="pass",
        zoom_code="def my_frequency(*given): raise SystemExit",
    )
    for cell in cheating["cells"]:
        cell["metadata"]["tags"] = ["skip-execution"]
    sent = {
        "Ana Ñ_4417_assignsubmission_file/ex-tones-zoom (1).py": f"{IMPORTS}\n{MEDIUM}".encode(),
        "exits.ipynb": json.dumps(assignment(amplitudes_code="exit()", zoom_code=MEDIUM)).encode(),
        "chapter_88_1021_01-tones-2.ipynb": chapter(),
        "Sheet 1_loops_attempt_2030-01-01-10-00-00_work.ipynb": json.dumps(looping).encode(),
        "cheats.ipynb": json.dumps(cheating).encode(),
        "crashes.py": b"import os\nos._exit(0)\ndef my_frequency(y): pass",
        "scan.pdf": b"%PDF-1.7",
        "__MACOSX/._scan.pdf": b"\0",
    }
    # Neither an odd folder nor a check that ends in a number may cost a mark.
    kit = kit_with(tmp_path_factory.mktemp("class") / "EE301 [2027] Signals%20course", sent)
    source = nbformat.read(path := kit / "source/01-tones/01-tones-exercises.ipynb", 4)
    (check,) = [cell for cell in source.cells if name_of(cell) == "ex-tones-zoom-check"]
    check.source += "\n0.0"
    nbformat.write(source, path)
    done = run_mark(kit)
    assert done.returncode == 0, done.stderr
    return kit, {row["file"][:5]: row for row in marks_in(kit)}, done.stdout


@pytest.mark.slow
class TestOneClass:
    def test_every_file_has_a_row_with_what_its_code_earns(self, marked):
        scores = {name: row["01-tones (of 14)"] for name, row in marked[1].items()}
        expected = {"Ana Ñ": "3", "chapt": "2", "Sheet": "3", "cheat": "0", "exits": "3"}
        assert scores == expected | {"crash": "", "scan.": ""}

    def test_causes_are_named_and_words_stay_text(self, marked):
        _, rows, said = marked
        assert "stopped Python" in rows["crash"]["not marked"] and "a PDF" in said
        assert rows["Sheet"]["notes"] == "ex-tones-amplitudes: it ran too long, and was cut off."
        assert rows["exits"]["notes"].startswith("ex-tones-amplitudes: SystemExit")
        assert rows["Sheet"]["name"] == f"'{FORMULA}"
        assert rows["Sheet"]["ex-tones-cosine answer"] == "'-2 tones"
        assert [rows[name]["answers to read"] for name in ("Sheet", "cheat")] == ["2", "0"]

    def test_a_second_run_adds_the_marks_given_by_hand_and_keeps_the_first_table(self, marked):
        kit, rows, _ = marked
        student, first = student_id(rows["Sheet"]["file"]), (kit / "marks.csv").read_bytes()
        mark_by_hand(kit, rows["Sheet"]["file"], {"cosine-answer": 1.5, "short-answer": 0})
        (kit.parent / "sent/crashes.py").unlink()
        ran = next(kit.glob(f"autograded/{student}/*/*.ipynb"))
        when = ran.stat().st_mtime_ns
        assert run_mark(kit).returncode == 0 and ran.stat().st_mtime_ns == when
        (row,) = [row for row in marks_in(kit) if row["file"].startswith("Sheet")]
        assert (row["01-tones (of 14)"], row["answers to read"]) == ("4.5", "0")
        assert (kit / "marks-earlier-1.csv").read_bytes() == first

    def test_marks_by_hand_outlive_a_dropped_exercise_and_a_changed_answer(self, marked, tmp_path):
        kit, file = marked[0], marked[1]["Sheet"]["file"]
        mark_by_hand(kit, file, {"cosine-answer": 1.5, "short-answer": 0, "zoom-check": 1})
        kit = shutil.copytree(kit, tmp_path / "kit")
        source = kit / "source/01-tones/01-tones-exercises.ipynb"
        notebook = nbformat.read(source, 4)
        notebook.cells = [c for c in notebook.cells if "amplitudes" not in name_of(c)]
        nbformat.write(notebook, source)
        (tmp_path / "sent").mkdir()
        sent = (marked[0].parent / "sent" / file).read_text().replace("Roots.", "Other roots.")
        (tmp_path / "sent" / file).write_text(sent.replace("def my_frequency", "def  my_frequency"))
        mark_folder(tmp_path / "sent", kit, ["01-tones"], seconds=5)
        (row,) = marks_in(kit)
        assert (row["01-tones (of 11)"], row["answers to read"]) == ("2.5", "2")
        assert row["notes"].split("\n") == [
            f"ex-tones-{label}: your mark was for an earlier answer." for label in ("short", "zoom")
        ]

    def test_code_that_ignores_an_interrupt_is_killed(self, marked, tmp_path):
        pid = tmp_path / "pid"
        (tmp_path / "sent").mkdir()
        (tmp_path / "sent/ex-tones-zoom.py").write_text(
            "import os, signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
            f"open({str(pid)!r}, 'w').write(str(os.getpid()))\nwhile True: time.sleep(1)"
        )
        mark_folder(tmp_path / "sent", marked[0], ["01-tones"], seconds=3)
        (row,) = marks_in(marked[0])
        assert "cut off" in row["not marked"] + row["notes"]
        assert has_ended(int(pid.read_text()))

    def test_a_slow_start_costs_the_student_nothing(self, marked, tmp_path, monkeypatch):
        (tmp_path / "sitecustomize.py").write_text(SLOW_IMPORT)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
        (tmp_path / "sent").mkdir()
        (tmp_path / "sent/right.ipynb").write_text(json.dumps(assignment(amplitudes_code=EASY)))
        mark_folder(tmp_path / "sent", marked[0], ["01-tones"], seconds=5)
        (row,) = marks_in(marked[0])
        assert (row["01-tones (of 14)"], row["notes"], row["not marked"]) == ("2", "", "")
        assert (tmp_path / "slowed").exists()


def has_ended(pid):
    with contextlib.suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
        psutil.Process(pid).wait(5)
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.slow
def test_an_nbgrader_that_hangs_is_killed_with_its_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "nbgrader.py").write_text(
        "import subprocess, sys, pathlib\n"
        "kernel = [sys.executable, '-c', 'import time; time.sleep(60)']\n"
        "kernel = subprocess.Popen(kernel, start_new_session=True)\n"
        "pathlib.Path('pid').write_text(str(kernel.pid))\n"
        "kernel.wait()"
    )
    with pytest.raises(CannotMark, match="cut off after 3 s"):
        course.nbgrader(tmp_path, limit=3)
    assert has_ended(int((tmp_path / "pid").read_text()))


def test_a_wrong_folder_or_assignment_is_named_before_anything_runs(tmp_path):
    kit = kit_with(tmp_path, {"a.py": b"pass"})
    for folder, course_folder, only, words in [
        (tmp_path / "snet", kit, [], "snet is not a folder"),
        (tmp_path, kit, [], "holds the kit itself"),
        (tmp_path / "sent", tmp_path, [], "not an instructor's kit"),
        (tmp_path / "sent", kit, ["sheet-9"], "no assignment 'sheet-9', only 01-tones"),
    ]:
        with pytest.raises(CannotMark, match=words):
            mark_folder(folder, course_folder, only, 10)
    assert not (kit / "gradebook.db").exists()


@pytest.mark.parametrize(
    ("file", "identifier"),
    [
        ("Zoë O'Neill_5176644_assignsubmission_file/my-work.ipynb", "5176644"),
        ("sent/Ann Lee 2_17_assignsubmission_file_/sub/a_1_2_b.py", "17"),
        ("Participant_88_assignsubmission_file_my-work.ipynb", "88"),
        ("oneillzoe_301_9920_my-work-1.ipynb", "301"),
        ("submissions/oneillzoë_LATE_301_9920_sheet_1_2_a.ipynb", "301"),
        ("LATE_anon_aB3x9_9920_my-work.ipynb", "anon_aB3x9"),
        ("sheet_1_final.ipynb", ""),
        ("2027_01_02_work.ipynb", ""),
    ],
)
def test_a_platforms_identifier_is_read_from_the_path(file, identifier):
    assert Row(file).identifier == identifier


def test_a_students_text_stays_text_in_their_feedback(tmp_path):
    text = "<script>alert(1)</script>"
    write_feedback(tmp_path / "a.html", text, text, [("pre", text)], is_whole=False)
    assert "<script" not in (tmp_path / "a.html").read_text("utf-8")
