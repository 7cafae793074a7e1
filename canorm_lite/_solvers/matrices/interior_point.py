"""A primal-dual interior-point method in NumPy.

A unitary change of basis makes every atom a real vector times a phase. Each complex block of
side n+1 then becomes a real one of side n+2, described in `newton`. The method follows the
central path ``X S = μ I`` towards μ = 0. Each iteration scales, factors, predicts how far μ can
fall, corrects the step for the curvature of the path, and moves as far as is safe.

The J problems of separate recovery go through the same array operations together, each along its
own path. So a gap, a σ or a step length is an array, with one entry for each problem.

The scheme is that of Mehrotra (1992), *On the Implementation of a Primal-Dual Interior Point
Method*, with Nesterov–Todd scaling. Its constants were chosen by trial.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..._program.problem import Blocks, Problem
from ..._signals.model import atoms
from ..linalg import add_to_diagonal, cholesky, is_definite
from .newton import Direction, NewtonSystem, Structure, Variables

CORRECTORS = 5  # at most, in an iteration
# Of a step, tried in turn. They crowd near 1, where a little more length shrinks the gap most.
LENGTHS = (1, 0.99, 0.93, 0.8, 0.6, 0.4, 0.25, 0.1, 0.03, 0.01, 0.001)
# Near the end rounding can spoil a step. It is then tried again with slightly raised diagonals.
BOOSTS = (0, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8)


def iterate(
    problems: dict[int, Problem], tol: float, prior: np.ndarray | None = None
) -> Iterator[tuple[dict[int, Blocks], np.ndarray]]:
    """Yield each problem's iterate and estimated relative gap, until rounding allows no more.

    There is one problem, or several of one sensor each. The caller deletes those that are done.
    With a `prior`, block b costs ``tr(W T)`` in place of ``tr(T)``, where ``W⁻¹ = toep(prior[b])``.
    """
    data = _real_form(list(problems.values()))
    n, size = data.A.shape
    grid = atoms(np.arange(size) / size, n)
    # Where tones may tie, the plain start shares an amplitude evenly among them.
    warm = not data.coupled and all(p.subsampled and not p.aliased for p in problems.values())
    if prior is None:
        point, X = _warm_start(data) if warm else _start(data)
    else:
        data, point, X = _reweight(data, prior)
    while is_definite(S := data.S(point.w, point.Z, point.W)):  # else S is no upper bound
        t = point.W[:, 0, 0] + point.W[:, 1, 1]
        norms = data.total(np.vecdot(data.costs, point.w) + data.weights * t)
        gap = 2 * data.total(X * S) / (norms + data.total(data.ridge * point.q**2))
        u, z, q = point.w @ grid.T, _rotate(_complex(point.Z)), _complex(point.q)
        answers = {
            k: Blocks(u[part], z[part], t[part], q[part, : problem.values.shape[1]])
            for (k, problem), part in zip(problems.items(), data.parts, strict=True)
        }
        yield answers, gap
        if not problems:
            return
        if not all(kept := [k in problems for k in answers]):
            data = Structure(data.A, data.ridged, *(v[kept] for v in data[2:]))
            point = Variables(*(v[kept] for v in point))
            X, S, gap = X[kept], S[kept], gap[kept]
        for boost in BOOSTS:
            with suppress(np.linalg.LinAlgError):
                point, X = _step(data, point, X, S, gap, tol, boost)
                break
        else:
            return


def _rotate(x: np.ndarray) -> np.ndarray:
    """Apply, along the last axis, the unitary map from the real basis to the usual one."""
    return (1 + 1j) / 2 * x + (1 - 1j) / 2 * x[..., ::-1]


def _complex(parts: np.ndarray) -> np.ndarray:
    """Join each row's two halves as real and imaginary parts."""
    parts = parts.reshape(len(parts), 2, -1)
    return parts[:, 0] + 1j * parts[:, 1]


def _real_form(problems: list[Problem]) -> Structure:
    """Every Hermitian Toeplitz matrix is a real combination of ``a a^*`` at 2n-1 frequencies."""
    n = problems[0].n
    shape = sum(p.J for p in problems), max(p.values.shape[1] for p in problems)
    rows = np.zeros((*shape, n), complex)
    values, ridge = np.zeros(shape, complex), np.ones(shape)
    for k, p in enumerate(problems):
        here = np.s_[k : k + p.J, : p.values.shape[1]]
        rows[here], values[here], ridge[here] = _rotate(p.rows), p.values, p.ridge
    angles = 2 * np.pi * np.outer(np.arange(n) - (n - 1) / 2, np.arange(2 * n - 1) / (2 * n - 1))
    weights = np.concatenate([p.weights for p in problems])
    return Structure(
        A=np.cos(angles) + np.sin(angles),
        ridged=any(p.ridge.any() for p in problems),
        P=np.block([[rows.real, -rows.imag], [rows.imag, rows.real]]),
        y=np.hstack([values.real, values.imag]),
        ridge=np.hstack([ridge, ridge]),
        weights=weights,
        costs=np.outer(weights, np.ones(2 * n - 1)),
    )


def _start(data: Structure) -> tuple[Variables, np.ndarray]:
    """Return diagonal X and S with ``X S = μ I``. The signals are zero, and do not fit yet."""
    n, size = data.A.shape
    mu = 5 / n / data.weights
    w = np.outer(2 * n * mu / size, np.ones(size))
    W = 2 * mu[:, None, None] * np.eye(2)
    X = data.weights[:, None, None] / 2 * np.diag(np.append(np.full(n, 1 / n), [1, 1]))
    return Variables(w, np.zeros((len(mu), 2, n)), W, np.zeros_like(data.y)), X


def _reweight(data: Structure, prior: np.ndarray) -> tuple[Structure, Variables, np.ndarray]:
    """Reweight the costs, and multiply X's start by W and S's by W⁻¹, which keeps ``X S = μ I``."""
    A, (n, size) = data.A, data.A.shape
    point, X = _start(data)
    spectrum = np.fft.hfft(prior, size)
    W = np.linalg.inv((A * spectrum[:, None] / size) @ A.T)
    X[:, :n, :n] = X[:, :1, :1] * (W + W.mT) / 2
    costs = data.costs * np.einsum("btl,tl->bl", W @ A, A) / n
    return data._replace(costs=costs), point._replace(w=point.w * spectrum), X


def _warm_start(data: Structure) -> tuple[Variables, np.ndarray]:
    """Start lone sensors near the central path, which saves about two iterations.

    Given w, the best signals solve a small linear system. Each w then grows where their dual
    polynomial is high and shrinks where it is low, and a few such rounds shape the spectrum.
    """
    A, (n, size) = data.A, data.A.shape
    w = np.outer(np.linalg.norm(data.y, axis=1), np.ones(size)) / size
    for left in reversed(range(9)):
        T = (A * w[:, None]) @ A.T
        PT = (data.P.reshape(len(w), -1, n) @ T).reshape(data.P.shape)
        q = np.linalg.solve(add_to_diagonal(PT @ data.P.mT, data.ridge), data.y[..., None])[..., 0]
        Q, mu = data.spread(q), 0.55 * data.total(q * data.y)[:, None] / n
        if left:
            w *= (np.square(Q @ A).sum(axis=1) + 2 * mu * n / (size * w)) ** 0.6
    W = add_to_diagonal(Q @ T @ Q.mT, 2 * mu)
    X = mu[:, :, None] * np.linalg.inv(data.S(w, Q @ T, W))
    return Variables(w, Q @ T, W, q), (X + X.mT) / 2


def _step(
    data: Structure,
    point: Variables,
    X: np.ndarray,
    S: np.ndarray,
    gap: np.ndarray,
    tol: float,
    boost: float,
) -> tuple[Variables, np.ndarray]:
    """Take one iteration. Once scaled, X and S are the same diagonal matrix."""
    R, F, spectrum = _scale(X, S)
    scaled = spectrum[:, :, None] * np.eye(spectrum.shape[1])
    system = NewtonSystem(data, R, F, boost)
    system.linearise(point, X)

    predictor = system.solve(-scaled)
    # Falling far below the tolerance gains nothing, and rounding grows as μ shrinks.
    least = np.clip(0.03 * tol / gap, 1e-4, 0.1)
    sigma = np.maximum(_centring(data, scaled, predictor.dS), least)
    direction = _correct(system, spectrum, predictor, sigma)
    step = system.unscale(direction)
    dS, dX = direction.dS, direction.E - direction.dS

    # Solve once more for what rounding left of the residuals. A common block makes that larger.
    if (sigma * gap).min() < (1e-6 if data.coupled else 1e-10):
        system.linearise(point.plus(step), X + R @ dX @ R.mT)
        rest = system.solve(0 * dS)
        step, dS, dX = step.plus(system.unscale(rest)), dS + rest.dS, dX - rest.dS

    primal = _lengths(data, scaled, dS, sigma)
    dual = _lengths(data, scaled, dX, sigma)
    if data.ridged:  # a ridge ties q to the signals, so they must move together
        primal = dual = np.minimum(primal, dual)
    X = X + dual[:, None, None] * R @ dX @ R.mT
    return point.plus(step, primal, dual), (X + X.mT) / 2


def _scale(X: np.ndarray, S: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the basis in which X and S are one diagonal matrix: ``R^T S R = F^T X F``.

    Returns R, its inverse transpose F, and that diagonal.
    """
    L = cholesky(S)
    XL = X @ L
    squares, V = np.linalg.eigh(L.mT @ XL)
    if not squares.min() > 0:
        raise np.linalg.LinAlgError("X is not definite")
    spectrum = np.sqrt(squares)
    V /= np.sqrt(spectrum)[:, None, :]
    return XL @ V / spectrum[:, None, :], L @ V, spectrum


def _centring(data: Structure, X: np.ndarray, dS: np.ndarray) -> np.ndarray:
    """Choose σ, the factor by which μ should fall, from how far a step aimed at μ = 0 can go."""
    spectrum = np.einsum("bii->bi", X)
    root = np.sqrt(spectrum)
    relative = np.linalg.eigvalsh(dS / (root[:, :, None] * root[:, None, :]))
    relative = relative.reshape(len(data.parts), 1, -1)
    primal = 1 / (-relative).max(axis=2, initial=1, keepdims=True)
    dual = 1 / (1 + relative).max(axis=2, initial=1, keepdims=True)
    left = data.total((X + primal * dS) * (X - dual * (X + dS))) / data.total(spectrum**2)
    return np.minimum(0.9, 0.6 * left**2)


def _correct(
    system: NewtonSystem, spectrum: np.ndarray, direction: Direction, sigma: np.ndarray
) -> Direction:
    """Aim at ``X S = σ μ I``, taking the product dX dS that Newton drops from the last try.

    One round is Mehrotra's corrector. More rounds cost little, as the factors are reused, and
    mixing the last two (Anderson's acceleration) makes them settle faster.
    """
    total, blocks, E = system.data.total, len(spectrum) // len(sigma), direction.E
    mu = total(spectrum**2) / spectrum[:blocks].size
    shortfall = 2 * ((sigma * mu)[:, None] - spectrum**2)
    sums = spectrum[:, :, None] + spectrum[:, None, :]
    settling, last, before = np.full(len(sigma), True), np.inf, None
    for _ in range(CORRECTORS):
        dropped = (direction.dS - E) @ direction.dS
        aim = add_to_diagonal(dropped + dropped.mT, shortfall) / sums
        change = (aim - E) / sums
        size = np.sqrt(total(change**2) / blocks)
        if before is None:
            E = aim
        else:
            settling &= (0.15 * sigma < size) & (size < 0.8 * last)
            if settling.mean() <= 0.3:  # the rest have settled, or are no longer settling
                break
            turn = change - before[1]
            mix = total(change * turn) / (total(turn**2) + 1e-300)
            mixed = aim - mix[:, None, None] * (aim - before[0])
            E = np.where(settling[:, None, None], mixed, E)
        last, before = size, (aim, change)
        direction = system.solve(E)
    return direction


def _lengths(data: Structure, X: np.ndarray, dX: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Return each problem's longest step that keeps a tenth of an ideal step's margin."""
    lengths = []
    for k, s in zip(data.parts, sigma, strict=True):
        safe = (a for a in LENGTHS if is_definite((1 - 0.1 * (1 - a + a * s)) * X[k] + a * dX[k]))
        lengths.append(next(safe, 0))
    if not all(lengths):
        raise np.linalg.LinAlgError("no step keeps the matrices definite")
    return np.array(lengths)
