import subprocess
import sys

import numpy as np
import pytest
import threadpoolctl

import canorm_lite as ca

from helpers.cases import draw, fine_maximum, from_tones, gaussian, silence_cholesky, worst_error


def test_the_papers_figure_1():
    truth, data = draw(J=32, n=40, m=20, s_common=4, s_innovation=2)
    result = ca.recover(data)
    assert worst_error(result, truth.signals) < 1e-6
    pairs = zip(
        (result.common, *result.innovations), (truth.common, *truth.innovations), strict=True
    )
    for found, true in pairs:
        assert len(found) == len(true)
        assert ca.circular_distance(found.frequencies, true.frequencies).max() < 1e-6
        assert np.allclose(found.amplitudes, true.amplitudes, atol=1e-5)
    assert ca.check_certificate(data, result).unique
    assert worst_error(ca.recover_separately(data), truth.signals) > 1e-2


def test_too_few_samples_give_the_optimum_and_not_the_truth():
    truth, data = draw(J=4, n=40, m=8, s_common=4, s_innovation=2)
    result = ca.recover(data)
    assert worst_error(result, truth.signals) > 0.1 and len(result.common) > 4
    assert worst_error(result, from_tones(result)) < 1e-6
    assert result.norm < ca.ca_norm(truth.signals)
    assert ca.check_certificate(data, result).optimal


@pytest.mark.parametrize(
    ("n", "m", "seed"), [(40, 5, 3396419716000025), (40, 5, 3396419716000032), (28, 2, 28)]
)
def test_nearly_singular_newton_equations_still_converge(n, m, seed):
    _, data = draw(J=16, n=n, m=m, seed=seed, s_common=4, s_innovation=2)
    assert ca.check_certificate(data, ca.recover(data)).optimal


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("m", [12, [4, 6, 5]], ids=["above", "below"])
@pytest.mark.parametrize(
    "options", [{}, {"noise": 0.1}, {"penalty": 0.5, "common_weight": 1.6}], ids=str
)
def test_the_solvers_agree(seed, m, options):
    _, data = draw(n=14, m=m, seed=seed)
    ours, scs = (ca.recover(data, solver=solver, **options) for solver in ("ipm", "scs"))
    assert scs.norm == pytest.approx(ours.norm, rel=1e-6)
    for result in (ours, scs):
        assert result.gap <= 1e-7
        assert max(map(fine_maximum, result.dual)) <= 1 + 1e-9
        assert fine_maximum(result.dual.sum(axis=0)) <= result.common_weight + 1e-9


@pytest.mark.parametrize("options", [{}, {"noise": 0.1}], ids=str)
def test_the_single_matrix_agrees_on_general_matrices(options):
    rng = np.random.default_rng(0)
    sensing = [gaussian(rng, 3, 6), gaussian(rng, 4, 6)]
    data = ca.Measurements([Phi @ gaussian(rng, 6) for Phi in sensing], sensing)
    single = ca.recover(data, solver="scs-single", **options)
    assert single.norm == pytest.approx(ca.recover(data, **options).norm, rel=1e-6)


def test_complex_matrices_with_repeated_and_dependent_rows():
    truth, _ = draw()
    rng = np.random.default_rng(1)
    sensing = [gaussian(rng, m, 24) for m in (14, 16, 30)]
    sensing[0] = np.vstack([sensing[0], sensing[0][:2], 2j * sensing[0][2] - sensing[0][3]])
    sensing[1][:8] *= 1e-20
    data = ca.Measurements(
        [Phi @ x for Phi, x in zip(sensing, truth.signals, strict=True)], sensing
    )
    result = ca.recover(data)
    assert worst_error(result, truth.signals) < 1e-6


def test_real_data_give_a_real_result_in_pairs():
    t = np.arange(24)
    signals = np.array([2 * np.cos(1.1 * t + 0.4) + 0.7 + c * (-1) ** t for c in (0, 1, -1)])
    result = ca.recover(ca.subsample(signals, 16))
    assert result.signals.dtype == float and worst_error(result, signals) < 1e-6
    paired = result.common.paired()
    assert paired.frequencies == pytest.approx([0, 1.1 / (2 * np.pi)], abs=1e-7)
    assert paired.amplitudes == pytest.approx([0.7, 2 * np.exp(0.4j)], abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_tone_at_zero_is_reported_at_zero(seed):
    signal = ca.Tones([0, 0.37], [1j, 1]).signal(20)
    result = ca.recover(ca.subsample(signal, 12, seed))
    assert len(result.common) == 0
    assert result.innovations[0].frequencies == pytest.approx([0, 0.37], abs=1e-7)


def test_every_form_of_input_means_the_same():
    values = np.array([[3, 1, -2, 0, 5, 1], [2, 2, -1, 4, 0, 1]])
    mask = np.array([[0, 1, 0, 0, 1, 0], [1, 0, 0, 1, 0, 0]], bool)
    holes = np.where(mask, np.nan, values)
    expected = ca.recover(holes).signals
    forms = [
        holes.tolist(),
        holes.astype(np.float32),
        np.asfortranarray(holes),
        np.where(mask, None, values).tolist(),
        np.ma.array(values, mask=mask),
        np.ma.array(np.where(mask, np.inf, values), mask=mask),
        list(np.ma.array(values, mask=mask)),
        ca.Measurements(
            [row[~gone].tolist() for row, gone in zip(values, mask, strict=True)],
            [np.eye(6, dtype=int)[~gone] for gone in mask],
        ),
    ]
    for form in forms:
        signals = ca.recover(form).signals
        assert signals.dtype == float and np.allclose(signals, expected)
    assert ca.recover(holes[0]).signals.shape == (1, 6)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_extreme_scales(scale):
    truth, data = draw()
    result = ca.recover(scale * data.to_array())
    assert worst_error(result, scale * truth.signals) < 1e-6 and len(result.common) == 2
    assert ca.check_certificate(result.data, result).unique


@pytest.mark.parametrize("solver", ["ipm", "scs"])
def test_all_zeros(solver):
    result = ca.recover([[0, np.nan, 0], [0, 0, 0]], solver=solver)
    assert (result.norm, result.gap, len(result.common)) == (0, 0, 0)
    assert not result.signals.any() and ca.check_certificate(result.data, result).optimal


def test_a_sensor_with_no_samples_gets_the_common_part():
    truth, data = draw(J=4, m=[24, 0, 18, 18])
    result = ca.recover(data)
    assert np.allclose(result.signals[1], truth.common.signal(24), atol=1e-6)
    assert len(result.innovations[1]) == 0
    assert not ca.recover_separately(data).signals[1].any()


def test_the_callers_arrays_are_left_alone():
    array = draw()[1].to_array()
    Phi, y = np.eye(4)[:2], np.array([1.0, 2.0])
    before = array.copy()
    ca.recover(array, noise=0.1, debias=True)
    data = ca.Measurements([y], [Phi])
    y[0] = Phi[0, 0] = 7  # still writable, and not shared
    assert np.array_equal(array, before, equal_nan=True) and array.flags.writeable
    assert (data.y[0][0], data.sensing[0][0, 0]) == (1, 1)


TWICE = ca.Measurements([[1.0], [1.0, 2.0]], [np.eye(3)[:1], np.eye(3)[[1, 1]]])


@pytest.mark.parametrize("method", [ca.recover, ca.recover_separately])
@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ([1, np.inf, 2], {}, r"infinity, at index \[1\]"),
        ([[1, 2], [3]], {}, "equal length"),
        (["1", "2"], {}, "not text"),
        (np.ones((2, 2, 2)), {}, "shape"),
        ([], {}, "not empty"),
        (np.full((2, 4), np.nan), {}, "nothing was measured"),
        (TWICE, {}, "sensor 1 contradict"),
        (ca.Measurements([[1.0]], [np.zeros((1, 3))]), {}, "contradict"),
        (np.ones(1025), {}, "too large"),
        (np.ones((3000, 40)), {}, "too large"),
        (np.ones(700), {"solver": "scs"}, "too large for SCS"),
        ([1, 2], {"solver": "mosek"}, "solver must be"),
        ([1, 2], {"noise": -1}, "noise must be"),
        ([1, 2], {"noise": "loud"}, "noise must be"),
        ([1, 2], {"penalty": np.nan}, "penalty must be"),
        ([1, 2], {"common_weight": 0}, "common_weight must be"),
        ([1, 2], {"tol": 0}, "tol must be"),
        ([1, 2], {"max_iterations": 0}, "max_iterations must be"),
    ],
)
def test_bad_input_names_its_cause(method, data, options, cause):
    with pytest.raises(ValueError, match=cause):
        method(data, **options)


@pytest.mark.parametrize(
    ("y", "sensing", "cause"),
    [
        ([[1, 2]], [np.eye(3)], "sensor 0"),
        ([[1], [1]], [np.ones((1, 3)), np.ones((1, 4))], "sensor 1"),
        ([[1]], [], "each sensor"),
        ([[np.nan]], [np.ones((1, 3))], r"y\[0\] holds NaN"),
    ],
)
def test_mismatched_measurements(y, sensing, cause):
    with pytest.raises(ValueError, match=cause):
        ca.Measurements(y, sensing)


def test_only_sub_sampling_becomes_an_array():
    with pytest.raises(ValueError, match="distinct samples"):
        TWICE.to_array()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_iterations": 2}, "ran out of iterations"),
        ({"max_iterations": 20, "solver": "scs"}, "ran out of iterations"),
        ({"tol": 1e-30}, "no more progress"),
    ],
)
def test_no_convergence_is_never_silent(options, cause):
    with pytest.raises(ca.ConvergenceError, match=cause):
        ca.recover(draw(m=5)[1], **options)


def test_watching_sees_true_bounds_and_can_abandon():
    _, data = draw()
    steps, outer = [], []
    with ca.watch(outer.append), ca.watch(steps.append):
        result = ca.recover(data)
    assert [step.iteration for step in steps] == list(range(result.iterations + 1))
    assert all(step.lower <= result.norm <= step.upper for step in steps)
    assert np.array_equal(result.signals, ca.recover(data).signals)
    assert len(outer) == len(steps) == result.iterations + 1
    with pytest.raises(ZeroDivisionError), ca.watch(lambda step: 1 / 0):
        ca.recover(data)


def test_blas_runs_on_one_thread_and_is_restored():
    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if "numpy" in pool["filepath"]}

    during = []
    with threadpoolctl.threadpool_limits(2), ca.watch(lambda step: during.append(threads())):
        before = threads()
        ca.recover([1, 2j, np.nan])
        assert threads() == before
    assert during and all(seen <= {1} for seen in during)


def test_importing_and_solving_need_no_heavy_package():
    code = "import sys, canorm_lite as ca; ca.recover([1, 2j]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    heavy = {"scipy", "cvxpy", "matplotlib", "pandas", "ipywidgets"}
    assert not heavy & set(loaded.stdout.split())


def test_a_cholesky_that_returns_nan_as_in_the_browser(monkeypatch):
    _, data = draw()
    expected = ca.recover(data, solver="ipm").signals
    failures = silence_cholesky(monkeypatch)
    assert np.array_equal(ca.recover(data, solver="ipm").signals, expected) and failures
