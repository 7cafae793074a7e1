"""Whether an exact fit means anything, or other tones would have fitted as well."""

import numpy as np

from ..._program.polynomials import Grid
from ..._signals.model import circular_distance, distance_to
from ..linalg import add_to_diagonal, cholesky
from .fit import Fit
from .layout import OVERSAMPLING


def is_identified(fit: Fit) -> bool:
    """Tell whether every sensor was measured, and no tone is there by chance or by an alias."""
    if not (fit.samples.numbers.all() and has_spare_numbers(fit)):
        return False
    return not len(fit.f) or (fit.is_independent() and not _has_aliases(fit))


def has_spare_numbers(fit: Fit) -> bool:
    """Tell whether the data outnumber the unknowns: in all, and for each sensor's own tones.

    A common tone at the frequency of an own one may be fitted to any one sensor, while the others
    cancel it. So it counts as everyone's own.
    """
    own, common = np.split(fit.f, [fit.layout.first_common])
    own = np.append(own, -own) if fit.samples.real else own
    loose = np.sum(circular_distance(common[:, None], own).min(axis=1, initial=1) < 1e-8)
    tones = np.bincount(fit.block, minlength=len(fit.samples.numbers)) + loose
    tones[-1] = len(fit.f)
    return bool(np.all((3 * tones < fit.samples.numbers) | (tones == 0)))


def _has_aliases(fit: Fit) -> bool:
    """Tell whether a sensor's own tones can imitate another, which could replace one of them.

    On even instants, a tone imitates the one 1/2 away. If no instant is a multiple of three, two
    tones 1/3 apart imitate the third. Such frequencies are zeros of `unexplained`.
    """
    problem = fit.samples.problem
    n, tones = problem.n, fit.point(problem.values)
    sensors = np.unique(tones.block[tones.block < problem.J])
    if problem.aliased or not len(sensors):
        return bool(problem.aliased)
    explained = 1 - unexplained(fit, ridge=1e-11)[sensors] / n
    grid = Grid(np.fft.ifft(explained)[:, np.arange(1 - n, n)])  # a polynomial, so it interpolates
    peaks = grid.climb(*grid.tops(0.99))
    away = n * distance_to(sensors[peaks.rows], peaks.frequencies, tones.block, tones.f)
    return bool(np.any((peaks.heights > 1 - 1e-9) & (away > 0.1)))


def unexplained(fit: Fit, ridge: float) -> np.ndarray:
    """Return each measured atom's squared distance from the span of the sensor's own tones.

    There is a row for each sensor, and a column for each frequency of the grid.
    """
    samples, problem, own = fit.samples, fit.samples.problem, fit.atoms[: fit.layout.own]
    own = samples.measure(np.concatenate([own, own.conj()]) if samples.real else own).swapaxes(0, 1)
    gram = add_to_diagonal(own @ own.conj().mT, ridge * samples.m[: problem.J, None] + 1e-300)
    basis = np.linalg.solve(cholesky(gram), own).swapaxes(0, 1)
    spectra = (Grid(problem.adjoint(vector), OVERSAMPLING).moduli for vector in basis)
    return samples.energies - sum(moduli**2 for moduli in spectra)
