from dataclasses import replace

import numpy as np
import pytest

import canorm_lite as ca

from helpers.cases import draw, fine_maximum


def failing(certificate):
    return [condition.name for condition in certificate.conditions if not condition.holds]


@pytest.fixture(scope="module")
def solved():
    truth, data = draw()
    return truth, data, ca.recover(data)


def test_a_success_certifies_the_truth_with_margins(solved):
    truth, data, result = solved
    certificate = ca.check_certificate(data, truth, result.dual)
    assert certificate.optimal and certificate.unique
    assert len(certificate.conditions) == 9 and all(c.margin > 0 for c in certificate.conditions)
    f = np.linspace(0, 1, 200_000)
    Q = np.abs(ca.dual_polynomial(result.dual.sum(axis=0), f))
    tops = Q[1:-1][(Q[1:-1] > Q[:-2]) & (Q[1:-1] > Q[2:])]
    elsewhere = next(c for c in certificate.conditions if c.name == "|ΣQ_j| < 1 elsewhere")
    assert elsewhere.value == pytest.approx(np.sort(tops)[-3], abs=1e-6)


def test_the_norms_and_the_certificate_take_a_common_weight(solved):
    truth, data, _ = solved
    result = ca.recover(data, common_weight=1.7)
    own = sum(np.abs(z.amplitudes).sum() for z in truth.innovations)
    cost = 1.7 * np.abs(truth.common.amplitudes).sum() + own
    assert ca.ca_norm(truth.signals, common_weight=1.7) == pytest.approx(cost)
    assert ca.dual_norm(result.dual, common_weight=1.7) == pytest.approx(1)
    assert ca.dual_norm(result.dual) == pytest.approx(1.7)
    assert ca.check_certificate(data, truth, result.dual, common_weight=1.7).unique
    assert not ca.check_certificate(data, truth, result.dual).optimal
    assert not ca.check_certificate(data, result, common_weight=1).optimal


def test_after_a_failure_the_truth_is_not_certified():
    truth, data = draw(m=4)
    result = ca.recover(data)
    assert ca.check_certificate(data, result).optimal
    assert not ca.check_certificate(data, truth, result.dual).optimal


@pytest.mark.parametrize("spoil", [np.conj, lambda q: 0.99 * q, lambda q: np.exp(0.01j) * q])
def test_a_spoilt_dual_fails(solved, spoil):
    _, data, result = solved
    certificate = ca.check_certificate(data, result, spoil(result.dual))
    assert not certificate.optimal
    assert "Q_j = sign(c) at each innovation tone" in failing(certificate)


def test_a_dual_that_uses_unmeasured_samples_fails(solved):
    truth, data, _ = solved
    cheating = ca.recover(truth.signals).dual
    assert failing(ca.check_certificate(data, truth, cheating)) == [
        "the dual comes from the measurements",
        "the duality gap closes",
    ]


def test_other_data_fail(solved):
    _, data, result = solved
    assert "the tones fit the data" in failing(ca.check_certificate(1.01 * data.to_array(), result))


def test_the_four_conditions_are_not_enough_for_uniqueness():
    none = ca.Tones([], [])
    truth = ca.Ensemble(16, ca.Tones([0.1, 0.6], [1, 1]), [none, none])
    even = np.arange(16) % 2 == 0
    dual = np.tile(even * ca.atoms(0.1, 16) / 16, (2, 1))
    certificate = ca.check_certificate(np.where(even, truth.signals, np.nan), truth, dual)
    assert certificate.optimal and not certificate.unique
    assert failing(certificate) == ["the measured atoms are independent"]


def test_a_flat_polynomial_is_not_strict():
    truth = ca.Ensemble(4, ca.Tones([0.0], [1]), [ca.Tones([], [])])
    certificate = ca.check_certificate([1, np.nan, np.nan, np.nan], truth, [1, 0, 0, 0])
    assert certificate.optimal and failing(certificate) == ["|Q_j| < 1 elsewhere"]


def test_an_overshoot_beside_a_tone_is_caught():
    truth = ca.Ensemble(16, ca.Tones([], []), [ca.Tones([0.3], [1])])
    dual = ca.atoms(0.3005, 16)
    dual = dual / ca.dual_polynomial(dual, 0.3)
    assert 1 < fine_maximum(dual) < 1.001
    certificate = ca.check_certificate(truth.signals, truth, dual)
    assert not certificate.optimal and "|Q_j| < 1 elsewhere" in failing(certificate)


def test_it_reads_as_a_table_and_refuses_a_mismatch(solved):
    truth, data, result = solved
    certificate = ca.check_certificate(data, result)
    assert repr(certificate).startswith("Certificate: optimal, and unique")
    assert "|Q_j| &lt; 1 elsewhere" in certificate._repr_html_()
    with pytest.raises(ValueError, match="together with a dual"):
        ca.check_certificate(data, truth)
    with pytest.raises(ValueError, match="must agree"):
        ca.check_certificate(data, result, result.dual[:2])


@pytest.mark.parametrize("penalty", [0, 1e-12])
@pytest.mark.parametrize(("gain", "size"), [(1e4, 1), (1, 1e4)], ids=["sensing", "signal"])
def test_a_faint_sensor_is_judged_on_its_own_scale(gain, size, penalty):
    tones = [ca.Tones([0.1], [size]), ca.Tones([0.6], [1j / size])]
    sensing = [gain * np.eye(8), np.eye(8) / gain]
    data = ca.Measurements(
        [Phi @ z.signal(8) for Phi, z in zip(sensing, tones, strict=True)], sensing
    )
    result = ca.recover_separately(data, penalty=penalty)
    assert ca.check_certificate(data, result).optimal
    loud, faint = result.innovations
    flipped = replace(result, innovations=(loud, ca.Tones(faint.frequencies, -faint.amplitudes)))
    assert not ca.check_certificate(data, flipped).optimal
    if not penalty:
        assert not ca.check_certificate(data, flipped, common_weight=2).conditions[0].holds


def test_after_separate_recovery_a_faint_sensors_gap_must_close_too():
    data = ca.subsample(ca.atoms([0.12, 0.3], 40).T * [[1], [1e-8]], 20)
    result = ca.recover_separately(data)
    dear = ca.Tones(np.arange(40) / 40, np.fft.fft(np.nan_to_num(data.to_array()[1])) / 40)
    fits, _, closes, *_ = ca.check_certificate(
        data, replace(result, innovations=(result.innovations[0], dear))
    ).conditions
    assert ca.check_certificate(data, result).optimal and fits.holds and not closes.holds


def test_a_faint_row_is_judged_on_its_own_scale():
    Phi = np.diag([1e4] * 7 + [1e-4])
    x, tone = ca.atoms(0.1, 8), ca.Ensemble(8, ca.Tones([], []), [ca.Tones([0.1], [1])])
    for last, fits in (1, True), (-1, False):
        data = ca.Measurements([Phi @ (x * np.r_[np.ones(7), last])], [Phi])
        assert ca.check_certificate(data, tone, [x / 8]).conditions[0].holds == fits
