"""The Vandermonde decomposition, and the maxima of dual polynomials."""

import numpy as np
import pytest

import canorm_lite as ca

from helpers.cases import fine_maximum, gaussian, seeded


def compose(frequencies, weights, n):
    V = ca.atoms(frequencies, n)
    return (V * weights) @ V.conj().T


def test_toeplitz_takes_the_first_column():
    assert ca.toeplitz([2, 1j]).tolist() == [[2, -1j], [1j, 2]]


@seeded()
def test_vandermonde_returns_the_tones_below_full_rank(rng):
    k = int(rng.integers(1, 10))
    f = np.sort((rng.random() + (np.arange(k) + 0.4 * rng.random(k)) / k) % 1)
    w = 0.1 + rng.random(k)
    found, weights = ca.vandermonde(compose(f, w, 10))
    assert np.allclose(found, f, atol=1e-9) and np.allclose(weights, w)


@seeded()
def test_vandermonde_at_full_rank_is_one_of_many(rng):
    T = compose(rng.random(30), rng.random(30), 7) + np.eye(7)
    for matrix in (T, T.real, np.eye(7)):
        f, w = ca.vandermonde(matrix)
        assert len(f) == 7 and w.min() > 0
        assert np.allclose(compose(f, w, 7), matrix)


@seeded()
def test_vandermonde_tells_rounding_from_tones_in_tiny_units(rng):
    error = 1e-15 * gaussian(rng, 6, 6)
    for T in error, error + error.conj().T, 1e-16 * np.eye(6), ca.toeplitz(error[0].real):
        assert [len(part) for part in ca.vandermonde(T)] == [0, 0]
    f, w = ca.vandermonde(compose([0.1, 0.4], np.array([2e-20, 3e-20]), 6))
    assert np.allclose(f, [0.1, 0.4]) and np.allclose(1e20 * w, [2, 3])


def test_vandermonde_of_zero_is_empty():
    assert [len(part) for part in ca.vandermonde(np.zeros((3, 3)))] == [0, 0]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [([[1, 2], [2, 1]], "semidefinite"), ([[1, 0], [0, 2]], "Toeplitz"), ([1, 2], "square")],
)
def test_vandermonde_refuses(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        ca.vandermonde(matrix)


def test_polynomial_of_an_atom_peaks_at_its_frequency():
    q = 1j * ca.atoms(0.3141, 16) / 16
    assert ca.dual_polynomial(q, 0.3141) == pytest.approx(1j)
    frequencies, moduli = ca.peaks(q, above=0.5)
    assert frequencies == pytest.approx([0.3141], abs=1e-9) and moduli == pytest.approx([1])
    assert len(ca.peaks(q)[0]) == 15


@pytest.mark.slow
@seeded(8)
def test_dual_norm_is_the_true_maximum(rng):
    dual = gaussian(rng, 3, int(rng.integers(1, 30))) * 10.0 ** rng.integers(-12, 12)
    fine = max(map(fine_maximum, [*dual, dual.sum(axis=0)]))
    assert fine * (1 - 1e-13) <= ca.dual_norm(dual) <= fine * (1 + 1e-8)


def test_flat_polynomials():
    assert ca.dual_norm([0, 0, 2j, 0]) == pytest.approx(2)
    assert ca.dual_norm(np.zeros((2, 4))) == 0
    assert ca.peaks([0, 0, 2j, 0])[1] == pytest.approx([2])
