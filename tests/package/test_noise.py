from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import canorm_lite as ca

from helpers.cases import draw, from_tones, gaussian, holed, seeded


def noisy(sigma=0.1, m=18):
    truth, _ = draw(J=4)
    return truth, ca.subsample(truth.signals, m, noise=sigma)


@seeded()
def test_one_tone_is_soft_thresholded(rng):
    c, atom, penalty = gaussian(rng, 1)[0], ca.atoms(rng.random(), 8), 12 * rng.random() + 0.1
    shrunk = c * max(0, 1 - penalty / (8 * abs(c)))
    assert np.allclose(ca.recover(c * atom, penalty=penalty).signals, shrunk * atom, atol=1e-4)


@seeded()
def test_optimality_conditions_for_general_matrices(rng):
    sensing = [gaussian(rng, m, 7) for m in (3, 7, 11)]
    data = ca.Measurements([gaussian(rng, len(Phi)) for Phi in sensing], sensing)
    penalty, weight = 10 ** rng.uniform(-2, 1), rng.uniform(0.7, 2)
    result = ca.recover(data, penalty=penalty, common_weight=weight)
    misfits = [y - Phi @ x for y, Phi, x in zip(data.y, sensing, result.signals, strict=True)]
    dual = [Phi.conj().T @ r / penalty for Phi, r in zip(sensing, misfits, strict=True)]
    assert np.allclose(result.dual, dual, atol=1e-6)
    cost = weight * np.abs(result.common.amplitudes).sum()
    cost += sum(np.abs(z.amplitudes).sum() for z in result.innovations)
    cost += sum(np.linalg.norm(r) ** 2 for r in misfits) / (2 * penalty)
    assert result.norm == pytest.approx(cost, rel=1e-6)
    assert ca.check_certificate(data, result).optimal


@pytest.mark.slow
@seeded(10)
def test_noise_scales_with_the_data_and_vanishes_smoothly(rng):
    data, scale = holed(rng), 10.0 ** rng.integers(-12, 13)
    scaled = ca.recover(scale * data, noise=0.1 * scale)
    assert scaled.norm / scale == pytest.approx(ca.recover(data, noise=0.1).norm, rel=1e-7)
    assert ca.recover(data, penalty=1e-13).norm == pytest.approx(ca.recover(data).norm, rel=1e-7)


def exponent(frequencies):
    return np.log(20 * frequencies) + np.log(np.log(20 * frequencies)) / 2


def test_what_is_not_given_is_chosen_for_the_noise():
    _, data = noisy(m=(m := [8, 12, 16, 20]))

    def choices(**options):
        result = ca.recover(data, **options)
        return pytest.approx(result.penalty), result.common_weight, result.debias

    rule = 0.1 * np.sqrt(np.multiply(m, exponent(5 * 24)))
    assert choices(noise=0.1) == (rule, 2, "full")
    assert choices(noise=0.1, common_weight=1) == (rule, 1, "full")
    assert choices(noise=0.1, debias=False) == (rule, 2, False)
    assert choices(noise=0.1, debias=True) == (rule, 2, True)
    assert choices(noise=0.1, penalty=2) == ([2] * 4, 1, False) == choices(penalty=np.full(4, 2))
    assert choices(noise=0) == ([0] * 4, 1, False)
    assert ca.recover_separately(data, noise=0.1).penalty == pytest.approx(rule)
    with pytest.raises(ValueError, match="debias must be"):
        ca.recover(data, noise=0.1, debias="half")


@pytest.mark.parametrize("method", [ca.recover, ca.recover_separately])
@seeded(6)
def test_a_result_says_how_to_get_it_again_and_is_certified_untold(method, rng):
    truth = ca.random_ensemble(3, 60, 2, 1, int(rng.integers(1000)))
    levels, m = 10 ** rng.uniform(-3, -0.5, 3), rng.integers(20, 61, 3)
    data = ca.subsample(truth.signals, m, noise=levels)
    result = method(data, noise=levels)
    weight = {"common_weight": result.common_weight} if method is ca.recover else {}
    again = method(data, penalty=result.penalty, debias=result.debias, **weight)
    assert np.array_equal(again.signals, result.signals) and np.array_equal(result.noise, levels)
    assert result.debias == "full" and np.allclose(from_tones(result), result.signals)
    certificate = ca.check_certificate(data, result)
    assert certificate.optimal and "before debiasing" in repr(certificate)
    altered = replace(result, innovations=result.innovations[::-1])
    assert not ca.check_certificate(data, altered).optimal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "kind", "m"),
    [
        (ca.recover, float, [20]),
        (ca.recover, complex, [36, 8, 8, 8]),
        (ca.recover, float, [12] * 16),
        (ca.recover_separately, complex, [20]),
        (ca.recover_separately, float, [36, 8, 8, 8]),
        (ca.recover_separately, complex, [12] * 16),
    ],
)
def test_pure_noise_seldom_lists_a_tone_and_a_little_more_often_does(method, kind, m):
    records = [ca.subsample(np.zeros((len(m), 48), kind), m, seed, 1) for seed in range(100)]
    alarms = [sum(bool(method(data, noise=s).table()) for data in records) for s in (1, 0.8)]
    assert alarms[0] <= 10 < alarms[1]


@pytest.mark.parametrize("general", [False, True])
@seeded(6)
def test_the_full_refit_is_the_likeliest_fit_of_the_true_tones(general, rng):
    truth = ca.random_ensemble(3, 8, 2, 1, int(rng.integers(1000)))  # 3/n apart at n = 24
    truth, levels = ca.Ensemble(24, truth.common, truth.innovations), np.array([0.01, 0.03, 0.1])
    sensing = gaussian(rng, 3, 18, 24) / 5 if general else [np.eye(24)[:18]] * 3
    y = np.einsum("jmt,jt->jm", sensing, truth.signals) + levels[:, None] * gaussian(rng, 3, 18) / 2
    result = ca.recover(ca.Measurements(y, sensing), noise=levels)
    assert [len(z) for z in (result.common, *result.innovations)] == [2, 1, 1, 1]
    left = (y - np.einsum("jmt,jt->jm", sensing, result.signals)) / levels[:, None] ** 2
    rows = np.einsum("jmt,jm->jt", np.conj(sensing), left)
    for row, z in zip([rows.sum(axis=0), *rows], [result.common, *result.innovations], strict=True):
        value, slope = ca.dual_polynomial([row, row * np.arange(24) / 24], z.frequencies)
        assert np.abs(
            np.r_[value, (slope / np.sign(z.amplitudes)).imag]
        ).max() < 1e-2 * np.linalg.norm(row)


def test_data_that_are_not_a_few_tones_keep_the_optimum():
    samples = ca.subsample(gaussian(np.random.default_rng(0), 2, 40), 20)
    result = ca.recover(samples, noise=0.02)
    assert result.debias is False
    assert np.array_equal(result.signals, ca.recover(samples, noise=0.02, debias=False).signals)


@pytest.mark.parametrize("levels", [[0.01, 0.05, 0.2, 0.5], [0, 0.05, 0.2, 0.5]], ids=str)
def test_each_sensor_may_have_a_level_of_its_own(levels):
    truth, _ = draw(J=4)
    data = ca.subsample(truth.signals, 18, noise=levels)
    errors = np.nanstd(data.to_array() - truth.signals, axis=1)
    assert errors == pytest.approx(levels, rel=0.4)
    result = ca.recover(data, noise=levels)
    assert result.route == ("sliding" if all(levels) else "ipm")
    assert result.penalty == pytest.approx(np.sqrt(18 * exponent(5 * 24)) * np.array(levels))
    errors = np.sqrt(np.mean(np.abs(result.signals - truth.signals) ** 2, axis=1))
    assert (errors < np.add(levels, 1e-4)).all()
    left = np.nanmax(np.abs(data.to_array() - result.signals), axis=1)
    assert ((left < 1e-12) == (np.array(levels) == 0)).all()
    misfit = np.nan_to_num(data.to_array() - ca.recover(data, noise=levels, debias=False).signals)
    assert np.allclose(misfit, result.penalty[:, None] * result.dual, atol=1e-7)
    assert ca.check_certificate(data, result).optimal
    by_ipm = ca.recover(data, penalty=result.penalty, common_weight=2, solver="ipm")
    assert result.norm == pytest.approx(by_ipm.norm)
    apart = ca.recover_separately(data, noise=levels)
    for row, penalty, x in zip(data.to_array(), apart.penalty, apart.signals, strict=True):
        assert np.allclose(ca.recover(row, penalty=penalty, debias="full").signals, x, atol=1e-3)
    found = ca.recover_reweighted(data, noise=levels)
    assert "within the noise" in repr(found) and len(found.common) == 2
    assert ca.relative_errors(found.signals, truth.signals)[0] < 0.01


def test_a_long_record_may_have_a_level_for_each_sensor():
    truth, levels = ca.random_ensemble(3, 2000, 2, 1), np.array([0.003, 0.03, 0.3])
    data = ca.subsample(truth.signals, 80, noise=levels)
    result = ca.recover(data, noise=levels)
    assert ca.check_certificate(data, result).optimal and result.iterations < 12
    assert (ca.relative_errors(result.signals, truth.signals) < levels).all()


@pytest.mark.parametrize("noise", [[0.1, 0.2], [0.1, 0.1, 0.1, -1], dict.fromkeys(range(4), 1)])
def test_levels_that_do_not_suit_the_sensors_are_refused(noise):
    with pytest.raises(ValueError, match="noise must be"):
        ca.recover(noisy()[1], noise=noise)


def test_a_heavy_penalty_gives_exactly_zero():
    result = ca.recover(noisy()[1], noise=100)
    assert not result.signals.any() and result.table() == []


@pytest.mark.parametrize("method", [ca.recover, ca.recover_separately])
def test_debiasing_is_least_squares_on_the_found_frequencies(method):
    _, data = noisy()
    shrunk, refitted = (method(data, noise=0.1, debias=debias) for debias in (False, True))
    assert np.array_equal(shrunk.common.frequencies, refitted.common.frequencies)
    assert np.allclose(from_tones(refitted), refitted.signals)
    misfit = np.nan_to_num(data.to_array() - refitted.signals)
    assert np.allclose(ca.dual_polynomial(misfit.sum(axis=0), refitted.common.frequencies), 0)
    for row, own in zip(misfit, refitted.innovations, strict=True):
        assert np.allclose(ca.dual_polynomial(row, own.frequencies), 0)
    assert np.linalg.norm(misfit) < np.linalg.norm(np.nan_to_num(data.to_array() - shrunk.signals))


@pytest.mark.slow
def test_held_out_samples_choose_a_sensible_level():
    _, data = noisy(sigma=0.4)
    choice = ca.choose_noise(data, [1e-4, 0.2, 20])
    assert choice.noise == 0.2 and choice.errors[2] == pytest.approx(1)
    assert choice.errors[0] > 0.1  # the held-out samples were not fitted
    usual = ca.choose_noise(data)
    assert ca.recover(data, noise="auto").noise[0] == pytest.approx(usual.candidates[1])
    assert usual.noise == pytest.approx(0.4, rel=0.3)
    assert usual.errors[usual.candidates == usual.noise] == pytest.approx(usual.errors.min(), 1e-3)


@pytest.mark.parametrize(("J", "n", "m"), [(1, 40, 24), (4, 40, 16), (4, 1000, 200)])
@pytest.mark.parametrize("strength", ["none", "equal", "random"])
def test_auto_finds_the_level_and_the_tones_in_a_few_solves(J, n, m, strength):
    truth, steps = ca.random_ensemble(J, n, 4, 2), []
    change = {"none": np.zeros_like, "equal": np.sign, "random": np.array}[strength]
    common, *own = (
        ca.Tones(z.frequencies, change(z.amplitudes)) for z in (truth.common, *truth.innovations)
    )
    data = ca.subsample(ca.Ensemble(n, common, own).signals, m, noise=0.1)
    with ca.watch(steps.append):
        found = ca.recover(data, noise="auto")
    assert found.noise == pytest.approx([0.1] * J, rel=0.3)
    assert len(found.table()) == (0 if strength == "none" else 4 + 2 * J)
    assert sum(step.iteration == 0 for step in steps) <= 15


def test_auto_shows_its_progress_to_someone_who_waits(monkeypatch, capsys):
    ca.recover(noisy()[1], noise="auto")
    assert not capsys.readouterr().out
    monkeypatch.setattr("canorm_lite._progress.PATIENCE", -1)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    ca.recover(noisy()[1], noise="auto")
    assert capsys.readouterr().out.count("Trying noise=") > 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"folds": 1}, "folds"), ({"folds": 19}, "19 measurements"), ({"candidates": [-1]}, "negat")],
)
def test_choose_noise_refuses(options, cause):
    with pytest.raises(ValueError, match=cause):
        ca.choose_noise(noisy()[1], **options)


def cosines(J, n):
    t = np.arange(n)
    return np.array(
        [np.cos(0.77 * t) + np.cos(1.95 * t) + np.cos((1.25 + j / 6) * t) for j in range(J)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("m", [[100, 2], [100, 1, 1]], ids=str)
def test_a_sensor_with_a_sample_or_two_does_not_blow_up_the_refit(m):
    for seed in range(40):
        result = ca.recover(ca.subsample(cosines(len(m), 1100), m, seed, 0.1), noise=0.1)
        assert np.abs(result.signals).max() < 8


@pytest.mark.parametrize("method", [ca.recover, ca.recover_reweighted])
def test_a_broken_sensor_does_not_silence_the_others(method):
    X, levels = cosines(3, 200), [1e5, 0.01, 0.01]
    found = method(ca.subsample(X, 80, noise=levels), noise=levels)
    assert np.abs(found.signals - X)[1:].max() < 0.02


def test_auto_hears_a_faint_tone_beside_a_loud_one():
    x = 1e4 * np.cos(0.4 * np.arange(200)) + 0.3 * np.cos(2 * np.arange(200))
    found = ca.recover(ca.subsample(x, 80, noise=0.01), noise="auto")
    assert len(found.table()) == 2 and found.noise == pytest.approx(0.01, rel=0.3)


def test_offsets_that_tie_at_a_whole_weight_need_no_last_resort():
    X = cosines(9, 300) + np.random.default_rng(0).uniform(10, 30, (9, 1))
    result = ca.recover(ca.subsample(X, 60, noise=0.1), noise=0.1)
    assert result.route == "sliding" and np.abs(result.signals - X).max() < 0.3


def test_the_changelogs_calls_solve_the_plain_problem():
    code = (Path(__file__).parents[2] / "CHANGELOG.md").read_text("utf-8").split("```")[1]
    first, *calls = code.splitlines()[1:]
    exec(first, names := {"np": np, "ca": ca, "data": noisy(m=[0, 12, 16, 20])[1], "sigma": 0.1})
    joint, apart = (eval(call, names) for call in calls)
    assert (joint.common_weight, joint.debias, apart.debias) == (1, False, False)
    assert joint.penalty == pytest.approx([0.1 * np.sqrt(16 * np.log(24))] * 4)
    assert apart.penalty == pytest.approx(0.1 * np.sqrt(np.array([0, 12, 16, 20]) * np.log(24)))
