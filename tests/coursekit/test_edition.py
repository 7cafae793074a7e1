"""A class edition's settings and source, and a book with pages left out. No site is built here."""

import re
import shutil

import nbformat
import pytest
from nbgrader import preprocessors
from PIL import Image

from coursekit import KitError
from coursekit.assignments.make import assignment_files
from coursekit.build import build
from coursekit.edition.make import make_edition, retire, run_page, stage
from coursekit.edition.own import undefined
from coursekit.edition.pages import edition_source
from coursekit.edition.settings import read_settings
from coursekit.mark import CannotMark
from coursekit.mark.files import read_submission
from coursekit.notebooks.cells import IMPORTS
from coursekit.notebooks.make import chapter_files
from coursekit.source.book import ROOT, Code, read_book
from coursekit.source.exercises import exercises_of
from coursekit.source.labels import Labels
from coursekit.workspace import refresh
from livebook.sphinx.exercises import describe

from helpers.chapters import BOOK
from helpers.marking import assignments_in
from helpers.names import assert_all_defined
from helpers.secrets import leaks, secrets_of

EXAMPLE = ROOT / "coursekit/two-weeks"
SETTINGS, OWN = ((EXAMPLE / name).read_text("utf-8") for name in ("class.yml", "exercises.md"))
EXERCISES = [each for page in BOOK.pages for each in exercises_of(page)]


def settings_of(folder, text=SETTINGS, own=OWN, **saving):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    (folder / "class.yml").write_text(text, **{"encoding": "utf-8"} | saving)
    (folder / "exercises.md").write_text(own, **{"encoding": "utf-8"} | saving)
    return read_settings(folder / "class.yml", ROOT)


def book_of(folder, settings, for_students):
    return read_book(stage(folder, edition_source(settings, ROOT, for_students)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("withhold:", "withold:", "no key 'withold'. Did you mean 'withhold'"),
        ("05-sdp", "5-sdp", "no page '5-sdp'. Did you mean '05-sdp'"),
        ("ex-sdp-lift", "ex-sdp-lfit", "no exercise 'ex-sdp-lfit'. Did you mean 'ex-sdp-lift'"),
        ("ex-sdp-lift", "thm-ca-sdp", "no exercise 'thm-ca-sdp'"),
        ("ex-sdp-lift", "ex-ca-cost", "ex-ca-cost is set twice"),
        (", ex-surcharges", "", "ex-surcharges is on no sheet"),
        ("withhold: sheets", "withhold: [sheets, ex-nine]", "to withhold 'ex-nine'"),
        ("withhold: sheets", "withhold:", "'withhold' must be a list"),
        ("Sheet 2", "Sheet 1", "'Sheet 1' is given twice"),
        ("Sheet 2", "sheet-1", "page sheet-1, which exists"),
        ("Sheet 2", "Tour", "page tour, which exists"),
        ("exercises.md", "mine.md", "no file .*mine.md"),
        ("lecture-2.md", "lecture-9.md", "no file .*lecture-9.md"),
        ("lecture-2.md", "Lecture-1.md", "two decks would be called lecture-1.md"),
        ("# address: https://YOUR-HOST", "address: YOUR-HOST", "'address' must be"),
        ("title:", "# title:", "'title' must be given"),
        ("the grid,", "the grid:", "quotation marks round a title"),
        ("  Sheet", "  - Sheet", "under 'sheets', write"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, old, new, words):
    with pytest.raises(KitError, match=f"class.yml.*{words}"):
        settings_of(tmp_path, SETTINGS.replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ex-two-samples", "ex-ca-weight", "label ex-ca-weight is taken"),
        (":label: ex-two-samples", "", "give 'Two samples .* a :label:"),
        ("(pen, medium)", "", "end the title of ex-two-samples"),
        ("### END HIDDEN TESTS", "", "ex-surcharges: .* no '### END HIDDEN TESTS'"),
        ("### BEGIN HIDDEN TESTS", "# Begin hidden test", "ex-surcharges: write '# Begin hidden"),
        ("[check, hide-input]", "[hide-input]", "ex-surcharges would lose 'rng = "),
        ("````\n\n````{sol", "````\n\nA hint.\n\n````{sol", "ex-two-samples would lose 'A hint"),
        (
            "{solution} ex-two-samples",
            "{solution} ex-surcharges",
            "solution of ex-surcharges right",
        ),
        ("    raise Not", "    ### BEGIN SOLUTION\n    raise Not", "a solution in its starter"),
        ("f, c = rng.random(3), ", "c = ", "ex-surcharges uses f, which"),
        ("    raise Not", "  raise Not", "ex-surcharges is not valid Python"),
        ("np.sum(surcharges(w, f, c))", "heights.sum()", "ex-surcharges uses heights, which"),
        ("Let $n = 2$.", "![A disc](my disc.png)", "exercises.md: there is no picture my disc.png"),
        ("Let $n = 2$.", "![A disc](class.yml)", "save the picture class.yml as PNG or JPEG"),
        ("Let $n = 2$.", "![A disc](https://example.org/a.png)", "a.png is on the web"),
        ("[solution]", "[]", "ex-surcharges has no cell tagged solution"),
        ("{solution} ex-two-samples", "{note}", "exercises.md: ex-two-samples has no solution"),
        ("[the tour](tour)", "{eq}`eq-none`", "label 'eq-none'"),
    ],
)
def test_a_fault_in_a_lecturers_own_exercise_is_named(tmp_path, old, new, words):
    with pytest.raises(KitError, match=words):
        make_edition(settings_of(tmp_path, own=OWN.replace(old, new)), tmp_path, pdf=False)


@pytest.mark.slow
def test_a_solution_that_fails_its_hidden_test_stops_the_build(tmp_path):
    own = OWN.replace("heights).real\n", "heights).real[::-1]\n")
    root = book_of(tmp_path / "book", settings_of(tmp_path, own=own), for_students=False).root
    with pytest.raises(KitError, match="(?s)sheet-2 fails.*AssertionError.*a surcharge of its own"):
        run_page(root, "book/sheet-2", tmp_path)


def test_a_folder_that_is_not_a_built_site_is_not_replaced(tmp_path):
    (tmp_path / "site").mkdir()
    with pytest.raises(KitError, match="not a built site"):
        make_edition(settings_of(tmp_path), tmp_path, pdf=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_give_the_same_edition(tmp_path, encoding):
    assert settings_of(tmp_path, encoding=encoding, newline="\r\n") == settings_of(tmp_path)


def test_only_names_that_are_nowhere_set_count_as_undefined():
    code = "import os\nclass A: pass\ndef top(u):\n    return [k + u + n for k in os.x]\nA(top(m))"
    assert undefined(code) == {"m", "n"}


def test_a_comment_in_a_question_is_not_published(tmp_path):
    comments = "%A rhombus.\n<!-- A\nrhombus -->\n\n- Draw.\n  % one rhombus\n\n```\n%timeit\n```\n"
    own = OWN.replace("Let $n = 2$.", f"{comments}\nLet $n = 2$.")
    shown = edition_source(settings_of(tmp_path, own=own), ROOT, True)["book/sheet-1.md"]
    assert b"rhombus" not in shown and b"Let $n = 2$." in shown and b"%timeit" in shown


def test_separators_and_tags_on_their_own_lines_change_nothing(tmp_path):
    own = OWN.replace(
        "````{exercise} Who", "---\n\n<!-- mine -->\n\n+++\n\n% too\n\n````{exercise} Who"
    )
    own = own.replace(":tags: [check, hide-input]", "---\ntags:\n  - check\n  - hide-input\n---")
    sources = [edition_source(settings_of(tmp_path, own=o), ROOT, True) for o in (own, OWN)]
    assert sources[0] == sources[1]


def test_a_renamed_sheet_is_not_marked_twice_and_not_deleted(tmp_path):
    renamed = settings_of(tmp_path, SETTINGS.replace("Sheet 1", "Übung 1")).sheets[0].name
    refresh(tmp_path, {"instructor/source/sheet-1/a.txt": b"mine"})
    (tmp_path / "instructor/source/added-by-hand").mkdir()
    (place,) = retire(tmp_path, {f"instructor/source/{renamed}/a.txt": b""})
    assert renamed == "ubung-1" and (place / "a.txt").read_bytes() == b"mine"
    assert [path.name for path in tmp_path.glob("instructor/source/*")] == ["added-by-hand"]


def test_an_editions_notebooks_have_room_for_words_and_hold_no_answer_themselves(tmp_path):
    book = book_of(tmp_path / "book", settings_of(tmp_path), for_students=True)
    released = assignments_in(assignment_files(book)[0])
    notebooks, sent = chapter_files(book), tmp_path / "sent.ipynb"
    for name in "04-ca-norm", "05-sdp", "06-certificate", "sheet-1", "sheet-2":
        sent.write_bytes(notebooks[f"{name}.ipynb"])
        with pytest.raises(CannotMark, match="answers no exercise"):
            read_submission(sent, released)
    sent.write_bytes(notebooks["sheet-1.ipynb"].replace(b"YOUR ANSWER HERE", b"Mine."))
    (notebook,) = read_submission(sent, released).notebooks.values()
    assert [cell.source for cell in notebook.cells].count("Mine.") == 5


def test_withholding_changes_neither_where_an_exercise_runs_nor_its_files(tmp_path):
    def needs(withhold):
        settings = settings_of(tmp_path, f"title: All\nwithhold: {withhold}")
        found = []
        for page in book_of(tmp_path / withhold, settings, for_students=True).pages:
            cells = [block.cell for block in page.flat() if isinstance(block, Code)]
            starts = [k for k, c in enumerate(cells) if "starter" in c.metadata.get("tags", [])]
            found += [describe(cells, k) for k in starts]
        return [(each["runs_here"], set(each["files"])) for each in found]

    assert (shown := needs("none")) == needs("all") and (False, set()) in shown


def test_a_picture_in_a_chapter_travels_inside_its_notebook_and_a_missing_one_is_named(tmp_path):
    root = book_of(tmp_path, settings_of(tmp_path), True).root
    with (root / "book/refresher.md").open("a", encoding="utf-8") as page:
        page.write("\n![A red square](pictures/red.png)\n")
    with pytest.raises(KitError, match="refresher.md: there is no picture pictures/red.png"):
        chapter_files(read_book(root))
    (root / "book/pictures").mkdir()
    Image.new("RGB", (9, 9), "red").save(root / "book/pictures/red.png")
    assert (
        b"![A red square](data:image/png;base64,"
        in chapter_files(read_book(root))["refresher.ipynb"]
    )


def test_titles_stay_text(tmp_path):
    text = SETTINGS.replace("Sheet 2", "'<b>$2 *x*'").replace("title: ", "title: A <i> & ")
    book = book_of(tmp_path / "book", settings_of(tmp_path, text), for_students=True)
    nodes = [node for page in (book.pages[0], book.pages[2]) for node in page.blocks[:2]]
    found = [n for block in nodes if not isinstance(block, Code) for n in block.node.walk()]
    assert "heading" in {n.type for n in found}
    assert not {"html_inline", "math_inline"} & {n.type for n in found}
    assert r"A \<i\> \&" in (book.root / "book/index.md").read_text("utf-8")


@pytest.mark.slow
def test_every_exercise_can_stand_on_a_sheet_without_its_chapter(tmp_path):
    """What a solution's cell takes from its chapter needs the tag `uses-chapter`."""
    sheets = "".join(f"  On {each.label}: {each.label}\n" for each in EXERCISES)
    settings = settings_of(tmp_path, f"title: All\npages: []\nwithhold: none\nsheets:\n{sheets}")
    book = book_of(tmp_path / "book", settings, for_students=True)
    assert [e.label for p in book.pages for e in exercises_of(p)] == [e.label for e in EXERCISES]
    (tmp_path / "code").mkdir()
    for page in book.pages[1 : 1 + len(EXERCISES)]:
        cells = [block.cell.source for block in page.flat() if isinstance(block, Code)]
        values = re.findall(
            r"\{eval\}`(\w+)`", (book.root / f"{page.docname}.md").read_text("utf-8")
        )
        assert cells[0] == IMPORTS
        (tmp_path / "code" / f"{page.name}.py").write_text("\n".join(cells + values), "utf-8")
    assert_all_defined(tmp_path / "code")


@pytest.mark.slow
def test_withholding_all_leaves_no_solution_in_the_source_and_the_assignments_as_they_were(
    tmp_path,
):
    settings = settings_of(tmp_path, "title: " + BOOK.config["title"] + "\nwithhold: all")
    shown = edition_source(settings, ROOT, for_students=True)
    assert leaks(secrets_of(EXERCISES, [BOOK]), shown.items()) == []
    students = assignment_files(read_book(stage(tmp_path / "book", shown)))[0]
    for name, content in assignment_files(BOOK)[0].items():
        if name.endswith(".ipynb"):
            ours, theirs = (nbformat.reads(c.decode(), 4).cells for c in (students[name], content))
            assert [c for c in ours if c.metadata.get("nbgrader")] == [
                c for c in theirs if c.metadata.get("nbgrader")
            ]


def test_hidden_tests_reach_only_the_instructor_even_if_the_solution_is_shown(tmp_path):
    settings = settings_of(tmp_path, SETTINGS.replace("withhold: sheets", "withhold: none"))
    shown = edition_source(settings, ROOT, for_students=True)["book/sheet-2.md"]
    assert b"heights = " in shown and b"alone = " not in shown

    book = book_of(tmp_path / "book", settings, for_students=False)  # as in any chapter
    student, instructor = assignment_files(book)
    source = instructor["source/sheet-2/sheet-2-exercises.ipynb"]
    assert b"alone = " in source and b"alone = " not in chapter_files(book)["sheet-2.ipynb"]
    notebook = nbformat.reads(source.decode(), 4)
    for step in ("LockCells", "ClearSolutions", "ClearHiddenTests", "ComputeChecksums"):
        notebook, _ = getattr(preprocessors, step)().preprocess(notebook, {})
    assert notebook == nbformat.reads(student["sheet-2-exercises.ipynb"].decode(), 4)


def test_a_book_with_chapters_taken_out_keeps_its_numbers_and_names_the_rest(tmp_path):
    shutil.copytree(ROOT / "book", tmp_path / "book")
    shutil.copy(ROOT / "_config.yml", tmp_path)
    toc = re.sub(r".*book/(0[1-3]|1\d|tour).*\n", "", (ROOT / "_toc.yml").read_text("utf-8"))
    (tmp_path / "_toc.yml").write_text(toc)
    book = read_book(tmp_path)
    files, whole = chapter_files(book), Labels(BOOK)
    assert Labels(book)["thm-ca-sdp"].name == whole["thm-ca-sdp"].name
    assert "03-toeplitz.ipynb" not in files
    text = files["05-sdp.ipynb"].decode()
    assert whole["thm-vandermonde"].name in text and "03-toeplitz" not in text
    assert "(04-ca-norm.ipynb" in text


@pytest.mark.slow
def test_hide_solutions_points_to_the_class_edition(tmp_path, capfd):
    config = (ROOT / "_config.yml").read_text("utf-8") + "    hide_solutions: true\n"
    stage(tmp_path, {"_config.yml": config.encode(), "_toc.yml": (ROOT / "_toc.yml").read_bytes()})
    with pytest.raises(KitError, match="did not build"):
        build(tmp_path, "html", quiet=True)
    assert "withhold: all" in capfd.readouterr().err
