"""Data that could be fitted faithfully, and would mislead."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import canorm_lite as ca

from helpers.exports import CLEAN, HOURS, K, gauges, strongest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TONE = pytest.approx((12, 2), rel=5e-3)
SOME = np.sort(np.random.default_rng(0).choice(np.arange(1, 47), 30, replace=False))
METHODS = [ca.fit_tones, lambda data: ca.recover(data, noise=0.002)]


@pytest.mark.parametrize("method", METHODS)
def test_a_time_left_as_a_column(method):
    absent = gauges(K).iloc[SOME]
    assert strongest(method(absent)) == TONE
    with pytest.raises(UserWarning, match="'time' rises in regular steps"):
        method(absent.reset_index())


@pytest.mark.parametrize("method", METHODS)
def test_a_fill_value(method):
    spoiled = CLEAN.copy()
    spoiled.iloc[20, 0] = -999
    with pytest.raises(UserWarning, match="-999 of 'a' at 2021-03-13 20:00"):
        method(spoiled)


def test_three_hourly_rows_on_an_hourly_grid():
    hourly = gauges(pd.date_range("2021-03-04", periods=48, freq="3h"), period=8).asfreq("h")
    with pytest.warns(UserWarning, match="stride of 3"):
        result = ca.recover(hourly, noise=0.002)
    true = 2 * np.cos(2 * np.pi * np.arange(len(hourly)) / 24 + 0.4)
    for found in (result, ca.fit_tones(hourly)):
        assert strongest(found) == pytest.approx((24, 2), rel=5e-3)
        np.testing.assert_allclose(found.signals[0], true, atol=0.02)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), stride=st.integers(2, 4), first=st.integers(0, 3))
def test_a_result_with_a_stride_is_still_a_certified_optimum(seed, stride, first):
    array = np.full((2, first + 12 * stride), np.nan, complex)
    array[:, first::stride] = ca.random_ensemble(2, 12, 1, 1, seed=seed).signals
    with pytest.warns(UserWarning, match=f"stride of {stride}"):
        result = ca.recover(array)
    np.testing.assert_allclose(result.signals[:, first::stride], array[:, first::stride], atol=1e-6)
    assert ca.check_certificate(result.data, result).optimal


def test_an_offset_does_not_inflate_the_noise():
    assert strongest(ca.recover(CLEAN + 1013, noise="auto")) == TONE


def test_an_offset_that_dwarfs_the_tones():
    counter = 1e7 + CLEAN / 20
    with pytest.warns(UserWarning, match="offset of 1e\\+07"):
        ca.recover(counter, noise=1e-4)
    fit = ca.fit_tones(counter)
    assert strongest(fit) == pytest.approx((12, 0.1), rel=1e-3) and len(fit.table()) == 3


def test_a_small_sensor_keeps_its_own_tone():
    a = 2 * np.cos(2 * np.pi * K / 12) + np.cos(2 * np.pi * K / 3.3)
    mixed = CLEAN.assign(a=a.round(3), b=1000 * CLEAN.b)
    (own,) = [row for row in ca.fit_tones(mixed).table() if row["component"] == "a"]
    assert (own["period"], own["amplitude"]) == pytest.approx((3.3, 1), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_sensor_named_common(method):
    rows = method(CLEAN.rename(columns={"b": "common"})).table()
    periods = {row["component"]: round(row["period"]) for row in rows if row["amplitude"] > 0.1}
    assert periods == {"common": 12, "common (sensor)": 5}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_other_tables_keep_their_times_or_are_refused_by_name(method):
    absent = CLEAN.iloc[SOME]
    series = [CLEAN.a.iloc[SOME], CLEAN.b.drop(HOURS[SOME[::2]])]
    for table in (xr.DataArray(absent), xr.DataArray(absent).T, absent.to_xarray(), series):
        assert strongest(method(table)) == TONE
    polars = type("DataFrame", (), {"__module__": "polars.dataframe.frame", "schema": {}})
    with pytest.raises(ValueError, match="polars"):
        method(polars())


def test_a_negative_frequency_is_explained():
    tone = pd.Series(np.exp(-2j * np.pi * 40 * K / 1000), K / 1000)
    assert "f above 500 is the same tone as f − 1000" in ca.recover(tone)._repr_html_()
    assert ca.fit_tones(tone).table()[0]["frequency"] == pytest.approx(-40)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (ca.recover, {}),
        (ca.recover, {"solver": "ipm"}),
        (ca.recover_separately, {"noise": "auto"}),
        (ca.recover_reweighted, {}),
    ],
)
def test_a_watcher_sees_the_callers_grid_despite_a_stride(method, options):
    x, steps = ca.atoms(0.07, 31), []
    with pytest.warns(UserWarning, match="stride of 3"), ca.watch(steps.append):
        method(np.where(np.arange(31) % 3 == 1, x, np.nan), **options)
    assert all(step.signals.shape == step.dual.shape == (1, 31) for step in steps[::3])
    last = steps[-1]
    assert np.allclose(last.signals, x, atol=0.01) and not last.dual[:, ::3].any()
    assert last.route == "ipm" or np.allclose(last.tones.signals, x, atol=0.01)
