"""`fit_tones` on tones that we chose, on pure noise, and on recordings."""

import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca

from helpers import ROOT
from helpers.cases import gaussian, seeded

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DATA = ROOT / "book" / "data"
T = np.arange(128)


def out_of_step(rng, J=3, noise=0.02):
    """Two complex tones with their own gain and phase at each sensor, and a third at the first."""
    f = rng.permutation([0.03, 0.36, 0.69]) + 0.28 * rng.random(3)  # the offset is a tone at 0
    c = rng.uniform(0.7, 2, (J, 3)) * np.exp(2j * np.pi * rng.random((J, 3)))
    c[1:, 2] = 0
    signals = c @ np.exp(2j * np.pi * f[:, None] * T) + gaussian(rng, J, 1)
    noisy = signals + noise * gaussian(rng, J, len(T))
    return f, c, signals, ca.subsample(noisy, 40, int(rng.integers(2**31))).to_array()


def nearest(fit, f, sensor="sensor 1"):
    rows = [row for row in fit.table() if row["sensor"] == sensor]
    return min(rows, key=lambda row: abs(row["frequency"] - f))


@pytest.mark.slow
@seeded(10)
def test_shared_frequencies_come_back_with_each_sensors_own_amplitude_and_phase(rng):
    f, c, signals, data = out_of_step(rng)
    fit = ca.fit_tones(data)
    assert fit.converged and ca.relative_errors(fit.signals, signals).max() < 0.02
    for j, k in np.argwhere(c):
        row = nearest(fit, f[k], f"sensor {j + 1}")
        assert (row["component"] == "common") == (k < 2)
        assert row["frequency"] == pytest.approx(f[k], abs=1e-4)
        assert row["amplitude"] * np.exp(1j * row["phase"]) == pytest.approx(c[j, k], abs=0.05)


@pytest.mark.slow
@seeded(6)
def test_units_offsets_and_the_order_of_sensors_do_not_matter(rng):
    data = out_of_step(rng)[-1]
    gains, offsets = np.array([[1e-9], [1], [-1e9]]), np.array([[1e-7], [-40j], [0]])
    changed = ca.fit_tones((gains * data + offsets)[::-1]).signals[::-1]
    assert np.allclose((changed - offsets) / gains, ca.fit_tones(data).signals, atol=1e-3)


@pytest.mark.slow
@seeded(6)
def test_the_identical_model_gives_a_common_tone_one_amplitude(rng):
    truth = ca.random_ensemble(3, 128, 2, 1, int(rng.integers(2**31)))
    data = ca.subsample(truth.signals + 1e-3 * gaussian(rng, 3, 128), 40, 0)
    fit = ca.fit_tones(data, model="identical")
    common = pd.DataFrame(fit.table()).query("component == 'common'").groupby("frequency")
    assert list(common.size()) == [3, 3] and (common.amplitude.std() < 1e-9).all()
    assert ca.relative_errors(fit.signals, truth.signals).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("J", "kind"), [(1, complex), (3, float)])
def test_two_standard_errors_cover_the_truth_in_90_to_99_percent(J, kind):
    covered = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        f = rng.uniform([0.05, 0.3], [0.2, 0.45])
        phases = rng.random((J, 2, 1))
        x = np.exp(2j * np.pi * (f[:, None] * T + phases)).sum(1) + 0.2 * gaussian(rng, J, 128)
        fit = ca.fit_tones(ca.subsample(x.real if kind is float else x, 40, seed))
        for true in f:
            row = nearest(fit, true)
            covered.append(abs(row["frequency"] - true) < 2 * row["frequency_error"])
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("J", "m", "kind"), [(1, 20, float), (4, 20, complex), (3, 128, float)])
def test_pure_noise_gives_a_tone_in_at_most_a_tenth_of_the_draws(J, m, kind):
    found = []
    for seed in range(100):
        x = gaussian(np.random.default_rng(seed), J, 128)
        found.append(ca.fit_tones(ca.subsample(x.real if kind is float else x, m, seed)).table())
    assert np.mean([bool(table) for table in found]) <= 0.1


@pytest.mark.slow
def test_sharing_frequencies_beats_fitting_each_microphone_on_the_bell():
    bell, errors = np.loadtxt(DATA / "bell.csv", delimiter=",", skiprows=1).T, []
    for k in range(12):
        start = round(22050 * (0.15 + 0.1 * k))
        X = bell[:, start : start + 128]
        Y = ca.subsample(X, 13, k).to_array()
        fits = ca.fit_tones(Y).signals, np.vstack([ca.fit_tones(y).signals for y in Y])
        errors.append([(fit - X)[np.isnan(Y)] for fit in fits] / np.linalg.norm(X[np.isnan(Y)]))
    shared, alone = np.median(np.linalg.norm(errors, axis=2), axis=0)
    assert shared <= 0.2 and shared <= 0.7 * alone


def test_times_need_no_grid_and_predictions_take_dates():
    rng, start = np.random.default_rng(0), pd.Timestamp("2024-03-01", tz="UTC")

    def tide(hours):
        return 3 + np.cos(2 * np.pi * hours / 12.42 + np.array([[0], [1]]))

    hours = np.sort(rng.uniform(0, 900, 60))  # 15 hours apart on average: slower than the tide
    readings = tide(hours) + 0.01 * rng.normal(size=(2, 60))
    fit = ca.fit_tones(pd.DataFrame(readings.T, start + pd.to_timedelta(hours, "h")))
    later = np.arange(900.0, 920)
    assert [row["period"] for row in fit.table()] == pytest.approx([12.42] * 2, rel=1e-4)
    assert np.allclose(fit.predict(start + pd.to_timedelta(later, "h")), tide(later), atol=0.03)
    with pytest.raises(ValueError, match="time zone"):
        fit.predict(["2024-03-02"])


@pytest.mark.slow
def test_a_long_record_is_fitted_without_a_matrix_of_its_length():
    t = np.arange(200_000)
    x = np.cos(2 * np.pi * t / 12.4206) + np.random.default_rng(0).normal(size=len(t))
    assert nearest(ca.fit_tones(x), 0.08)["period"] == pytest.approx(12.4206, rel=1e-6)


def test_a_limit_that_binds_and_a_silent_sensor_are_reported():
    data = out_of_step(np.random.default_rng(0))[-1]
    assert "stopped at 1 tones" in " ".join(ca.fit_tones(data, max_tones=1).notes)
    data[1] = np.nan
    with pytest.warns(UserWarning, match="'sensor 2' has no readings"):
        fit = ca.fit_tones(data)
    assert list(np.isnan(fit.signals).any(axis=1)) == [False, True, False]
    assert "not a certified optimum" in repr(fit)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones(5), {}, "at least 6 readings"),
        (np.ones((201, 300)), {}, "201 sensors .* too many"),
        (np.broadcast_to(1.0, (1, 2_000_001)), {}, "2,000,000 readings"),
        (np.r_[np.inf, T], {}, "inf"),
        (T, {"model": "joint"}, '"shared" or "identical"'),
        (T, {"periods": 12}, "a pair"),
        (T, {"periods": (12, 3)}, "in that order"),
        (T, {"periods": (-1, 3)}, "periods"),
        (T, {"max_tones": 0}, "max_tones"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        ca.fit_tones(data, **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_without_offsets_a_complex_tone_near_zero_is_listed(seed):
    signals = ca.random_ensemble(4, 40, 2, 1, seed).signals + ca.atoms(0.998, 40)
    fit = ca.fit_tones(ca.subsample(signals, 20, seed, 0.1), model="identical", offsets=False)
    slowest = min(fit.table(), key=lambda row: ca.circular_distance(row["frequency"], 0))
    assert ca.circular_distance(slowest["frequency"], 0.998) < 1e-3 and not fit.offsets.any()
    assert slowest["amplitude"] == pytest.approx(1, abs=0.1)
