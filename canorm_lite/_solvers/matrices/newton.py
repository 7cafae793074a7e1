"""The Newton system of the interior-point method, solved in time linear in J.

Everything here is real, and the first axis of an array counts blocks. A block of the primal is

    S = [[A diag(w) A^T, Z^T], [Z, W]],      Z of shape (2, n),   W of shape (2, 2),

and its dual partner X must satisfy

    diag(A^T X11 A) = costs / 2,      X21 = -Q / 2,      X22 = weight / 2 · I,

where Q = P^T q for a sensor and Q is the sum of those for the common block. A Newton step keeps
these equations and the measurements, and moves X and S together by dX + G dS G = R E R^T. Here
G = R R^T is the Nesterov-Todd scaling, and E says where the step should aim.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._program.toeplitz import Pair
from ..linalg import add_to_diagonal, cholesky, gram, kron, times, whitener


class Structure(NamedTuple):
    """The data of the real problem."""

    A: np.ndarray  # (n, 2n-1): real atoms on a grid
    ridged: bool  # whether the problem has a ridge of its own
    P: np.ndarray  # (J, 2r, 2n): acts on a flattened Z
    y: np.ndarray  # (J, 2r)
    ridge: np.ndarray  # (J, 2r)
    weights: np.ndarray  # (blocks,)
    costs: np.ndarray  # (blocks, 2n-1): of each w; the block's weight, unless it is reweighted

    @property
    def coupled(self) -> bool:
        """Whether there is a common block. Without one, each sensor is a problem of its own."""
        return len(self.weights) > len(self.P)

    @property
    def parts(self) -> list[slice]:
        """The blocks of each problem."""
        return [slice(None)] if self.coupled else [slice(j, j + 1) for j in range(len(self.P))]

    def total(self, array: np.ndarray) -> np.ndarray:
        """Add up the entries that belong to each problem."""
        return array.reshape(1 if self.coupled else len(array), -1).sum(axis=1)

    def S(self, w: np.ndarray, Z: np.ndarray, W: np.ndarray) -> np.ndarray:
        n = len(self.A)
        S = np.empty((len(w), n + 2, n + 2))
        S[:, :n, :n] = (self.A * w[:, None, :]) @ self.A.T
        S[:, n:, :n], S[:, :n, n:], S[:, n:, n:] = Z, Z.mT, W
        return S

    def spread(self, q: np.ndarray) -> np.ndarray:
        """Return Q for each block."""
        Q = times(self.P.mT, q).reshape(len(q), 2, -1)
        return np.concatenate([Q, Q.sum(axis=0, keepdims=True)])[: len(self.weights)]


class Variables(NamedTuple):
    """A point, or a step. The dual matrices X are kept apart."""

    w: np.ndarray
    Z: np.ndarray
    W: np.ndarray
    q: np.ndarray

    def plus(self, step: "Variables", primal: Any = 1, dual: Any = 1) -> "Variables":
        """Move along a step, with one length for the primal variables and one for q, by problem."""
        lengths = (primal, primal, primal, dual)
        return Variables(*(v + (a * d.T).T for v, a, d in zip(self, lengths, step, strict=True)))


class Direction(NamedTuple):
    """A solution of the Newton equations."""

    E: np.ndarray  # what it aimed at
    dS: np.ndarray  # scaled: R^T dS R
    dw: np.ndarray
    dq: np.ndarray
    p: np.ndarray
    D: np.ndarray


class NewtonSystem:
    """The Newton equations at one point, factored once and solved for several aims E.

    Eliminating dW and dX leaves two equations for each block,

        M dw + B^T dQ = g,        dZ = C (dQ + 2p) - B dw,

    and the measurements, ``P_j (dZ_c + dZ_j) + ridge dq_j = misfit_j``. Given dZ_c, each sensor
    solves for its own unknowns. Their Schur complements add up to one small system for dZ_c.
    """

    def __init__(self, data: Structure, R: np.ndarray, F: np.ndarray, boost: float) -> None:
        """`F` is the inverse transpose of `R`. `boost` is passed to every `whitener`."""
        A, (J, _, width), n = data.A, data.P.shape, len(data.A)
        # Split R into its last two rows, and what is left of the others once those are removed.
        self.data, self.low, self.F = data, R[:, n:], F[:, :n]
        G22 = self.low @ self.low.mT
        self.corner = np.linalg.inv(G22)
        self.K = self.corner @ self.low @ R[:, :n].mT
        self.high = R[:, :n] - self.K.mT @ self.low
        self.U, self.KA = A.T @ self.high, self.K @ A
        self.leading = gram(self.F)
        M = np.square(gram(self.U))
        B = (self.KA[:, :, None, :] * A).reshape(len(R), width, -1)

        C = kron(self.corner[:J] / 2, self.leading[:J])
        for_q = whitener(add_to_diagonal(data.P @ C @ data.P.mT, data.ridge), boost)
        self.sensors = _Blocks(M[:J], B[:J], for_q, for_q @ data.P, boost)
        self.common = None
        if data.coupled:  # the common block is measured in full, so its C inverts in closed form
            for_Q = kron(cholesky(2 * G22[J:]).mT, self.high[J:].mT)
            self.common = _Blocks(M[J:], B[J:], for_Q, for_Q, boost)
            self.coupling = whitener(self.sensors.schur() + self.common.schur(), boost)

    def linearise(self, point: Variables, X: np.ndarray) -> None:
        """Keep the residuals of X11 (g), X21 (p), X22 (D) and the data, which a step removes."""
        data, J, n = self.data, len(self.data.P), len(self.data.A)
        D = X[:, n:, n:] - data.weights[:, None, None] / 2 * np.eye(2)
        p = X[:, n:, :n] + data.spread(point.q) / 2 - D @ self.K
        g = np.einsum("btl,tl->bl", X[:, :n, :n] @ data.A, data.A) - data.costs / 2
        g -= ((D @ self.KA + 2 * p @ data.A) * self.KA).sum(axis=1)
        self.g, self.p, self.D = g, p, D
        signals = (point.Z[:J] + point.Z[J:].sum(axis=0)).reshape(J, -1)
        self.misfit = data.y - times(data.P, signals) - data.ridge * point.q

    def solve(self, E: np.ndarray) -> Direction:
        """Find the direction with scaled ``dX + dS = E``."""
        J, aim = len(self.data.P), self.low @ E
        g = self.g + np.vecdot(self.U @ E, self.U)
        p = self.p + aim @ self.high.mT
        D = self.D + aim @ self.low.mT
        c = (self.corner @ p @ self.leading).reshape(len(E), -1)

        own = self.sensors.forward(g[:J], self.misfit - times(self.data.P, c[:J]))
        if self.common:
            shared = self.common.forward(g[J:], -c[J:])
            right_side = self.sensors.right_side(*own) - self.common.right_side(*shared)
            dZ_c = self.coupling.T @ (self.coupling @ right_side)
            dw, dq = self.sensors.back(*own, dZ_c)
            dw = np.concatenate([dw, self.common.back(*shared, -dZ_c)[0]])
        else:
            dw, dq = self.sensors.back(*own)

        p += self.data.spread(dq) / 2
        edge = self.corner @ (p @ self.F + D @ self.corner @ self.low / 2)
        left = np.concatenate([self.U * dw[:, :, None], self.low, edge], axis=1)
        right = np.concatenate([self.U, edge, self.low], axis=1)
        return Direction(E, left.mT @ right, dw, dq, p, D)

    def unscale(self, d: Direction) -> Variables:
        """Return the step in each variable."""
        tilt = self.corner @ d.p @ self.leading
        dZ = tilt - (self.KA * d.dw[:, None, :]) @ self.data.A.T
        dW = self.corner @ d.D @ self.corner - tilt @ self.K.mT - self.K @ dZ.mT
        return Variables(d.dw, dZ, (dW + dW.mT) / 2, d.dq)


class _Blocks:
    """Solves ``M dw + (PB)^T dq = g`` and ``(P C P^T + ridge) dq - PB dw = b - P dZ_c``.

    `for_q` whitens the second matrix, and `P` comes multiplied by it. Eliminating dq first
    matters: near the optimum, M alone is too ill-conditioned to factor.
    """

    def __init__(
        self, M: np.ndarray, B: np.ndarray, for_q: np.ndarray, P: np.ndarray, boost: float
    ) -> None:
        self.for_q, self.B = for_q, P @ B
        self.for_w = whitener(M + gram(self.B.mT), boost)
        self.P, self.in_b = P, P.reshape(-1, P.shape[-1])

    @cached_property
    def in_g(self) -> np.ndarray:
        """With `in_b`, how the whitened right-hand sides of all the blocks move with dZ_c."""
        return (self.for_w @ self.B.mT @ self.P).reshape(-1, self.P.shape[-1])

    def forward(self, g: np.ndarray, b: np.ndarray) -> Pair:
        """Whiten the right-hand sides."""
        b = times(self.for_q, b)
        return times(self.for_w, g - times(self.B.mT, b)), b

    def right_side(self, g: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return what ``Σ P^T dq`` would be if dZ_c were 0."""
        return b.ravel() @ self.in_b + g.ravel() @ self.in_g

    def schur(self) -> np.ndarray:
        """Return the Schur complement: the matrix by which ``Σ P^T dq`` falls as dZ_c grows."""
        return self.in_b.T @ self.in_b - self.in_g.T @ self.in_g

    def back(self, g: np.ndarray, b: np.ndarray, dZ_c: np.ndarray | None = None) -> Pair:
        """Return dw and dq, now that dZ_c is known."""
        if dZ_c is not None:
            g = g + (self.in_g @ dZ_c).reshape(g.shape)
            b = b - (self.in_b @ dZ_c).reshape(b.shape)
        dw = times(self.for_w.mT, g)
        return dw, times(self.for_q.mT, b + times(self.B, dw))
