"""Exact recovery of many sensors, where the semidefinite program is too large or too slow."""

import re
import tracemalloc

import numpy as np
import pytest

import canorm_lite as ca
from canorm_lite._program.polynomials import highest_peaks
from canorm_lite._solvers.tones import crowd, equations
from studies.many import well_separated

from helpers.cases import from_tones, gaussian, seeded, worst_error


def many(J, n, common, own, m, seed=0):
    truth = well_separated(J, n, common, own, int(seed))
    return truth, ca.subsample(truth.signals, m, int(seed))


def on_a_fine_grid(rows):
    return max(np.abs(np.fft.fft(row, 128 * len(row))).max() for row in rows)


def assert_optimal(data, result):
    """By the bounds alone, with none of the solver's own checks."""
    samples, weight = data.to_array(), result.common_weight
    assert np.nanmax(np.abs(from_tones(result) - samples)) < 1e-6
    assert not result.dual[np.isnan(samples)].any()
    assert on_a_fine_grid([*result.dual, result.dual.sum(axis=0) / weight]) < 1 + 1e-9
    own = sum(np.abs(tones.amplitudes).sum() for tones in result.innovations)
    cost = own + weight * np.abs(result.common.amplitudes).sum()
    assert np.vdot(result.dual, np.nan_to_num(samples)).real == pytest.approx(cost, rel=2e-8)


@pytest.mark.slow
def test_a_thousand_sensors_are_solved_certified_and_listed():
    truth, data = many(1000, 1024, 100, 1, 20, seed=11)
    tracemalloc.start()
    result = ca.recover(data, common_weight=1.5 * 1000**0.5)
    found, certificate = ca.recover_reweighted(data), ca.check_certificate(data, result)
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert used < 450e6
    assert result.route == "crowd" and certificate.unique and found.exact
    assert max(worst_error(r, truth.signals) for r in (result, found)) < 1e-9
    assert len(result.table()) == 1100 and "strongest 16 of 1100" in result._repr_html_()
    assert (found.prices([0.1]) == 1).all()


@pytest.mark.slow
@seeded(6)
def test_hard_sensors_spoil_only_themselves(rng):
    J, m = 80, rng.integers(18, 26, 80)
    starved = rng.choice(J, 7, replace=False)
    m[starved] = range(7)
    truth, data = many(J, 256, 12, 2, m.tolist(), rng.integers(10**6))
    result = ca.recover(data, common_weight=rng.choice([3, J**0.5]))
    assert result.route == "crowd"
    assert_optimal(data, result)
    assert np.allclose(result.common.signal(256), truth.common.signal(256), atol=1e-8)
    found = ca.recover_reweighted(data)
    assert not found.exact
    assert np.delete(ca.relative_errors(found.signals, truth.signals), starved).max() < 1e-8


@pytest.mark.slow
@seeded(4)
def test_the_optimum_is_the_interior_point_methods(rng):
    m = rng.integers(12, 20, 110)
    m[:5] = rng.integers(1, 6, 5)
    truth = ca.random_ensemble(110, 20, 2, 1, int(rng.integers(10**6)))
    data = ca.subsample(10 ** rng.uniform(-4, 4) * truth.signals, m.tolist())
    fast, slow = ca.recover(data), ca.recover(data, solver="ipm")
    assert fast.route == "crowd" and fast.norm == pytest.approx(slow.norm, rel=3e-8)
    assert np.allclose(fast.common.signal(20), slow.common.signal(20), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("m", [12, 14, 20])
def test_four_hundred_of_the_papers_sensors_need_no_fallback(m):
    data = ca.subsample(ca.random_ensemble(400, 40, 4, 2, m).signals, m, m)
    result = ca.recover(data)
    assert result.route == "crowd"
    assert_optimal(data, result)


@seeded(3)
def test_real_sensors_with_an_offset(rng):
    tones = ca.random_ensemble(70, 32, 8, 1, int(rng.integers(10**6)))
    low = [
        ca.Tones(0.02 + 0.46 * z.frequencies, z.amplitudes)
        for z in (tones.common, *tones.innovations)
    ]
    signals = ca.Ensemble(300, low[0], low[1:]).signals.real + 2
    data = ca.subsample(signals, [3, 5, *[36] * 68])
    result = ca.recover(data, common_weight=4)
    assert result.route == "crowd" and result.dual.dtype == float
    assert_optimal(data, result)
    assert ca.relative_errors(result.signals, signals)[2:].max() < 1e-8


def test_a_faint_common_part_is_not_taken_for_everyones_own():
    truth, _ = many(70, 256, 3, 1, 20)
    common = truth.common.signal(256)
    signals = common + (truth.signals - common) * np.geomspace(1e-4, 100, 70)[:, None]
    result = ca.recover(ca.subsample(signals, 20), common_weight=8)
    assert len(result.common) == 3 and worst_error(result, signals) < 1e-8


def test_own_tones_that_nearly_coincide_are_solved_alone():
    truth, _ = many(70, 256, 3, 1, 20)
    own = [ca.Tones([0.3, 0.3 + 0.2 / 256], [1, -1j]), *truth.innovations[1:]]
    data = ca.subsample(ca.Ensemble(256, truth.common, own).signals, 24)
    assert_optimal(data, ca.recover(data, common_weight=8))


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_single_sample_at_the_first_instant(noise):
    samples = many(70, 256, 3, 1, 20)[1].to_array()
    samples[0] = np.where(np.arange(256) == 0, 30j, np.nan)
    result = ca.recover(samples, noise=3 * noise, common_weight=12)
    assert result.innovations[0].signal(1) + result.common.signal(1) == pytest.approx(30j, abs=0.5)


def refusal(data, **options):
    with pytest.raises(ValueError, match="too large") as caught:
        ca.recover(data, **options)
    return str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "weight", "cause"),
    [((40, 4000, 4, 1, 14), 1, "cheap enough"), ((100, 256, 24, 1, 14), 45, "too few samples")],
)
def test_a_refusal_names_a_weight_that_works(size, weight, cause):
    truth, data = many(*size)
    message = refusal(data, common_weight=weight)
    assert cause in message
    advised = float(re.search(r"Try common_weight=([\d.]+)", message)[1])
    assert worst_error(ca.recover(data, common_weight=advised), truth.signals) < 1e-8


def test_close_common_tones_are_named_and_reweighting_still_finds_them():
    truth, _ = many(70, 256, 0, 1, 20)
    close = ca.Tones(0.6 + np.arange(2) * 0.6 / 256, [2, -2 * np.exp(-0.6j * np.pi)])
    signals = close.signal(256) + truth.signals
    data = ca.subsample(signals, 20)
    assert "under 1.5/n apart" in refusal(data, common_weight=8)
    assert worst_error(ca.recover_reweighted(data), signals) < 1e-8


def test_other_causes_are_named():
    truth, data = many(70, 256, 3, 1, 20)
    assert "pass noise=" in refusal(ca.subsample(truth.signals, 20, noise=0.01))
    gains = np.linspace(1, 2, 70)[:, None] * ca.atoms(0.5, 256)
    assert "f=0.5, but with different" in refusal(ca.subsample(truth.signals + gains, 20))
    assert "at most 237 samples a sensor" in refusal(ca.subsample(truth.signals, 238))


def test_one_noisy_sensor_is_named(monkeypatch):
    monkeypatch.setattr(crowd, "MOST_TONES", 10)
    samples = many(70, 256, 3, 1, 20)[1].to_array()
    samples[5] += gaussian(np.random.default_rng(0), 256)
    assert "sensor 5 needs more than 10 tones" in refusal(samples, common_weight=8)


@pytest.mark.filterwarnings("error")
def test_a_crowd_of_hard_sensors_is_announced_before_it_is_solved():
    with pytest.raises(UserWarning, match="will take long: 160 sensors"):
        ca.recover(many(300, 256, 3, 1, [2] * 160 + [20] * 140)[1], common_weight=8)


def test_a_tolerance_out_of_reach_gives_no_result():
    with pytest.raises(ca.ConvergenceError, match="no more progress"):
        ca.recover(many(70, 256, 3, 1, 20)[1], tol=1e-30)


@seeded(6)
def test_conjugate_gradients_find_the_dense_solves_dual(rng):
    real = rng.random() < 0.5
    own = [ca.Tones([0.18 + 0.01 * j], [c]) for j, c in enumerate(gaussian(rng, 5))]
    signals = ca.Ensemble(64, ca.Tones([0.1, 0.3], gaussian(rng, 2)), own).signals
    data = ca.subsample(signals.real if real else signals, rng.integers(25, 40, 5).tolist())
    duals = []
    for limit in (0, 10**6):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(equations, "DENSE", limit)
            result = ca.recover(data, common_weight=2)
        assert result.route == "guess"
        duals.append(result.dual)
    assert np.allclose(*duals, atol=1e-6) and not np.array_equal(*duals)


@seeded(6)
def test_many_rows_have_the_highest_peak_that_each_has_alone(rng):
    rows = gaussian(rng, 100, 256) * (rng.random((100, 256)) < rng.choice([0.01, 0.1, 1]))
    rows[:, 0] += rng.choice([0, 1e4])  # which makes them nearly flat
    alone = max(highest_peaks(row[None]).top for row in rows)
    assert highest_peaks(rows).top == pytest.approx(alone, rel=1e-12)
    assert alone >= on_a_fine_grid(rows) * (1 - 1e-12)
