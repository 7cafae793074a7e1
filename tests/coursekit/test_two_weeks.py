"""The two-week unit, from its build, through a student's answers in the browser, to the marks."""

import base64
import io
import json
import re
import shutil
import subprocess
import sys
import urllib.request
import zipfile

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect

from coursekit import DOWNLOADS
from coursekit.edition.make import stage
from coursekit.edition.pages import edition_source
from coursekit.edition.settings import read_settings
from coursekit.source.book import ROOT, read_book
from coursekit.source.exercises import exercises_of
from coursekit.source.labels import Labels

from helpers.chapters import BOOK
from helpers.driving import Exercise, answer_box, hand_in, skip_mathjax
from helpers.marking import only_marks_in
from helpers.secrets import leaks, secrets_of

EXAMPLE = ROOT / "coursekit/two-weeks/class.yml"
SETTINGS = read_settings(EXAMPLE, ROOT)
ADDRESS = "https://class.invalid/ee301/"
PICTURES = [  # in a question, in its withheld solution, and on a slide
    ("exercises.md", "for every $x$.", "red"),
    ("exercises.md", "either sample's modulus.", "blue"),
    ("lecture-1.md", "## What to take away", "green"),
]


@pytest.fixture(scope="module")
def edition(site, tmp_path_factory):
    """It waits for the book's own build, whose executed chapters it reuses."""
    out = tmp_path_factory.mktemp("class")
    own = shutil.copytree(EXAMPLE.parent, out / "own")
    for file, words, colour in PICTURES:
        Image.new("RGB", (60, 40), colour).save(own / f"{colour} one.png")
        picture = f"\n\n![In {colour}]({colour} one.png)\n\n"
        text = (own / file).read_text("utf-8")
        (own / file).write_text(text.replace(words, words + picture, 1), "utf-8")
    with (own / "class.yml").open("a", encoding="utf-8") as settings:
        settings.write(f"address: {ADDRESS}\n")
    command = [sys.executable, "-m", "coursekit", "class", own / "class.yml", "--out", out]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return out


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The edition's source with every solution, and its exercises."""
    book = read_book(stage(tmp_path_factory.mktemp("whole"), edition_source(SETTINGS, ROOT, False)))
    return book, {each.label: each for page in book.pages for each in exercises_of(page)}


def files_in(folder):
    return [(str(path), path.read_bytes()) for path in folder.rglob("*") if path.is_file()]


def article(edition, name):
    page = (edition / f"site/book/{name}.html").read_text("utf-8")
    return BeautifulSoup(page, "html.parser").select_one("article.bd-article")


def test_nothing_withheld_is_anywhere_in_what_is_published(edition, whole, site):
    book, exercises = whole
    secrets = secrets_of([exercises[label] for label in SETTINGS.withheld], [book])
    # The runtime is Pyodide's own, and larger than all the rest.
    ours = [f for f in files_in(edition / "site") if not re.search("_live/(?!sources)", f[0])]
    assert leaks(secrets, ours) == []
    assert not (edition / "site/downloads" / DOWNLOADS["instructor"]).exists()
    # The search index holds single words: here one of a hint, and one of that exercise's solution.
    index = json.loads((edition / "site/searchindex.js").read_text("utf-8").partition("(")[2][:-1])
    sheet = index["docnames"].index("book/sheet-1")
    on_sheet = {word for word, pages in index["terms"].items() if sheet in np.ravel(pages)}
    assert "chord" in on_sheet and "swap" not in on_sheet

    # The same search does find each of them in the instructor's kit, and in the public book.
    kit = edition / DOWNLOADS["instructor"]
    assert {label for label, _ in leaks(secrets, [("", kit.read_bytes())])} == SETTINGS.withheld
    for path in "book/04-ca-norm.html", "_sources/book/04-ca-norm.md":
        assert ("ex-ca-majority", "") in leaks(secrets, [("", (site / path).read_bytes())])
    hidden = {"": {s for s in secrets["ex-surcharges"] if s.startswith("aloeabs")}}
    assert leaks(hidden, [("", kit.read_bytes())])


def test_the_pages_are_those_asked_for_with_the_books_numbers_and_no_dead_link(edition):
    pages = {path.stem for path in edition.glob("site/book/*.html")}
    assert pages == SETTINGS.pages | {"sheet-1", "sheet-2"}
    chapter, labels = article(edition, "05-sdp"), Labels(BOOK)
    assert chapter.h1.text.startswith("5. ")
    assert (
        chapter.select_one("#thm-ca-sdp .caption-number").text.strip() == labels["thm-ca-sdp"].name
    )
    quoted = labels["thm-vandermonde"].name
    assert quoted in chapter.text and quoted not in [link.text for link in chapter.select("a")]
    links = {a.text for a in article(edition, "sheet-2").select("a")}
    assert {labels["eq-sdp-lift"].name, "Chapter 5"} <= links
    assert "From Chapter 1. A sensor" in article(edition, "sheet-1").text
    for name in pages:
        for link in article(edition, name).select("a[href]:not([href^=http]):not([href^='#'])"):
            assert (edition / "site/book" / re.split("[#?]", link["href"])[0]).exists(), link
    assert SETTINGS.title in article(edition, "index").text


def test_it_offers_its_own_decks_sheets_and_pages_and_no_others(edition):
    downloads = edition / "site/downloads"
    decks = [f"slides-lecture-{k}.html" for k in (1, 2, 3, 4)]
    assert sorted(path.name for path in downloads.glob("*.html")) == decks
    landing, tour = article(edition, "index"), article(edition, "tour")
    assert [a["href"].rpartition("/")[2] for a in landing.select("a[href*=slides]")] == decks
    assert "playground" in landing.text and "playground" in tour.text
    for absent in "teaching guide", "Your own data", "Chapter 14", "map of the paper":
        assert absent not in landing.text
    assert "our map" not in tour.text
    for name, source in zip(decks, SETTINGS.decks.values(), strict=True):
        deck = BeautifulSoup((downloads / name).read_text("utf-8"), "html.parser")
        assert len(deck.select(".slides > section")) == len(re.findall("(?m)^#+ ", source))
        assert len(deck.select("figure figcaption")) == source.count("{picture}")
        for link in deck.select("figcaption a"):
            assert (
                edition / "site" / re.split("[#?]", link["href"].removeprefix(ADDRESS))[0]
            ).exists()
    names = zipfile.ZipFile(downloads / DOWNLOADS["student"]).namelist()
    assert [name for name in names if name.endswith(".ipynb")] == [
        f"student/sheet-{k}-exercises.ipynb" for k in (1, 2)
    ]


def test_a_lecturers_pictures_go_wherever_their_text_goes_and_no_further(edition):
    red, blue, green = ((edition / f"own/{c} one.png").read_bytes() for _, _, c in PICTURES)
    (image,) = article(edition, "sheet-1").select("img")
    assert (edition / "site/book" / image["src"]).read_bytes() == red and image["alt"] == "In red"
    downloads = edition / "site/downloads"
    student = zipfile.ZipFile(downloads / DOWNLOADS["student"])
    assert base64.b64encode(red) in student.read("student/sheet-1-exercises.ipynb")
    assert base64.b64encode(red) in (downloads / "notebooks/sheet-1.ipynb").read_bytes()
    assert base64.b64encode(green) in (downloads / "slides-lecture-1.html").read_bytes()
    hidden = base64.b64encode(blue)
    assert hidden in (edition / "instructor/source/sheet-1/sheet-1-exercises.ipynb").read_bytes()
    published = [content for _, content in files_in(edition / "site")]
    published += map(student.read, student.namelist())
    assert not any(blue in content or hidden in content for content in published)


def test_on_colab_a_notebook_installs_from_the_classs_site(edition, tmp_path, monkeypatch):
    def urlopen(url, timeout):
        return io.BytesIO((edition / "site" / url.removeprefix(ADDRESS)).read_bytes())

    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "google.colab", object())
    monkeypatch.setattr(urllib.request, "urlopen", urlopen)
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command))
    setup = nbformat.read(edition / "site/downloads/notebooks/tour.ipynb", 4).cells[1]
    for _ in range(2):
        exec(setup.source, {})
    (install,) = commands
    assert (
        "--no-deps" in install and "canorm_lite/paper.py" in zipfile.ZipFile(install[-1]).namelist()
    )
    assert (tmp_path / "data/success.csv").read_bytes() == BOOK.data_files()["data/success.csv"]


def test_the_guide_sets_the_exercises_of_the_settings_file():
    guide = (ROOT / "book/teaching.md").read_text("utf-8").partition("## A unit of two weeks")[2]
    named = set(re.findall(r"`(ex-[\w-]+)`", guide.partition("\n## ")[0]))
    assert named == SETTINGS.withheld - {each.label for each in SETTINGS.own}


def test_a_student_answers_in_the_page_and_the_kit_marks_the_file(
    edition, whole, serve, visit, tmp_path
):
    _, exercises = whole
    # This passes the check that students see, which only adds the surcharges up.
    summed = exercises["ex-surcharges"].source("solution") + "[::-1]"
    with (
        serve(edition / "site") as address,
        visit(f"{address}book/sheet-1.html", skip_mathjax) as page,
    ):
        answer_box(page, "ex-two-samples").fill("Use $x_0$.")
        cost = Exercise(page, "ex-ca-cost").await_script()
        cost.write(exercises["ex-ca-cost"].source("solution"))
        answer_box(page, "ex-ca-cost").fill("Once.")
        page.goto(f"{address}book/sheet-2.html")
        Exercise(page, "ex-sdp-lift").await_script().write(
            exercises["ex-sdp-lift"].source("solution")
        )
        assert "also runs tests" in Exercise(page, "ex-surcharges").check(summed, "passed")
        page.wait_for_load_state("networkidle")
        page.goto(f"{address}book/my-work.html")
        expect(page.locator(".live-work-list [data-state=passed]")).to_have_count(1)
        handed_in = hand_in(page, "Zoë O'Neill")

    with zipfile.ZipFile(edition / DOWNLOADS["instructor"]) as archive:
        archive.extractall(tmp_path)
    (kit,) = tmp_path.iterdir()
    (tmp_path / "sent").mkdir()
    (tmp_path / "sent/oneillzoe_301_9920_my-work-1.ipynb").write_bytes(handed_in)
    subprocess.run([sys.executable, "-m", "mark", "../sent"], cwd=kit, check=True)
    row = only_marks_in(kit)
    assert (row["name"], row["not marked"], row["answers to read"]) == ("Zoë O'Neill", "", "2")
    assert [row[key] for key in ("sheet-1", "ex-ca-cost", "sheet-2", "ex-sdp-lift")] == ["2"] * 4
    assert row["ex-two-samples answer"] == "Use $x_0$."
    assert "ex-surcharges" in json.loads(handed_in)["metadata"]["passed"]
    assert row["ex-surcharges"] == "0" and "a surcharge of its own" in row["notes"]
    assert row["identifier"] == "301"
    feedback = (kit / "for-students" / f"{row['file']}.html").read_bytes()
    said = BeautifulSoup(feedback, "html.parser").text
    assert "Feedback for Zoë O'Neill" in said and "Use $x_0$." in said
    assert "sheet-1: 2 of" in said and said.count("runs only in marking") == 1
    assert "surcharge of its own" not in said and "vdot" not in said and "midpoint" not in said
