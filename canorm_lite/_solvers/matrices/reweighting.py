"""Rounds of the log-det heuristic: each solves the SDP again, at the prices that the last one set.

Block b costs ``(tr(W T) / n + t) / 2``, with ``W = ε (T_last + εI)⁻¹``. The first round has W = I.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ... import _checks
from ..._program.problem import Blocks, Point, Problem, ToneList
from ..._program.toeplitz import decompose, toeplitz
from ..._signals.model import atoms_at
from .. import limits
from ..steps import Progress
from . import interior_point

GAP = 0.05  # of each round, which only sets prices and a start; a smaller one recovers no more
FIRST_EPSILON = 0.5  # of the first round's largest eigenvalue; chosen by trial
SHRINK = 0.5  # of ε each round; starting far lower froze the first round's false tones in place


def rounds(progress: Progress) -> Iterator[tuple[Point, np.ndarray]]:
    """Yield each round's optimum, with the first columns of its ``W⁻¹``, from the one just solved.

    If a round is too large or does not converge, they end with a warning.
    """
    problem, first = progress.problems[0], progress.latest[0].point
    identity = np.outer(np.ones(len(problem.weights)), np.arange(problem.n) == 0)
    yield first, identity
    if not limits.fits_matrices(problem.J, problem.n):
        _checks.warn("these data are too large for the semidefinite program, so got one round")
        return
    limits.check_cost([problem], "ipm")
    if isinstance(first, ToneList):  # a tone's weight in T is its modulus
        u = first._replace(c=np.abs(first.c)).components(problem)[0]
    else:
        u = first.u
    epsilon = FIRST_EPSILON * max(np.linalg.eigvalsh(toeplitz(row))[-1] for row in u)
    while True:
        prior = identity + (u.real if problem.real else u) / epsilon
        for points, gap in islice(interior_point.iterate({0: problem}, GAP, prior), 100):
            progress.propose("reweighted", points)
            if gap[0] <= GAP and _misfit(problem, points[0]) <= GAP:
                break
        else:
            _checks.warn("a round did not converge, so the result comes from those before it")
            return
        yield points[0], prior
        u, epsilon = points[0].u, SHRINK * epsilon


def _misfit(problem: Problem, point: Blocks) -> float:
    """The method's estimate of the gap holds only once the measurements are met."""
    fitted = problem.measure(problem.signals(point.z)) + problem.ridge * point.q
    return float(np.abs(fitted - problem.values).max())


def tones_of(problem: Problem, point: Point) -> ToneList:
    """Read a round's tones, but for those so faint that its gap could account for them."""
    if isinstance(point, ToneList):
        return point
    u, z = (point.u.real, point.z.real) if problem.real else (point.u, point.z)
    floor = 2 * GAP * u[:, 0].real.max()
    f = [decompose(*np.linalg.eigh(toeplitz(row)), floor)[0] for row in u]
    t = np.arange(problem.n)
    c = [np.linalg.lstsq(atoms_at(f_b, t), z_b)[0] for f_b, z_b in zip(f, z, strict=True)]
    return ToneList.of(list(zip(f, c, strict=True)), point.q)
