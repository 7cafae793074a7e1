"""The problem in the form that every solver takes, the two forms of an answer, and its check.

With measurements rewritten as ``rows_j (z_c + z_j) = values_j``, the problem is

    minimise    common_weight ‖z_c‖_A + Σ_j ‖z_j‖_A + Σ |misfit|² / (2 ridge),

where a row whose ridge is 0 must fit exactly. Its dual is

    maximise    Re Σ conj(q) values - Σ ridge |q|² / 2
    subject to  |Q_j(f)| <= 1 and |Σ_j Q_j(f)| <= common_weight for all f.

The components are numbered as *blocks*: the J innovations, then the common part unless J = 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._signals.measurements import Measurements, Sensor
from .._signals.model import synthesise
from .polynomials import Peaks, highest_peaks, with_sum
from .toeplitz import Pair


@dataclass(frozen=True)
class Problem:
    """A problem scaled to unit size. Sensors with fewer rows are padded with rows of zeros."""

    n: int
    Phi: np.ndarray  # (J, r, n) orthonormal rows, or (J, r) instants padded with n
    values: np.ndarray  # (J, r)
    ridge: np.ndarray  # (J, r)
    weights: np.ndarray  # (blocks,)
    scale: float  # what the signals were divided by
    unexplained: float  # the cost of the part of noisy data that no signal can produce
    real: bool  # whether the data are real
    gains: np.ndarray | float = 1.0  # (J, r): what each row of Phi is multiplied by

    @property
    def J(self) -> int:
        return len(self.values)

    @property
    def subsampled(self) -> bool:
        return self.Phi.ndim == 2

    @property
    def noisy(self) -> bool:
        return bool(self.ridge.all())

    @property
    def used(self) -> np.ndarray:
        """Which entries of sub-sampled data are not padding."""
        return self.Phi < self.n

    @cached_property
    def instants(self) -> np.ndarray:
        """Those at which some sensor has a sample."""
        return np.flatnonzero(np.bincount(self.Phi.ravel(), minlength=self.n)[: self.n])

    @cached_property
    def place(self) -> np.ndarray:
        """Where each sample stands among those `instants`; 0 for padding."""
        return np.searchsorted(self.instants, self.Phi) * self.used

    @property
    def overlap(self) -> float:
        """How many sensors have a sample at one of the `instants`, on average."""
        return self.used.sum() / len(self.instants)

    @property
    def aliased(self) -> bool:
        """Whether the samples are so regular that no tone can be told from some other."""
        return self.subsampled and np.gcd.reduce(self.instants - self.instants[:1]) != 1

    @cached_property
    def rows(self) -> np.ndarray:
        rows = (self.Phi[..., None] == np.arange(self.n)) + 0j if self.subsampled else self.Phi
        return np.expand_dims(self.gains, -1) * rows

    def value(self, scaled: float) -> float:
        """Return a value of the objective in the units of the data."""
        return float(self.scale * (scaled + self.unexplained))

    def whitened(self, gains: np.ndarray) -> "Problem":
        """Multiply each measurement by a gain. The optimum stays, with q divided by the gains."""
        values, ridge = gains * self.values, gains**2 * self.ridge
        return replace(self, values=values, ridge=ridge, gains=gains)

    def lone(self, j: int) -> "Problem":
        """Keep one sensor of sub-sampled data, without its padding."""
        Phi, values, ridge = (a[None, j, self.used[j]] for a in (self.Phi, self.values, self.ridge))
        return replace(self, Phi=Phi, values=values, ridge=ridge, weights=np.ones(1))

    @cached_property
    def pooled(self) -> "Problem":
        """One sensor that takes everyone's measurements, and finds them all zero."""
        if self.subsampled:
            Phi = self.instants
        else:
            rows = np.vstack(list(self.rows))
            Phi = _orthonormalise(Sensor(np.zeros(len(rows)), self.n, rows), 0.0, 0)[0]
        zero = np.zeros((1, len(Phi)))
        return Problem(self.n, Phi[None], zero + 0j, zero, np.ones(1), 1.0, 0.0, self.real)

    def signals(self, z: np.ndarray) -> np.ndarray:
        """Add the common block to each sensor's."""
        return z[: self.J] + z[self.J :].sum(axis=0)

    def measure(self, signals: np.ndarray) -> np.ndarray:
        """Return ``rows_j x_j`` for each sensor."""
        if not self.subsampled:
            return np.einsum("jrt,jt->jr", self.rows, signals)
        picked = signals[np.arange(self.J)[:, None], self.Phi % self.n]
        return picked * self.used * self.gains

    def completed(self, point: "Point") -> np.ndarray:
        """Return a point's signals in the units of the data, with exact measurements put back."""
        signals = self.signals(point.components(self)[0])
        missed = self.values - self.measure(signals)
        return self.scale * (signals + self.adjoint(missed * (self.ridge == 0)))

    def adjoint(self, q: np.ndarray, sensors: Any = slice(None)) -> np.ndarray:
        """Return ``rows_j^* q_j`` for each sensor, or for some, given only their q."""
        if not self.subsampled:
            return np.einsum("jrt,jr->jt", self.rows[sensors].conj(), q)
        dual = np.zeros((len(q), self.n + 1), complex)
        gains = self.gains[sensors] if isinstance(self.gains, np.ndarray) else self.gains
        dual[np.arange(len(q))[:, None], self.Phi[sensors]] = gains * q
        return dual[:, :-1]


class Blocks(NamedTuple):
    """An answer in which each ``[[toep(u_b), z_b], [z_b^*, t_b]]`` is semidefinite."""

    u: np.ndarray  # (blocks, n)
    z: np.ndarray  # (blocks, n)
    t: np.ndarray  # (blocks,)
    q: np.ndarray  # (J, r)

    def components(self, problem: Problem) -> Pair:
        """Return each block's signal, and an upper bound on its atomic norm."""
        return self.z, (self.u[:, 0].real + self.t) / 2


class ToneList(NamedTuple):
    """An answer that names its tones."""

    block: np.ndarray  # (k,), sorted
    f: np.ndarray  # (k,)
    c: np.ndarray  # (k,)
    q: np.ndarray  # (J, r)

    @classmethod
    def empty(cls, problem: Problem) -> "ToneList":
        return cls(np.zeros(0, int), np.zeros(0), np.zeros(0, complex), 0 * problem.values)

    def components(self, problem: Problem) -> Pair:
        blocks = len(problem.weights)
        place = np.arange(len(self.f)) - np.searchsorted(self.block, self.block)
        f = np.zeros((blocks, place.max(initial=0) + 1))
        c = np.zeros(f.shape, complex)
        f[self.block, place], c[self.block, place] = self.f, self.c
        few = min(f.shape[1], 2 + 2 * len(self.f) // blocks)  # so that little of it is padding
        z = synthesise(f[:, :few], c[:, :few], problem.n)
        if len(rich := self.block[place == few]):
            z[rich] += synthesise(f[rich, few:], c[rich, few:], problem.n)
        return z, np.abs(c).sum(axis=1)


Point = Blocks | ToneList


def prepare(
    data: Measurements,
    penalty: np.ndarray | float = 0.0,
    common_weight: float = 1.0,
    only: int | None = None,
) -> Problem:
    """State the problem of all the sensors, or of `only` one. Penalty 0 asks for an exact fit."""
    chosen = range(data.J) if only is None else [only]
    sensors = {j: data._sensors[j] for j in chosen}
    J, n = len(sensors), data.n
    penalties = np.broadcast_to(penalty, data.J)
    subsampled = all(sensor.subsampled for sensor in sensors.values())
    reduced = [
        (sensor.Phi, sensor.y, 1.0, 0.0) if subsampled else _orthonormalise(sensor, penalties[j], j)
        for j, sensor in sensors.items()
    ]
    shape = J, max(1, *(len(values) for _, values, _, _ in reduced))
    scale = np.abs(np.concatenate([values for _, values, _, _ in reduced])).max(initial=0) or 1.0
    Phi = np.full(shape, n) if subsampled else np.zeros((*shape, n), complex)
    values, ridge, unexplained = np.zeros(shape, complex), np.ones(shape), 0.0
    for k, j in enumerate(sensors):
        basis, coordinates, gains, rest = reduced[k]
        r, lam = len(basis), penalties[j]
        Phi[k, :r], values[k, :r] = basis, coordinates / scale
        ridge[k, :r] = lam / scale / gains**2 if lam else 0.0
        unexplained += rest / lam * rest / scale / 2 if lam else 0.0
    weights = np.append(np.ones(J), common_weight) if J > 1 else np.ones(1)
    return Problem(n, Phi, values, ridge, weights, float(scale), unexplained, data._real)


def _orthonormalise(
    sensor: Sensor, penalty: float, j: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return orthonormal rows, their values, their gains, and the length of y outside the range."""
    Phi, y = sensor.matrix(), sensor.y
    if len(y) <= sensor.n and np.array_equal(Phi @ Phi.conj().T, np.eye(len(y))):
        return Phi, y, np.ones(len(y)), 0.0
    if not penalty:  # an equation means the same at any scale, so a faint row must not pass for 0
        sizes = np.abs(Phi).max(axis=1)
        sizes[sizes == 0] = 1.0
        Phi, y = Phi / sizes[:, None], y / sizes
    left, gains, basis = np.linalg.svd(Phi, full_matrices=False)
    rank = np.count_nonzero(gains > gains[0] * max(Phi.shape) * np.finfo(float).eps)
    inside = left[:, :rank].conj().T @ y
    rest = float(np.linalg.norm(y - left[:, :rank] @ inside))
    if not penalty and rest > 1e-9 * np.linalg.norm(y):
        raise ValueError(
            f"the measurements of sensor {j} contradict each other: no signal gives them all. "
            "If they are noisy, pass noise=."
        )
    return basis[:rank], inside / gains[:rank], gains[:rank], rest


class Verified(NamedTuple):
    """Feasible signals and a feasible dual, whose values enclose the optimal one."""

    signals: np.ndarray
    dual: np.ndarray
    upper: float
    lower: float
    gap: float
    peaks: Peaks  # the highest of the point's own dual, before any scaling


def verify(problem: Problem, point: Point) -> Verified:
    """Make any answer feasible, and return bounds that do not rest on a solver's word.

    Signals are moved until their misfit is exactly ``ridge · q``. The move costs at most its
    length, since ``‖x‖_A <= ‖x‖_2``. The dual is divided by its true dual norm if that exceeds 1.
    """
    z, norms = point.components(problem)
    signals, dual = problem.signals(z), problem.adjoint(point.q)
    move = problem.values - problem.measure(signals) - problem.ridge * point.q
    misfit_cost = np.vdot(point.q, problem.ridge * point.q).real / 2
    if problem.noisy and not norms.any():  # zero needs no move, whose rounding could swamp its cost
        upper = np.vdot(problem.values, problem.values / problem.ridge).real / 2
    else:
        upper = problem.weights @ norms + np.linalg.norm(move, axis=1).sum() + misfit_cost
        signals += problem.adjoint(move)

    peaks = highest_peaks(with_sum(dual, problem.weights[-1]))
    shrink = max(1.0, peaks.top)
    lower = np.vdot(point.q, problem.values).real / shrink - misfit_cost / shrink**2
    upper *= 1 + 1e-14  # so that rounding cannot cross the bounds
    gap = float(abs(upper - lower) / upper) if upper else 0.0
    return Verified(signals, dual / shrink, upper, lower, gap, peaks)
