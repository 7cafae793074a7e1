"""Bounds on the optimal value that do not rest on a solver's word."""

from typing import NamedTuple

import numpy as np

from .polynomials import Peaks, highest_peaks, with_sum
from .problem import Point, Problem

ROUNDING = 1e-14  # the upper bound is raised by this share, so that rounding cannot cross the two


class Verified(NamedTuple):
    """Feasible signals and a feasible dual, whose values enclose the optimal one."""

    signals: np.ndarray
    dual: np.ndarray
    upper: float
    lower: float
    gap: float
    peaks: Peaks  # the highest of the point's own dual, before any scaling


def verify(problem: Problem, point: Point) -> Verified:
    """Make any answer feasible, and return the two values that result.

    Signals are moved until their misfit is exactly ``ridge · q``. The move costs at most its
    length, since ``‖x‖_A <= ‖x‖_2``. The dual is divided by its true dual norm if that exceeds 1.
    """
    z, norms = point.components(problem)
    signals, dual = problem.signals(z), problem.adjoint(point.q)
    move = problem.values - problem.measure(signals) - problem.ridge * point.q
    misfit_cost = np.vdot(point.q, problem.ridge * point.q).real / 2
    if problem.noisy and not norms.any():  # zero needs no move, whose rounding could swamp its cost
        upper = np.vdot(problem.values, problem.values / problem.ridge).real / 2
    else:
        upper = problem.weights @ norms + np.linalg.norm(move, axis=1).sum() + misfit_cost
        signals += problem.adjoint(move)

    peaks = highest_peaks(with_sum(dual, problem.weights[-1]))
    shrink = max(1.0, peaks.top)
    lower = np.vdot(point.q, problem.values).real / shrink - misfit_cost / shrink**2
    upper *= 1 + ROUNDING
    gap = float(abs(upper - lower) / upper) if upper else 0.0
    return Verified(signals, dual / shrink, upper, lower, gap, peaks)
