"""Whether an exact fit means anything, or other tones would have fitted as well."""

from dataclasses import replace

import numpy as np

from ..._program.polynomials import Grid
from ..._program.problem import prepare
from ..._signals.measurements import Sensor, gather
from ..._signals.model import distance_to
from ..linalg import add_to_diagonal, cholesky
from .fit import Fit
from .layout import OVERSAMPLING, Samples


def is_identified(fit: Fit) -> bool:
    """Tell whether every sensor was measured, and no tone is there by chance or by an alias."""
    if not (fit.samples.numbers.all() and len(fit.f)):
        return bool(fit.samples.numbers.all())
    if not fit.is_independent() or _fits_anything(fit):
        return False
    return not (_has_aliases(fit) or _has_aliases(_common_alone(fit)))


def _fits_anything(fit: Fit) -> bool:
    """Tell whether the tones could follow any change in one sensor's data, or in the common part.

    Counting unknowns would miss the cases in which sensors share instants, or a rich sensor lends
    a poor one a common tone. So make random changes, and see what a Gauss–Newton step leaves.
    """
    problem = fit.samples.problem
    parts = np.random.default_rng(0).normal(size=(problem.J, problem.n, 2))
    noise = parts[..., 0] + (0j if problem.real else 1j * parts[..., 1])

    def left(change: np.ndarray) -> np.ndarray:
        probe = Fit(fit.samples, fit.layout, fit.f, fit.c)
        probe.residual = problem.measure(change)
        return np.linalg.norm(probe.residual - probe.effect(probe.step(0)), axis=1)

    return bool(min(left(noise).min(), left(noise[[0] * problem.J]).max()) < 1e-4)


def _common_alone(fit: Fit) -> Fit:
    """Return the common tones, as those of one sensor that takes everyone's measurements."""
    problem, common = fit.samples.problem, slice(fit.layout.first_common, None)
    Phi = problem.instants if problem.subsampled else np.vstack(list(problem.rows))
    sensor = Sensor(np.zeros(len(Phi)), problem.n, Phi)
    pooled = replace(prepare(gather([sensor])), real=problem.real)
    return Fit.of(Samples(pooled), 0 * fit.block[common], fit.f[common], fit.c[common])


def _has_aliases(fit: Fit) -> bool:
    """Tell whether a sensor's own tones can imitate another, which could replace one of them.

    On even instants, a tone imitates the one 1/2 away. If no instant is a multiple of three, two
    tones 1/3 apart imitate the third. Such frequencies are zeros of `unexplained`.
    """
    problem = fit.samples.problem
    n, tones = problem.n, fit.point()
    sensors = np.unique(tones.block[tones.block < problem.J])
    if not len(sensors):
        return False
    explained = 1 - unexplained(fit, ridge=1e-11)[sensors] / n
    grid = Grid(np.fft.ifft(explained)[:, np.arange(1 - n, n)])  # a polynomial, so it interpolates
    peaks = grid.refine(*grid.local_maxima(0.99))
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
