"""How large a problem each route takes, and what a caller is told near those limits."""

from collections.abc import Sequence

import numpy as np

from .. import _checks
from .._program.problem import Problem

# Round numbers, beyond which a solve takes many minutes or gigabytes.
MAX_SIDE = 1024  # of the interior-point method's matrices
MAX_ENTRIES = 4_000_000  # of all those matrices together
MAX_SCS_ENTRIES = 400_000


class TooManyTones(ValueError):
    """The optimum of a long record has more tones than can be held."""


def fits_matrices(J: int, n: int) -> bool:
    return n <= MAX_SIDE and (J + 1) * n**2 <= MAX_ENTRIES


def too_large(J: int, n: int, because: str = "") -> ValueError:
    """Return the error for a problem that needs the semidefinite program, and is too large."""
    return ValueError(
        f"{because}J={J:,} sensors of length n={n:,} is too large for the semidefinite program: "
        f"the limits are n <= {MAX_SIDE} and (J+1)*n^2 <= {MAX_ENTRIES:,}. Use a shorter window "
        "or fewer sensors. Or, for sub-sampled data, pass noise= and leave out solver and "
        f"max_iterations, which allows n up to {_checks.MAX_LENGTH:,}."
    )


def most_tones(problem: Problem) -> int:
    """Return how many tones one sensor may have while sliding.

    With k such tones and M samples in all, a step takes memory as k M, and time as k² M and k³.
    """
    M = problem.values.size
    return min(10_000_000 // M, int((4e8 / M) ** 0.5), 700)


def too_many_tones(problem: Problem) -> TooManyTones:
    """Return the error for a penalty that lets too many tones through."""
    penalty = problem.scale * problem.ridge[problem.Phi < problem.n].max()
    light = problem.weights[-1] < 0.95 * problem.J**0.5
    weight = f", with common_weight={problem.J**0.5:.3g}" if light else ""
    return TooManyTones(
        f"a sensor needs more than {most_tones(problem)} tones, the limit at this size. The "
        f"penalty, {penalty:.3g}, is probably so low that noise passes for tones. Pass a larger "
        f"noise= or penalty= (at least 1.3 times as large){weight}, or use a shorter window."
    )


def warn_of_false_tones(J: int, n: int, common: int, weight: float) -> None:
    """On a long record, the sum of J noisy polynomials often breaks a ceiling of 1."""
    if n > MAX_SIDE and common > 100 and weight == 1:
        _checks.warn(
            f"the optimum has {common} common tones. On a long record, most are often noise. To "
            f"keep those out, pass common_weight={J**0.5:.3g} and a noise= 1.3 times as large."
        )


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
