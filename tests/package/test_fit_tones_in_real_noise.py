"""`fit_tones` on records that would get a confident wrong answer if noise were taken for white."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca
from canorm_lite._records.fitting.background import Background
from canorm_lite._records.fitting.model import Model
from studies import noise as study

from helpers.cases import gaussian, seeded

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]
T = np.arange(500.0)
HOURS = pd.date_range("2025-03-03", periods=len(T), freq="h")


def cosine(period, t=T, phase=0.0):
    return np.cos(2 * np.pi * t / period + phase)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape or len(T))


def periods(fit):
    return sorted({row["period"] for row in fit.table()})


def said(fit):
    return " ".join(fit.notes)


CLEAN = 2 * cosine(24) + 0.8 * cosine(7.3) + 0.2 * noise()
BOTH = pytest.approx([7.3, 24], rel=1e-3)


@seeded(8)
def test_the_filter_agrees_with_the_covariance_matrix(rng):
    n, (memory, ratio) = int(rng.integers(2, 90)), 10 ** rng.uniform(-1, 2, 2)
    t, x = np.sort(rng.uniform(0, 50, n)), gaussian(rng, 1, n)
    wander = ratio * np.exp(-np.abs(t[:, None] - t) / memory)
    root = np.linalg.cholesky(wander + np.eye(n))
    background = Background(t[None], np.ones((1, n), bool), np.array([[memory], [ratio], [0]]))
    unit = np.exp(np.log(np.diag(root)).mean())
    assert np.allclose(background.whitened(x), unit * np.linalg.solve(root, x[0]))
    assert np.allclose(background.level(x), wander @ np.linalg.solve(wander + np.eye(n), x[0]))


def test_a_clean_record_has_no_notes():
    fit = ca.fit_tones(pd.Series(CLEAN, HOURS))
    assert periods(fit) == BOTH and fit.notes == () and not fit.wild.any()


@pytest.mark.parametrize(
    ("background", "note"),
    [
        (noise(seed=2).cumsum() / 3, "wanders"),
        (0.05 * T, "trend"),
        (np.exp(T / 100), "trend"),
        (np.where(T >= 200, 6, 0), "jumps by"),
        (np.where(T >= 200, 1e4, 0), "jumps by 1e+04 in 'a' at 2025-03-11 08:00"),
    ],
    ids=["walk", "line", "growth", "step", "huge step"],
)
def test_a_background_neither_hides_tones_nor_makes_them_and_fills_the_gaps(background, note):
    assert periods(ca.fit_tones(background + 0.2 * noise())) == []
    frame = pd.DataFrame({"a": np.where(T % 11 == 5, np.nan, CLEAN + background)}, HOURS)
    given = frame.copy()
    fit = ca.fit_tones(frame)
    assert periods(fit) == pytest.approx([7.3, 24], rel=3e-3) and note in said(fit)
    assert np.std((fit.signals[0] - CLEAN - background)[T % 11 == 5]) < 0.45
    assert frame.equals(given)


@pytest.mark.parametrize("kept", [T % 7 < 5, T % 24 < 12, T % 11 != 5], ids=["week", "day", "11"])
def test_a_timetable_of_gaps_on_a_slope_makes_no_tone(kept):
    fit = ca.fit_tones(np.where(kept, 0.3 * T + cosine(8.7) + 0.2 * noise(), np.nan))
    assert periods(fit) == pytest.approx([8.7], rel=1e-3)


def test_wild_readings_are_named_and_can_be_kept():
    spiked = pd.DataFrame({"a": CLEAN}, HOURS)
    spiked.iloc[[0, 55, 56, 300], 0] = [20, 25, 30, CLEAN[300] + 2.5]  # the last is among the tones
    fit = ca.fit_tones(spiked)
    assert periods(fit) == BOTH and list(np.flatnonzero(fit.wild)) == [0, 55, 56, 300]
    assert "25 in 'a' at 2025-03-05 07:00" in said(fit)
    kept = ca.fit_tones(spiked, keep_wild=True)
    assert not kept.wild.any() and kept.noise[0] > 5 * fit.noise[0]


def test_regular_pulses_and_rare_counts_are_not_wild():
    pulses = ca.fit_tones(np.where(T % 24 == 7, 10, 0) + 0.3 * noise())
    assert periods(pulses)[-1] == pytest.approx(24, rel=2e-3) and not pulses.wild.any()
    assert not ca.fit_tones(np.random.default_rng(0).poisson(0.05, 500)).wild.any()


@seeded(4)
def test_a_complex_tone_is_found_on_a_complex_walk_with_a_spike(rng):
    f = rng.uniform(0.1, 0.9)
    x = np.exp(2j * np.pi * f * T) + 0.2 * gaussian(rng, len(T)).cumsum() + 9j * (T == 77)
    fit = ca.fit_tones(x)
    row = min(fit.table(), key=lambda row: abs(row["frequency"] - f))
    assert abs(row["frequency"] - f) < 4 * row["frequency_error"] < 1e-3 and fit.wild[0, 77]


def test_sensors_with_the_same_noise_are_one_witness_and_fill_each_others_gaps():
    assert periods(ca.fit_tones(noise() + 0.3 * noise(5, len(T), seed=1))) == []
    walks = noise().cumsum() * np.array([[1], [-2]]) + 0.1 * noise(2, len(T), seed=1)
    gap = (np.arange(2)[:, None] == 0) & (abs(T - 250) < 50)
    assert np.abs(ca.fit_tones(np.where(gap, np.nan, walks)).signals - walks)[gap].max() < 1


def test_swings_with_no_steady_period_are_named():
    band = np.convolve(noise(560), np.hanning(61) * cosine(10, np.arange(61)), "valid")
    fit = ca.fit_tones(band + noise(seed=1) + cosine(3.3))
    assert periods(fit)[0] == pytest.approx(3.3, rel=1e-3) and len(periods(fit)) <= 2
    assert "Peaks that stand out" in said(fit) or "not steady" in said(fit)


@pytest.mark.parametrize("late", [0.5, 23 / 60])
def test_one_time_off_the_grid_is_no_evidence_for_a_short_period(late):
    assert periods(ca.fit_tones(pd.Series([*CLEAN, CLEAN[99]], [*T, 99 + late]))) == BOTH


def test_aliases_are_chosen_by_evidence_and_a_doubt_is_said():
    def read_at(hours, **options):
        tide = cosine(12.42, hours) + 0.02 * noise(len(hours))
        return ca.fit_tones(pd.Series(tide, HOURS[0] + pd.to_timedelta(hours, "h")), **options)

    regular = 240 * T[:150]
    folded = read_at(regular)
    assert periods(folded)[0] > 480 and "No period under 20 days" in said(folded)
    assert "in doubt" in said(read_at(regular, periods=(12, 13)))
    told = read_at(regular + 0.6 * noise(150, seed=1), periods=(12, 13))
    assert periods(told) == pytest.approx([12.42], rel=1e-5) and told.notes == ()


@pytest.mark.parametrize("seed", [5, 10, 11])
def test_among_very_many_aliases_the_true_one_is_listed_or_named(seed):
    t = 240 * T[:220] + 0.1 * noise(220, seed=seed + 100)
    fit = ca.fit_tones(
        pd.Series(cosine(12.42, t) + 0.02 * noise(220, seed=seed), t), periods=(3, 30)
    )
    assert periods(fit) == pytest.approx([12.42], abs=0.7)  # or a neighbour, 0.65 away
    assert "in doubt" in said(fit) and "12.42" in said(fit)


@pytest.mark.parametrize("kept", [T >= 0, noise(seed=3) > -1], ids=["complete", "gappy"])
def test_a_period_under_two_steps_of_a_grid_names_its_slower_twin(kept):
    fit = ca.fit_tones(pd.Series(cosine(12.42) + 0.1 * noise(), HOURS)[kept], periods=(1, 2))
    assert periods(fit) == pytest.approx([1 / (1 - 1 / 12.42)], rel=1e-4)
    assert "fit about as well: 12.42 hours." in said(fit)


@pytest.mark.parametrize("slope", [0, 1 / 400])
@seeded(4)
def test_the_background_does_not_swallow_a_finely_sampled_day(rng, slope):
    t = np.arange(2000)
    x = 2 * cosine(144, t, rng.uniform(0, 6)) + 0.7 * cosine(72, t) + slope * t
    fit = ca.fit_tones(x + 0.1 * rng.normal(size=len(t)))
    assert periods(fit)[-2:] == pytest.approx([72, 144], rel=2e-3)


@seeded(3)
def test_a_slow_tone_is_found_in_a_long_record_of_smooth_noise(rng):
    t, kernel = np.arange(3000), np.arange(1, 200) * 0.9 ** np.arange(199)  # AR(1), twice
    x = np.convolve(rng.normal(size=3198), kernel / kernel.sum(), "valid")
    assert periods(ca.fit_tones(x + 0.3 * cosine(140, t)))[-1:] == pytest.approx([140], rel=0.02)


@pytest.mark.parametrize(
    ("signal", "period", "change"),
    [
        ((1 + T / 250) * cosine(24), 24, "it grows from about 1.1 to 2."),
        (np.exp(-T / 200) * cosine(24), 24, "it fades"),
        (np.cos(2 * np.pi * (T / 24 + T**2 / 120_000)), 21.8, "its period drifts from about 2"),
    ],
    ids=["grows", "fades", "drifts"],
)
def test_an_unsteady_tone_is_listed_once(signal, period, change):
    fit = ca.fit_tones(signal + 0.1 * noise())
    (row,) = fit.table()
    assert (
        row["period"] == pytest.approx(period, rel=5e-3) and row["amplitude"] < 1.1 * signal.max()
    )
    assert change in said(fit) and np.std(fit.signals[0] - signal) < 0.05


@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_two_close_steady_tones_stay_two(phase):
    fit = ca.fit_tones(cosine(24) + 0.8 * cosine(25, phase=phase) + 0.2 * noise())
    assert periods(fit) == pytest.approx([24, 25], rel=5e-3) and "not steady" not in said(fit)
    assert "may be one that swells and fades: 2" in said(fit) and "see its notes" in repr(fit)


def test_the_harmonics_of_a_cycle_seen_twice_stay_apart():
    t = T[:48]
    x = 5 * cosine(24, t) + 2 * cosine(12, t, 1) + 0.5 * cosine(8, t) + 0.2 * noise(48)
    assert periods(ca.fit_tones(x)) == pytest.approx([8, 12, 24], rel=0.03)


def test_exact_and_coarsely_rounded_data():
    assert ca.fit_tones(np.exp(-T[:60] / 80) * cosine(6, T[:60])).converged
    assert periods(ca.fit_tones(np.round(2 * cosine(24.3)))) == pytest.approx([24.3], rel=1e-3)


def test_a_refit_that_never_rests_is_reported_only_if_its_misfit_matters(monkeypatch):
    refitted = Model.refitted
    monkeypatch.setattr(Model, "refitted", lambda *given: (refitted(*given)[0], False))
    assert ca.fit_tones(cosine(6) + 1e-4 * noise()).converged
    with pytest.warns(UserWarning, match="did not converge"):
        assert "NOT CONVERGED" in repr(ca.fit_tones(cosine(6) + 0.1 * noise()))


def test_snapshots_as_measurements_are_not_transposed_and_a_source_at_zero_is_noted():
    rng = np.random.default_rng(0)
    snapshots = gaussian(rng, 50, 2) @ ca.atoms([0, 0.3], 12).T + 0.01 * gaussian(rng, 50, 12)
    fit = ca.fit_tones(ca.subsample(snapshots, 12))
    assert periods(fit) == pytest.approx([1 / 0.3], rel=1e-2) and "frequency 0" in said(fit)


def test_the_warning_of_a_transposed_array_names_a_way_round_it():
    snapshots = noise(50, 1) * cosine(4, T[:12]) + 0.01 * noise(50, 12, seed=1)
    with pytest.warns(UserWarning, match=r"sensors, pd\.DataFrame\(data\.T\) says so"):
        warned = ca.fit_tones(snapshots)
    assert periods(ca.fit_tones(pd.DataFrame(snapshots.T))) == periods(warned)
    assert periods(warned) == pytest.approx([4], rel=1e-3)


def test_progress_is_reported_and_can_stop_the_fit():
    sentences = []
    ca.fit_tones(CLEAN, progress=sentences.append)
    assert "Searching for tones: 2 so far." in sentences
    with pytest.raises(ZeroDivisionError):
        ca.fit_tones(CLEAN, progress=lambda sentence: 1 / 0)
    with pytest.raises(ValueError, match="progress must be a function"):
        ca.fit_tones(CLEAN, progress=True)


@pytest.mark.parametrize("watched", [True, False])
def test_a_long_fit_prints_only_where_someone_watches(watched, monkeypatch, capsys):
    monkeypatch.setattr("canorm_lite._progress.PATIENCE", -1)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: watched)
    ca.fit_tones(CLEAN)
    out, err = capsys.readouterr()
    assert ("Searching" in out) == watched and not err


@pytest.mark.parametrize("noise", list(study.NOISES)[:4])
def test_a_trial_of_the_study_finds_its_tone(noise):
    outcome = study.trial((noise, 0.7, 0), 0)
    assert outcome.found and outcome.found_among_bursts


@pytest.mark.parametrize("n", [1000, 3000, 9000])
def test_a_sensor_read_every_25_hours_shares_the_daily_tone(n):
    t = np.arange(n)
    x = cosine(24, t, np.array([[0], [1]])) + [[0.3], [0.1]] * noise(2, n)
    x[1, t % 25 > 0] = np.nan
    fit = ca.fit_tones(x)
    assert periods(fit) == pytest.approx([24], rel=1e-3)
    assert np.abs(fit.signals[1] - cosine(24, t, 1)).max() < 0.15


def test_a_tone_that_only_a_seldom_read_sensor_hears_may_be_folded():
    x = np.array([cosine(7.3), cosine(60)]) + 0.1 * noise(2, len(T))
    x[1, T % 10 > 0] = np.nan
    fit = ca.fit_tones(x)
    assert periods(fit) == pytest.approx([7.3, 60], rel=1e-2)
    assert re.search(r"perhaps a faster cycle: (60|59\.9)[.\d]* samples\.", said(fit))


@pytest.mark.parametrize(("period", "width"), [(68.88, 5), (168, 8), (84, 3)])
def test_a_sharp_repeating_dip_is_named_by_its_own_period(period, width):
    t = np.arange(3000)
    dips = np.exp(-((2 * (t % period - period / 2) / width) ** 2))
    fit = ca.fit_tones(10 - dips + 0.05 * noise(len(t)), max_tones=8)
    named = re.search(r"harmonics of ([\d.]+)", said(fit))
    assert float(named[1]) == pytest.approx(period, rel=1e-3)


@seeded(8)
def test_unrelated_tones_are_not_called_harmonics(rng):
    f = np.linspace(0.05, 0.4, 5) + rng.uniform(0, 0.06, 5)
    fit = ca.fit_tones(sum(cosine(1 / each) for each in f) + 0.2 * rng.normal(size=len(T)))
    assert len(periods(fit)) >= 5 and "harmonics" not in said(fit)


def test_a_single_cycle_is_listed_only_if_it_is_too_clean_for_a_wander():
    assert periods(ca.fit_tones(cosine(480) + 0.01 * noise())) == pytest.approx([480], rel=1e-2)
    rough = ca.fit_tones(cosine(480) + 0.3 * noise())
    assert periods(rough) == [] and "wanders" in said(rough)
