"""Rounds of the log-det heuristic: each solves the SDP again, at the prices that the last one set.

Block b costs ``(tr(W T) / n + t) / 2``, with ``W = ε (T_last + εI)⁻¹``. The first round has W = I.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._program.problem import Blocks, Point, Problem, ToneList
from ..._program.toeplitz import decompose, toeplitz
from ..._signals.model import atoms_at
from ..steps import Progress
from . import interior_point

ROUGH = 1e-2  # the gap of a round that only sets prices; a smaller one recovers no more
FINE = 1e-7  # that of the last round, which may be the answer
FIRST_EPSILON = 0.5  # of the first round's largest eigenvalue
SHRINK = 0.65  # of ε each round; a much faster fall freezes the first round's false tones


def rounds(progress: Progress, first: Point, count: int) -> Iterator[tuple[Point, np.ndarray]]:
    """Yield each round's optimum, with the first columns of its ``W⁻¹``.

    A round that does not converge is not yielded, and is the last.
    """
    problem, point = progress.problems[0], first
    identity = np.outer(np.ones(len(problem.weights)), np.arange(problem.n) == 0)
    yield first, identity
    for k in range(1, count):
        if isinstance(point, ToneList):  # a tone's weight in T is its modulus
            point = point._replace(c=np.abs(point.c))
        u = point.components(problem)[0] if isinstance(point, ToneList) else point.u
        u = u.real if problem.real else u
        if k == 1:
            largest = max(np.linalg.eigvalsh(toeplitz(row))[-1] for row in u)
        prior = identity + u / (FIRST_EPSILON * largest * SHRINK ** (k - 1))
        tol = FINE if k == count - 1 else ROUGH
        for points, gap in islice(interior_point.iterate({0: problem}, tol, prior), 100):
            progress.propose("reweighted", points)
            if gap[0] <= tol and _misfit(problem, point := points[0]) <= tol:
                break
        else:
            return
        yield point, prior


def _misfit(problem: Problem, point: Blocks) -> float:
    """The method's estimate of the gap holds only once the measurements are met."""
    fitted = problem.measure(problem.signals(point.z)) + problem.ridge * point.q
    return float(np.abs(fitted - problem.values).max())


def tones_of(problem: Problem, point: Point, gap: float) -> ToneList:
    """Read a round's tones, but for those so faint that its `gap` could account for them."""
    if isinstance(point, ToneList):
        return point
    u, z = (point.u.real, point.z.real) if problem.real else (point.u, point.z)
    floor = 2 * gap * u[:, 0].real.max()
    f = [decompose(*np.linalg.eigh(toeplitz(row)), floor)[0] for row in u]
    t = np.arange(problem.n)
    c = [np.linalg.lstsq(atoms_at(f_b, t), z_b)[0] for f_b, z_b in zip(f, z, strict=True)]
    block = np.repeat(np.arange(len(f)), [len(f_b) for f_b in f])
    return ToneList(block, np.concatenate(f), np.concatenate(c), point.q)
