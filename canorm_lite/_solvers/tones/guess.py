"""Guess the tones of exact data, and look for the certificate that makes them the optimum.

The guess adds what explains most, refits everything, and repeats, as in Mamandipoor, Ramasamy and
Madhow (2015), *Newtonized Orthogonal Matching Pursuit*. It is not convex, and proves nothing.

Chapter 7 takes the dual of least energy that meets each tone's sign at a peak. Here the energy is
weighted by frequency, and the weights are raised wherever the last try came out high, which presses
the other peaks below the ceiling: Lawson (1961), *Contributions to the Theory of Linear Least
Maximum Approximation*. The constants of both were chosen by trial.
"""

from collections.abc import Iterator

import numpy as np

from ..._program.polynomials import fast_length
from ..._program.problem import ToneList, Verified
from ..._signals.model import distance_to
from ..linalg import add_to_diagonal, times
from .fit import Fit
from .layout import Samples

NUMBERS_PER_TONE = 4.8  # a tone has 3 real unknowns; with fewer numbers than this, give up
OVERSAMPLING = 8  # of the weights; a dual that passes is then verified off the grid


def fits(samples: Samples) -> Iterator[Fit]:
    """Yield better and better fits, until one is exact or the tones are too many for the data."""
    most = samples.m[-1] * samples.parts / NUMBERS_PER_TONE
    fit = Fit.empty(samples)
    while not fit.is_exact:
        count = max(0, round((most - len(fit.f)) / 3))
        if not len(new := _strongest(fit)[:count]):
            return
        fit = fit.plus_peaks(*new.T).refitted()
        if fit.is_exact and (tidy := fit.merged()) is not fit:
            fit = tidy.refitted()
        yield fit


def _strongest(fit: Fit) -> np.ndarray:
    """List the block and place of each peak that explains a good share of what the best one does.

    A frequency goes to the common block or to sensors' own, whichever explains more there.
    """
    J, counts = fit.problem.J, np.maximum(fit.samples.m, 1)[:, None]
    gain = fit.spectra.moduli**2 / counts
    best = gain.max(axis=1, keepdims=True)
    floor = np.maximum(np.maximum(0.3 * best.max(), 0.5 * best), (1 - 1e-9) * gain[-1])
    if J > 1:
        floor[J] = np.maximum(max(0.3 * best.max(), 0.5 * best[:J].max()), gain[:J].max(axis=0))
    found = fit.spectra.local_maxima(np.sqrt(floor * counts), half=fit.problem.real)
    return np.transpose(found)[np.argsort(-gain[found])]


def duals(fit: Fit) -> Iterator[tuple[np.ndarray, float]]:
    """Yield duals q that meet the signs of the tones, each with its greatest height on a grid."""
    samples, equations = fit.samples, _Equations(fit)
    weights = np.ones((len(samples.m), fast_length(OVERSAMPLING * samples.n)))
    weights[samples.J :] = 2
    while True:
        q = equations.least_energy(np.fft.ifft(weights))
        moduli = samples.polynomials(q, OVERSAMPLING).moduli
        yield q, moduli.max()
        weights *= np.maximum(moduli, 0.6) ** 2
        weights /= weights.mean()


def is_strict(tones: ToneList, verified: Verified) -> bool:
    """Tell whether the polynomials fall away from each tone, and stay clear of 1 elsewhere."""
    fall = np.minimum(0.05 * _away(tones, verified) ** 2, 2e-4)
    return bool((verified.peaks.heights <= 1 + 1e-8 - fall).all())


def has_tie(tones: ToneList, verified: Verified) -> bool:
    """Tell whether a polynomial touches 1 where it has no tone, so that another would do too."""
    return bool((verified.peaks.heights[_away(tones, verified) > 0.1] > 1 - 1e-7).any())


def _away(tones: ToneList, verified: Verified) -> np.ndarray:
    """Return the distance from each peak to its block's nearest tone, in units of 1/n."""
    peaks, n = verified.peaks, verified.dual.shape[1]
    return n * distance_to(peaks.rows, peaks.frequencies, tones.block, tones.f)


class _Equations:
    """The three real equations that each tone puts on q: it has modulus 1, the sign, and a peak.

    Their rows are the tone's derivatives. A sensor's own tones involve only its q_j. The common
    tones involve only the sum s of the q_j, which has an entry for each instant that is measured.
    """

    def __init__(self, fit: Fit) -> None:
        samples, layout, problem = fit.samples, fit.layout, fit.problem
        self.samples, J, width = samples, samples.J, samples.parts
        self.lag = problem.Phi[:, :, None] - problem.Phi[:, None, :]
        self.pair = samples.used[:, :, None] & samples.used[:, None, :]
        self.own = fit.derivatives[: 3 * layout.own].swapaxes(0, 1)
        self.own_target = (layout.filled[: layout.own].T[:, :, None] * [1.0, 0, 0]).reshape(J, -1)

        place = np.searchsorted(problem.instants, problem.Phi) * samples.used
        self.place = (width * place[:, :, None] + np.arange(width)).reshape(J, -1)  # of q_j in s
        shared = fit.derivatives[3 * layout.own : -1]
        used = np.repeat(samples.used, width, axis=1)
        self.common = np.zeros((len(shared), width * len(problem.instants)))
        self.common[:, self.place[used]] = shared[:, used]
        self.common_target = problem.weights[-1] * (np.arange(len(shared)) % 3 == 0)

    def least_energy(self, lags: np.ndarray) -> np.ndarray:
        """Return the q of least energy. Each block's energy is the Toeplitz form of its `lags`."""
        J, D = self.samples.J, self.own
        T = lags[np.arange(J)[:, None, None], self.lag]
        T = np.where(self.pair, T, np.eye(T.shape[1]))
        inverse = self._as_real(np.linalg.inv(T) * self.pair)
        spread = D @ inverse
        solved = np.linalg.inv(add_to_diagonal(spread @ D.mT, 1e-13)) @ spread
        q = times(solved.mT, self.own_target)  # what each sensor would choose alone
        if J > 1:
            reduced = inverse - spread.mT @ solved  # on the null space of its equations
            q += times(reduced, self._common_term(q, reduced, lags[J])[self.place])
        return q + 0j if self.samples.real else q.view(complex)

    def _common_term(self, q: np.ndarray, reduced: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Solve for the sum s and the common multipliers, and return their term in each q_j."""
        C, (count, size), problem = self.common, self.common.shape, self.samples.problem
        cells = size * self.place[:, :, None] + self.place[:, None, :]
        total = np.bincount(cells.ravel(), reduced.ravel(), size**2).reshape(size, size)
        T = self._as_real(lags[problem.instants[:, None] - problem.instants])
        T = T / problem.weights[-1] ** 2
        system = np.zeros((size + count, size + count))
        system[:size, :size] = add_to_diagonal(total @ T, 1.0)
        system[:size, size:], system[size:, :size] = -total @ C.T, C
        add_to_diagonal(system[size:, size:], 1.0 - C.any(axis=1))  # unpaired tones have empty rows
        alone = np.bincount(self.place.ravel(), q.ravel(), size)
        x = np.linalg.solve(system, np.concatenate([alone, self.common_target]))
        return x[size:] @ C - T @ x[:size]

    def _as_real(self, T: np.ndarray) -> np.ndarray:
        """Return the real matrices that act on interleaved real and imaginary parts as T does."""
        if self.samples.real:
            return T.real
        rows = np.empty((*T.shape[:-1], 2, T.shape[-1]), complex)
        rows[..., 0, :], rows[..., 1, :] = T.conj(), 1j * T.conj()
        return rows.view(float).reshape(*T.shape[:-2], 2 * T.shape[-1], -1)
