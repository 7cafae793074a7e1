"""Every live figure and every exercise's solution, gathered on one page and run in one worker."""

import pytest

from coursekit.source.book import Code
from coursekit.source.exercises import exercises_of

from helpers.chapters import BOOK
from helpers.driving import HEADER, LAPTOP, Exercise, Figure, requests_of
from helpers.pages import gathered, html

PAGES = [page for page in BOOK.pages if page.name != "your-data"]  # see test_own_data.py
FIGURES = [b.live_name for p in PAGES for b in p.flat() if isinstance(b, Code) and b.live_name]
COMPUTER = [(p.name, each) for p in PAGES for each in exercises_of(p) if each.kind == "computer"]
ELSEWHERE = [e.label for _, e in COMPUTER if "cvxpy" in e.source("solution") + e.source("starter")]
IN_THE_PAGE = [each for _, each in COMPUTER if each.label not in ELSEWHERE]


@pytest.fixture(scope="module")
def book(visit, site, site_url):
    parts = gathered(
        site, [page.name for page in PAGES], "figure:has(.live-figure), .live-exercise"
    )
    with visit(f"{site_url}book/playground.html", parts, viewport=LAPTOP) as page:
        page.asked = requests_of(page)
        yield page


@pytest.mark.parametrize("name", FIGURES)
def test_a_live_figure_fits_a_laptop_and_answers_its_first_control(book, name):
    figure = Figure(book, name).await_script()
    figure.await_state("static")
    figure.press("Start")
    figure.result()
    before = figure.picture()
    figure.nudge()
    assert figure.result()
    if figure.picture() == before:  # two exact recoveries can look the same
        figure.root.locator("input, select").first.press("Home")
        figure.result()
    assert figure.picture() != before
    assert figure.root.bounding_box()["height"] <= LAPTOP["height"] - HEADER
    assert len(book.workers) == 1
    fetched = " ".join(book.asked)
    assert "/packages-" in fetched and "/rest-" not in fetched, "Add to collect.py."


@pytest.mark.parametrize("exercise", IN_THE_PAGE, ids=lambda each: each.label)
def test_a_solution_passes_in_the_page(book, exercise):
    """test_assignments.py runs every starter and every mistake, in native Python."""
    box = Exercise(book, exercise.label).await_script()
    assert box.check(exercise.source("solution"), "passed").startswith("Correct")


def test_only_an_exercise_that_needs_cvxpy_is_sent_to_its_notebook(site):
    assert len(FIGURES) > len(IN_THE_PAGE) >= 18
    for page in PAGES:
        links = html(site, page.name).select(f".exercise-elsewhere a[href$='{page.name}.ipynb']")
        assert len(links) == sum(name == page.name and e.label in ELSEWHERE for name, e in COMPUTER)
