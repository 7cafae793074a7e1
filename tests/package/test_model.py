import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import canorm_lite as ca

from helpers.cases import gaussian, seeded


def separation(frequencies):
    distance = ca.circular_distance(frequencies[:, None], frequencies)
    return distance[~np.eye(len(frequencies), dtype=bool)].min(initial=1)


def test_atom_turns_anticlockwise_from_one():
    assert np.allclose(ca.atoms(0.25, 4), [1, 1j, -1, -1j])
    assert ca.atoms([0.1, 0.2, 0.3], 5).shape == (5, 3)


def test_distance_wraps_around():
    assert np.allclose(ca.circular_distance([0.95, 0.2, 3.1], [0.05, 0.7, 0.0]), [0.1, 0.5, 0.1])


def test_tones_are_sorted_wrapped_and_frozen():
    tones = ca.Tones([1.5, -0.25, -1e-20], [1, 2j, 3])
    assert tones.frequencies.tolist() == [0, 0.5, 0.75]
    assert tones.amplitudes.tolist() == [3, 1, 2j]
    with pytest.raises(dataclasses.FrozenInstanceError):
        tones.frequencies = None
    with pytest.raises(ValueError, match="read-only"):
        tones.amplitudes[0] = 0


@seeded()
def test_pairing_keeps_the_real_part(rng):
    f = rng.random(3) / 2
    tones = ca.Tones([0, 0.5, *f, *(1 - f)], gaussian(rng, 8))
    paired = tones.paired()
    assert len(paired) == 5 and paired.frequencies.max() <= 0.5
    assert np.allclose(paired.signal(9).real, tones.signal(9).real)
    assert len(ca.Tones([], []).paired()) == 0


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data())
def test_generator_keeps_tones_apart_however_tight(data):
    n = data.draw(st.integers(1, 40))
    total = data.draw(st.integers(0, n) | st.integers(max(n - 2, 0), n))
    s_common = data.draw(st.integers(0, total))
    truth = ca.random_ensemble(3, n, s_common, total - s_common, data.draw(st.integers(0, 999)))
    for own in truth.innovations:
        assert (len(truth.common), len(own)) == (s_common, total - s_common)
        assert separation(np.append(truth.common.frequencies, own.frequencies)) >= 1 / n - 1e-11
        assert (np.abs(own.amplitudes) >= 0.5).all()


def test_generator_matches_rejection_sampling():
    """Compare the distance from an innovation to the nearest common tone, on a crowded circle."""
    f = np.random.default_rng(0).random((60_000, 4))
    gaps = np.diff(np.sort(f), append=np.sort(f)[:, :1] + 1)
    f = f[gaps.min(axis=1) >= 1 / 8]
    expected = ca.circular_distance(f[:, :2, None], f[:, None, 2:]).min(axis=1).ravel()
    draws = [ca.random_ensemble(2, 8, 2, 2, seed) for seed in range(1500)]
    found = np.ravel(
        [
            ca.circular_distance(d.common.frequencies[:, None], d.innovations[1].frequencies).min(0)
            for d in draws
        ]
    )
    levels = np.linspace(0.125, 0.5, 30)[:, None]
    assert np.abs((found < levels).mean(1) - (expected < levels).mean(1)).max() < 0.035
    magnitudes = np.abs([d.common.amplitudes for d in draws])
    assert magnitudes.mean() == pytest.approx(1.5, abs=0.1)


def test_raising_J_adds_sensors_and_raising_m_adds_samples():
    one, few, many = (ca.random_ensemble(J, 20, 3, 2, seed=5) for J in (1, 2, 6))
    assert np.array_equal(few.signals, many.signals[:2])
    assert np.allclose(one.signals, many.signals[:1]) and len(one.common) == 0
    small = ca.subsample(few.signals, [4, 9], seed=1, noise=0.1).to_array()
    large = ca.subsample(many.signals, 9, seed=1, noise=0.1).to_array()[:2]
    known = ~np.isnan(small)
    assert known.sum(axis=1).tolist() == [4, 9]
    assert np.array_equal(small[known], large[known])


@pytest.mark.parametrize("dtype", [float, complex])
def test_noise_has_the_stated_deviation(dtype):
    noise = ca.subsample(np.zeros((40, 100), dtype), 100, noise=0.3).to_array()
    assert noise.dtype == dtype
    assert noise.std() == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ca.random_ensemble(2, 8, 5, 4), "room for 8"),
        (lambda: ca.random_ensemble(0, 8, 1, 1), "J must be"),
        (lambda: ca.random_ensemble(2, 8.5, 1, 1), "n must be"),
        (lambda: ca.random_ensemble(2, 8, 1, 1, seed=-1), "seed must be"),
        (lambda: ca.random_ensemble(10**9, 40, 1, 1), "too large"),
        (lambda: ca.subsample(np.ones((2, 5)), 6), "m=6"),
        (lambda: ca.subsample(np.ones((2, 5)), [1, 2, 3]), "each of 2 sensors"),
        (lambda: ca.subsample([1, np.nan], 1), "NaN"),
        (lambda: ca.Tones([0.1], [1, 2]), "one length"),
        (lambda: ca.Tones([1j], [1]), "must be real"),
        (lambda: ca.Ensemble(4, ca.Tones([], []), []), "innovations"),
        (lambda: ca.relative_errors(np.ones((2, 3)), np.ones(3)), "shape"),
    ],
)
def test_bad_requests_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_relative_error_of_a_zero_signal():
    errors = ca.relative_errors([[0, 0], [1, 0], [3, 4j]], [[0, 0], [0, 0], [6, 8j]])
    assert errors.tolist() == [0, np.inf, 0.5]


def test_measurements_are_a_dataclass_of_values_and_matrices():
    data = ca.subsample(ca.random_ensemble(2, 8, 1, 1).signals, m=4)
    turned = dataclasses.replace(data, y=[1j * values for values in data.y])
    np.testing.assert_array_equal(turned.to_array(), 1j * data.to_array())
