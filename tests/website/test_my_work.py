"""Written answers, the page "My work", and its file."""

import json

import nbformat
import pytest
from playwright.sync_api import expect

from coursekit.assignments.make import assignment_files
from coursekit.source.exercises import exercises_of

from helpers.chapters import BOOK
from helpers.driving import Exercise, answer_box, hand_in, skip_mathjax
from helpers.pages import gathered

CHAPTER = "book/04-ca-norm.html"
FILL_STORAGE = """() => {
  for (let size = 1 << 22, k = 0; size; ) {
    try { localStorage.setItem(k++, "x".repeat(size)); } catch { size >>= 1; }
  }
}"""
MAY_LEAVE = "dispatchEvent(new Event('beforeunload', { cancelable: true }))"


def answers_in(content):
    notebook = nbformat.reads(content.decode(), 4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.metadata.get("nbgrader", {}).get("solution")]
    return {
        cell.metadata.nbgrader.grade_id: cell.source
        for cell in cells
        if "YOUR ANSWER HERE" not in cell.source and "YOUR CODE HERE" not in cell.source
    }


def restore(page, content):
    expect(page.locator(".live-work-list details").first).to_be_visible()
    file = {"name": "<b>.ipynb", "mimeType": "text/plain", "buffer": content}
    page.locator("[type=file]").set_input_files(file)
    return page.get_by_role("status")


def state(page, label):
    return page.locator(f".live-work-list [data-name='{label}'] span")


def test_every_exercise_has_its_own_boxes(site):
    for page in BOOK.pages:
        html = (site / f"{page.docname}.html").read_text("utf-8")
        for each in exercises_of(page):
            assert html.count(f'data-name="{each.label}" data-part="words"') == 1
            assert html.count(f'data-name="{each.label}"') == {"pen": 1, "computer": 2}[each.kind]


def test_a_written_answer_is_typeset_as_text_and_survives_a_reload(visit, site, site_url):
    text = r"<img src=x> costs \$5: $\aleph_0$, $\href{x}{y}$, $\frac{1$ and $$\sum_k |c_k|$$"
    boxes = gathered(site, ["04-ca-norm"], ".live-answer", typeset=True)
    with visit(f"{site_url}book/playground.html", boxes) as page:
        answer_box(page, "ex-ca-majority").fill(text)
        for _ in range(2):
            preview = page.locator("[data-name=ex-ca-majority] .live-preview")
            expect(preview.locator("mjx-container")).to_have_count(3)
            assert preview.locator("img, a").count() == 0
            assert preview.locator("mjx-container[display]").count() == 1
            assert "<img src=x> costs $5" in preview.inner_text()
            aleph = "symbol => getComputedStyle(symbol, '::before').content"
            assert "ℵ" in preview.locator("mjx-c").first.evaluate(aleph)
            page.wait_for_load_state("networkidle")
            page.evaluate("document.fonts.ready.then(() => {})")  # a reload would abort them
            page.reload()
            expect(answer_box(page, "ex-ca-majority")).to_have_value(text)


@pytest.fixture(scope="module")
def handed_in(visit, site_url):
    """One answer was saved by version 2 of the site. The others are written now."""
    solution = next(
        each for page in BOOK.pages for each in exercises_of(page) if each.label == "ex-ca-cost"
    ).source("solution")
    with visit(site_url + CHAPTER, skip_mathjax) as page:
        page.evaluate("localStorage.setItem('livebook /html/ ex-tones-zoom', 'old = 1')")
        answer_box(page, "ex-ca-majority").fill("Half, $J/2$.\n\nZoë")
        answer_box(page, "ex-ca-median", "code").fill("pasted = 1")
        Exercise(page, "ex-ca-cost").await_script().check(solution, "passed")
        page.wait_for_load_state("networkidle")
        page.reload()
        Exercise(page, "ex-ca-cost").await_state("passed")
        page.wait_for_load_state("networkidle")
        page.goto(f"{site_url}book/my-work.html")
        labels = "ex-ca-cost", "ex-tones-zoom", "ex-ca-majority", "ex-ca-weight"
        expect(state(page, labels[0])).to_be_visible()
        states = [state(page, label).inner_text() for label in labels]
        page.get_by_role("button", name="Download my work").click()
        expect(page.get_by_role("status")).to_contain_text("Type your name")
        return hand_in(page, "<i>Zoë</i>"), states, solution


def test_the_list_and_the_file_hold_every_answer_old_and_new(handed_in):
    content, states, solution = handed_in
    assert states == ["Passed, not explained", "Tried, not explained", "Answered", "Not tried"]
    assert answers_in(content) == {
        "ex-tones-zoom-code": "old = 1",
        "ex-ca-majority-answer": "Half, $J/2$.\n\nZoë",
        "ex-ca-cost-code": solution,
        "ex-ca-median-code": "pasted = 1",
    }
    name, *cells = json.loads(content)["cells"]
    assert "Zoë" in name["source"] and "<i>" not in name["source"]
    kit = assignment_files(BOOK)[0]
    released = [json.loads(kit[f"{name}-exercises.ipynb"]) for name in ("01-tones", "04-ca-norm")]
    assert [c["metadata"] for c in cells] == [c["metadata"] for n in released for c in n["cells"]]


def test_the_file_restores_the_work_in_another_browser(visit, site_url, handed_in):
    content = handed_in[0]
    with visit(f"{site_url}book/my-work.html", skip_mathjax) as page:
        for damaged in content[:900], b"print(1)", b'{"cells": 3}', b"null":
            expect(restore(page, damaged)).to_contain_text("<b>.ipynb is not a file from")
            page.reload()
        expect(restore(page, content)).to_have_text("Restored 4 answers.")
        page.reload()
        expect(page.get_by_label("Your name")).to_have_value("<i>Zoë</i>")
        expect(state(page, "ex-ca-cost")).to_contain_text("Passed")
        assert hand_in(page, "<i>Zoë</i>") == content


@pytest.mark.parametrize("choice", ["accept", "dismiss"])
def test_restoring_asks_before_it_replaces_an_answer(visit, site_url, handed_in, choice):
    with visit(f"{site_url}book/my-work.html", skip_mathjax) as page:
        page.evaluate("localStorage.setItem('livebook /html/ ex-tones-zoom', 'newer = 1')")
        asked = []
        page.on("dialog", lambda dialog: (asked.append(dialog.message), getattr(dialog, choice)()))
        expect(restore(page, handed_in[0])).to_contain_text("Restored")
        assert "One tone, no grid" in asked[0]
        expected = {"accept": "old = 1", "dismiss": "newer = 1"}[choice]
        assert answers_in(hand_in(page, "Z"))["ex-tones-zoom-code"] == expected


@pytest.mark.parametrize(
    ("version", "saved_as", "ticked"), [(4, str, False), (3, str, True), (3, list, False)]
)
def test_a_tick_belongs_to_the_code_that_earned_it(
    visit, site_url, handed_in, version, saved_as, ticked
):
    notebook = json.loads(handed_in[0])
    (cell,) = [cell for cell in notebook["cells"] if cell["source"] == handed_in[2]]
    if version == 3:
        notebook["metadata"]["passed"] = ["ex-ca-cost"]
    if not ticked:
        cell["source"] = "wrong = 1" if saved_as is str else ["wrong = 1"]
    with visit(f"{site_url}book/my-work.html", skip_mathjax) as page:
        expect(restore(page, json.dumps(notebook).encode())).to_have_text("Restored 4 answers.")
        expect(state(page, "ex-ca-cost")).to_contain_text("Passed" if ticked else "Tried")


def test_two_students_work_is_never_mixed_and_can_be_cleared(visit, site_url, handed_in):
    with visit(f"{site_url}book/my-work.html", skip_mathjax) as page:
        page.evaluate("localStorage.setItem('livebook /html/ ex-ca-weight words', 'Of Ben.')")
        expect(page.locator(".live-work-list details").first).to_be_visible()
        page.get_by_label("Your name").fill("Ben")
        expect(restore(page, handed_in[0])).to_have_text("Nothing was changed.")  # no one agreed
        asked = []
        page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
        with page.expect_download() as bens:
            expect(restore(page, handed_in[0])).to_have_text("Restored 4 answers.")
        assert "Ben" in asked[0] and "Zoë" in asked[0]
        assert answers_in(bens.value.path().read_bytes()) == {"ex-ca-weight-answer": "Of Ben."}
        expect(page.get_by_label("Your name")).to_have_value("<i>Zoë</i>")
        assert hand_in(page, "<i>Zoë</i>") == handed_in[0]
        page.get_by_role("button", name="Clear this browser").click()
        expect(page.get_by_role("status")).to_have_text("Cleared.")
        assert not page.evaluate("Object.keys(localStorage).filter(key => /livebook/.test(key))")


def test_a_pages_own_notebook_is_restored_and_nothing_of_the_books_with_it(visit, site, site_url):
    chapters = sorted(site.glob("downloads/notebooks/[01]*.ipynb"))
    notebook = nbformat.read(chapters[0], 4)
    (k,) = [
        k for k, cell in enumerate(notebook.cells) if cell.source.startswith("def my_amplitudes")
    ]
    notebook.cells[k].source = "mine = 1"
    notebook.cells.insert(k + 1, nbformat.v4.new_markdown_cell("Because."))
    with visit(f"{site_url}book/my-work.html", skip_mathjax) as page:
        for path in chapters:
            expect(restore(page, path.read_bytes())).to_contain_text("no answers to restore")
            page.get_by_role("status").evaluate("status => status.replaceChildren()")
        expect(restore(page, nbformat.writes(notebook).encode())).to_have_text(
            "Restored 2 answers."
        )
        assert answers_in(hand_in(page, "Z")) == {
            "ex-tones-amplitudes-code": "mine = 1",
            "ex-tones-amplitudes-answer": "Because.",
        }


@pytest.mark.parametrize("storage", ["full", "refused"])
def test_the_student_is_told_and_can_save_everything_if_storage_fails(visit, site_url, storage):
    with visit(f"{site_url}genindex.html", skip_mathjax) as page:
        page.evaluate("localStorage.setItem('livebook /html/ ex-tones-zoom', 'old = 1')")
        if storage == "full":
            page.evaluate(FILL_STORAGE)
        else:
            page.add_init_script(
                "for (const name of ['getItem', 'setItem', 'removeItem']) {"
                "  const real = Storage.prototype[name];"
                "  Storage.prototype[name] = function (key, value) {"
                "    if (/livebook/.test(key)) throw 0; return real.call(this, key, value) } }"
            )
        page.wait_for_load_state("networkidle")
        page.goto(site_url + CHAPTER)
        box = answer_box(page, "ex-ca-majority")
        expect(page.locator("[data-name=ex-ca-majority] .live-note")).to_contain_text("will not")
        box.press_sequentially("Half of them.")
        with page.expect_download() as download:
            page.get_by_role("alert").get_by_role("button", name="Download my work").click()
        earlier = {"ex-tones-zoom-code": "old = 1"} if storage == "full" else {}
        saved = answers_in(download.value.path().read_bytes())
        assert saved == earlier | {"ex-ca-majority-answer": "Half of them."}

        # Leave by a link: Chromium can crash if a tab's closing is refused and then forced.
        asked = []
        page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
        page.locator("a.right-next").click()
        assert asked == ["beforeunload"]
        expect(box).to_have_value("Half of them.")
        if storage == "full":
            page.evaluate("localStorage.removeItem(0)")
            box.press("!")
            expect(page.locator(".live-warning")).to_have_count(0)
            assert page.evaluate(MAY_LEAVE)
