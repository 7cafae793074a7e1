"""The default solver: which route it takes, and that every route gives the same optimum."""

import numpy as np
import pytest

import canorm_lite as ca
from benchmarks import agreement

from helpers.cases import (
    draw,
    fine_maximum,
    from_tones,
    gaussian,
    seeded,
    silence_cholesky,
    worst_error,
)


def paper(m, seed, J=4, n=40, noise=0.0):
    truth = ca.random_ensemble(J, n, 4, 2, seed)
    return truth, ca.subsample(truth.signals, m, seed, noise)


def every_other(x):
    """As Measurements, which reach the solver as they are. An array would lose its stride."""
    return ca.Measurements([x[::2]], [np.eye(len(x))[::2]])


def watched(method, data, **options):
    steps = []
    with ca.watch(steps.append):
        return method(data, **options), steps


@pytest.mark.slow
def test_auto_and_ipm_agree_on_random_problems():
    outcomes = [agreement.compare(seed) for seed in range(80)]
    assert [(seed, o.faults) for seed, o in enumerate(outcomes) if o.faults] == []
    assert {"guess", "sliding", "ipm"} <= {outcome.route for outcome in outcomes}


@pytest.mark.parametrize("seed", [114, 181, 516, 526, 658, 983, 1926])
def test_tones_read_from_matrices_fit_a_faint_sensor_at_its_own_scale(seed):
    data, options = agreement.problem(seed)
    assert ca.check_certificate(data, ca.recover(data, solver="ipm", **options)).optimal


@pytest.mark.slow
@seeded(15)
def test_a_certified_guess_is_the_unique_optimum(rng):
    m = rng.integers(22, 34, size=rng.integers(1, 6)).tolist()
    truth, data = draw(len(m), 36, m, int(rng.integers(10**6)))
    result = ca.recover(data)
    assert result.route == "guess" and result.gap < 1e-10
    assert worst_error(result, truth.signals) < 1e-9
    assert ca.check_certificate(data, result).unique
    assert max(map(fine_maximum, [*result.dual, result.dual.sum(axis=0)])) <= 1 + 1e-9


def test_a_true_guess_that_is_not_optimal_never_comes_out():
    truth, data = paper(10, 2)
    result, steps = watched(ca.recover, data)
    guess = [step for step in steps if step.route == "guess"][-1]
    assert ca.relative_errors(guess.tones.signals, truth.signals).max() < 1e-9
    assert result.route == "ipm" and result.norm < guess.upper - 1e-3
    assert np.array_equal(result.signals, ca.recover(data, solver="ipm").signals)


@pytest.mark.parametrize(("n", "guessed"), [(12, 1), (24, 2)])
def test_a_guess_that_ties_with_its_alias_is_not_returned(n, guessed):
    samples = every_other((0.6 + 0.8j) * ca.atoms(0.1, n))  # f = 0.6 fits too, at the same cost
    result, steps = watched(ca.recover, samples)
    guess = [step for step in steps if step.route == "guess"][-1]
    assert guess.upper == pytest.approx(1) and len(guess.tones.innovations[0]) == guessed
    assert result.route == "ipm"
    assert result.innovations[0].frequencies == pytest.approx([0.1, 0.6], abs=1e-6)


def test_a_split_that_ties_is_not_returned():
    signal = ca.Tones([0.2, 0.7], [1, 1j]).signal(16)
    result = ca.recover([signal, signal], common_weight=2)  # common or own, the cost is the same
    assert result.route == "ipm" and result.norm == pytest.approx(4)


def test_real_data_are_guessed_with_their_tones_at_zero_and_one_half():
    t = np.arange(32)
    signals = np.array([np.cos(1.1 * t + 0.4) - 0.7 + c * (-1) ** t for c in (0, 1, -2)])
    for noise, route in [(0, "guess"), (1e-3, "sliding")]:
        result = ca.recover(ca.subsample(signals, 24), noise=noise)
        assert result.route == route and result.dual.dtype == float
        assert np.allclose(from_tones(result), signals, atol=1e-3)
        assert result.common.frequencies[0] == 0
        assert result.innovations[2].frequencies.tolist() == [0.5]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "route"),
    [
        ({}, "guess"),
        ({"noise": 0.1}, "sliding"),
        ({"noise": 100}, "zero"),
        ({"max_iterations": 50}, "ipm"),
        ({"solver": "ipm"}, "ipm"),
        ({"solver": "scs"}, "scs"),
    ],
    ids=str,
)
@pytest.mark.parametrize("method", [ca.recover, ca.recover_separately])
def test_every_route_is_named_watched_and_can_be_abandoned(method, options, route):
    _, data = draw(J=2, n=48 if "noise" in options else 16, m=14, s_common=1)
    result, steps = watched(method, data, **options)
    assert result.route == steps[-1].route == route
    assert all(step.lower <= result.norm <= step.upper * (1 + 1e-7) for step in steps)
    optimum = method(data, **options, debias=False)
    assert steps[-1].gap == result.gap and np.allclose(steps[-1].signals, optimum.signals)
    assert np.array_equal(method(data, **options).signals, result.signals)
    with pytest.raises(ZeroDivisionError), ca.watch(lambda step: 1 / 0):
        method(data, **options)


def test_general_matrices_go_to_the_interior_point_method():
    truth, _ = draw()
    sensing = gaussian(np.random.default_rng(0), 3, 16, 24)
    result = ca.recover(ca.Measurements(np.einsum("jmt,jt->jm", sensing, truth.signals), sensing))
    assert result.route == "ipm" and worst_error(result, truth.signals) < 1e-6


@seeded(6)
def test_a_stack_of_sensors_gives_what_each_gives_alone(rng):
    m, penalty = rng.integers(0, 12, size=5).tolist(), rng.choice([0, 0.4])
    scales = 10.0 ** rng.integers(-1, 5, size=(6, 1))
    samples = ca.subsample(scales * gaussian(rng, 6, 14), [8, *m]).to_array()
    together = ca.recover_separately(samples, penalty=penalty, solver="ipm")
    for row, signal, tones in zip(samples, together.signals, together.innovations, strict=True):
        if np.isnan(row).all():
            assert not signal.any()
            continue
        alone = ca.recover(row, penalty=penalty, solver="ipm")
        cost = np.abs(alone.innovations[0].amplitudes).sum()
        assert np.abs(tones.amplitudes).sum() == pytest.approx(cost, rel=1e-5)
        measured = ~np.isnan(row)  # elsewhere the optimum need not be unique
        assert signal[measured] == pytest.approx(alone.signals[0, measured], rel=1e-3)


@pytest.mark.parametrize("solver", ["auto", "ipm"])
@pytest.mark.parametrize(("second", "faint"), [(0.101, 1e-3), (0.1001, 1e-2), (0.4, 3e-6j)])
def test_faint_and_close_tones_are_read_in_full(solver, second, faint):
    y = ca.Tones([0.1, second], [1, faint]).signal(16)
    assert ca.check_certificate(y, ca.recover(y, solver=solver)).optimal


@pytest.mark.slow
@pytest.mark.parametrize("tol", [1e-5, 1e-6])
@pytest.mark.parametrize("seed", range(3))
def test_a_loose_tolerance_adds_no_crowd_of_false_tones(seed, tol):
    truth = ca.random_ensemble(8, 40, 6, 0, seed)
    data = ca.subsample(truth.signals, 6, seed, 0.3)
    loose, tight = (
        ca.recover(data, noise=0.3, common_weight=8**0.5, solver="ipm", tol=t) for t in (tol, 1e-8)
    )
    counts = [sum(map(len, [r.common, *r.innovations])) for r in (loose, tight)]
    assert abs(counts[0] - counts[1]) <= 2


def test_a_cholesky_that_returns_nan_changes_no_route(monkeypatch):
    jobs = [(f, paper(m, 2)[1]) for f in (ca.recover, ca.recover_separately) for m in (10, 20)]
    expected = [method(data).signals for method, data in jobs]
    failures = silence_cholesky(monkeypatch)
    assert np.array_equal([method(data).signals for method, data in jobs], expected) and failures


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("faint", [1e-9, 1e-16, 1e-200])
def test_a_sensor_that_the_penalty_drowns_comes_out_as_zero(faint):
    x = np.exp(1j * np.arange(24))
    result = ca.recover_separately([x, faint * x], noise=0.1)
    assert result.signals[0].any() and not result.signals[1].any() and result.gap <= 1e-8
    assert ca.recover(x, penalty=1 / faint).norm == pytest.approx(12 * faint, rel=1e-12, abs=0)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_no_optimum_is_favoured_among_those_that_tie(noise):
    x = ca.Tones([0.1, 0.27], [1, 0.5j]).signal(24)
    assert np.abs(ca.recover(every_other(x), noise=noise).signals[0, 1::2]).max() < 1e-5
    # Each tone may be common or not.
    with_a_deaf_sensor = ca.recover([x, np.nan * x], noise=noise, debias=False)
    assert len(with_a_deaf_sensor.common) == len(with_a_deaf_sensor.innovations[0]) >= 2


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_watchers_own_error_is_not_taken_for_the_routes(noise):
    def failing(step):
        if step.iteration == 0:
            raise np.linalg.LinAlgError("the watcher's")

    with pytest.raises(np.linalg.LinAlgError, match="watcher's"), ca.watch(failing):
        ca.recover(draw()[1], noise=noise)
