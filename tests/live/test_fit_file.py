"""The page "Your own data", without a browser: its questions, its verdict and its downloads."""

import base64
import io
import re

import jupytext
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import canorm_lite as ca
from canorm_lite._records.filling import held_out
from canorm_lite.live._figure import ANSWERS
from canorm_lite.live._painter import Painter
from canorm_lite.live._run import Run, listener
from canorm_lite.live.extras import as_html
from canorm_lite.live.widgets import Panel

from helpers import ROOT

# A missing glyph is such a warning.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]
CELLS = jupytext.read(ROOT / "book/your-data.md").cells
exec(next(cell.source for cell in CELLS if "@live.figure" in cell.source), NAMES := {})
FIGURE = NAMES["your_file"]


def record(start="2024-03-01", step="h", period=12.42, n=120):
    """Two gauges that hear one tone, whose period is in rows. The first lacks every fifth."""
    waves = 5 + np.cos(2 * np.pi * np.arange(n)[:, None] / period + [0, 2])
    waves += 0.02 * np.random.default_rng(0).normal(size=waves.shape)
    times = pd.date_range(start, periods=n, freq=step, name="time")
    frame = pd.DataFrame(waves.round(3), times, ["a", "b"])
    frame.iloc[2::5, 0] = np.nan
    return frame


class Visit:
    """What a reader sees of one file, after these answers."""

    def __init__(self, content, test="short gaps", **answers):
        content = content.to_csv() if isinstance(content, pd.DataFrame) else content
        content = content.encode() if isinstance(content, str) else content
        answers = {name: a if isinstance(a, list) else [a] for name, a in answers.items()}
        settings = {"file": ("mine.csv", content), "test": test, ANSWERS: answers}
        token, self.fig, extras = listener.set((news := []).append), None, []
        try:
            *_, (self.fig, self.verdict, _, extras) = FIGURE._stages(settings)
        except ValueError as error:
            self.verdict = str(error)
        finally:
            listener.reset(token)
        self.page = BeautifulSoup(as_html(extras), "html.parser")
        self.questions = {q.name: q for q in [n for n in news if isinstance(n, list)][-1]}
        self.urgent = [name for name, question in self.questions.items() if question.urgent]
        said = [self.verdict, self.page.get_text(), *(q.label for q in self.questions.values())]
        assert not re.search(r"\w=|read_csv|fit_tones|index unit", " ".join(said))

    def rows(self, label):
        rows = self.page.select(f"[aria-label^='{label}'] tr")
        return [[cell.get_text() for cell in row] for row in rows]

    def has(self, period, unit):
        (value, _, _, found), *others = (row[0].split(" ", 3) for row in self.rows("Tones")[1:])
        return (float(value), found, others) == (pytest.approx(period, rel=2e-3), unit, [])

    def download(self, words):
        link = self.page.find("a", string=re.compile(words))
        return base64.b64decode(link["href"].partition(",")[2]).decode()


def table(text):
    return pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)


PARIS = record("2024-10-25").tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None)
LEVELS = record().rename_axis(columns="k").stack().dropna().rename("v").reset_index()
LEVELS = LEVELS.assign(x=LEVELS.time.dt.hour % 3, k=np.where(LEVELS.k == "a", 7, 9))
UNCLEAR = {
    "day first": (record().to_csv(date_format="%d/%m/%Y %H:%M"), "dayfirst", "The day"),
    "month first": (record().to_csv(date_format="%m/%d/%Y %H:%M"), "dayfirst", "The month"),
    "year first": (record().to_csv(date_format="%y/%m/%d %H:%M"), "dayfirst", "The year"),
    "a clock change": (PARIS.to_csv(), "zone", "Europe/Paris"),
    "a lost hour": (
        record("2024-03-29").drop("2024-03-31 02:00"),
        "zone",
        "None: the clock never changes",
    ),
    "a comma": (record().to_csv(sep=";", decimal=",", float_format="%.3f"), "decimal", "The comma"),
    "numbered sensors": (LEVELS[["time", "v", "x", "k"]].to_csv(index=False), "sensor", "k"),
}


@pytest.mark.parametrize(("content", "name", "answer"), UNCLEAR.values(), ids=UNCLEAR)
def test_an_unclear_file_gets_a_question_and_an_offered_answer_settles_it(content, name, answer):
    first = Visit(content)
    assert first.fig is None and name in first.urgent and answer in first.questions[name].options
    second = Visit(content, **{name: answer})
    assert second.urgent == [] and second.questions[name].chosen == [answer]
    assert any(row[0].startswith("12.4") for row in second.rows("Tones"))
    assert second.rows("The first rows")[1][0][3:11] in ("Mar 2024", "Oct 2024")


def test_the_time_and_the_sensors_can_be_chosen():
    frame = record().assign(flag=np.arange(120) % 2).reset_index(drop=True)
    text = frame.to_csv(index=False)
    asked = Visit(text)
    assert asked.urgent == ["cause", "time"]
    spaced = asked.questions["time"].options[0]
    seen = Visit(text, time=spaced)
    assert seen.has(12.42, "rows") and "'flag'" in seen.page.p.get_text()
    assert (seen.questions["columns"].options, seen.questions["columns"].chosen) == (
        list(frame),
        ["a", "b"],
    )
    assert Visit(text, time=spaced, columns=["b", "flag"]).rows("The first")[0][1:] == ["b", "flag"]


def test_a_doubted_reading_stays_until_the_reader_says_otherwise_and_only_in_its_column():
    frame = record().assign(b=lambda f: 95 + f.b)
    frame.iloc[[10, 50]] = 99.0
    seen = Visit(frame)
    assert seen.urgent == ["99 in 'a'"] and "wild" in seen.page.p.get_text()
    assert (table(seen.download("Download your")).iloc[10] == 99).all()
    filled = table(Visit(frame, **{"99 in 'a'": "A missing reading"}).download("Download your"))
    assert abs(filled.a.iloc[10] - record().a.iloc[10]) < 0.1 and filled.b.iloc[10] == 99
    trusting = Visit(frame, wild=seen.questions["wild"].options[1])
    assert "wild" not in trusting.page.p.get_text() and "wild" in trusting.questions


def test_a_fill_value_can_be_kept_and_others_can_be_named():
    text = record().to_csv(na_rep="-999")
    assert "-999" not in Visit(text).download("Download your")
    assert Visit(text, **{"-999 in 'a'": "A true reading"}).rows("The first")[3][1] == "-999"
    for word in ("0", "ERR"):
        seen = Visit(record().to_csv(na_rep=word), missing=f"-1, {word}")
        assert seen.has(12.42, "hours") and seen.download("starred").count("*") == 24


@pytest.mark.parametrize(
    ("step", "rows", "period", "unit"),
    [
        ("s", 13.1, 13.1, "seconds"),
        ("D", 2.4, 2.4, "days"),
        ("MS", 12, 12, "months"),
        ("YS", 11, 11, "years"),
    ],
)
def test_periods_come_in_a_persons_unit_and_are_sought_in_it(step, rows, period, unit):
    frame = record("2001-01-01", step, rows)
    seen = Visit(frame, periods=f"{period - 0.3} to {period + 0.3}".replace(".", ","))
    assert seen.has(period, unit) and f"in {unit}?" in seen.questions["periods"].label


@pytest.mark.parametrize(
    ("name", "unit"), [("Time (s)", "seconds"), ("MJD", "days"), ("x", "time units")]
)
def test_a_column_of_numbers_may_name_its_unit(name, unit):
    assert Visit(record().set_axis(pd.Index(np.arange(120) / 2, name=name))).has(6.21, unit)


def test_too_few_readings_are_refused_beside_the_button():
    seen = Visit(record()[:4])
    assert (
        seen.verdict.startswith("The fit needs") and seen.questions["cause"].label == seen.verdict
    )


def test_periods_typed_in_another_unit_are_not_taken_for_hours():
    assert "above zero, in hours" in Visit(record(), periods="1 to 2 days").verdict
    for typed in ("from 2 to 50 Hours", "2h-50h"):
        assert Visit(record(), periods=typed).has(12.42, "hours")


def test_times_of_day_are_shown_as_they_were_written():
    frame = record("2024-03-01 08:00", "min")
    frame.iloc[30, 1] = 70
    seen = Visit(frame.to_csv(date_format="%H:%M:%S"))
    assert seen.rows("The first")[1][0] == "08:00:00" and "'b' at 08:30:00" in seen.page.get_text()


def test_bad_periods_can_be_mended():
    seen = Visit(record(), periods="about 5")
    assert "two numbers" in seen.verdict and seen.questions["periods"].chosen == ["about 5"]


def test_excels_serial_numbers_are_offered_as_dates_and_come_back_as_numbers():
    days = (record().index - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    text = record().set_axis(days.round(5).rename("Date")).drop(45353.0).to_csv()
    assert "45352 is 01 March 2024" in Visit(text).questions["dates"].label
    seen = Visit(text, dates="Yes")
    assert seen.has(12.42, "hours") and seen.urgent == []
    assert "\n45353.00000," in seen.download("Download your")


def test_the_verdict_is_about_every_reading_and_a_sparse_sensor_counts():
    t, rng = np.arange(8000), np.random.default_rng(0)
    smooth = np.convolve(rng.normal(size=8099), np.hanning(100), "valid")
    frame = pd.DataFrame({"a": smooth, "b": np.where(t % 200 == 7, np.sin(t / 900), np.nan)})
    given = []

    def fit(rest):
        given.append(rest)
        return ca.fit_tones(rest, max_tones=2)

    errors = held_out.errors(frame, np.zeros(frame.shape, bool), False, fit)
    assert list(given[0].count()) == [6400, 32]
    for name, column in frame.items():
        kept = given[0][name].dropna()
        hidden = column.dropna().drop(kept.index)
        misfit = np.interp(hidden.index, kept.index, kept) - hidden
        assert errors.lines[name] == pytest.approx(
            np.hypot.reduce(misfit) / np.hypot.reduce(hidden - kept.mean())
        )


@pytest.mark.parametrize(
    ("errors", "fit_wins", "words"),
    [
        ([(0.1, 0.5)], True, "tones 0.10, straight lines 0.50. The tones win."),
        ([(0.2, 0.035)], False, "The lines win."),
        ([(0.100, 0.101)], True, "about level."),
        ([(0.1, 0.8), (0.3, 0.2)], True, "The tones win, but not at '1'."),
        ([(0.1, 0.5), (1.0, 1.3)], True, "at the 1 of 2 sensors"),
        ([(1.0, 1.3)], True, "Neither"),
        ([(25.2, 130)], True, "tones 25, straight lines 130."),
        ([], False, "cannot be tested"),
    ],
)
def test_the_verdict_says_what_the_errors_show(errors, fit_wins, words):
    wins, said = held_out.verdict(pd.DataFrame(errors, columns=["fit", "lines"]), "tones")
    assert wins == fit_wins and words in said


def test_the_winner_is_the_first_download_and_the_stars_mark_what_was_filled(monkeypatch):
    frame = record().drop(record().index[50:60])
    lines = frame.reindex(record().index).interpolate()
    seen = Visit(frame, test="long gaps")
    assert "mostly long" not in seen.verdict + Visit(record()).verdict
    assert "mostly long" in Visit(frame[["b"]]).verdict
    assert (
        "The tones win" in seen.verdict
        and "filled: 42. Rows added: 10. Gaps left: 0." in seen.page.p.get_text()
    )
    by_tones, stars = seen.download("Download your file, filled by tones"), seen.download("starred")
    assert (table(by_tones) - record()).abs().max().max() < 0.1
    assert stars.replace("*", "") == by_tones
    assert (
        (table(stars).map(str).map(lambda cell: "*" in cell) == frame.reindex(lines.index).isna())
        .all()
        .all()
    )
    assert np.allclose(table(seen.download("By lines instead")), lines, atol=6e-4)
    monkeypatch.setattr(held_out, "errors", lambda *_: pd.DataFrame({"fit": [0.2], "lines": [0.1]}))
    assert Visit(frame).download("Download your file, filled by lines") == seen.download(
        "By lines instead"
    )


def test_complex_readings_and_flat_ones():
    t = np.arange(80)
    tone = pd.DataFrame({"z": np.exp(0.7j * t).round(3)}, pd.Index(t, name="t")).drop(40)
    filled = ca.read_csv(io.StringIO(Visit(tone).download("Download your")))
    assert abs(filled.z[40] - np.exp(28j)) < 0.01
    assert "never vary" in Visit(record().clip(1, 1)).verdict


def test_the_picture_suits_the_record():
    def titles(seen):
        return [ax.get_title("left") for ax in seen.fig.axes]

    assert titles(Visit(record()[["a"]])) == ["a", ""]
    seen = Visit(record().rename(columns={"b": "水位"}), drawn="水位")
    Painter().paint(seen.fig)
    assert titles(seen) == ["sensor 2", ""] and "水位 (sensor 2)" in seen.rows("The first")[0]
    whole, periodogram, close = Visit(record(n=3000)).fig.axes
    assert periodogram.lines[3].get_xdata() == pytest.approx([12.42], rel=1e-3)
    assert "days" in close.get_xlabel() and 100 < len(close.lines[1].get_xdata()) < 200
    assert whole.lines[1].get_markersize() < close.lines[1].get_markersize()


def test_a_fit_reports_its_progress_and_gives_way_in_the_test():
    news, frames = [], []
    settings = {"file": ("mine.csv", record().to_csv().encode())}
    run = Run(
        FIGURE, settings, Painter(), frames.append, lambda: "Testing" in str(news[-1:]), news.append
    )
    assert run.advance() and any("Fitting." in each for each in news)
    assert not run.advance() and [frame.final for frame in frames] == [False]


def test_a_notebook_asks_too_and_forgets_the_answers_with_the_next_file(monkeypatch):
    monkeypatch.chdir(ROOT / "book")
    panel = Panel(FIGURE)
    upload = panel.inputs["file"]

    def verdict():
        panel.solver.submit(lambda: None).result()
        return panel.verdict

    def choose(name, text):
        file = {"name": name, "type": "", "size": 0, "content": text.encode(), "last_modified": 0}
        upload.picker.set_state({"value": [file]})
        return verdict()

    assert "may be" in choose("<i>.csv", UNCLEAR["day first"][0])
    upload.children[2].children[1].value = "The day"
    assert "<i>.csv: 1." in verdict() and "12.42" in panel.extras and len(upload.children) == 2
    assert "may be" in choose("us.csv", UNCLEAR["month first"][0]) and panel.extras == ""
    assert "empty" in choose("none.csv", "")


def test_two_readings_at_one_time_get_a_question_and_both_stay_in_the_download():
    frame = pd.concat([record(), record()[30:31] + 0.02]).sort_index()
    assert "repeats" in Visit(frame).urgent
    seen = Visit(frame, repeats="Average")
    assert seen.has(12.42, "hours") and seen.urgent == []
    assert table(seen.download("Download your")).b.equals(frame.b)


@pytest.mark.parametrize(
    ("step", "part", "shut"), [("D", "day_of_week", [6]), ("h", "hour", [0, 1, 2])]
)
def test_no_rows_are_invented_for_the_times_when_a_shop_is_shut(step, part, shut):
    whole = record("2024-03-01 03:00", step, n=200)
    is_open = whole[~getattr(whole.index, part).isin(shut)]
    frame = is_open.drop(is_open.index[[20, 50]])
    for answer, expected in [("Yes", is_open), ("No", frame)]:
        filled = table(Visit(frame, rows=answer).download("Download your"))
        assert list(filled.index) == list(expected.index) and filled.notna().all().all()


def test_an_office_gains_no_weekends_and_its_blank_nights_stay_blank():
    whole = record("2023-05-01", n=24 * 28)
    is_open = whole.index.hour.isin(range(9, 17)) & (whole.index.day_of_week < 5)
    blank = whole.where(pd.Series(is_open, whole.index), axis=0)
    for frame in whole[is_open], blank:
        seen, gaps = Visit(frame), whole[is_open].a.isna().sum()
        for words in "Download your", "instead":
            filled = table(seen.download(words))
            assert len(filled) == len(frame) and list(filled.dropna().index) == list(
                whole.index[is_open]
            )
        left = frame.isna().sum().sum() - gaps
        assert f"filled: {gaps}. Rows added: 0. Gaps left: {left:,}." in seen.page.p.get_text()


def test_a_logger_that_is_started_again_keeps_its_step():
    whole = record()
    whole.index += pd.to_timedelta(17 * (np.arange(120) >= 60), "min")
    seen = Visit(whole.drop(whole.index[[10, 11, 90]]))
    assert list(table(seen.download("Download your")).index) == list(whole.index)
    assert "Searched periods from" in seen.page.p.get_text()


def test_spikes_inside_a_hidden_stretch_do_not_spoil_the_test_of_long_gaps():
    frame, rng = record(n=1000)[["b"]], np.random.default_rng(0)
    frame.iloc[rng.choice(1000, 40, replace=False), 0] += rng.uniform(10, 60, 40)
    assert "The tones win" in Visit(frame, test="long gaps").verdict


def test_a_line_with_a_stray_comma_is_named_and_nothing_is_asked():
    lines = record().to_csv().splitlines()
    seen = Visit("\n".join([*lines[:78], f"{lines[78]},fan on", *lines[79:]]))
    assert seen.urgent == ["cause"] and "Line 79" in seen.verdict and "mend" in seen.verdict


def test_a_guessed_encoding_can_be_overruled():
    content = record().rename(columns={"a": "Průtok řeky"}).to_csv().encode("cp1250")
    seen = Visit(content)
    assert "encoding is cp1252" in seen.page.p.get_text()
    assert "Central European" in seen.questions["encoding"].options
    assert "Průtok řeky" in Visit(content, encoding="Central European").rows("The first")[0]


def test_a_fill_stays_above_a_floor_at_which_the_readings_rest():
    sunshine = (record(period=24, n=300) - 5).clip(0)
    seen = Visit(sunshine, test="long gaps")
    assert table(seen.download("filled by tones")).a.min() == 0


def test_a_sensor_that_starts_late_has_a_long_gap():
    frame = record()
    frame.iloc[:40, 1] = np.nan
    assert "mostly long" in Visit(frame).verdict


def test_julian_days_are_not_taken_for_excels():
    assert Visit(record().set_axis(pd.Index(52000 + np.arange(120), name="MJD"))).urgent == []
