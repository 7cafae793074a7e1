"""The constants in Chapter 13's proofs, checked numerically."""

import numpy as np
import pytest
from numpy import pi
from scipy.integrate import quad

import canorm_lite as ca
from coursekit.source.book import Code

from helpers.chapters import BOOK

GRID = (np.arange(4096) + 0.5) / 4096


def K(u):
    return np.sinc(u) + (np.sinc(u - 1) + np.sinc(u + 1)) / 2


def L(u):
    return u * K(u)


def h(u):
    return 1 / (pi * (u**2 - 1))


def even_window(xi):
    return 1 + np.cos(2 * pi * xi)


def odd_window(xi):
    return -1j * np.sin(2 * pi * xi)


@pytest.fixture(scope="module")
def hann_matrices():
    """The chapter's own function."""
    (page,) = [page for page in BOOK.pages if page.chapter == 13]
    cells = [block.cell.source for block in page.flat() if isinstance(block, Code)]
    (source,) = [cell for cell in cells if cell.startswith("def hann_matrices")]
    names = {"np": np, "ca": ca}
    exec(source, names)
    return names["hann_matrices"]


def supports():
    """Well separated sets, tight and loose, each with its length n."""
    rng = np.random.default_rng(0)
    for n in range(3, 64):
        for s in (n + 1) // 4, rng.integers(1, (n + 1) // 4 + 1):
            spare = rng.dirichlet(np.full(s, 0.3)) * (n + 1 - 4 * s)
            yield np.cumsum(4 + spare) / (n + 1) % 1, n


def heights(coefficients):
    return abs(np.fft.fft(coefficients, 8192)[:, 1::2])


def capped_distance(support, n):
    return np.minimum(1, (n + 1) * ca.circular_distance(GRID[:, None], support).min(axis=1))


def test_the_kernel_obeys_its_lemma():
    u = np.linspace(0, 1, 2001)
    assert (K(u) >= 0).all() and (K(u) <= 1 - u**2 / 2 + 1e-15).all()
    u = np.linspace(1.0001, 60, 200_001)
    assert np.allclose(K(u), np.sin(pi * u) / (pi * u * (1 - u**2)))
    assert (abs(L(u)) <= np.minimum(h(u), 0.5) + 1e-12).all()
    u, step = u[u >= 3], 1e-3
    for F, share in (L, 1), (K, 1 / 3):
        first = (F(u + step) - F(u - step)) / (2 * step)
        second = (F(u + step) - 2 * F(u) + F(u - step)) / step**2
        for r, derivative in enumerate([F(u), first, second]):
            assert (abs(derivative) <= 3.5**r * share * h(u) + 1e-12).all()


def test_each_rounded_constant_follows_from_the_one_before():
    first = 1 / 2 + 1 / 3 + 1 / 4
    assert np.isclose(first, 13 / 12) and first**2 + 1 / 4 + 1 / 9 + 1 / 16 < 1.6
    assert np.hypot(first, pi) < 3.5 and np.hypot(pi**2, 2 * pi * first) < 3.5**2
    assert abs(h(np.arange(3.0, 2e6, 2)).sum() - 1 / (4 * pi)) < 1e-6
    assert abs(h(np.arange(2.0, 2e6, 2)).sum() - 1 / (2 * pi)) < 1e-6
    assert (1 / 3 + 3.5) / (4 * pi) < 0.31 and 1 / 3 / 0.69 < 1 / 2
    assert 0.5 / (4 * pi) < 0.04
    assert np.allclose(0.04 * 3.5 ** np.arange(3), [0.04, 0.14, 0.49])
    assert np.isclose((1 - 0.04 - 0.14) / 2 - 0.49 / 2, 0.165)
    assert (1.04 + 0.14) / 2 + (1.04 / 2 + 0.14) / (2 * pi) < 0.70


@pytest.mark.parametrize(("F", "window"), [(K, even_window), (L, odd_window)])
@pytest.mark.parametrize("u", [0.3, 1.0, 2.7])
def test_the_transforms_and_poissons_formula(F, window, u):
    integral, _ = quad(lambda xi: (window(xi) * np.exp(2j * pi * xi * u)).real, -0.5, 0.5)
    assert np.isclose(F(u), integral)
    copies = np.arange(-20_000, 20_001)
    for n in 3, 4, 9:
        xi = ((n - 1) / 2 - np.arange(n)) / (n + 1)
        unrolled = (-1.0) ** ((n - 1) * copies) @ F(u - copies * (n + 1))
        rolled = window(xi) @ np.exp(2j * pi * xi * u) / (n + 1)
        assert abs(unrolled - rolled) < 1e-5


def test_separated_tones_have_a_certificate_for_the_worst_phases(hann_matrices):
    for support, n in supports():
        each = hann_matrices(support, n)[1][:, : len(support)].T
        assert np.allclose(each @ ca.atoms(support, n).conj(), np.eye(len(support)))
        worst = heights(each).sum(axis=0)
        assert (worst <= 1 - 0.16 * capped_distance(support, n) ** 2 + 1e-12).all()


def test_low_peaks_leave_a_margin(hann_matrices):
    for support, n in supports():
        each = hann_matrices(support, n)[1][:, : len(support)].T
        moduli = np.where(np.arange(len(support)) % 2, 0.5, 1)
        worst = moduli @ heights(each)
        assert (worst <= 1 - 0.01 * capped_distance(support[::2], n) ** 2 + 1e-12).all()


def test_the_matrices_are_small_and_evenly_spread():
    for support, n in supports():
        N = n + 1
        xi = ((n - 1) / 2 - np.arange(n))[:, None] / N
        A = np.exp(-2j * pi * xi * N * support)
        V = np.hstack([A, -2j * pi * xi * A])
        B = np.hstack([even_window(xi) * A, odd_window(xi) * A]) / N
        R = abs(V.conj().T @ B - np.eye(2 * len(support)))
        assert np.linalg.norm(A, 2) ** 2 <= (1 + 2 * pi) * N
        assert max(R.sum(axis=0).max(), R.sum(axis=1).max()) < 0.6
        assert abs(B @ np.linalg.inv(V.conj().T @ B)).max() <= 2.5 * 2 / N
