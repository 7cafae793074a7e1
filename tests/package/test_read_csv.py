"""The layout of a file: its encoding, separator, names, numbers, and what is left out."""

import gzip
import io
import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import canorm_lite as ca
from canorm_lite._records.files import cells

from helpers.exports import (
    CLEAN,
    HEADER,
    HOURS,
    ROWS,
    TEXT,
    K,
    assert_same,
    both_methods,
    gauges,
    read,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LONG = CLEAN.rename_axis(columns="gauge").stack().rename("level").reset_index()

SAME = {
    "clean": TEXT,
    "semicolons": TEXT.replace(",", ";"),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "tabs and decimal commas": CLEAN.to_csv(sep="\t", decimal=","),
    "bars": TEXT.replace(",", " | "),
    "spaces": TEXT.replace(",", "   "),
    "spaces after commas": TEXT.replace(",", ", "),
    "a sep= line": "sep=;\n" + TEXT.replace(",", ";"),
    "all quoted": CLEAN.to_csv(quoting=1),
    "Windows": ("\ufeff" + TEXT.replace("\n", "\r\n")).encode(),
    "doubled returns": TEXT.replace("\n", "\r\r\n"),
    "old Mac": TEXT.replace("\n", "\r"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 unmarked": TEXT.encode("utf-16-le"),
    "a logger's padding": TEXT + "\0" * 500,
    "blank rows": [HEADER, "", *ROWS[:9], ",,", *ROWS[9:], ",,", ""],
    "a title": ["Two gauges,,", ",,", HEADER, *ROWS],
    "a dated title": ["2021-03-20,,", "Rate,1,per hour", HEADER, *ROWS],
    "a date high among the titles": [
        "Export",
        "DATE : 06/10/2021",
        *["a = on"] * 10,
        HEADER,
        *ROWS,
    ],
    "a zone in a name": ["Serial:123 --", "", "Date Time - GMT +02:00,a,b", *ROWS],
    "comments": ["# made by v1.2, at 10:30", f"# {HEADER}", *ROWS[:5], "# 2 checks", *ROWS[5:]],
    "units": [HEADER, ",m,m", *ROWS],
    "units for all": [HEADER, "UTC,V,mV", *ROWS],
    "two rows of names": [",north,south", HEADER, *ROWS],
    "closing separators": [line + "," for line in [HEADER, *ROWS]],
    "empty columns": [f",{line},," for line in [HEADER, *ROWS]],
    "newest first": [HEADER, *ROWS[::-1]],
    "the time last": CLEAN.reset_index()[["a", "b", "time"]].to_csv(index=False),
    "typographic minus": TEXT.replace(",-", ",−"),
    "trailing minus": re.sub(r",-([\d.]+)", r",\1-", TEXT),
    "full-width digits": TEXT.replace("1", "１").replace(".", "．"),
    "exponents": CLEAN.to_csv(float_format="%+.3E"),
    "units in the cells": CLEAN.to_csv(float_format="%.3f m"),
    "a row for each sensor and time": LONG.to_csv(index=False),
    "sensor by sensor": LONG.sort_values("gauge")[["gauge", "time", "level"]].to_csv(index=False),
}
NOTED = {
    "'Total 0 0' on line 50": [HEADER, *ROWS, "Total,0,0"],
    "'Mean of 48 0.1 0.2' on line 50": [HEADER, *ROWS, "Mean of 48,0.1,0.2"],
    "'Saved by A B C' on line 51": [HEADER, *ROWS, "", "Saved by A,B,C,D"],
    "'time a b' on line 22": [HEADER, *ROWS[:20], HEADER, *ROWS[20:]],
    "'status' \\(text": CLEAN.assign(status="ok"),
    "'qc_flag' \\(a flag": CLEAN.assign(qc_flag=K % 3),
    "'errvel' \\(a flag or an error": CLEAN.assign(errvel=1 + K % 3),
    "'latitude' \\(constant": CLEAN.assign(latitude=48.2),
    "'column 1' \\(a counter": CLEAN.reset_index(),
    "repeats of a time.* on line 50": [HEADER, *ROWS, ROWS[3]],
}


@pytest.mark.slow
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_it_is_really_saved_reads_as_the_clean_one(content):
    assert_same(read(content))


@pytest.mark.parametrize(("note", "content"), NOTED.items(), ids=NOTED)
def test_what_is_left_out_is_named(note, content):
    with pytest.warns(UserWarning, match=note) as warned:
        frame = read(content)
    assert_same(frame)
    assert len(warned) == 1 and str(warned[0].message) in frame.attrs["notes"]


def test_the_clean_file_gives_its_tone_by_path(tmp_path):
    (path := tmp_path / "gauges.csv").write_text(TEXT)
    assert both_methods(ca.read_csv(path)) == [pytest.approx((12, 2), rel=2e-3)] * 2
    assert_same(ca.read_csv(str(path)))


@pytest.mark.parametrize(
    "names", [["水位", "=1+1"], ["é0", "δ¹⁸O ‰"], ["north,\nupper", 'the 5" pipe'], ["1", "2"]]
)
def test_names_survive(names):
    expected = CLEAN.set_axis(names, axis=1)
    assert_same(read(expected.to_csv().encode("utf-8")), expected)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Température °C", "Höhe µm"]),
        ("cp1252", ["a °C", "Año"]),
        ("cp1250", ["Průtok řeky", "b"]),
        ("cp1251", ["Уровень воды на севере", "Температура воздуха"]),
        ("shift_jis", ["北側の水位センサー", "南側の気温センサー"]),
    ],
)
def test_a_guessed_encoding_is_named_and_can_be_overruled(encoding, names):
    expected = CLEAN.set_axis(names, axis=1)
    content = expected.to_csv().encode(encoding)
    assert_same(read(content, encoding=encoding), expected)
    with pytest.raises((UserWarning, ValueError), match="encoding="):
        read(content)
    if encoding == "cp1252":
        with pytest.warns(UserWarning, match="encoding is cp1252"):
            assert_same(read(content), expected)


def test_a_rare_spelling_of_a_label_is_a_slip_and_a_common_one_is_a_sensor():
    with pytest.warns(UserWarning, match="Took 'A' for 'a'"):
        assert_same(read(LONG.to_csv(index=False).replace(",a,", ",A,", 1)), CLEAN)
    assert list(read(LONG.to_csv(index=False).replace(",b,", ",A,"))) == ["a", "A"]


def test_numbers_that_may_be_dates_are_named():
    with pytest.warns(UserWarning, match="Excel's dates, so that 45352 is 01 March 2024"):
        read(CLEAN.set_axis(pd.Index(45352 + K / 24, name="date")))


def test_equal_names_are_told_apart():
    assert list(read(["time,a,a", *ROWS])) == ["a", "a (3)"]
    assert list(read([",north,south", "time,level,level", *ROWS])) == ["north level", "south level"]


@pytest.mark.parametrize(
    ("cell", "note"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ("inf", "inf"),
        ("12 mV", "12 mV"),
        ("-999", "-999"),
        ("9.9e37", "9.9e"),
    ],
)
def test_a_cell_that_is_no_reading_becomes_a_gap(cell, note):
    spoiled, expected = CLEAN.astype(object), CLEAN.copy()
    spoiled.iloc[20, 0], expected.iloc[20, 0] = cell, np.nan
    with pytest.warns(UserWarning, match=f"'a'.*{note}.* on line 22"):
        assert_same(read(spoiled), expected)
    assert_same(read(spoiled, missing=[cell]), expected)


def test_a_fill_value_can_be_kept_and_a_reading_among_others_is_none():
    assert read(CLEAN.replace(CLEAN.a.iloc[3], -999), missing=[]).a.min() == -999
    wide = (1000 * CLEAN).round().replace(-779, -999)
    assert_same(read(wide), wide)


@pytest.mark.parametrize(("level", "value"), [(55, 99), (-60, -99), (1012, 999), (3, 99.9)])
def test_a_reading_that_only_looks_like_a_fill_value_is_kept_and_named(level, value):
    frame = (level + CLEAN).round(1)
    frame.iloc[[4, 5, 30], 0] = value
    with pytest.warns(UserWarning, match=f"Kept {value} in 'a'"):
        assert_same(read(frame), frame)
    assert_same(read(frame, missing=[value]), frame.replace(value, np.nan))


def test_a_name_drops_a_column_only_if_it_is_a_remark_on_another():
    names = ["Kerr", "Air quality", "Status of the pump", "Sigma Octantis", "hour meter", "min"]
    frame = pd.DataFrame({name: CLEAN.a + k for k, name in enumerate(names)})
    assert_same(read(frame), frame)
    with pytest.warns(UserWarning, match="'a_err' .*'b flag' "):
        assert_same(read(CLEAN.assign(**{"a_err": 0.1 + K % 2, "b flag": K % 3})))


@pytest.mark.parametrize("usual", ["", "ok"])
def test_one_number_among_notes_is_no_reason_to_refuse(usual):
    whole = (100 * CLEAN).round().astype(int)
    with pytest.warns(UserWarning, match="'notes' .text"):
        assert_same(read(whole.assign(notes=np.where(K == 9, "1,234", usual))), whole)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_decides(encoding):
    assert_same(read(f"\ufeff{TEXT}".encode(encoding)))


def test_thousands_are_read_if_any_cell_tells_and_asked_about_if_none_does():
    large = (CLEAN * 100 + 1000).round(1)
    grouped = large.map("{:,.1f}".format)
    assert_same(read(grouped), large)
    assert_same(read(grouped.map(lambda x: x.translate({44: ".", 46: ","})).to_csv(sep=";")), large)
    whole = (large + 1000).round()
    with pytest.raises(ValueError, match="'2,184' may be.*decimal="):
        read(whole.map("{:,.0f}".format))
    assert_same(read(whole.map("{:,.0f}".format), decimal="."), whole)
    assert_same(read(whole.map("{:,.0f}".format), decimal=","), whole / 1000)
    with pytest.raises(ValueError, match="decimal="):
        read(large.round().map("{:,.0f}".format).to_csv(sep=";").replace(",", "."))


def test_oscilloscopes_and_loggers():
    counted = gauges(K)
    rows = counted.to_csv(header=False).splitlines()
    assert_same(read(["X,a,b", "Index,V,V", *rows]), counted)
    assert_same(read(["Model,DS1", "Record Length,48", "", "TIME,a,b", *rows]), counted)
    assert_same(read(rows), counted.set_axis(["column 2", "column 3"], axis=1))
    logger = ['"TOA5","hut","CR1000","12"', '"TIMESTAMP","RECORD","a","b"', '"TS","RN","m","m"']
    logger += ['"","","Avg","Avg"', *(row.replace(",", f",{k},", 1) for k, row in enumerate(ROWS))]
    with pytest.warns(UserWarning, match="RECORD"):
        assert_same(read(logger))


def test_without_a_time_column_it_asks():
    bare = CLEAN.to_csv(index=False, header=False)
    with pytest.raises(ValueError, match="time=False"):
        read(bare)
    assert both_methods(read(bare, time=False)) == [pytest.approx((12, 2), rel=2e-3)] * 2
    lines = ["a", *map(str, CLEAN.a[:5]), "", *map(str, CLEAN.a[6:]), ""]
    assert read(lines, time=False).a.isna().tolist() == list(K == 5)  # a blank line is a sample


def test_columns_can_be_chosen():
    assert_same(
        read(CLEAN.assign(flag=K % 2), columns=["b", "flag"]),
        CLEAN.assign(flag=K % 2)[["b", "flag"]],
    )
    assert_same(read(TEXT, time=0, columns=1), CLEAN[["a"]])
    numbered = LONG.replace({"a": 7, "b": 9}).set_axis(["time", "q", "level"], axis=1)
    assert_same(read(numbered.to_csv(index=False), sensor="q"), CLEAN.set_axis(["7", "9"], axis=1))


def test_a_light_curve_has_a_row_for_each_band_and_time():
    times = np.sort(np.random.default_rng(1).uniform(59000, 59057, 40)).round(5)
    band = np.where(np.arange(40) % 2, "r", "g")
    mag = 15 + 0.3 * np.cos(2 * np.pi * times / 0.57 + (band == "r"))
    table = pd.DataFrame({"time": times, "mag": mag.round(3), "err": 0.02, "band": band})
    with pytest.warns(UserWarning, match="'err'"):
        frame = read(table.to_csv(index=False))
    rows = ca.fit_tones(frame).table()
    assert [row["sensor"] for row in rows] == ["g", "r"]
    assert rows[0]["period"] == pytest.approx(0.57, rel=1e-4)
    with pytest.raises(ValueError, match="irregular.*fit_tones"):
        ca.recover(frame)


def test_a_short_row_is_named():
    with pytest.warns(UserWarning, match="too few cells.*line 49"):
        assert np.isnan(read([HEADER, *ROWS[:-1], ROWS[-1].rpartition(",")[0]]).b.iloc[-1])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        (TEXT, {"encoding": 8}, "encoding="),
        (HEADER, {}, "no table"),
        ("Dear reader,\nthis is a letter.", {}, "no table"),
        (b"PK\x03\x04" + bytes(range(256)), {}, "Excel"),
        (gzip.compress(TEXT.encode()), {}, "gzip"),
        (np.random.default_rng(0).bytes(5000), {}, "not text"),
        (
            [HEADER, *ROWS[:9], ROWS[9] + ",7", *ROWS[10:]],
            {},
            "line 11 has 4 cells.*mend that line$",
        ),
        ([HEADER, *ROWS[:30], '"' + ROWS[30], *ROWS[31:]], {}, "quotation mark"),
        (TEXT.replace(".", ","), {}, "5 cells under 3 names"),
        (CLEAN.a.to_csv(index=False, sep=";", decimal=","), {"time": False}, "one number or two"),
        ([HEADER, *ROWS, ROWS[3][:20] + "5,5"], {}, "different readings on lines 5 and 50"),
        (CLEAN.assign(a="high", b="low"), {}, "no readings in 'a'"),
        (TEXT, {"time": "when"}, "time='when' names no column; the file has 'time', 'a', 'b'"),
        (TEXT, {"time": []}, "time= must name"),
        (TEXT, {"columns": []}, "columns= must name"),
        (TEXT, {"columns": [3]}, "names no column"),
        (TEXT, {"decimal": ";"}, "decimal must"),
        (TEXT, {"sep": "::"}, "sep must"),
        (TEXT, {"zone": "Paris"}, "zone must"),
        (TEXT, {"dayfirst": "yes"}, "dayfirst must"),
        (TEXT, {"encoding": "runic"}, "encoding="),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_files_and_options_name_the_cause(content, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, **options)


def test_past_the_limits_it_refuses_before_parsing(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"1" * size

    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(ValueError, match=f"over {cells.MOST_BYTES // 10**6} MB"):
        ca.read_csv(Endless())
    monkeypatch.setattr(cells, "MOST_CELLS", 100)
    with pytest.raises(ValueError, match="too many"):
        read(TEXT)


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    sep=st.sampled_from(",;\t|"),
    kind=st.sampled_from(["point", "comma", "complex"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    dates=st.sampled_from(
        ["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%b %d, %Y %H:%M"]
    ),
    title=st.sampled_from(["", "Relevé du 3 mars\n", "Run 7\n\n"]),
)
def test_any_table_comes_back_to_the_last_bit(seed, sep, kind, encoding, dates, title):
    rng = np.random.default_rng(seed)
    J = rng.integers(1, 6)
    values = rng.normal(size=(48, J, 2)) @ [1, 1j] * 10.0 ** rng.integers(-12, 12, J)
    values = np.where(
        rng.random((48, J)) < 0.2, np.nan, values if kind == "complex" else values.real
    )
    table = pd.DataFrame(values, HOURS, [f"é{j}" for j in range(J)])
    shuffled = table.sample(frac=1, random_state=seed)
    saved = shuffled.to_csv(sep=sep, decimal="," if kind == "comma" else ".", date_format=dates)
    with pytest.warns(UserWarning, match="cp1252") if encoding == "cp1252" else nullcontext():
        assert_same(read((title + saved).encode(encoding)), table)
