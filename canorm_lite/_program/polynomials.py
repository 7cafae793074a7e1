"""Dual polynomials ``Q(f) = Σ_t q[t] exp(-2πi f t)`` and their maxima."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input.read import as_array, as_rows
from .._signals.model import atoms_at, real, wrap

OVERSAMPLING = 32  # the grid then comes within about 0.1% of the highest peak
PIECE = 1_000_000  # long jobs are cut into pieces of about this many entries


def dual_polynomial(dual: ArrayLike, f: ArrayLike) -> np.ndarray:
    """Evaluate ``Q(f) = Σ_t dual[t] exp(-2πi f t)`` for each row of `dual`.

    Returns
    -------
    complex array
        For a dual of shape (..., n), of shape (..., k) at k frequencies, or (...) at a single one.

    Examples
    --------
    >>> print(abs(ca.dual_polynomial(ca.atoms(0.25, 8) / 8, [0.25, 0.5])).round(6))
    [1. 0.]
    """
    q, f = np.atleast_1d(as_array(dual, "dual")), real(f, "f")
    _checks.array_size(q.size // _checks.whole(q.shape[-1], "n", 1) * f.size, "the values")
    t = np.flatnonzero(q.reshape(-1, q.shape[-1]).any(axis=0))  # a long dual is mostly zeros
    pieces = np.array_split(f.ravel(), f.size * len(t) // PIECE + 1)
    Q = np.concatenate([q[..., t] @ atoms_at(-piece, t) for piece in pieces], axis=-1)
    return Q.reshape(q.shape[:-1] + f.shape)[()]


def peaks(dual: ArrayLike, above: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Find the local maxima of ``|Q|`` higher than `above`, for one `dual` of shape (n,).

    A grid of at least 32n points finds the peaks and Newton's method refines them, so two peaks
    within one step of that grid count as one. If ``|Q|`` is constant, one peak is reported, at 0.

    Returns
    -------
    frequencies, moduli : arrays, sorted by frequency

    Examples
    --------
    >>> frequencies, moduli = ca.peaks(ca.atoms(0.3, 8) / 8, above=0.5)
    >>> print(frequencies.round(6), moduli.round(6))
    [0.3] [1.]
    """
    q = as_array(dual, "dual")
    if q.ndim != 1 or q.size == 0:
        raise ValueError(f"peaks takes one polynomial, of shape (n,); got {q.shape}")
    grid = Grid(q[None])
    if grid.is_flat():
        f, moduli = np.zeros(1), grid.moduli[0, :1]
    else:
        found = grid.peaks()
        f, moduli = found.frequencies, found.heights
    order = np.argsort(f)
    order = order[moduli[order] > above]
    return f[order], moduli[order]


def dual_norm(dual: ArrayLike, *, common_weight: float = 1.0) -> float:
    """Return the dual of the CA-norm: the largest value of any ``|Q_j|`` or of ``|Σ_j Q_j|``.

    `dual` has shape (J, n). For one row, of shape (n,), this is the dual of the atomic norm.
    The sum is divided by `common_weight`, as in `recover`.

    Returns
    -------
    float, the maximum over all frequencies, refined by Newton's method

    Examples
    --------
    Each of two polynomials peaks at 1, and their sum at 2.

    >>> round(ca.dual_norm([ca.atoms(0.1, 8) / 8] * 2), 6)
    2.0
    """
    weight = _checks.positive(common_weight, "common_weight")
    return highest_peaks(with_sum(as_rows(dual, "dual"), weight)).top


def with_sum(dual: np.ndarray, common_weight: float) -> np.ndarray:
    """Return the rows that must stay below 1: each sensor's, then their weighted sum if J > 1."""
    if len(dual) == 1:
        return dual
    return np.concatenate([dual, dual.sum(axis=0, keepdims=True) / common_weight])


class Peaks(NamedTuple):
    """Local maxima of the moduli of several polynomials."""

    rows: np.ndarray
    frequencies: np.ndarray
    values: np.ndarray

    @property
    def heights(self) -> np.ndarray:
        return np.abs(self.values)

    @property
    def top(self) -> float:
        return float(self.heights.max(initial=0))

    def only(self, kept: np.ndarray) -> "Peaks":
        return Peaks(*(column[kept] for column in self))

    @classmethod
    def joined(cls, parts: list["Peaks"]) -> "Peaks":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def highest_peaks(rows: np.ndarray) -> Peaks:
    """Return the highest peak of all the rows, and every other within 0.1% of it.

    Of a nearly flat row, only the highest are returned. Refining starts from every grid point that
    such a peak could be near, so a peak may be listed more than once. Many rows get a coarser grid,
    and as many starts as the fine one would give.
    """
    found, highest, between = [], 0.0, 1 if rows.size < 20_000 else 4
    for first, grid in grids(rows, OVERSAMPLING // between):
        top, spread = grid.extent
        highest = max(highest, top.max())
        floor = np.maximum(0.999 * highest, top - 1e-3 * spread)
        near = grid.moduli > floor - grid.rise - 1e-15 * top
        near[spread[:, 0] < 1e-12 * highest, 64:] = False  # a few points stand for a flat row
        row, at = np.divmod(np.flatnonzero(near), grid.size)
        for start in (np.arange(between) - between // 2) / between:
            peaks = grid.refine(row, at, start)
            found.append(peaks._replace(rows=first + peaks.rows))
    return Peaks.joined(found)


def peaks_above(rows: np.ndarray, floor: float) -> Peaks:
    """Return the local maxima of each row that are higher than `floor`."""
    found = []
    for first, grid in grids(rows, 8):
        peaks = grid.peaks(floor - grid.rise)
        found.append(peaks._replace(rows=first + peaks.rows).only(peaks.heights > floor))
    return Peaks.joined(found)


def grids(rows: np.ndarray, oversampling: int) -> Iterator[tuple[int, "Grid"]]:
    """Yield the grids of a few rows at a time, each with the number of its first row."""
    count = max(1, PIECE // 4 // (oversampling * rows.shape[1]))
    for first in range(0, len(rows), count):
        yield first, Grid(rows[first : first + count], oversampling)


class Grid:
    """Polynomials at equally spaced frequencies, by the FFT, and the peaks between those."""

    def __init__(self, rows: np.ndarray, oversampling: int = OVERSAMPLING) -> None:
        self.n = rows.shape[1]
        self.size = fast_length(oversampling * self.n)
        _checks.array_size(len(rows) * self.size, "the grid of frequencies")
        # Given padded rows, NumPy transforms several at a time, which is quicker if they are short.
        padded = np.zeros((len(rows), self.size if self.size <= 16_384 else self.n), complex)
        padded[:, : self.n] = rows
        self.values = np.fft.fft(padded, self.size)
        self.moduli = np.abs(self.values)

    @cached_property
    def extent(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's greatest modulus, and how far below that its least lies, as columns."""
        top = self.moduli.max(axis=1, keepdims=True)
        return top, top - self.moduli.min(axis=1, keepdims=True)

    @property
    def rise(self) -> np.ndarray:
        """How far a row can peak above its nearest grid point, by Bernstein's inequality."""
        return 1.3 * (self.n / self.size) ** 2 * np.minimum(self.extent[0], 2 * self.extent[1])

    def is_flat(self) -> bool:
        return bool(np.ptp(self.moduli) <= 1e-12 * self.moduli.max())

    def local_maxima(self, floor: Any, half: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and places of those above `floor`; with `half`, only up to f = 1/2."""
        moduli = self.moduli
        row, at = np.divmod(np.flatnonzero(moduli > floor), self.size)
        here = moduli[row, at]
        left, right = moduli[row, at - 1], moduli[row, at + 1 - self.size]
        top = (here >= right) & np.where(at, here > left, here >= left)  # a flat row peaks at 0
        if half:
            top &= 2 * at <= self.size
        return row[top], at[top]

    def peaks(self, floor: Any = 0.0, half: bool = False) -> Peaks:
        return self.refine(*self.local_maxima(floor, half))

    def refine(self, row: np.ndarray, at: np.ndarray, start: float = 0.0) -> Peaks:
        """Go uphill from some grid points, by Newton's method on ``|Q|²``, at most one grid step.

        Near a grid point, Q is replaced by the polynomial through its neighbours. With time
        measured from the middle, which leaves ``|Q|`` as it is, the two agree up to rounding.
        The climb may `start` a fraction of a step away.
        """
        if len(at) > PIECE // 50:
            halves = zip(np.array_split(row, 2), np.array_split(at, 2), strict=True)
            return Peaks.joined([self.refine(*half, start) for half in halves])
        offsets, taylor = _stencil(5 if self.size >= OVERSAMPLING * self.n else 9)
        height = self.moduli[row, at]
        near = self.values[row[:, None], (at[:, None] + offsets) % self.size]
        # Divided as reals, because complex division overflows when `height` is subnormal.
        near = (near.view(float) / height[:, None]).view(complex)
        centring = 1j * np.pi * (self.n - 1) / self.size
        series = ((near * np.exp(centring * offsets)) @ taylor).reshape(len(at), 3, len(offsets))
        x, (Q, dQ, ddQ) = np.full(len(at), start), (series @ start ** np.arange(len(offsets))).T
        for _ in range(30):
            slope, bend = (Q.conj() * dQ).real, -(Q.conj() * ddQ + dQ.conj() * dQ).real
            step = slope / np.maximum(bend, 2 * np.abs(slope) + 1e-9)
            x, before = np.minimum(np.maximum(x + step, -1), 1), x
            if np.abs(x - before).max(initial=0) < 1e-7:
                break
            Q, dQ, ddQ = np.vecdot(np.vander(x, len(offsets), True)[:, None], series).T
        values = height * Q * np.exp(-centring * x)
        uphill = (np.abs(Q) > 1 - 1e-12) & (np.abs(x) > 1e-9)  # so that 0 stays 0, not 0.999...
        f = wrap((at + uphill * x) / self.size)
        return Peaks(row, f, np.where(uphill, values, self.values[row, at]))


@cache
def _stencil(reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the points -reach to reach, and Lagrange's polynomials on them.

    Row k holds the coefficients of the one that is 1 at point k, then of its two derivatives.
    """
    points = np.arange(-reach, reach + 1)
    basis = np.array([np.poly(points[points != p])[::-1] for p in points])
    basis /= [[np.prod(1.0 * p - points[points != p])] for p in points]
    derive = np.diag(np.arange(1.0, len(points)), -1)
    return points, np.hstack([basis, basis @ derive, basis @ derive @ derive]).astype(complex)


@cache
def fast_length(least: int) -> int:
    """Return a length with no large prime factor, at most a quarter above `least`."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5))
