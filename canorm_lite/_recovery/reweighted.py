"""Look for the fewest tones, by reweighting the CA-norm and refitting what each round finds.

Block b costs ``(tr(W T) / n + t) / 2``, with ``W = ε (T_last + εI)⁻¹``. The first round has W = I.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._program.problem import Point, Problem, ToneList, prepare
from .._program.toeplitz import decompose, toeplitz
from .._signals.measurements import Measurements
from .._signals.model import atoms_at
from .._solvers.matrices import interior_point
from .._solvers.resources import one_thread
from .._solvers.routes import Options, check_cost, fits_matrices, is_crowd, solve, take_apart, up_to
from .._solvers.steps import Attempt, Progress, ensemble
from .._solvers.tones.search import Search, one_by_one
from .debias import whitened
from .noise import chosen
from .recover import published, recover_by, weight_of
from .result import Reweighted

GAP = 0.05  # of each round, which only sets prices and a start; a smaller one recovers no more
FIRST_EPSILON = 0.5  # of the first round's largest eigenvalue; chosen by trial
SHRINK = 0.5  # of ε each round; starting far lower froze the first round's false tones in place


def recover_reweighted(
    data: Any,
    *,
    noise: ArrayLike | Literal["auto"] | None = None,
    penalty: ArrayLike | None = None,
    common_weight: float | None = None,
    rounds: int = 6,
    tries: int = 7,
) -> Reweighted:
    """Look for the fewest tones that fit the data. It needs fewer samples than `recover`.

    Each round minimises a CA-norm in which the last round's tones are cheap. A local search then
    drops, adds and refits tones by least squares. The whole is not convex, and has no certificate.

    Parameters
    ----------
    data, noise, penalty : as for `recover`
        With noise, a tone is kept if it explains more than that noise could.
    common_weight : float, optional
        By default ``sqrt(J)``.
    rounds : int
        The most rounds. They end at a fit that is exact, or leaves no more than the noise. Data
        too large for the semidefinite program get one, with a warning if that is not enough. For
        exact samples of several sensors, a guess stands in for it, and there is no warning.
    tries : int
        Of the search, after each round. With 0, a round's tones are only sharpened.

    Returns
    -------
    Reweighted
        The best fit found, so look at its `exact`. Unless a round finds more, it has at most two
        tones for every nine real numbers measured. If the data hold more, use `recover`.

    References
    ----------
    Fazel, Hindi and Boyd (2003), *Log-det Heuristic for Matrix Rank Minimization*.

    Yang and Xie (2016), *Enhancing Sparsity and Resolution via Reweighted Atomic Norm
    Minimization*.

    Examples
    --------
    Nine samples a sensor are too few for `recover`.

    >>> truth = ca.random_ensemble(J=4, n=40, s_common=4, s_innovation=2, seed=0)
    >>> found = ca.recover_reweighted(ca.subsample(truth.signals, m=9, seed=0))
    >>> print(found.exact, ca.relative_errors(found.signals, truth.signals).max() < 1e-6)
    True True
    """
    rounds, tries = _checks.whole(rounds, "rounds", 1), _checks.whole(tries, "tries")
    method = partial(_reweighted, rounds=rounds, tries=tries)
    return recover_by(method, data, Options(noise, penalty, weight_of(common_weight)))


@one_thread()
def _reweighted(data: Measurements, options: Options, rounds: int, tries: int) -> Reweighted:
    coarse, stride = options.stride.coarse(data), options.stride
    settled = chosen(coarse, options)
    penalty, levels = settled.penalty, settled.noise
    problem = prepare(coarse, penalty, options.common_weight or data.J**0.5)
    if options.penalty is not None:  # take the noise whose spectrum would reach it about once
        m = np.mean([sensor.energy for sensor in coarse._sensors if len(sensor.y)]) or 1
        levels = penalty / np.sqrt(m * np.log(max(coarse.n, 2)))
    noise = levels.max() / problem.scale
    beyond = is_crowd(problem) and not fits_matrices(problem.J, problem.n)
    if beyond and (split := take_apart(Progress([problem], GAP, stride))) and split.mostly_fits:
        history, priors = [split.point()], [_identity(problem)]
        split, exact = one_by_one(split, tries)
        best, done = split.point(), exact
    else:
        search = Search(whitened(problem, penalty, levels), noise)
        progress = solve([problem], Options(tol=GAP, stride=stride))
        best, history, priors = _in_rounds(progress, search, rounds, tries)
        exact, done = search.exact, search.done
    found = ensemble([Attempt(problem, best)], stride)
    return Reweighted(
        signals=published(stride.fine_rows(problem.completed(best), found), data),
        common=found.common,
        innovations=tuple(found.innovations),
        data=data,
        exact=exact and stride.step == 1,
        rounds=tuple(ensemble([Attempt(problem, t)], stride) for t in history),
        _priors=np.array(priors),
        _within_noise=bool(noise and done),
        _stride=stride.step,
    )


def _in_rounds(
    progress: Progress, search: Search, rounds: int, tries: int
) -> tuple[ToneList, list[ToneList], list[np.ndarray]]:
    """Search after each round. Return the best tones, and each round's tones and prior."""
    problem, is_zero = progress.problems[0], progress.latest[0].route == "zero"
    history, priors, best = [], [], None
    for point, prior in islice(log_det_rounds(progress), rounds):
        history.append(_tones(problem, point))
        priors.append(prior)
        for fit in up_to(1 + tries, search.improve(history[-1], tries)):
            progress.propose("search", {0: (best := fit.point())})
        if search.done or is_zero:
            break
    # With no tries, or too few samples for any tone, the last round may be all that there is.
    if best is None or not (len(best.f) or problem.noisy):
        best = history[-1]
    return best, history, priors


def _identity(problem: Problem) -> np.ndarray:
    return np.outer(np.ones(len(problem.weights)), np.arange(problem.n) == 0)


def log_det_rounds(progress: Progress) -> Iterator[tuple[Point, np.ndarray]]:
    """Yield each round's optimum, with the first columns of its ``W⁻¹``, from the one just solved.

    If a round is too large or does not converge, they end with a warning.
    """
    problem, first = progress.problems[0], progress.latest[0].point
    yield first, (identity := _identity(problem))
    if not fits_matrices(problem.J, problem.n):
        _checks.warn("these data are too large for the semidefinite program, so got one round")
        return
    check_cost([problem], "ipm")
    if isinstance(first, ToneList):  # a tone's weight in T is its modulus
        u = first._replace(c=np.abs(first.c)).components(problem)[0]
    else:
        u = first.u
    epsilon = FIRST_EPSILON * max(np.linalg.eigvalsh(toeplitz(row))[-1] for row in u)
    while True:
        prior = identity + (u.real if problem.real else u) / epsilon
        for points, gap in islice(interior_point.iterate({0: problem}, GAP, prior), 100):
            progress.propose("reweighted", points)
            u, z, _, q = points[0]
            fitted = problem.measure(problem.signals(z)) + problem.ridge * q
            # The method's estimate of the gap holds only once the measurements are met.
            if max(gap[0], np.abs(fitted - problem.values).max()) <= GAP:
                break
        else:
            _checks.warn("a round did not converge, so the result comes from those before it")
            return
        yield points[0], prior
        epsilon *= SHRINK


def _tones(problem: Problem, point: Point) -> ToneList:
    """Read a round's tones, but for those so faint that its gap could account for them."""
    if isinstance(point, ToneList):
        return point
    u, z = (point.u.real, point.z.real) if problem.real else (point.u, point.z)
    floor = 2 * GAP * u[:, 0].real.max()
    f = [decompose(*np.linalg.eigh(toeplitz(row)), floor)[0] for row in u]
    t = np.arange(problem.n)
    c = [np.linalg.lstsq(atoms_at(f_b, t), z_b)[0] for f_b, z_b in zip(f, z, strict=True)]
    block = np.repeat(np.arange(len(f)), [len(f_b) for f_b in f])
    return ToneList(block, np.concatenate(f), np.concatenate(c), point.q)
