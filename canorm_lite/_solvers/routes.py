"""Try one route after another until an answer passes verification, or say that none did.

The counts of rounds and the rules for giving up were chosen by trial. They decide how long a solve
takes, but not its optimum.
"""

from collections.abc import Iterator, Sequence
from math import isqrt
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _checks
from .._program.problem import Problem, ToneList, verify
from .._signals.measurements import Stride
from .matrices import interior_point
from .resources import one_thread
from .steps import Progress
from .tones import crowd, guess, sliding, split
from .tones.layout import Samples

T = TypeVar("T")

# For each solver, the default tolerance and the default limit on iterations.
SOLVERS = {
    "auto": (1e-8, 100),
    "ipm": (1e-8, 100),
    "scs": (1e-7, 200_000),
    "scs-single": (1e-7, 200_000),
}
# Round numbers, beyond which a solve takes many minutes or gigabytes.
MAX_SIDE = 1024  # of the interior-point method's matrices
MAX_ENTRIES = 4_000_000  # of all those matrices together
MAX_SCS_ENTRIES = 400_000
FEW_SENSORS = 32  # with more, the common part and the own tones are fitted in turn


class ConvergenceError(RuntimeError):
    """The solver stopped before its verified gap fell to the tolerance. There is no result."""


class TooManyTones(ValueError):
    """The optimum of a long record has more tones than can be held."""


class Options(NamedTuple):
    """The arguments of `recover`, and the stride of its data."""

    noise: Any = None
    penalty: Any = None
    common_weight: float | None = None  # infinite for separate recovery
    debias: bool | str | None = None
    solver: str = "auto"
    tol: float | None = None
    max_iterations: int | None = None
    stride: Stride = Stride()


@one_thread()
def solve(problems: Sequence[Problem], options: Options) -> Progress:
    """Bring the verified gap of one problem, or of one for each sensor, down to the tolerance."""
    tol, limit = _settings(options)
    by_tones = options.solver == "auto" and options.max_iterations is None
    J, n = sum(problem.J for problem in problems), problems[0].n
    small = fits_matrices(J, n)
    if not (small or (by_tones and all(_suits_tones(problem, J) for problem in problems))):
        raise ValueError(
            f"{_past_limits(J, n)}. Use a shorter window or fewer sensors. Or, for sub-sampled "
            f"data, leave out solver and max_iterations, which allows n up to "
            f"{_checks.MAX_LENGTH:,}; then keep at most "
            f"{min(MAX_SIDE, isqrt(MAX_ENTRIES // (J + 1))):,} samples a sensor, or pass noise=."
        )

    progress, ran_out = Progress(problems, tol, options.stride), False
    for k in range(len(problems)):
        _zero(progress, k)
    if by_tones:
        _by_tones(progress, has_fallback=small)
    if progress.unsolved and small:
        route = "ipm" if options.solver == "auto" else options.solver
        check_cost([problems[k] for k in progress.unsolved], route)
        ran_out = _by_ipm(progress, limit) if route == "ipm" else _by_scs(progress, route, limit)
    if not progress.unsolved:
        return progress

    k, gap = next(iter(progress.unsolved.items()))
    if not (small or problems[k].noisy or gap < 1e-8):
        raise crowd.Uncertified(
            f"{_past_limits(J, n)}, and no guess of the tones could be certified. If the data are "
            "noisy, pass noise=. If not, keep more samples, or use a shorter window."
        )
    cause, advice = "could make no more progress", "tol"
    if ran_out:
        cause, advice = "ran out of iterations", "max_iterations or tol"
    elif not small:
        advice = "tol or the noise level"
    raise ConvergenceError(
        f"the solver {cause}: after {progress.latest[k].iterations} iterations the verified gap "
        f"is {gap:.1e}, and tol is {tol:.1e}. Raise {advice}."
    )


def _settings(options: Options) -> tuple[float, int]:
    solver = options.solver
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(map(repr, SOLVERS))}; got {solver!r}")
    tol, limit = SOLVERS[solver]
    if options.tol is not None:
        tol = _checks.positive(options.tol, "tol")
    if options.max_iterations is not None:
        limit = _checks.whole(options.max_iterations, "max_iterations", 1)
    if tol >= 1:
        raise ValueError(f"tol is a relative gap, so it must be below 1; got {tol:g}")
    return tol, limit


def fits_matrices(J: int, n: int) -> bool:
    return n <= MAX_SIDE and (J + 1) * n**2 <= MAX_ENTRIES


def _suits_tones(problem: Problem, J: int) -> bool:
    """A guess's certificate needs matrices too, whose side counts a sensor's samples."""
    return problem.subsampled and (problem.noisy or fits_matrices(J, problem.values.shape[1]))


def _zero(progress: Progress, k: int) -> None:
    """The zero signal is optimal if the data are zero, or the penalty drowns them."""
    problem = progress.problems[k]
    if problem.values[problem.ridge == 0].any():
        return
    q = problem.values / np.where(problem.ridge == 0, 1.0, problem.ridge)
    if np.abs(q).max() > 1 or np.linalg.norm(q, axis=1).max() > 1:  # then max |Q| > 1 too
        return
    point = ToneList.empty(problem)._replace(q=q)
    if verify(problem, point).peaks.top <= 1:
        progress.propose("zero", {k: point})
        progress.accept(k)


def _by_tones(progress: Progress, has_fallback: bool) -> None:
    """Try each problem in turn. Sensors tend to fail alike, so stop when most have."""
    spare_failures = 1 + len(progress.problems) // 12
    for k in [k for k in progress.unsolved if progress.problems[k].subsampled]:
        problem = progress.problems[k]
        if problem.noisy:
            _slide(progress, k, has_fallback)
        elif problem.J <= FEW_SENSORS:
            _guess(progress, k, has_fallback)
        if k in progress.unsolved and is_crowd(problem):
            _crowd(progress, has_fallback)
        spare_failures += -1 if k in progress.unsolved else 1
        if spare_failures <= 0 or (k in progress.unsolved and not has_fallback):
            return


def up_to(count: int, rounds: Iterator[T]) -> Iterator[T]:
    """Run some rounds of a route on tones. Singular equations end it, as there is a next resort."""
    for _ in range(count):
        try:
            with np.errstate(all="ignore"):
                result = next(rounds)
        except (StopIteration, np.linalg.LinAlgError):
            return
        yield result


def _guess(progress: Progress, k: int, has_fallback: bool) -> None:
    """Fit tones to exact data, and accept them only with a certificate of uniqueness."""
    problem, fit = progress.problems[k], None
    for fit in up_to(60, guess.fits(Samples(problem))):
        progress.propose("guess", {k: fit.point()})
        if fit.layout.size > sliding.most_tones(problem) / 2:  # a step would take too long
            break
    if fit is None or not fit.is_exact or not fit.is_independent():
        return
    # A lone sensor's place in the stack costs little more than a few tries.
    tries = (6 if len(progress.problems) > 1 else 20) if has_fallback else 50
    for q, height in up_to(tries, guess.duals(fit)):
        point = fit.point(q)
        progress.propose("guess", {k: point})
        if height <= 1 + 1e-8 and guess.is_strict(point, progress.latest[k].verified):
            progress.accept(k)
            return


def is_crowd(problem: Problem) -> bool:
    """Tell whether these are exact samples of sensors that are best taken apart."""
    costly = problem.J > FEW_SENSORS or (problem.J > 1 and problem.n > 128)
    return costly and _suits_tones(problem, problem.J) and not problem.ridge[problem.used].any()


def take_apart(progress: Progress) -> split.Split | None:
    """Guess the common tones and the own ones in turn."""
    guessed = None
    for guessed in up_to(100, split.splits(progress.problems[0])):
        progress.propose("crowd", {0: guessed.point()})
    return guessed


def _crowd(progress: Progress, has_fallback: bool) -> None:
    """Certify such a guess, solving its hard sensors alone."""
    problem = progress.problems[0]
    if (has_fallback and problem.aliased) or not (guessed := take_apart(progress)):
        return
    try:
        for point in up_to(1000, crowd.points(guessed, np.clip(progress.tol, 1e-9, 1e-8))):
            progress.propose("crowd", {0: point})
        progress.accept(0)
    except crowd.Uncertified as cause:
        if not has_fallback:
            raise crowd.Uncertified(f"{_past_limits(problem.J, problem.n)}, and {cause}") from None


def _slide(progress: Progress, k: int, has_fallback: bool) -> None:
    """Run sliding Frank–Wolfe on noisy data."""
    problem = progress.problems[k]
    penalty = problem.ridge[problem.used].min()
    cheap = has_fallback and len(problem.weights) * problem.n**2 <= 50_000
    nearly_exact = cheap and penalty < 1e-5
    short_stack = len(progress.problems) > 1 and problem.n < 48
    if has_fallback and (nearly_exact or short_stack or problem.aliased):  # it does these better
        return
    most = sliding.most_tones(problem)
    gains = np.sqrt(penalty / problem.ridge)  # so that one penalty serves every sensor
    rounds = sliding.rounds(problem.whitened(gains), penalty, most)
    for fit, q, estimate in up_to(30 if cheap else 100, rounds):
        if fit.layout.size > most:
            if has_fallback:
                return
            raise TooManyTones(
                f"a sensor needs more than {most} tones, the limit at this size. If the noise is "
                "stronger than was given, raise noise= or penalty=. If not, use a shorter window."
            )
        progress.propose("sliding", {k: (point := fit.point(gains * q))})
        if estimate <= progress.tol:
            if cheap and guess.has_tie(point, progress.latest[k].verified):
                if estimate <= 1e-8:  # until then, it may be a peak that is still settling
                    return  # the fallback favours none of the optima
            elif progress.accept(k):
                return
    progress.accept(k)


def _by_ipm(progress: Progress, limit: int) -> bool:
    """Solve what is left, in stacks that suit the cache. Return whether the iterations ran out."""
    left = list(progress.unsolved)
    height = max(4, 30_000 // progress.problems[0].n ** 2)
    stacks = np.array_split(left, -(-len(left) // height))
    if any(_follow_paths(progress, limit, stack.tolist()) for stack in stacks):
        return True
    # Rounding in one problem stops its whole stack, so each gets a try alone.
    return len(left) > 1 and any(_follow_paths(progress, limit, [k]) for k in [*progress.unsolved])


def _follow_paths(progress: Progress, limit: int, stack: list[int]) -> bool:
    active, iteration = {k: progress.problems[k] for k in stack}, 0
    for iteration, (points, gaps) in enumerate(interior_point.iterate(active, progress.tol)):
        progress.propose("ipm", points)
        for k, estimate in zip(points, gaps, strict=True):
            last = iteration >= limit or estimate < 1e-15
            promising = last or estimate <= max(progress.tol, 1e-8)
            if promising and (progress.accept(k) or last):
                del active[k]
    for k in active:
        progress.accept(k)
    return iteration >= limit and any(k in progress.unsolved for k in stack)


def _by_scs(progress: Progress, route: str, limit: int) -> bool:
    """Solve what is left with cvxpy. Return whether the iterations ran out."""
    from .._program import sdp  # only now, as it imports cvxpy

    single = route == "scs-single"
    for k in list(progress.unsolved):
        problem = progress.problems[k]
        progress.propose(route, {k: ToneList.empty(problem)})
        for point, steps in sdp.iterate(problem, single, progress.tol, limit):
            progress.propose(route, {k: point}, steps)
            if progress.accept(k):
                break
        else:
            return progress.latest[k].iterations >= limit
    return False


def check_cost(problems: Sequence[Problem], solver: str) -> None:
    """Refuse matrices that SCS cannot hold, and warn of a solve that will take long."""
    blocks, side = sum(len(p.weights) for p in problems), problems[0].n + 1
    if solver == "scs-single":
        blocks, side = len(problems), len(problems[0].weights) * problems[0].n + 1
    entries = blocks // len(problems) * side**2
    if solver != "ipm" and entries > MAX_SCS_ENTRIES:
        raise ValueError(
            f"this problem is too large for SCS: its matrices have {entries:,} entries and the "
            f"limit is {MAX_SCS_ENTRIES:,}. Use the default solver."
        )
    # A rough law, with the interior-point method at J=4 and n=40 as its unit.
    work = blocks / 5 * ((side + 14) / 55) ** 2.5 * (1 if solver == "ipm" else 50)
    if work > 500:
        advice = "Pass noise= if the data are noisy" if solver == "ipm" else 'Try solver="auto"'
        _checks.warn(
            f'this solve by "{solver}" will take long: expect minutes or more, and at least '
            f'{np.round(work / 2, -2):,.0f} times what "ipm" takes at J=4, n=40. {advice}, or '
            "use a shorter window."
        )


def _past_limits(J: int, n: int) -> str:
    return (
        f"J={J:,} sensors of length n={n:,} is too large for the semidefinite program, whose "
        f"limits are n <= {MAX_SIDE} and (J+1)*n^2 <= {MAX_ENTRIES:,}"
    )
