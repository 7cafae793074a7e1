"""DataFrames in, tables out."""

import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca

TIMES = pd.date_range("2024-03-30 18:00", periods=32, freq="30min", name="time")
KEPT = [0, 1, 3, 4, 7, 9, 10, 14, 15, 17, 20, 21, 25, 26, 28, 31]


def frame(index=TIMES):
    """Two gauges that share a cosine with a period of 5 samples."""
    wave = 3 * np.cos(2 * np.pi * np.arange(32) / 5 + 0.5)
    return pd.DataFrame({"north": wave, "south": wave, "<b>east</b>": wave + 1}, index=index)


@pytest.mark.parametrize(
    ("index", "period"),
    [
        (TIMES, 2.5),
        (TIMES.tz_localize("UTC").tz_convert("Europe/London"), 2.5),  # across a clock change
        (TIMES.as_unit("s"), 2.5),
        (TIMES - TIMES[0], 2.5),
        (pd.date_range("1990-01-01", periods=32, freq="D"), 120),
        (pd.date_range("1990-02-01", periods=32, freq="ME"), 5),
        (pd.date_range("1990-01-01", periods=32, freq="YS"), 60),
        (pd.RangeIndex(32), 5),
        (pd.Index(1_700_000_000 + 60 * np.arange(32)), 300),
        (pd.Index(0.1 * np.arange(32)), 0.5),
    ],
)
def test_absent_and_shuffled_rows_are_placed_on_the_grid(index, period):
    full = frame(index)
    given = full.iloc[KEPT].sample(frac=1, random_state=0)
    before = given.copy()
    result = ca.recover(given)
    pd.testing.assert_frame_equal(
        result.to_frame(), full, atol=1e-6, check_freq=False, check_index_type=False
    )
    pd.testing.assert_frame_equal(given, before)
    shared, own = result.table()
    assert (shared["component"], own["component"], own["period"]) == (
        "common",
        full.columns[2],
        np.inf,
    )
    numbers = [shared[key] for key in ("frequency", "period", "amplitude", "phase")]
    assert numbers == pytest.approx([1 / period, period, 3, 0.5], rel=1e-5)


def test_no_two_rows_need_be_neighbours():
    assert ca.recover(frame().iloc[[0, 2, 5, 7, 11, 14]]).data.n == 15


def test_nullable_columns_series_and_empty_columns():
    table = pd.DataFrame({"a": pd.array([1, None, 3], "Int64"), "b": [None] * 3, "c": [1.0, 2, 3]})
    result = ca.recover(table)
    assert result.data.m == (2, 0, 3) and result.signals.dtype == float
    assert ca.recover(table["a"]).to_frame().columns.tolist() == ["a"]
    assert ca.recover(table[["c"]] * 1j).signals.dtype == complex


def test_blank_rows_are_ignored():
    blank = frame().iloc[:2].mul(np.nan).set_axis(pd.DatetimeIndex([pd.NaT] * 2))
    assert ca.recover(pd.concat([frame(), blank])).data.m == (32, 32, 32)


def moved(minutes):
    return frame(TIMES + pd.to_timedelta(minutes * (np.arange(32) == 9), "min"))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (moved(7), "irregular"),
        (moved(15), "irregular: 2024-03-30 22:45:00 is off the grid"),
        (moved(1), "irregular"),
        (moved(29), "irregular"),
        (moved(30), "23:00:00 is duplicated"),
        (frame(TIMES.where(TIMES[3] != TIMES)), "missing"),
        (frame(TIMES.astype(str)), "parse_dates"),
        (frame().reset_index(), r"set_index\('time'\)"),
        (frame().assign(note=["1.5", "dry"] * 16), "column 'note' holds text, such as 'dry'"),
        (frame().assign(south=np.inf), "column 'south' holds an infinity"),
        (frame().iloc[:0], "empty"),
        (pd.DataFrame({"a": [1, 2, 3]}, index=[0, 1, 10**12]), "span too long"),
        (pd.DataFrame({"a": np.ones(2000)}), "shorter window"),
    ],
)
def test_a_bad_frame_names_its_cause(table, cause):
    with pytest.raises(ValueError, match=cause):
        ca.recover(table)


def test_a_transposed_array_gets_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="transposed") as caught:
        ca.recover(frame().to_numpy())
    assert caught[0].filename == __file__


def test_column_names_stay_text_in_a_notebook():
    html = ca.recover(frame())._repr_html_()
    assert "&lt;b&gt;east" in html and "<b>" not in html and "period (hours)" in html


def test_every_argument_that_holds_signals_reads_a_table_by_its_columns():
    x = np.array([ca.atoms(0.1, 24)] * 2)
    frame = pd.DataFrame(x.T, columns=["a", "b"]).iloc[::-1]
    assert [ca.ca_norm(frame), ca.atomic_norm(frame.a)] == pytest.approx([1, 1])
    np.testing.assert_array_equal(ca.subsample(frame, 9).to_array(), ca.subsample(x, 9).to_array())
    assert ca.relative_errors(frame, x).tolist() == ca.relative_errors(x, frame).tolist() == [0, 0]
    assert ca.dual_norm(frame) == pytest.approx(48)
    assert ca.dual_polynomial(frame, 0.1) == pytest.approx([24, 24])
    assert ca.peaks(frame.a, above=20)[0] == pytest.approx([0.1])
    assert ca.check_certificate(frame, ca.recover(frame), frame / 48).unique
    with pytest.raises(ValueError, match="holds NaN"):  # an absent row is a missing sample
        ca.ca_norm(frame.drop(5))
