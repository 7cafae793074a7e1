"""Properties that the norms and the optimum must have, on complex data with no structure."""

import numpy as np
import pytest

import canorm_lite as ca

from helpers.cases import fine_maximum, from_tones, gaussian, holed, seeded


def close(value):
    return pytest.approx(value, rel=1e-7)


@pytest.mark.slow
@seeded()
def test_norm_axioms(rng):
    X, Y, c = gaussian(rng, 3, 7), gaussian(rng, 3, 7), gaussian(rng, 1)[0]
    assert ca.ca_norm(X) >= np.abs(X).max()
    assert ca.ca_norm(c * X) == close(abs(c) * ca.ca_norm(X))
    assert ca.ca_norm(X + Y) <= (ca.ca_norm(X) + ca.ca_norm(Y)) * (1 + 1e-7)
    assert ca.ca_norm(0 * X) == 0


@pytest.mark.slow
@seeded()
def test_one_sensor_or_equal_sensors_cost_the_atomic_norm(rng):
    x = gaussian(rng, 9)
    norm = ca.atomic_norm(x)
    assert ca.ca_norm([x]) == close(norm)
    assert ca.ca_norm([x, x, x]) == close(norm)
    assert ca.ca_norm([x, 0 * x]) == close(norm)


@seeded()
def test_known_values(rng):
    c, f = gaussian(rng, 1)[0], rng.random()
    assert ca.atomic_norm(c * ca.atoms(f, 11)) == close(abs(c))
    x = gaussian(rng, 2)
    assert ca.atomic_norm(x) == close(np.abs(x).max())


@pytest.mark.slow
@seeded()
def test_optimum_is_invariant(rng):
    data = holed(rng)
    norm = ca.recover(data).norm
    scale = 10.0 ** rng.integers(-12, 13)
    assert ca.recover(scale * data).norm / scale == close(norm)
    assert ca.recover(np.exp(2j * np.pi * rng.random()) * data).norm == close(norm)
    assert ca.recover(ca.atoms(rng.random(), 10) * data).norm == close(norm)
    assert ca.recover(rng.permutation(data)).norm == close(norm)
    assert ca.recover(data[:, ::-1].conj()).norm == close(norm)


@pytest.mark.slow
@seeded(8)
def test_the_gap_is_real(rng):
    """Recompute both bounds from the result, with nothing from the solver."""
    data = holed(rng)
    known = ~np.isnan(data)
    result = ca.recover(data)
    assert np.allclose(from_tones(result)[known], data[known], atol=1e-6)
    cost = sum(np.abs(z.amplitudes).sum() for z in (result.common, *result.innovations))
    assert not result.dual[~known].any()
    assert max(map(fine_maximum, [*result.dual, result.dual.sum(axis=0)])) <= 1 + 1e-12
    bound = np.vdot(result.dual[known], data[known]).real
    assert bound == pytest.approx(result.norm * (1 - result.gap), rel=1e-12)
    assert cost == pytest.approx(bound, rel=1e-6) and result.gap <= 1e-8


@pytest.mark.slow
@seeded(10)
def test_joint_costs_no_more_than_separate(rng):
    data = holed(rng)
    separate = ca.recover_separately(data)
    assert separate.norm == close(sum(ca.recover(row).norm for row in data))
    assert ca.recover(data).norm <= separate.norm * (1 + 1e-7)
    assert ca.recover(data, common_weight=3.5).norm == close(separate.norm)
    assert len(separate.common) == 0 and ca.check_certificate(data, separate).optimal
