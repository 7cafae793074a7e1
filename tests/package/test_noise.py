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


@seeded(10)
def test_noise_scales_with_the_data_and_vanishes_smoothly(rng):
    data, scale = holed(rng), 10.0 ** rng.integers(-12, 13)
    scaled = ca.recover(scale * data, noise=0.1 * scale)
    assert scaled.norm / scale == pytest.approx(ca.recover(data, noise=0.1).norm, rel=1e-7)
    assert ca.recover(data, noise=1e-14).norm == pytest.approx(ca.recover(data).norm, rel=1e-7)


def test_penalty_follows_noise_unless_given():
    _, data = noisy(m=[8, 12, 16, 20])
    rule = 0.1 * np.sqrt(np.array([14, 8, 12, 16, 20]) * np.log(24))
    assert ca.recover(data, noise=0.1).penalty == pytest.approx([rule[0]] * 4)
    assert ca.recover_separately(data, noise=0.1).penalty == pytest.approx(rule[1:])
    assert ca.recover(data, noise=0.1, penalty=2).penalty.tolist() == [2] * 4
    assert not ca.recover(data, noise=0).penalty.any()


@pytest.mark.parametrize("levels", [[0.01, 0.05, 0.2, 0.5], [0, 0.05, 0.2, 0.5]], ids=str)
def test_each_sensor_may_have_a_level_of_its_own(levels):
    truth, _ = draw(J=4)
    data = ca.subsample(truth.signals, 18, noise=levels)
    errors = np.nanstd(data.to_array() - truth.signals, axis=1)
    assert errors == pytest.approx(levels, rel=0.4)
    result = ca.recover(data, noise=levels)
    assert result.route == ("sliding" if all(levels) else "ipm")
    assert result.penalty == pytest.approx(np.sqrt(18 * np.log(24)) * np.array(levels))
    misfit = np.nan_to_num(data.to_array() - result.signals)
    assert np.allclose(misfit, result.penalty[:, None] * result.dual, atol=1e-7)
    assert ca.check_certificate(data, result).optimal
    assert result.norm == pytest.approx(ca.recover(data, penalty=result.penalty, solver="ipm").norm)
    apart = ca.recover_separately(data, noise=levels)
    for row, level, x in zip(data.to_array(), levels, apart.signals, strict=True):
        assert np.allclose(ca.recover(row, noise=level).signals, x, atol=1e-3)
    found = ca.recover_reweighted(data, noise=levels)
    assert "within the noise" in repr(found) and len(found.common) == 2
    assert ca.relative_errors(found.signals, truth.signals)[0] < 0.01


def test_a_long_record_may_have_a_level_for_each_sensor():
    truth, levels = ca.random_ensemble(3, 2000, 2, 1), np.array([0.003, 0.03, 0.3])
    data = ca.subsample(truth.signals, 80, noise=levels)
    result = ca.recover(data, noise=1.3 * levels, common_weight=3**0.5)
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
    shrunk, refitted = method(data, noise=0.1), method(data, noise=0.1, debias=True)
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
    automatic = ca.recover(data, noise="auto")
    assert automatic.norm == ca.recover(data, noise=ca.choose_noise(data).noise).norm


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"folds": 1}, "folds"), ({"folds": 19}, "19 measurements"), ({"candidates": [-1]}, "negat")],
)
def test_choose_noise_refuses(options, cause):
    with pytest.raises(ValueError, match=cause):
        ca.choose_noise(noisy()[1], **options)
