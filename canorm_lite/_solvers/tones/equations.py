"""The dual of least weighted energy that meets the sign of every tone at a peak.

Each tone puts three real equations on q, whose rows are the tone's derivatives. A sensor's own
tones involve only its q_j. The common tones involve only the sum s of the q_j, which has an entry
for each instant that is measured.
"""

from typing import Any

import numpy as np

from ..linalg import add_to_diagonal, times
from .fit import Fit
from .layout import ALL

DENSE = 600  # the most real entries of s for which one dense solve beats conjugate gradients


class Equations:
    """Holds what each sensor would choose `alone`, and how `freely` it can move from there."""

    def __init__(self, fit: Fit, pooled: Fit | None = None) -> None:
        """Start with equal weights. The common tones are in `fit`, or are the `pooled` sensor's."""
        self.samples, self.problem, layout = fit.samples, fit.problem, fit.layout
        problem, J, width = fit.problem, fit.problem.J, fit.samples.parts
        rows = fit.derivatives(ALL, fit.atoms_of(ALL))
        self.own = rows[: 3 * layout.own].swapaxes(0, 1)
        self.own_target = (layout.filled[: layout.own].T[:, :, None] * [1.0, 0, 0]).reshape(J, -1)
        self.place = (width * problem.place[:, :, None] + np.arange(width)).reshape(J, -1)  # in s
        self.used = np.repeat(self.samples.used, width, axis=1)
        if pooled:
            self.common = pooled.derivatives(ALL, pooled.atoms_of(ALL))[:-1, 0]
        else:
            shared = rows[3 * layout.own : -1]
            self.common = np.zeros((len(shared), width * len(problem.instants)))
            self.common[:, self.place[self.used]] = shared[:, self.used]
        self.common_target = problem.weights[-1] * (np.arange(len(self.common)) % 3 == 0)
        self.empty = 1.0 - self.common.any(axis=1)  # rows of unpaired tones, which need a diagonal
        identity = self.used[:, None] * np.eye(self.used.shape[1])
        self.alone, self.freely = self._choices(slice(None), identity)

    def weigh(self, sensors: Any, weights: np.ndarray) -> None:
        """Give some sensors an energy: ``|Q_j|²`` times their weights, on a grid of frequencies."""
        t, used = self.problem.Phi[sensors], self.samples.used[sensors]
        lags, pair = np.fft.ifft(weights), used[:, :, None] & used[:, None, :]
        T = lags[np.arange(len(lags))[:, None, None], t[:, :, None] - t[:, None, :]]
        inverse = self._as_real(np.linalg.inv(np.where(pair, T, np.eye(T.shape[1]))) * pair)
        self.alone[sensors], self.freely[sensors] = self._choices(sensors, inverse)

    def _choices(self, sensors: Any, inverse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `alone`, and the inverse energy on the null space of each sensor's equations."""
        spread = self.own[sensors] @ inverse
        solved = np.linalg.inv(add_to_diagonal(spread @ self.own[sensors].mT, 1e-13)) @ spread
        return times(solved.mT, self.own_target[sensors]), inverse - spread.mT @ solved

    def hold(self, sensors: np.ndarray, q: np.ndarray) -> None:
        """Fix the duals of some sensors, so that the others must make up the sum."""
        self.alone[sensors], self.freely[sensors] = self.samples.as_real(q), 0

    def pull(self, weights: np.ndarray, steps: int = 100) -> np.ndarray:
        """Return how the sum pulls on the sensors at each entry of s, given its own weights."""
        if self.problem.J == 1:
            return np.zeros(self.common.shape[1])
        weights = weights / self.problem.weights[-1] ** 2
        small = self.common.shape[1] <= DENSE
        return self._directly(weights) if small else self._by_gradients(weights, steps)

    def dual(self, pull: np.ndarray, sensors: Any = slice(None)) -> np.ndarray:
        q = self.alone[sensors] + self._moves(pull, sensors)
        return q + 0j if self.samples.real else q.view(complex)

    def _moves(self, pull: np.ndarray, sensors: Any = slice(None)) -> np.ndarray:
        """Return how each q_j moves under a pull on the entries of s. K maps it to their sum."""
        return times(self.freely[sensors], pull[self.place[sensors]])

    def _sum(self, q: np.ndarray) -> np.ndarray:
        return np.bincount(self.place.ravel(), q.ravel(), self.common.shape[1])

    def _directly(self, weights: np.ndarray) -> np.ndarray:
        """Solve for s and the common multipliers μ, and return the pull ``C^T μ - T s``."""
        C, (count, size), t = self.common, self.common.shape, self.problem.instants
        cells = size * self.place[:, :, None] + self.place[:, None, :]
        K = np.bincount(cells.ravel(), self.freely.ravel(), size**2).reshape(size, size)
        T = self._as_real(np.fft.ifft(weights)[t[:, None] - t])
        system = np.zeros((size + count, size + count))
        system[:size, :size] = add_to_diagonal(K @ T, 1.0)
        system[:size, size:], system[size:, :size] = -K @ C.T, C
        add_to_diagonal(system[size:, size:], self.empty)
        x = np.linalg.solve(system, np.concatenate([self._sum(self.alone), self.common_target]))
        return x[size:] @ C - T @ x[:size]

    def _by_gradients(self, weights: np.ndarray, steps: int) -> np.ndarray:
        """Find the same pull by conjugate gradients, in the inner product of K, with T by the FFT.

        Every step keeps the common equations, so an early stop costs only energy.
        """
        C, columns, t = self.common, self.common.T.copy(), self.problem.instants
        KC = np.zeros(columns.shape)
        for place, freely, used in zip(self.place, self.freely, self.used, strict=True):
            KC[place[used]] += freely[used] @ columns[place]
        inverse = np.linalg.inv(add_to_diagonal(C @ KC, self.empty))

        def slope(pull: np.ndarray, s: np.ndarray) -> np.ndarray:
            spread = np.zeros(len(weights), complex)
            spread[t] = s if self.samples.real else s.view(complex)
            pull = pull + self.samples.as_real(np.fft.ifft(weights * np.fft.fft(spread))[t])
            return pull - inverse @ (pull @ KC) @ C

        alone = self._sum(self.alone)
        pull = inverse @ (self.common_target - C @ alone) @ C
        downhill = -slope(pull, alone + self._sum(self._moves(pull)))
        direction, sizes = 0 * pull, [np.inf]
        for _ in range(steps):
            sizes.append(downhill @ self._sum(self._moves(downhill)))
            if sizes[-1] <= 1e-12 * sizes[1] + 1e-20:
                break
            direction = downhill + sizes[-1] / sizes[-2] * direction
            change = self._sum(self._moves(direction))
            bend = slope(direction, change)
            length = sizes[-1] / (change @ bend)
            pull, downhill = pull + length * direction, downhill - length * bend
        return pull + inverse @ (self.common_target - C @ alone - pull @ KC) @ C  # for rounding

    def _as_real(self, T: np.ndarray) -> np.ndarray:
        """Return the real matrices that act on interleaved real and imaginary parts as T does."""
        if self.samples.real:
            return T.real
        rows = np.empty((*T.shape[:-1], 2, T.shape[-1]), complex)
        rows[..., 0, :], rows[..., 1, :] = T.conj(), 1j * T.conj()
        return rows.view(float).reshape(*T.shape[:-2], 2 * T.shape[-1], -1)
