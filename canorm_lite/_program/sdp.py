"""The semidefinite program written out in cvxpy: `paper.program`, with noise and weights."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks
from .problem import Blocks, Problem
from .toeplitz import toeplitz

cp = _checks.optional("cvxpy", 'solver="scs"')
INTERRUPTED = -5  # SCS catches Ctrl+C itself, and returns this status


def formulate(problem: Problem, single: bool) -> tuple[Any, Callable[[], Blocks]]:
    """Return the cvxpy program, and a function that reads its answer once it is solved.

    With `single`, the constraint is the paper's one matrix of side (J+1)n + 1. Otherwise it is
    split into J+1 matrices of side n+1.
    """
    J, n = problem.J, problem.n
    blocks = range(len(problem.weights))
    diagonal = cp.Variable(len(blocks))
    below = cp.Variable((len(blocks), n), complex=True)  # column 0 is not used
    z = cp.Variable((len(blocks), n), complex=True)
    lag = np.subtract.outer(np.arange(n), np.arange(n))

    def toep(b: int) -> Any:
        lower = cp.multiply(lag > 0, below[b][np.abs(lag)])
        return diagonal[b] * np.eye(n) + lower + lower.H

    # Each block stands for weight · z_b, so that the objective is the paper's for any weight.
    columns = [cp.reshape(problem.weights[b] * z[b], (n, 1), order="C") for b in blocks]
    if single:
        t = cp.Variable((1, 1))
        zero = np.zeros((n, n))
        T = cp.bmat([[toep(b) if b == c else zero for c in blocks] for b in blocks])
        Z = cp.vstack(columns)
        cones = [cp.bmat([[T, Z], [Z.H, t]]) >> 0]
    else:
        t = cp.Variable((len(blocks), 1))
        cones = [cp.bmat([[toep(b), Z], [Z.H, t[b : b + 1]]]) >> 0 for b, Z in enumerate(columns)]

    objective = (cp.sum(diagonal) + cp.sum(t)) / 2
    signals = [z[j] + z[J] for j in range(J)] if J > 1 else [z[0]]
    measured = cp.vstack([rows @ x for rows, x in zip(problem.rows, signals, strict=True)])
    if problem.ridge.any():
        misfit = cp.Variable(problem.values.shape, complex=True)
        measured += cp.multiply(np.sqrt(problem.ridge), misfit)
        objective += cp.sum_squares(misfit) / 2
    fit = measured == problem.values
    program = cp.Problem(cp.Minimize(objective), [fit, *cones])

    def answer() -> Blocks:
        u = np.array(below.value)
        u[:, 0] = diagonal.value
        u, parts = u / problem.weights[:, None], np.array(z.value)
        # A solver leaves each block slightly indefinite, so raise its diagonal. At an optimum
        # every block has t = u[0], also when the program has a single t.
        for u_b, z_b in zip(u, parts, strict=True):
            block = np.block([[toeplitz(u_b), z_b[:, None]], [z_b.conj(), u_b[:1]]])
            u_b[0] += max(0.0, -np.linalg.eigvalsh(block)[0])
        return Blocks(u, parts, u[:, 0].real, -np.array(fit.dual_value))

    return program, answer


def iterate(problem: Problem, single: bool, tol: float, limit: int) -> Iterator[tuple[Blocks, int]]:
    """Yield SCS's answers at tighter and tighter tolerances, and the iterations that each took."""
    program, answer = formulate(problem, single)
    data, chain, inverse = program.get_problem_data(cp.SCS)
    for eps in tol * np.array([1e-1, 1e-2, 1e-3, 1e-4]):
        options = {"eps": eps, "max_iters": limit}
        raw = chain.solve_via_data(program, data, warm_start=True, solver_opts=options)
        if raw["info"]["status_val"] == INTERRUPTED:
            raise KeyboardInterrupt
        try:
            with warnings.catch_warnings(action="ignore"):  # of inaccuracy, which is verified later
                program.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return
        if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return
        yield answer(), raw["info"]["iter"]
        if (limit := limit - raw["info"]["iter"]) <= 0:
            return
