"""Guess the tones of exact data: add what explains most, refit everything, and repeat.

It follows Mamandipoor, Ramasamy and Madhow (2015), *Newtonized Orthogonal Matching Pursuit*, with
constants chosen by trial. It is not convex, and proves nothing.
"""

from collections.abc import Iterator

import numpy as np

from ..._program.polynomials import Grid, with_sum
from .fit import Fit
from .layout import OVERSAMPLING, Samples

NUMBERS_PER_TONE = 4.8  # a tone has 3 real unknowns; with fewer numbers than this, give up


def fits(samples: Samples) -> Iterator[Fit]:
    """Yield better and better fits, until one is exact or the tones are too many for the data."""
    most = samples.m[-1] * samples.parts / NUMBERS_PER_TONE
    fit = Fit.empty(samples)
    while True:
        block, f, c = _strongest(fit, round((most - len(fit.f)) / 3))
        if not len(f):
            return
        fit = refit(fit.plus(block, f, c))
        if is_exact(fit) and (tidy := fit.merged()) is not fit:
            fit = refit(tidy)
        yield fit
        if is_exact(fit):
            return


def is_exact(fit: Fit) -> bool:
    """Tell whether the residual is only rounding, which grows with the length of the record."""
    return bool(fit.misfit <= fit.samples.m[-1] * max(1e-12, 3e-15 * fit.samples.n) ** 2)


def _strongest(fit: Fit, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return up to `count` tones that would each remove a good share of what the best one would.

    A frequency goes to the common block or to sensors' own, whichever explains more there.
    """
    samples, J, grid = fit.samples, fit.samples.J, residual_spectra(fit)
    counts = np.maximum(samples.m, 1)[:, None]
    gain = grid.moduli**2 / counts
    best = gain.max(axis=1, keepdims=True)
    floor = np.maximum(np.maximum(0.3 * best.max(), 0.5 * best), (1 - 1e-9) * gain[-1])
    if J > 1:
        floor[J] = np.maximum(max(0.3 * best.max(), 0.5 * best[:J].max()), gain[:J].max(axis=0))
    row, at = samples.local_maxima(grid, np.sqrt(floor * counts))
    strongest = np.argsort(-gain[row, at])[:count]
    return tones_at(fit, grid, row[strongest], at[strongest])


def residual_spectra(fit: Fit) -> Grid:
    """Return the residual's inner products with each block's measured atoms."""
    return Grid(with_sum(fit.samples.problem.adjoint(fit.residual), 1.0), OVERSAMPLING)


def tones_at(
    fit: Fit, grid: Grid, block: np.ndarray, at: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the tones at some places of the residual's spectra, each as if it were alone."""
    c = grid.values[block, at] / fit.samples.m[block]
    if fit.samples.real:
        c = np.where(2 * at % grid.size, 2 * c, c.real)
    return block, at / grid.size, c


def refit(fit: Fit, stall: float = 0.1) -> Fit:
    """Take Gauss–Newton steps until one leaves over `stall` of the misfit. Faded tones go."""
    for _ in range(20):
        step = fit.step(1e-12)
        for length in (1, 0.3, 0.1):
            along, across, slide = length * step.T
            c = fit.modulus + along + 1j * across
            shift = slide / np.maximum(np.abs(c), 2 * np.abs(slide) + 1e-300)  # at most 1/2
            better = fit.moved(c * (np.abs(c) > 1e-9), shift)
            if better.misfit < fit.misfit:
                break
        else:
            return fit
        fit, before = better, fit.misfit
        if is_exact(fit) or fit.misfit > stall * before:
            break
    return fit
