"""`recover_reweighted`: its rounds, its search, and above all its word `exact`."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca
from canorm_lite import paper, plots
from canorm_lite._program.problem import prepare
from canorm_lite._recovery import reweighted
from canorm_lite._signals.measurements import read
from canorm_lite._solvers.matrices import interior_point
from canorm_lite._solvers.routes import Options, solve
from canorm_lite._solvers.tones.aliases import is_identified
from canorm_lite._solvers.tones.fit import Fit
from canorm_lite._solvers.tones.layout import Samples

from helpers.cases import seeded
from helpers.cases import worst_error as error


def draw(m, seed, J=4, n=40, tones=(4, 2), noise=0.0):
    truth = ca.random_ensemble(J, n, *tones, seed)
    return truth, ca.subsample(truth.signals, m, seed, noise=noise)


def only_at(signals, instants):
    samples = np.full_like(signals, np.nan)
    for row, x, t in zip(samples, signals, instants, strict=True):
        row[t] = x[t]
    return samples


def tight_rounds(data, monkeypatch, count, penalty=0.0):
    monkeypatch.setattr(reweighted, "GAP", 1e-7)
    problem = prepare(data, penalty, 1.5)
    progress = solve([problem], Options(solver="ipm", tol=1e-7))
    return problem, list(islice(reweighted.log_det_rounds(progress), count))


@pytest.mark.slow
def test_it_recovers_the_tones_where_the_ca_norm_cannot():
    for seed in range(1000, 1008):
        truth, data = draw(9, seed)
        found = ca.recover_reweighted(data)
        assert found.exact and error(found, truth.signals) < 1e-9
        assert error(ca.recover(data), truth.signals) > 1e-3
        parts = zip(
            [found.common, *found.innovations], [truth.common, *truth.innovations], strict=True
        )
        for ours, true in parts:
            np.testing.assert_allclose(ours.frequencies, true.frequencies, atol=1e-10)
            np.testing.assert_allclose(ours.amplitudes, true.amplitudes, atol=1e-8)


def test_the_rounds_alone_recover_what_the_first_does_not():
    truth, data = draw(9, 1)
    assert not ca.recover_reweighted(data, rounds=1, tries=0).exact
    found = ca.recover_reweighted(data, tries=0)
    assert found.exact and error(found, truth.signals) < 1e-9
    prices = found.prices(truth.common.frequencies)[:, -1]
    assert np.allclose(prices[0], 1) and (np.diff(prices, axis=0) < 0).all()


@pytest.mark.slow
@seeded(40)
def test_a_wrong_answer_is_never_exact_however_few_the_samples(rng):
    seed, J, m, real = rng.integers([0, 1, 1, 0], [10**6, 4, 7, 2]).tolist()
    x = ca.random_ensemble(J, 12, 1, 1, seed).signals
    x, m = (x.real, 2 * m - 1) if real else (x, m)
    found = ca.recover_reweighted(ca.subsample(x, [m] + [m + 1] * (J - 1), seed), rounds=2)
    assert np.isrealobj(found.signals) == real and np.isfinite(found.signals).all()
    assert not found.exact or error(found, x) < 1e-6
    assert ("no exact fit" in repr(found)) != found.exact


@pytest.mark.slow
@pytest.mark.parametrize(
    "instants",
    [
        pytest.param([0, 2, 6, 10, 14, 20, 26, 38], id="all even"),
        pytest.param([1, 4, 10, 13, 22, 25, 31, 37], id="a stride of three"),
        pytest.param([3, 4, 9], id="as many unknowns as numbers"),
        pytest.param([], id="none"),
    ],
)
def test_one_sensor_whose_own_tones_are_not_determined_spoils_exact(instants):
    truth = ca.random_ensemble(4, 40, 4, 2, 5)
    found = ca.recover_reweighted(only_at(truth.signals, [instants, *[range(40)] * 3]), rounds=2)
    assert not found.exact
    assert ca.relative_errors(found.signals, truth.signals)[1:].max() < 0.1


def test_two_tones_that_imitate_a_third_fit_exactly_and_are_not_accepted():
    samples = only_at(ca.atoms(0.11, 30)[None], [[1, 4, 5, 11, 17, 20, 23, 28]])  # no 3k
    problem = prepare(read(samples)[0])
    for shifts, c, identified in ([0], [1], True), ([1 / 3, 2 / 3], [-1, -1], False):
        fit = Fit.of(Samples(problem), np.zeros(len(c), int), 0.11 + np.array(shifts), np.array(c))
        assert fit.is_exact and fit.is_independent()
        assert is_identified(fit) == identified


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1j, ca.atoms(0.1, 24)], ids=["real", "imaginary", "shifted"])
@pytest.mark.parametrize(
    ("n", "cycles", "instants"),
    [
        (12, [5], [0, 4, 6, 8, 9]),
        (12, [1], [1, 2, 4, 8, 10]),
        (12, [4], [2, 3, 8, 9, 10]),
        (16, [1], [2, 7, 10, 11, 15]),
        (24, [5], [0, 6, 8, 12, 16, 18]),
        (24, [11, 1], [5, 6, 7, 9, 15, 17, 18, 19, 22]),
        (24, [1, 3], [8, 9, 10, 14, 16, 18, 20, 22, 23]),
    ],
    ids=str,
)
def test_whole_cycles_with_an_alias_are_not_exact(n, cycles, instants, factor):
    x = 2 * ca.atoms(np.divide(cycles, n), n).real.sum(axis=1) * np.resize(factor, n)
    assert not ca.recover_reweighted(only_at(x[None], [instants]), rounds=2).exact


def test_round_tones_are_not_replaced_by_others_and_called_exact():
    e = ca.atoms(np.arange(8) / 8, 8).T
    assert not ca.recover_reweighted(only_at((e[3] + e[6])[None], [[1, 2, 4, 6, 7]])).exact
    e = ca.atoms(np.arange(12) / 12, 12).T
    X = 2 * e[2] + 1j + np.array([0 * e[0], e[3] + e[9]])
    assert not ca.recover_reweighted(only_at(X, [[1, 3, 6, 7, 8, 11], [0, 3, 4, 8, 9, 11]])).exact


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize(("phase", "identified"), [(0, False), (0.3, True)])
def test_a_cosine_is_ambiguous_only_at_the_phase_that_another_imitates(phase, identified, general):
    t = np.array([1, 2, 4, 8, 10])  # here 1/12 is a multiple of 1/4 at one phase
    f, n = 0.25, 12
    c = np.linalg.lstsq(np.c_[np.cos(np.pi * t / 2), -np.sin(np.pi * t / 2)], np.cos(np.pi * t / 6))
    c = c[0] @ [1, 1j] * np.exp(1j * phase)
    Phi = np.eye(n)[t] * (2 if general else 1)
    problem = prepare(ca.Measurements([Phi @ (c * ca.atoms(f, n)).real], [Phi]))
    fit = Fit.of(Samples(problem), np.zeros(1, int), np.array([f]), np.array([c / problem.scale]))
    assert fit.is_exact and is_identified(fit) == identified


@seeded(10)
def test_a_rich_sensor_cannot_lend_a_poor_one_false_common_tones(rng):
    seed, poor = rng.integers([0, 1], [10**6, 3]).tolist()
    assert not ca.recover_reweighted(draw([20, poor], seed, 2, 20, (1, 2))[1], rounds=1).exact


@seeded(10)
def test_sensors_that_share_their_instants_do_not_check_each_others_common_tones(rng):
    x = ca.random_ensemble(4, 24, 4, 0, int(rng.integers(10**6))).signals
    samples = only_at(x, [np.r_[0, 1, rng.choice(range(2, 24), 4, replace=False)]] * 4)
    assert not ca.recover_reweighted(samples, rounds=1).exact


@pytest.mark.slow
@seeded(10)
def test_aliases_of_a_poor_sensor_or_of_a_sensing_matrix_are_not_exact(rng):
    seed = int(rng.integers(10**6))
    truth, data = draw([2, 20, 20], seed, 3, 32, (3, 1))
    found = ca.recover_reweighted(data, rounds=1)
    assert not found.exact or error(found, truth.signals) < 1e-9
    x, pairs = ca.random_ensemble(2, 24, 2, 0, seed).signals, np.kron(np.eye(12), [0.5, 0.5])
    assert not ca.recover_reweighted(ca.Measurements(x @ pairs.T, [pairs] * 2), rounds=1).exact


def test_more_tones_than_the_search_allows_are_kept_if_a_round_finds_them():
    x = ca.atoms((np.arange(12) + 0.7) / 25.3, 40).real.sum(axis=1)
    for samples, noise in (x.round(8), 0), (ca.subsample(x, 40, noise=0.01), 0.01):
        found = ca.recover_reweighted(samples, noise=noise)
        assert len(found.table()) == 12 and error(found, x) < max(noise, 1e-7)


def test_with_no_tries_the_last_round_is_returned():
    truth, data = draw(7, 0, noise=0.05)
    found = ca.recover_reweighted(data, noise=0.05, tries=0, rounds=1)
    np.testing.assert_allclose(found.signals, found.rounds[0].signals)
    assert error(found, truth.signals) < 0.9


def test_data_with_no_few_tones_get_the_best_fit_and_no_claim():
    truth, data = draw(14, 0, noise=0.01)
    found = ca.recover_reweighted(data, rounds=2)
    assert not found.exact and len(found.rounds) == 2 and error(found, truth.signals) < 0.02
    assert "no exact fit" in found._repr_html_()
    np.testing.assert_allclose(found.signals[0, ~np.isnan(data.to_array()[0])], data.y[0])
    assert "within the noise" in repr(ca.recover_reweighted(data, noise=0.01))
    with pytest.raises(ValueError, match="must be a Recovery"):
        ca.check_certificate(data, found)


@seeded(6)
def test_each_round_lowers_the_log_det_objective(rng):
    seed, penalty = int(rng.integers(10**6)), rng.choice([0.0, 0.3])
    with pytest.MonkeyPatch.context() as monkeypatch:
        problem, rounds = tight_rounds(draw(5, seed, 3, 16, (2, 1))[1], monkeypatch, 4, penalty)

    def objective(point, epsilon):
        spectra = np.linalg.eigvalsh([ca.toeplitz(u) for u in point.u])
        blocks = epsilon * np.log1p(spectra / epsilon).mean(axis=1) + point.t
        return (problem.weights @ blocks + np.vdot(point.q, problem.ridge * point.q).real) / 2

    for (before, _), (after, prior) in zip(rounds, rounds[1:], strict=False):
        epsilon = before.u[:, 0].real.sum() / (prior[:, 0].real - 1).sum()
        assert objective(after, epsilon) < objective(before, epsilon) * (1 + 1e-6)
    assert objective(after, epsilon) < 0.99 * objective(rounds[0][0], epsilon)


def test_a_round_has_the_optimum_that_cvxpy_finds(monkeypatch):
    data = draw(5, 0, 2, 10, (2, 1))[1]
    problem, (*_, (point, prior)) = tight_rounds(data, monkeypatch, 3)
    plain, blocks, _ = paper.program([y / problem.scale for y in data.y], list(data.sensing))
    W = np.linalg.inv([ca.toeplitz(u) for u in prior])
    ours, theirs = 0, 0
    for b, M in zip([2, 0, 1], blocks, strict=True):  # the paper's common block comes first
        ours += problem.weights[b] * (np.trace(W[b] @ ca.toeplitz(point.u[b])) / 10 + point.t[b])
        theirs += problem.weights[b] * cp.real(cp.trace(W[b] @ M[:10, :10]) / 10 + M[10, 10])
    optimum = cp.Problem(cp.Minimize(theirs), plain.constraints).solve(cp.SCS, eps=1e-8)
    assert ours.real == pytest.approx(optimum, rel=1e-5)


def test_a_round_that_does_not_converge_is_not_used(monkeypatch):
    iterate = interior_point.iterate

    def stalling(problems, tol, prior=None):
        return islice(iterate(problems, tol, prior), None if prior is None else 2)

    monkeypatch.setattr(interior_point, "iterate", stalling)
    with pytest.warns(UserWarning, match="did not converge"):
        found = ca.recover_reweighted(draw(5, 0)[1])
    assert len(found.rounds) == 1 and not found.exact


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_general_sensing_matrices_of_uneven_gains(real, noise):
    rng, x = np.random.default_rng(3), ca.random_ensemble(3, 24, 2, 1, 3).signals
    x, m, parts = (x.real, 12, [1, 0]) if real else (x, 6, [1, 1j])
    Phi = rng.normal(size=(3, m, 24, 2)) @ parts * rng.uniform(0.1, 1, (3, m, 1))
    y = np.einsum("jmn,jn->jm", Phi, x) + noise * rng.normal(size=(3, m, 2)) @ parts / (
        1 if real else 2**0.5
    )
    found = ca.recover_reweighted(ca.Measurements(y, Phi), noise=noise)
    assert found.exact == (noise == 0) and error(found, x) < max(noise, 1e-9)
    assert len(found.table()) == 5


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_with_noise_it_finds_the_tones_and_beats_the_ca_norm(scale):
    truth, data = draw(12, 2, noise=0.1)
    found = ca.recover_reweighted(scale * data.to_array(), noise=scale * 0.1)
    counts = [len(z) for z in (found.common, *found.innovations)]
    assert not found.exact and counts == [4, 2, 2, 2, 2]
    optimum = ca.recover(data, noise=0.1, debias=False)
    assert error(found, scale * truth.signals) < error(optimum, truth.signals) / 2


def test_it_chooses_a_noise_level():
    truth, data = draw(14, 0, 2, 16, (1, 1), noise=0.1)
    assert error(ca.recover_reweighted(data, noise="auto", rounds=1, tries=1), truth.signals) < 0.1


def test_a_table_of_real_readings_keeps_its_times_and_names():
    hours = np.arange(48)
    x = np.cos(2 * np.pi * hours / 12.42) + [0.5 * np.cos(hours / 1.1), 2 + 0 * hours]
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    frame = pd.DataFrame(ca.subsample(x, 9, 1).to_array().T, times, ["north", "south"])
    found = ca.recover_reweighted(frame)
    assert found.exact and found.to_frame().index.equals(times)
    rows = [(row["component"], round(row["period"], 6)) for row in found.table()]
    assert rows == [("common", 12.42), ("north", round(2.2 * np.pi, 6)), ("south", np.inf)]
    plots.spectrum(plots.figure()[1], found)


def test_a_shared_stride_gives_the_slowest_aliases_and_no_claim():
    x = ca.atoms([0.07, 0.9], 41) @ [1, 2j]
    with pytest.warns(UserWarning, match="stride of 2"):
        found = ca.recover_reweighted(only_at(x[None], [range(1, 41, 2)]))
    assert not found.exact and error(found, x) < 1e-9 and found.rounds[0].n == 41


def test_zeros_and_drowned_data_have_no_tones():
    zeros, drowned = (
        ca.recover_reweighted(np.zeros((2, 8))),
        ca.recover_reweighted(draw(9, 0)[1], noise=1e3),
    )
    assert zeros.exact and not drowned.exact and not zeros.table() and not drowned.table()


def test_a_long_record_gets_one_round():
    truth, data = draw(60, 0, 2, 3000, (2, 1), noise=0.1)
    assert error(ca.recover_reweighted(data, noise=0.1), truth.signals) < 0.05
    with pytest.warns(UserWarning, match="one round"):
        assert len(ca.recover_reweighted(data, noise=0.07, tries=0).rounds) == 1


def test_it_can_be_watched_and_stopped():
    data, steps = draw(6, 0)[1], []
    with ca.watch(steps.append):
        watched = ca.recover_reweighted(data, rounds=2)
    assert np.array_equal(watched.signals, ca.recover_reweighted(data, rounds=2).signals)
    assert [step.iteration for step in steps] == list(range(len(steps)))
    optimum = ca.recover(data, common_weight=2).norm
    assert all(step.lower <= optimum * (1 + 1e-8) and optimum <= step.upper for step in steps[::5])
    for route in "search", "reweighted":

        def stop(step, route=route):
            if step.route == route:
                raise InterruptedError

        with ca.watch(stop), pytest.raises(InterruptedError):
            ca.recover_reweighted(data)


@pytest.mark.parametrize("name", ["rounds", "tries", "common_weight", "noise", "penalty"])
@pytest.mark.parametrize("value", [-1, "many", np.nan])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ca.recover_reweighted(np.ones(8), **{name: value})
