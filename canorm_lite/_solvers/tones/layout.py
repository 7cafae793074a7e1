"""The samples and the tones of all sensors, laid out as arrays that NumPy can treat at once."""

from functools import cached_property

import numpy as np

from ..._program.polynomials import Grid, with_sum
from ..._program.problem import Problem
from ..linalg import times

OVERSAMPLING = 4  # of the grid that starts a tone; from so near its peak, refitting finds it
GROUP = 20_000  # about the most samples, with padding, that are treated at once

Group = tuple[np.ndarray | slice, slice]  # some sensors, and the places that hold their samples
ALL: Group = slice(None), slice(None)


class Samples:
    """The instants of a problem. Arrays have shape (J, r), with `used` false on padding.

    A general sensing matrix takes all n instants, and `measure` then applies it.
    """

    def __init__(self, problem: Problem, penalty: float = 0.0) -> None:
        self.problem, self.penalty = problem, penalty
        self.J, self.n, self.real = problem.J, problem.n, problem.real
        self.parts = 1 if self.real else 2  # the real numbers in a measurement
        self.rounding = max(1e-12, 3e-15 * self.n)  # of a sample; it grows with the record's length
        t = problem.Phi if problem.subsampled else np.tile(np.arange(self.n), (self.J, 1))
        self.used = t < problem.n
        self.gains = self.used * (problem.gains if problem.subsampled else 1)
        rows = self.gains[..., None] if problem.subsampled else problem.rows
        m = (abs(rows) ** 2).sum(axis=(1, 2))
        self.m = np.append(m, m.sum())[: len(problem.weights)]  # the energy of each block's atoms
        self.angles = 2j * np.pi * t
        self.tau = 2 * np.pi / self.n * (t - (self.n - 1) / 2)
        self.factors = np.array([self.gains, 1j * self.gains, 1j * self.gains * self.tau])

    @cached_property
    def groups(self) -> list[Group]:
        """Gather sensors with about as many samples, so that none is padded to the richest."""
        if self.used.size <= GROUP or not self.problem.subsampled:
            return [ALL]
        counts, groups = self.used.sum(axis=1).clip(1), list[Group]()
        left = np.argsort(-counts)
        while len(left):
            some, left = np.split(left, [1 + GROUP // counts[left[0]]])
            groups.append((some, slice(counts[some[0]])))
        return groups

    @cached_property
    def energies(self) -> np.ndarray:
        """The squared length of each sensor's measured atoms, over the grid."""
        if self.problem.subsampled:
            return self.m[: self.J, None]
        return np.array([sum(Grid(P.conj(), OVERSAMPLING).moduli ** 2) for P in self.problem.rows])

    @cached_property
    def numbers(self) -> np.ndarray:
        """How many real numbers were measured of each block."""
        measured = self.used if self.problem.subsampled else self.problem.rows.any(axis=2)
        return self.parts * with_sum(measured.sum(axis=1), 1)

    def as_real(self, rows: np.ndarray) -> np.ndarray:
        """Turn complex rows into real ones whose dot products are the real inner products."""
        return np.ascontiguousarray(rows.real) if self.real else rows.view(float)

    def measure(self, x: np.ndarray) -> np.ndarray:
        """Turn values at the instants into measurements, along the last two axes."""
        return x * self.gains if self.problem.subsampled else times(self.problem.rows, x)

    def polynomials(self, q: np.ndarray, oversampling: int) -> Grid:
        """Return each block's polynomial for the dual q, scaled so that its ceiling is 1."""
        return Grid(with_sum(self.problem.adjoint(q), self.problem.weights[-1]), oversampling)


class Layout:
    """The tones in each sensor's signal, in *slots*: its own, then padding, then the common ones.

    `block` is sorted, so a list of tones holds each sensor's own in turn and the common ones last.
    """

    def __init__(self, block: np.ndarray, J: int) -> None:
        starts = np.searchsorted(block, np.arange(J + 1))
        self.block, self.first_common = block, int(starts[J])
        self.own = int((starts[1:] - starts[:J]).max())  # the number of slots that are not common
        self.slots = np.arange(self.own + len(block) - starts[J])[:, None] + starts[:J]
        self.filled = self.slots < starts[1:]
        self.slots[self.own :] += starts[J] - self.own - starts[:J]
        self.filled[self.own :] = True
        self.slots *= self.filled
        self.size = len(self.slots)

    def gather(self, own: np.ndarray, common: np.ndarray) -> np.ndarray:
        """List a value for each tone, given those of the own slots, of shape (J, own, ...)."""
        return np.concatenate([own[self.filled[: self.own].T], common])
