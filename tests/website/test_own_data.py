"""A reader's own file and the book's sounds, in a real browser."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from helpers import ROOT
from helpers.driving import LAPTOP, Figure, requests_of, skip_mathjax

HOURS = np.arange(240)
WAVES = 5 + np.cos(2 * np.pi * HOURS[:, None] / 12.42 + [0, 2])
READINGS = (WAVES + 0.02 * np.random.default_rng(0).normal(size=WAVES.shape)).round(3)


def record(names=("north", "south"), times=None):
    """Two gauges that hear one tide. The first lacks every fifth reading."""
    times = pd.date_range("2024-01-01", periods=240, freq="h") if times is None else times
    frame = pd.DataFrame(READINGS, pd.Index(times, name="time"), list(names), copy=True)
    frame.iloc[2::5, 0] = np.nan
    return frame


class OwnData(Figure):
    def choose(self, content, name="mine.csv", state="ready"):
        content = content.encode() if isinstance(content, str) else content
        with self.page.expect_file_chooser() as chooser:
            self.press("Choose your CSV file")
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})
        expect(self.root.locator(".live-filename")).to_have_text(name)
        return self.result(state)

    def question(self, words):
        return self.root.get_by_role("group", name=words)

    def rows(self):
        rows = self.root.get_by_role("region", name="Tones").locator("tbody tr")
        return [row.locator("td").all_inner_texts() for row in rows.all()]

    def has_the_tide(self):
        periods = [float(row[0].split()[0]) for row in self.rows()]
        return periods == pytest.approx([12.42], abs=0.005) and len(self.hearers()) == 2

    def hearers(self):
        return [part.rpartition(": ")[0] for part in self.rows()[0][1].split("; ")]

    def download(self, label, encoding="utf-8"):
        with self.page.expect_download() as download:
            self.root.get_by_role("link", name=label).click()
        return download.value.path().read_bytes().decode(encoding).removeprefix("\ufeff")


@pytest.fixture(scope="module")
def figure(visit, site_url):
    with visit(f"{site_url}book/your-data.html", skip_mathjax, viewport=LAPTOP) as page:
        figure = OwnData(page).await_script()
        figure.built = figure.verdict.inner_text()
        figure.press("Start")
        figure.first = figure.result()
        yield figure


def test_the_samples_run_as_in_native_python_and_fit_a_laptop(figure):
    assert figure.first == figure.built and "The tones win" in figure.built
    picture = figure.picture()
    figure.press("Sample: weather")
    assert "airports.csv" in figure.result() and figure.picture() != picture
    assert figure.root.bounding_box()["height"] <= 718


def test_a_file_gives_its_tones_and_its_gaps_filled_and_goes_nowhere(figure, site_url):
    asked = requests_of(figure.page)
    verdict = figure.choose(record().drop(record().index[50:60]).to_csv(), "secret.csv")
    assert "secret.csv: 1." in verdict and "The tones win" in verdict and figure.has_the_tide()
    filled = pd.read_csv(io.StringIO(figure.download("Download your file")), index_col=0)
    assert list(pd.to_datetime(filled.index)) == list(record().index)
    assert np.abs(filled.to_numpy() - WAVES).max() < 0.1
    assert np.array_equal(filled.to_numpy()[:50, 1], READINGS[:50, 1])
    figure.press("Copy link")
    stored = figure.page.evaluate("JSON.stringify([{...localStorage}, {...sessionStorage}])")
    assert "secret" not in figure.page.url + stored
    icon = f"{site_url}_static/favicon.svg"  # the browser asks for it when the address changes
    assert {url for url in asked if url.startswith("http")} <= {icon}


def test_a_european_export_gives_the_same_tones_and_comes_back_as_it_was(figure):
    frame = record(["Süd (°C)", "Nord (°C)"]).shift(14, "D")
    text = frame.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="-9999")
    figure.choose(f"Pegel\n\n{text}".encode("cp1252"))
    assert figure.has_the_tide() and figure.hearers() == list(frame)
    starred = figure.download("starred", "cp1252")
    assert re.sub(r"\d,\d+\*", "-9999", starred) == f"Pegel\n\n{text}"


def test_a_phone_asks_beside_the_button_and_the_answers_go_with_the_file(figure):
    figure.page.set_viewport_size({"width": 390, "height": 700})
    local = pd.date_range("2024-11-01", periods=240, freq="h", tz="US/Eastern").tz_localize(None)
    text = record(times=local).to_csv(date_format="%m/%d/%Y %H:%M")
    button = figure.root.get_by_role("button", name="Choose your CSV file")
    button.evaluate("button => button.scrollIntoView({block: 'end', behavior: 'instant'})")
    assert "may be" in figure.choose(text.encode("utf-16"), state="error") and figure.rows() == []
    question = figure.question("first in a date")
    expect(question).to_be_in_viewport(ratio=1)
    clear_of_the_edge = "question => question.getBoundingClientRect().bottom < innerHeight - 8"
    figure.page.wait_for_function(clear_of_the_edge, arg=question.element_handle())
    assert figure.page.evaluate("document.documentElement.scrollWidth") == 390
    figure.press("The month")
    figure.question("time zone").locator("select").select_option("America/New_York")
    assert figure.result() and figure.has_the_tide()
    figure.press("Settings")
    figure.question("are sensors").get_by_label("south").uncheck()
    assert figure.result() and figure.hearers() == ["north"]
    figure.press("Copy link")
    assert "answers" not in figure.page.url
    assert "may be" in figure.choose(text, "next.csv", "error")
    figure.page.set_viewport_size(LAPTOP)


def test_a_bad_file_gets_a_sentence_and_leaves_nothing_of_the_last_one(figure):
    figure.choose(record().to_csv(), "good.csv")
    for k, (content, cause) in enumerate(
        [
            (b"", "empty"),
            (b"PK\x03\x04" + bytes(range(256)), "CSV"),
            (b"Dear reader,\nthere is no table here.\n", "no table of numbers"),
            (b"t,x\n0,1\n1,2\n2,4\n", "at least 6 readings"),
        ]
    ):
        assert cause in figure.choose(content, f"{k}.csv", "error")
        expect(figure.question(cause)).to_be_visible()
        expect(figure.root.locator(".live-download")).to_have_count(0)
        expect(figure.root).to_have_attribute("data-stale", "")


def test_stop_in_the_test_says_so(figure):
    figure.root.evaluate(
        """root => new MutationObserver((_, observer) => {
          if (!root.querySelector(".live-note").textContent.startsWith("Testing.")) return;
          observer.disconnect();
          root.querySelector(".live-bar [data-action=start]").click();
        }).observe(root, { subtree: true, childList: true })"""
    )
    figure.root.locator("[type=file]").set_input_files(ROOT / "book/data/gauges.csv")
    expect(figure.verdict).to_contain_text("estimate. Stopped before the end.")
    figure.await_state("static")


def test_names_stay_text_in_the_page_the_plot_and_the_downloads(figure):
    names = ["=1+1", "<b>$x_$</b>"]
    assert "<i>a.csv" in figure.choose(record(names).to_csv(), "<i>a.csv")
    assert figure.hearers() == names
    marked = ":is(td, th, .live-questions) b, [role=status] i, .live-filename i"
    assert figure.root.locator(marked).count() == 0
    for label in ("Download your file", "Download the tones"):
        cells = {cell for row in csv.reader(io.StringIO(figure.download(label))) for cell in row}
        assert {"'=1+1", names[1]} <= cells and "=1+1" not in cells


def test_a_file_can_be_dropped_anywhere_on_the_page(figure):
    make = """text => {
      const dropped = new DataTransfer();
      dropped.items.add(new File([text], "dropped.csv"));
      return dropped;
    }"""
    dropped = figure.page.evaluate_handle(make, record(times=HOURS).drop(9).to_csv())
    figure.page.locator("article h1").dispatch_event("drop", {"dataTransfer": dropped})
    expect(figure.verdict).to_contain_text("dropped.csv: 1.")
    assert figure.result() and figure.has_the_tide()


def test_sounds_load_and_none_plays_by_itself(visit, site_url):
    with visit(f"{site_url}book/11-real-data.html", skip_mathjax) as page:
        page.wait_for_function("[...document.querySelectorAll('audio')].every(a => a.readyState)")
        sounds = page.locator("audio").evaluate_all(
            "all => all.map(a => [a.duration > 0.5, a.controls, a.autoplay, a.played.length])"
        )
        assert sounds == [[True, True, False, 0]] * 3
