"""`paper.py` against the rest of the package, the paper's Figure 1, and its own conditions."""

import doctest
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

import canorm_lite as ca
from canorm_lite import paper

from helpers.cases import draw, gaussian, holed, seeded, worst_error


def tones_of(ensemble):
    parts = ensemble.common, *ensemble.innovations
    return [(part.frequencies, part.amplitudes) for part in parts]


def failed(*arguments):
    return {name for name, holds in paper.certificate(*arguments).items() if not holds}


def assert_optimal(found, data):
    """The primal and the dual are feasible, and both have the optimum of `recover`."""
    best = ca.recover(data).norm
    fitted = np.concatenate([Phi @ x for Phi, x in zip(data.sensing, found.signals, strict=True)])
    assert fitted == pytest.approx(np.concatenate(data.y), abs=1e-6 * best)
    assert ca.dual_norm(found.dual) == pytest.approx(1, abs=1e-5)
    cost = sum(abs(c).sum() for _, c in found.tones)
    bound = np.vdot(found.signals, found.dual).real
    assert [found.norm, bound, cost] == pytest.approx([best] * 3, rel=1e-4)
    assert found.norm == pytest.approx(best, rel=1e-6)


def test_the_file_is_short_stands_alone_and_its_example_runs():
    assert len(Path(paper.__file__).read_text("utf-8").splitlines()) <= 200
    assert "canorm_lite" not in Path(paper.__file__).read_text("utf-8")
    assert runpy.run_path(paper.__file__)["solve"]([[3], [1]]).norm == pytest.approx(3)
    wrong, tried = doctest.testmod(paper)
    assert tried and not wrong


@seeded(4)
def test_it_agrees_with_recover_on_samples_of_any_size(rng):
    Y = holed(rng, J=2, n=6) * 10.0 ** rng.integers(-8, 9)
    assert_optimal(paper.solve(Y), ca.recover(Y).data)


@seeded(4)
def test_it_agrees_with_recover_on_general_sensing_matrices(rng):
    Phi = [gaussian(rng, m, 6) * 10.0 ** rng.integers(-2, 3, (m, 1)) for m in (2, 4, 3)]
    y = [Phi_j @ gaussian(rng, 6) for Phi_j in Phi]
    assert_optimal(paper.solve(y, Phi), ca.Measurements(y, Phi))


@pytest.mark.parametrize("sensing", ["samples", "general"])
def test_it_finds_the_true_tones_and_certifies_them(sensing):
    truth, data = draw(n=16, m=10)
    given = (data.to_array(),)
    if sensing == "general":
        Phi = list(gaussian(np.random.default_rng(0), 3, 10, 16))
        data = ca.Measurements([P @ x for P, x in zip(Phi, truth.signals, strict=True)], Phi)
        given = (data.y, Phi)
    found = paper.solve(*given)
    assert worst_error(found, truth.signals) < 1e-6
    for (f, c), (true_f, true_c) in zip(found.tones, tones_of(truth), strict=True):
        assert f == pytest.approx(true_f, abs=1e-7) and c == pytest.approx(true_c, abs=1e-5)
    assert not failed(found.tones, found.dual, *given)
    assert ca.check_certificate(data, truth, found.dual).unique
    assert not failed(tones_of(truth), ca.recover(data).dual, *given)


@pytest.mark.slow
def test_the_papers_figure_1():
    truth, data = draw(J=32, n=40, m=20, seed=3, s_common=4, s_innovation=2)
    found, Y = ca.recover(data), data.to_array()
    assert worst_error(found, truth.signals) < 1e-6
    assert not failed(tones_of(truth), found.dual, Y)
    for w, (f, _) in zip([found.dual.sum(axis=0), *found.dual], tones_of(truth), strict=True):
        assert np.sort(ca.peaks(w, above=1 - 1e-5)[0]) == pytest.approx(f, abs=1e-6)
    worst = ca.relative_errors(ca.recover_separately(data).signals, truth.signals).argmax()
    assert worst_error(paper.solve(Y[[worst]]), truth.signals[[worst]]) > 1e-3


def test_each_condition_of_the_certificate_can_fail():
    truth, data = draw()
    Y, tones, dual = data.to_array(), tones_of(truth), ca.recover(data).dual
    fit, in_range, own, common, own_below, sum_below, _ = paper.certificate(tones, dual, Y)
    assert failed(tones, dual, 1.01 * Y) == {fit}
    assert in_range in failed(tones, dual + 1e-3 * np.isnan(Y), Y)
    assert failed(tones, 0.9 * dual, Y) == {own, common}
    for b, sign, below in [(0, common, sum_below), (2, own, own_below)]:
        f, c = tones[b]
        turned, fewer = list(tones), list(tones)
        turned[b], fewer[b] = (f, 1j * c), (f[1:], c[1:])
        assert failed(turned, dual, Y) == {fit, sign}
        assert failed(fewer, dual, Y) == {fit, below}


def test_tones_that_the_samples_cannot_tell_apart_are_not_called_unique():
    even, none = np.arange(16) % 2 == 0, (np.zeros(0), np.zeros(0))
    f = np.array([0.1, 0.6])
    Y = np.tile(np.where(even, paper.atoms(f, 16).sum(axis=1), np.nan), (2, 1))
    dual = np.nan_to_num(Y) / 32
    assert failed([(f, np.ones(2)), none, none], dual, Y) == {"measured atoms are independent"}


@seeded()
def test_no_peak_is_missed_between_the_points_of_a_grid(rng):
    w = np.r_[1e-30, gaussian(rng, rng.integers(2, 40)), 1e-30]
    w /= ca.dual_norm(w)
    assert paper.stays_below(0.9999 * w, np.zeros(0), 1e-5)
    assert not paper.stays_below(w, np.zeros(0), 1e-5)
    assert not paper.stays_below(1.0001 * w, ca.peaks(w, above=0.999)[0], 1e-5)


@seeded()
def test_vandermonde_rebuilds_a_toeplitz_matrix_of_any_rank(rng):
    n, count = 8, rng.integers(0, 13)
    V = paper.atoms((np.arange(count) + rng.random(count) / 2) / max(count, 1), n)
    T = (V * rng.uniform(0.5, 2, count)) @ V.conj().T
    f, d = paper.vandermonde(T)
    assert len(f) == min(count, n)
    assert (paper.atoms(f, n) * d) @ paper.atoms(f, n).conj().T == pytest.approx(T, abs=1e-8)


def test_a_sensor_with_no_samples_gets_the_common_part_and_silence_has_no_tones():
    x = 2j * ca.atoms(0.3, 6)
    assert paper.solve([x, x, x * np.nan]).signals[2] == pytest.approx(x, abs=1e-6)
    assert [len(f) for f, _ in paper.solve(np.zeros((2, 4))).tones] == [0, 0, 0]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_solve_that_stops_short_or_has_no_solution_raises():
    with pytest.raises(RuntimeError, match="inaccurate"):
        paper.solve(draw()[1].to_array(), max_iters=30)
    with pytest.raises(ValueError, match="nothing fits"):
        paper.solve([np.array([1, 2])], [np.ones((2, 3))])


def test_faint_and_repeated_equations_all_count():
    faint = 1e-6 * np.eye(8)
    faint[:, 0] = 1
    Phi, x = [faint, faint, np.vstack([faint, faint])], ca.atoms(0.2, 8)
    y, none = [Phi_j @ x for Phi_j in Phi], (np.zeros(0), np.zeros(0))
    assert worst_error(paper.solve(y, Phi), [x] * 3) < 1e-6
    false = [(np.array([0.7]), np.ones(1)), none, none, none]
    assert failed(false, [ca.atoms(0.7, 8) / 24] * 3, y, Phi) == {"the tones fit the data"}


def test_a_masked_sample_is_missing():
    x = ca.atoms(0.3, 6)
    Y = np.ma.masked_equal([x, [*x[:-1], 99]], 99)
    assert paper.solve(Y).signals[1] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize(
    "arguments", [([1, 2],), ([[1, np.inf]],), ([np.ones(2)], [np.eye(3)]), ([[1]], [])]
)
def test_data_of_the_wrong_shape_are_refused(arguments):
    with pytest.raises(ValueError):
        paper.solve(*arguments)


def test_a_looser_tolerance_needs_fewer_iterations_and_lists_no_false_tone():
    truth = ca.random_ensemble(2, 16, 2, 1, seed=0)
    Y = ca.subsample(truth.signals, 12, seed=0).to_array()
    found = paper.solve(Y, max_iters=200, tol=1e-4)
    assert abs(found.signals - truth.signals).max() < 0.02
    assert [len(f) for f, _ in found.tones] == [2, 1, 1]
    with pytest.raises(RuntimeError), warnings.catch_warnings(action="ignore"):
        paper.solve(Y, max_iters=200)
