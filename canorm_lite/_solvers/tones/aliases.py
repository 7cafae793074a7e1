"""Tell whether an exact fit is the only one of its size, or could be chance or an alias."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._program.polynomials import Grid, Peaks, peaks_above
from ..._signals.model import circular_distance, distance_to
from ..linalg import add_to_diagonal, cholesky
from .fit import Fit
from .layout import ALL, OVERSAMPLING, Samples

RIDGE = 1e-11  # just enough to factor the Gram matrix of a sensor's atoms
SPARE = 12  # equations beyond the unknowns; by trial, coincidences seldom meet more


def is_identified(fit: Fit) -> bool:
    """Tell whether every sensor was measured, and no tone is there by chance or by an alias."""
    if not (fit.samples.numbers.all() and len(fit.f)):
        return bool(fit.samples.numbers.all())
    if not fit.is_independent() or _fits_anything(fit):
        return False
    tight = len(fit.f) > 1 and fit.samples.numbers[-1] - 3 * len(fit.f) <= SPARE
    if tight and fit.problem.subsampled and _repeats(fit.model[fit.samples.used]):
        return False
    k = slice(fit.layout.first_common, None)
    common = Fit.of(Samples(fit.problem.pooled), 0 * fit.block[k], fit.f[k], fit.c[k])
    return not (_has_aliases(fit) or _has_aliases(common))


def _fits_anything(fit: Fit) -> bool:
    """Tell whether the tones could follow any change in one sensor's data, or in the common part.

    Counting unknowns would miss the cases in which sensors share instants, or a rich sensor lends
    a poor one a common tone. So make random changes, and see what a Gauss–Newton step leaves.
    """
    problem = fit.problem
    parts = np.random.default_rng(0).normal(size=(problem.J, problem.n, 2))
    noise = parts[..., 0] + (0j if problem.real else 1j * parts[..., 1])

    def left(change: np.ndarray) -> np.ndarray:
        probe = fit.on(fit.samples)
        probe.residual = problem.measure(change)
        return np.linalg.norm(probe.residual - probe.effect(probe.step(0)), axis=1)

    return bool(min(left(noise).min(), left(noise[[0] * problem.J]).max()) < 1e-4)


def _has_aliases(fit: Fit) -> bool:
    """Tell whether other tones could replace some of a sensor's own.

    On even instants, a tone imitates the one 1/2 away. If no instant is a multiple of three, two
    tones 1/3 apart imitate the third. Such frequencies are zeros of `unexplained`.
    """
    problem = fit.problem
    if not len((own := fit.only(fit.block < problem.J)).f):
        return False
    left, sensors = unexplained(own, RIDGE), np.unique(own.block)
    if len(_zeros(own, left / problem.n, sensors, problem.n - 1).rows):
        return True
    if problem.subsampled and any(_invites_coincidence(own, j) for j in sensors):
        return True
    return _has_other_cosine(own, left)


def _invites_coincidence(own: Fit, j: int) -> bool:
    """Look for two signs that several of a sensor's tones could be replaced together."""
    t = own.problem.Phi[j, np.abs(own.model[j]) > 1e-8]  # where tones cancel, their aliases do too
    count = np.count_nonzero(own.block == j)
    tight = count > 1 and own.samples.numbers[j] < 6 * count
    repeats = tight and _repeats(own.model[j, own.samples.used[j]])
    return bool(repeats or np.gcd.reduce(t - t[:1]) != 1)


def _repeats(samples: np.ndarray) -> bool:
    """Equal moduli come of whole cycles or of symmetry, and say less than their number suggests."""
    return bool((np.diff(np.sort(np.abs(samples))) < 1e-8).any())


def _has_other_cosine(own: Fit, left: np.ndarray) -> bool:
    """A cosine can imitate another at one phase only, as 1/12 does 5/12 at t = 0, 4, 6, 8, 9.

    Then what is `left` of the atoms at f and -f is dependent, and their Gram determinant is zero.
    """
    problem, (block, f, _, _) = own.problem, own.point()
    if not len(sensors := np.unique(block[distance_to(block, -f, block, f) < 1e-9])):
        return False
    mirror = -np.arange(left.shape[1])
    if problem.subsampled:
        window = Grid(problem.adjoint(own.samples.gains), OVERSAMPLING)
        cross = window.values.take(-2 * mirror, axis=1, mode="wrap")
    else:
        spectra = (Grid(rows.conj(), OVERSAMPLING).values for rows in problem.rows)
        cross = np.array([np.vecdot(rows.T[mirror], rows.T) for rows in spectra])
    cross -= sum(grid.values * grid.values[:, mirror].conj() for grid in _basis(own, RIDGE))
    volumes = (left * left[:, mirror] - np.abs(cross) ** 2) / own.samples.m[: problem.J, None] ** 2
    rows, found, _ = _zeros(own, volumes, sensors, 2 * problem.n - 2)
    own = own.on(Samples(replace(problem, values=own.model + 0j)))
    inside = (found * problem.n > 0.1) & ((0.5 - found) * problem.n > 0.1)  # else f is also -f
    for j, g in zip(rows[inside], found[inside], strict=True):
        pair = np.array([g] if problem.real else [g, -g])
        for f in own.f[own.block == j]:
            apart = np.minimum(circular_distance(own.f, f), circular_distance(own.f, -f)) > 1e-9
            rest = own.only(apart | (own.block != j))
            rival = rest.plus(np.full(len(pair), j), pair, np.full(len(pair), 1e-3 + 0j))
            if rival.stepped(rival.step(1e-12)).misfit < 1e-10:
                return True
    return False


def _zeros(own: Fit, curves: np.ndarray, sensors: np.ndarray, degree: int) -> Peaks:
    """Find where some sensors' polynomials, given on the grid, vanish away from their tones."""
    peaks = peaks_above(np.fft.ifft(1 - curves[sensors])[:, np.r_[-degree : degree + 1]], 1 - 1e-9)
    peaks, (block, f, _, _) = peaks._replace(rows=sensors[peaks.rows]), own.point()
    return peaks.only(own.problem.n * distance_to(peaks.rows, peaks.frequencies, block, f) > 0.1)


def unexplained(fit: Fit, ridge: float) -> np.ndarray:
    """Return each measured atom's squared distance from the span of the sensor's own tones.

    There is a row for each sensor, and a column for each frequency of the grid.
    """
    return fit.samples.energies - sum(grid.moduli**2 for grid in _basis(fit, ridge))


def _basis(fit: Fit, ridge: float) -> Iterator[Grid]:
    """Yield the spectra of an orthonormal basis of that span, for all the sensors at once."""
    samples, problem, own = fit.samples, fit.problem, fit.atoms_of(ALL)[: fit.layout.own]
    if samples.real:
        own = np.concatenate([own, own.conj()])
    own = samples.measure(own).swapaxes(0, 1)
    gram = add_to_diagonal(own @ own.conj().mT, ridge * samples.m[: problem.J, None] + 1e-300)
    basis = np.linalg.solve(cholesky(gram), own).swapaxes(0, 1)
    return (Grid(problem.adjoint(vector), OVERSAMPLING) for vector in basis)
