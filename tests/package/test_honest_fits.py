"""`fit_tones` shows its evidence, searches what the times allow, and invents nothing."""

import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca
from benchmarks import surveys
from canorm_lite import plots
from canorm_lite._records.fitting.background import GAUSSIAN, LAGS, Background

from helpers import ROOT
from helpers.cases import gaussian, seeded

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]
T = np.arange(1000.0)
HOURS = pd.date_range("2025-03-03", periods=len(T), freq="h")
BOTH = pytest.approx([7.3, 24], rel=2e-3)


def tones(rng, t=T):
    return (
        np.cos(2 * np.pi * t / 24) + np.cos(2 * np.pi * t / 7.3) / 2 + rng.normal(size=len(t)) / 5
    )


def periods(fit):
    return sorted({row["period"] for row in fit.table()})


def said(fit):
    return " ".join(fit.notes)


@seeded(3)
def test_the_periodogram_has_each_tone_at_its_amplitude_above_the_noise(rng):
    f = rng.uniform(0.1, 0.4) * rng.choice([-1, 1])
    fit, (_, ax) = (
        ca.fit_tones(3j * np.exp(2j * np.pi * f * T) + gaussian(rng, 1000)),
        plots.figure(),
    )
    plots.periodogram(ax, fit)
    (x, readings), (_, left), (_, noise), (period, amplitude) = (a.get_data() for a in ax.lines)
    assert np.mean(left > noise) < 0.01
    # One record in twenty also lists a faint tone by chance. Every listed tone has its mark.
    assert sorted(amplitude) == pytest.approx(sorted(row["amplitude"] for row in fit.table()))
    (k,) = np.flatnonzero(amplitude > 2 * np.median(noise))
    assert [period[k], x[readings.argmax()]] == pytest.approx([1 / abs(f)] * 2, rel=0.02)
    assert [amplitude[k], readings.max()] == pytest.approx([3, 3], rel=0.06)
    assert 2.5 < np.median(noise) / fit.noise[0] * 1000**0.5 < 4.5
    assert fit.searched == (2, np.inf) and "periods from 2 up" in repr(fit)


def test_a_fit_says_which_periods_it_searched():
    x = pd.Series(tones(np.random.default_rng(0)), HOURS)
    assert ca.fit_tones(x).searched == pytest.approx((2, 666))
    assert "periods from 5 to 50 hours" in ca.fit_tones(x, periods=(5, 50))._repr_html_()


@seeded(4)
def test_a_beat_that_wavers_is_listed_as_unsteady(rng):
    beats = (100 + 8 * rng.normal(size=30)).cumsum() - 100
    since = np.arange(2500)[:, None] - beats
    pulse = (300 * np.exp(-(since**2) / 200) + 80 * np.exp(-((since - 35) ** 2) / 200)).sum(axis=1)
    fit = ca.fit_tones(pulse + 2 * rng.normal(size=2500))
    strongest = max(fit.table(), key=lambda row: row["amplitude"])
    assert strongest["period"] == pytest.approx(100, rel=0.06) and "not steady" in said(fit)


def test_a_tone_beyond_the_limit_is_named():
    fit = ca.fit_tones(tones(np.random.default_rng(0)), max_tones=1)
    other = "7.3" if periods(fit)[0] > 10 else "24"
    assert len(periods(fit)) == 1 and f"are not listed: about {other} samples" in said(fit)


@pytest.mark.parametrize("seed", range(200, 204))
def test_a_star_seen_on_scattered_nights_has_its_period_listed_or_named(seed):
    assert surveys.by_fit_tones(*surveys.survey(seed)) in (surveys.RIGHT, surveys.DOUBTED)


def test_repeated_exposures_are_one_visit():
    rng = np.random.default_rng(0)
    t = (np.sort(rng.uniform(0, 3000, 40))[:, None] + [0, 0.002, 0.004]).ravel()
    x = 6 * np.cos(2 * np.pi * t / 600) + 3 * np.cos(2 * np.pi * t / 75.8) + rng.normal(size=120)
    fit = ca.fit_tones(pd.Series(x, t))
    assert periods(fit) == pytest.approx([75.8, 600], rel=0.02) and fit.searched[0] > 0.1


@seeded(5)
def test_bursts_hide_no_tone_and_are_named(rng):
    x, wild = tones(rng) + 0j, np.zeros(len(T), bool)
    for first, length in zip(rng.choice(50, 4, replace=False) * 20, (8, 6, 4, 1), strict=True):
        wild[first : first + length] = True
    fit = ca.fit_tones(x.real + 65 * wild)
    assert periods(fit) == BOTH and (fit.wild[0] == wild).all() and "jumps" not in said(fit)
    assert (ca.fit_tones(x + 0.2j * rng.normal(size=len(T)) + 65j * wild).wild[0] == wild).all()


@pytest.mark.parametrize("rows", [[100, 300, 500, 900], range(50, 1000, 100)])
def test_a_few_spikes_at_round_rows_are_no_cycle(rows):
    fit = ca.fit_tones(tones(np.random.default_rng(0)) + 60 * np.isin(T, rows))
    assert periods(fit) == BOTH and list(np.flatnonzero(fit.wild)) == list(rows)


def test_a_quick_morning_rise_is_neither_wild_nor_a_step():
    fit = ca.fit_tones(ca.read_csv(ROOT / "book/data/airports.csv"))
    assert periods(fit) == pytest.approx([24], rel=1e-3)
    assert not fit.wild.any() and "jumps" not in said(fit)


@seeded(6)
def test_a_short_record_of_the_smoothest_level_is_whitened_exactly(rng):
    n = int((np.arange(1, len(LAGS) + 1) == LAGS).sum()) + 1  # each is predicted from all before it
    t, x, memory, ratio = np.sort(rng.uniform(0, 9, n)), gaussian(rng, 1, n), *rng.uniform(1, 5, 2)
    root = np.linalg.cholesky(np.exp(-(((t[:, None] - t) / memory) ** 2) / 2) + np.eye(n) / ratio)
    settings = np.array([[memory], [ratio], [GAUSSIAN]])
    found = Background(t[None], np.ones((1, n), bool), settings).whitened(x)
    assert np.allclose(found, np.exp(np.log(np.diag(root)).mean()) * np.linalg.solve(root, x[0]))


@pytest.mark.parametrize("window", [np.ones(15), np.exp(-(np.linspace(-4, 4, 65) ** 2) / 2)])
def test_smooth_noise_seldom_lists_a_tone(window):
    listed = 0
    for seed in range(20):
        rng = np.random.default_rng([seed, 31])
        x = np.convolve(rng.normal(size=500), window / np.linalg.norm(window), "valid")
        listed += bool(ca.fit_tones(x + 0.03 * rng.normal(size=len(x))).table())
    assert listed <= 2


@pytest.mark.parametrize(("turn", "low"), [(360, 0), (360, -180), (2 * np.pi, 0)])
def test_an_angle_that_wraps_is_declined_and_its_neighbour_is_not(turn, low):
    x = tones(np.random.default_rng(0))
    frame = pd.DataFrame({"bearing": low + (turn / 20 * x) % turn, "level": x})
    for columns, expected in (["bearing"], []), (list(frame), BOTH):
        with pytest.warns(UserWarning, match="No answer for 'bearing', because it wraps"):
            fit = ca.fit_tones(frame[columns])
        assert periods(fit) == expected and fit.to_frame().bearing.isna().all()
    assert periods(ca.fit_tones(180 + 170 * np.cos(2 * np.pi * T / 5.3))) == pytest.approx([5.3])
    for level in 0, 3:  # spikes that happen to be about a turn high
        assert periods(ca.fit_tones(level + x + 320 * np.isin(T, [97, 367, 392]))) == BOTH


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_hours_and_weekdays_that_were_never_read_stay_empty(zone):
    rng, hours = np.random.default_rng(0), HOURS.tz_localize("UTC").tz_convert(zone)
    is_open = (hours.hour >= 9) & (hours.hour <= 17) & (hours.day_of_week < 5)
    x = pd.Series(tones(rng), hours).where(is_open & (rng.random(len(T)) < 0.9))
    for given in x, x.dropna():
        fit = ca.fit_tones(given)
        filled = fit.to_frame(absent=True).iloc[:, 0]
        assert list(filled.dropna().index) == [t for t in hours[is_open] if t in filled.index]
        assert "hours of the day and days of the week were never read" in said(fit)


def test_a_phase_that_was_never_read_stays_empty_and_a_random_gap_does_not():
    rng = np.random.default_rng(0)
    tide = np.cos(2 * np.pi * T / 12.42)
    x = np.array(
        [np.where(tide > -0.3, tide, np.nan), np.where(rng.random(1000) < 0.1, tide, np.nan)]
    )
    fit = ca.fit_tones(x + 0.05 * rng.normal(size=x.shape))
    dry, sparse = fit.to_frame().isna().to_numpy().T
    assert dry[tide < -0.6].all() and not dry[tide > -0.3].any() and not sparse.any()
    assert "phases of 12.42 samples were never read at 'sensor 1'." in said(fit)


def test_absent_rows_are_on_the_records_own_step():
    hours = np.r_[T[:200], T[200:400] + 17 / 60]
    x = pd.Series(tones(np.random.default_rng(0), hours), HOURS[0] + pd.to_timedelta(hours, "h"))
    x.index = x.index.round("min")
    fit = ca.fit_tones(x.drop(x.index[[20, 21, 300]]))
    assert list(fit.to_frame(absent=True).index) == list(x.index)
