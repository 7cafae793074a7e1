"""Computer exercises, done in the page."""

import string

import pytest
from playwright.sync_api import expect

from coursekit.source.exercises import exercises_of
from livebook.worker.cell import NO_KEYBOARD

from helpers.chapters import BOOK
from helpers.driving import Exercise, requests_of, skip_mathjax

(CHAPTER,) = [page for page in BOOK.pages if page.name == "02-atomic-norm"]
FIRST = next(each for each in exercises_of(CHAPTER) if each.kind == "computer")


@pytest.fixture(scope="class")
def exercise(visit, site_url):
    asked = []

    def prepare(page):
        skip_mathjax(page)
        asked.append(requests_of(page))

    with visit(f"{site_url}book/02-atomic-norm.html", prepare) as page:
        exercise = Exercise(page, FIRST.label).await_script()
        exercise.asked = asked[0]
        yield exercise


class TestOneExercise:
    """These share one page, because Python takes seconds to start."""

    def test_the_editor_loads_when_it_is_reached_and_lets_the_keyboard_out(self, exercise):
        assert not [url for url in exercise.asked if "codemirror" in url or "/_live/" in url]
        exercise.write("def f():")
        exercise.page.keyboard.type("\nreturn 1")
        expect(exercise.root.locator("textarea")).to_have_value("def f():\n    return 1")
        assert exercise.root.locator(".cm-lineNumbers").inner_text().split()[-2:] == ["1", "2"]
        exercise.page.keyboard.press("Tab")
        expect(exercise.root.get_by_role("button", name="Run")).to_be_focused()

    def test_every_key_types_its_character(self, exercise):
        exercise.write("# ")
        exercise.page.keyboard.type(string.punctuation + string.ascii_lowercase)
        typed = exercise.root.locator("textarea").input_value()
        assert typed == f"# {string.punctuation}{string.ascii_lowercase}"

    def test_run_shows_prints_values_figures_and_errors_as_text(self, exercise):
        exercise.write("print('<i>a</i>')\nnp.sqrt(4.0) * 3 == 6")
        exercise.code.press("ControlOrMeta+Enter")
        exercise.result()
        assert exercise.output.inner_text().split() == ["<i>a</i>", "np.True_"]
        for drawing in (
            "fig, ax = plots.figure()\nax.plot([1, 2])",
            "import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()",
        ):
            exercise.write(drawing)
            exercise.press("Run")
            exercise.result()
            assert exercise.root.locator("canvas").is_visible() and exercise.output.is_hidden()
        exercise.write("x = 1\nraise ValueError('<i>b</i>')")
        exercise.press("Run")
        assert exercise.result("error") == "<i>b</i>" and "Line 2" in exercise.output.inner_text()
        assert exercise.root.locator("i").count() == 0
        assert exercise.root.locator("canvas").is_hidden()

    def test_what_the_page_cannot_do_gets_a_sentence_and_spoils_nothing(self, exercise):
        """test_running_code.py has many more of these, in native Python."""

        def run(code, state):
            exercise.write(code)
            exercise.press("Run")
            return exercise.result(state)

        for code in "input()", "breakpoint()", "help()":
            assert run(f"ca.atoms = None\n{code}", "error") == NO_KEYBOARD
        for code in "import scipy", "from canorm_lite import paper":
            assert "notebook" in run(code, "error")
        run("exit()", "error")
        run("%matplotlib inline\nca.atoms?", "ready")
        assert "Help on function atoms" in exercise.output.inner_text()

    def test_the_starter_fails_and_a_mistake_is_explained(self, exercise):
        assert "NotImplementedError" in exercise.check(FIRST.source("starter"), "failed")
        for mistake in FIRST.cells["mistake"]:
            assert "Error:" not in exercise.check(mistake.cell.source, "failed")

    def test_a_pass_belongs_to_the_code_that_earned_it(self, exercise):
        exercise.check(FIRST.source("solution"), "passed")
        exercise.write("raise SystemExit")
        exercise.await_state("static")
        assert "Correct" not in exercise.verdict.inner_text()
        exercise.check("raise SystemExit", "failed")
        assert "my_separation" in exercise.check("0", "failed")  # no earlier run left it behind
        assert "return its result" in exercise.check("def my_separation(f): pass", "failed")

    def test_an_endless_loop_can_be_stopped(self, exercise):
        exercise.write("print('begun')\nwhile True: pass")
        exercise.press("Run")
        expect(exercise.output).to_contain_text("begun")
        with exercise.page.workers[0].expect_event("close"):
            exercise.press("Stop")
        exercise.check(FIRST.source("solution"), "passed")

    def test_an_answer_is_kept_downloaded_and_reset_without_leaving_the_browser(self, exercise):
        page, answer = exercise.page, "# μ, </textarea>\nprivate = np.pi"
        text, sent = exercise.root.locator("textarea"), []
        page.context.on("request", lambda r: sent.append(f"{r.url} {r.post_data}"))
        exercise.write(answer)
        page.reload()
        expect(text).to_have_value(answer)
        with page.expect_download() as download:
            exercise.press("Download")
        assert download.value.suggested_filename == f"{FIRST.label}.py"
        names = {}
        exec(download.value.path().read_text("utf-8"), names)
        assert names["private"] == pytest.approx(3.14159)

        expect(exercise.code).to_be_visible()
        exercise.press("Reset")  # it asks, and with no one to agree the answer stays
        expect(text).to_have_value(answer)
        page.once("dialog", lambda dialog: dialog.accept())
        exercise.press("Reset")
        exercise.press("Reset")
        expect(text).to_have_value(FIRST.source("starter"))
        assert page.evaluate("Object.values(localStorage).join()").count("private") == 0
        exercise.code.press("ControlOrMeta+z")
        expect(text).to_have_value(answer)
        assert sent and not [request for request in sent if "private" in request]


def test_a_browser_that_will_not_store_the_answer_says_so(visit, site_url):
    def prepare(page):
        skip_mathjax(page)
        page.add_init_script(
            "Storage.prototype.setItem = (k) => { if (/livebook/.test(k)) throw 0 }"
        )

    with visit(f"{site_url}book/02-atomic-norm.html", prepare) as page:
        exercise = Exercise(page, FIRST.label).await_script()
        exercise.write("x = 1")
        expect(exercise.note).to_contain_text("Download it before you leave")
