"""A file comes back as it was written, with its gaps filled."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from canorm_lite._records.files.read import read_table
from canorm_lite._records.files.report import Report
from canorm_lite._records.filling.rewrite import GappyFile

from helpers.exports import CLEAN, HEADER, HOURS, ROWS, K, gauges

LOST = [5, 6, 7, 23, 24, 25, 40]  # rows; some of them span midnight


def filled(content, truth, mark="", **options):
    """Fill a file from the table that it was cut from."""
    content = "\n".join(content) if isinstance(content, list) else content
    given, report = content.encode() if isinstance(content, str) else content, Report()
    frame = read_table(report, io.BytesIO(given), **options)
    truth = truth.set_axis(frame.columns, axis=1)
    gappy = GappyFile(given, report, frame)
    result = gappy.filled(truth.reindex(gappy.times, method="nearest"), mark).content
    return result.decode() if isinstance(content, str) else result


def holed(frame):
    frame = frame.copy()
    frame.iloc[[0, 11, 12], 0] = frame.iloc[[30, 47], 1] = np.nan
    return frame.iloc[np.setdiff1d(K, LOST)]


def saved(frame, **how):
    return frame.to_csv(**{"float_format": "%.3f", "lineterminator": "\n"} | how)


def dated(spell):
    return lambda frame: saved(frame.set_axis(frame.index.map(spell)))


def long(frame):
    return frame.rename_axis(columns="gauge").stack().dropna().rename("level")


WAYS = {
    "plain": saved,
    "German": lambda f: saved(f, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="-"),
    "quoted decimal commas": lambda f: saved(f, decimal=","),
    "tabs and NA": lambda f: saved(f, sep="\t", na_rep="NA", lineterminator="\r\n"),
    "a fill value": lambda f: saved(f, na_rep="-9999"),
    "Excel's #N/A": lambda f: saved(f, na_rep="#N/A"),
    "units in the cells": lambda f: saved(f, float_format="%.3f m"),
    "all quoted": lambda f: saved(f, quoting=1),
    "spaces after commas": lambda f: saved(f).replace(",", ", "),
    "exponents": lambda f: saved(f, float_format="%.3e"),
    "midnight without its time": lambda f: saved(f).replace("13 00:00:00", "13"),
    "hours past 24": dated(lambda t: f"{(t - HOURS[0]) // pd.Timedelta('1h')}:00:00"),
    "newest first": lambda f: saved(f[::-1]),
    "times of day": lambda f: saved(f, date_format="%H:%M"),
    "compact": lambda f: saved(f, date_format="%Y%m%dT%H%M%S"),
    "words": lambda f: saved(f, date_format="%a, %b %d %Y %I:%M %p"),
    "American": dated(lambda t: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:00 {t:%p}"),
    "two columns": lambda f: (
        saved(f, date_format="%d/%m/%Y|%H:%M").replace("|", ",").replace("time", "date,time")
    ),
    "the time last": lambda f: saved(f.reset_index()[["a", "b", "time"]], index=False),
    "titles": lambda f: f'Gauges,,\n"two\nlines",,\n\n{saved(f)}\nSaved by A,,\n',
    "spaces": lambda f: saved(
        f, sep=" ", date_format="%Y %m %d %H", na_rep="NaN", header=False
    ).replace('"', ""),
    "a row for each sensor": lambda f: saved(long(f.assign(a=CLEAN.a).fillna(CLEAN.iloc[[47]]))),
    "sensor by sensor": lambda f: saved(
        long(f.fillna(CLEAN.iloc[[0, 47]])).swaplevel().sort_index()
    ),
    "UTF-16": lambda f: saved(f, lineterminator="\r\n").encode("utf-16"),
    "UTF-8 with a mark": lambda f: saved(f).encode("utf-8-sig"),
    "Windows": lambda f: saved(f.add_suffix(" °C")).encode("cp1252"),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_file_with_gaps_becomes_the_file_without_them(way):
    truth = CLEAN.set_axis(HOURS - HOURS[0]) if way in ("times of day", "hours past 24") else CLEAN
    assert filled(WAYS[way](holed(CLEAN)), truth) == WAYS[way](CLEAN)


@pytest.mark.parametrize(
    ("index", "form", "options"),
    [
        (
            pd.date_range("2021-03-27", periods=48, freq="h", tz="Europe/Paris"),
            "%Y-%m-%d %H:%M",
            {"zone": "Europe/Paris"},
        ),
        (
            pd.date_range("2021-03-27 12:00", periods=48, freq="h", tz="Europe/Paris"),
            "%Y-%m-%dT%H:%M%z",
            {},
        ),
        (pd.date_range("2021-03-27", periods=48, freq="h", tz="UTC"), "%Y-%m-%dT%H:%MZ", {}),
        (pd.date_range("2001-01-31", periods=48, freq="ME"), "%d/%m/%Y", {}),
        (pd.date_range("2001-01-01", periods=48, freq="MS"), "%b %Y", {}),
        (pd.Index(K / 8), None, {}),
        (pd.Index(1_700_000_000_000_000_001 + 10 * K), None, {}),
    ],
)
def test_absent_times_are_written_as_the_others(index, form, options):
    truth = CLEAN.set_axis(index.rename("time"))
    assert filled(saved(holed(truth), date_format=form), truth, **options) == saved(
        truth, date_format=form
    )


@pytest.mark.parametrize("minute", ["01", "23", "30", "55"])
@pytest.mark.parametrize("hour", [2, 6])
def test_one_row_off_the_hour_makes_no_finer_grid(hour, minute):
    stray = pd.DataFrame(9.0, [pd.Timestamp(f"2021-03-13 {hour}:{minute}")], ["a", "b"])
    given, whole = (pd.concat([f, stray]).sort_index() for f in (holed(CLEAN), CLEAN))
    expected = whole.drop(
        {"6:01": HOURS[6], "6:55": HOURS[7]}.get(f"{hour}:{minute}", [])
    )  # it stands for that one
    assert filled(saved(given), CLEAN, exact_times=True) == saved(expected)


def test_irregular_times_and_a_stray_date_gain_no_rows():
    truth = gauges(np.random.default_rng(0).uniform(0.1, 2, 48).cumsum().round(3))
    assert filled(saved(holed(truth)), truth) == saved(truth.drop(truth.index[LOST]))
    lines = [HEADER, "1970-01-01 00:00:00,,1", *ROWS]
    assert filled(lines, CLEAN) == "\n".join(lines)


def test_times_that_cannot_be_spelt_are_not_added_and_a_note_says_so():
    given, report = saved(holed(CLEAN)).replace("-13 ", "-13th ").encode(), Report()
    gappy = GappyFile(given, report, read_table(report, io.BytesIO(given)))
    assert len(gappy.times) == 5 and "Absent rows are not added" in report.remarks[0]


def test_a_table_of_months_and_a_single_column():
    months = pd.date_range("1990", periods=48, freq="MS")
    truth = CLEAN[["a"]].set_axis(months)
    table = pd.DataFrame(
        truth.to_numpy().reshape(4, 12),
        pd.Index(range(1990, 1994), name="Year"),
        months[:12].strftime("%b"),
    )
    assert filled(saved(table.mask(np.eye(4, 12) > 0)), truth) == saved(table)
    lines = ["a", *(f"{x:.3f}" for x in CLEAN.a)]
    assert filled([*lines[:9], "", *lines[10:]], CLEAN[["a"]].set_axis(K), time=False) == "\n".join(
        lines
    )


def test_only_gaps_are_touched_and_they_can_be_marked():
    lines = ["time,a,b,note", *(f"{row},ok" for row in ROWS)]
    lines[3:6] = [
        f"{HOURS[2]}, +0.2470 ,<0.5,-3",
        f'{HOURS[3]},,1e-1,"a,\nb"',
        f"{HOURS[4]},-1.596,-1.41,-",
    ]
    expected = "\n".join(lines).replace(",,", ",-0.7790*,")
    assert filled(lines, CLEAN, "*") == expected


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+cmd|x", "@SUM(A1)", "a;=1", "=1,2", "＝1"])
def test_no_name_or_note_is_a_formula(text):
    result = filled(saved(CLEAN.rename(columns={"a": text}).assign(note=text)), CLEAN)
    head, first, *_ = csv.reader(io.StringIO(result))
    assert head[1] == first[3] != text == first[3].replace("'", "")
    assert result.count("'") == 49


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    sep=st.sampled_from(",;\t|"),
    step=st.sampled_from(["7s", "10min", "D", "7D"]),
)
def test_complex_readings_stay_to_the_letter_and_the_filled_file_reads_whole(seed, sep, step):
    rng = np.random.default_rng(seed)
    index = pd.date_range("2019-12-25", periods=60, freq=step, name="time")
    truth = pd.DataFrame(rng.normal(size=(60, 2, 2)) @ [1, 1j], index, ["a", "b"])
    kept = (rng.random(60) < 0.7) | np.isin(range(60), [0, 59])
    given = truth.mask(rng.random((60, 2)) < 0.2)[kept]
    result = filled(given.to_csv(sep=sep), truth)
    assert set(given.dropna().to_csv(sep=sep, date_format=None).splitlines()) <= set(
        result.splitlines()
    )
    again = read_table(Report(), io.StringIO(result))
    assert list(again.index) == list(index) and np.allclose(again, truth, atol=1e-6)
