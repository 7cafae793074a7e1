"""Local search for few tones that fit the data: drop some, add the best, and refit them all.

Tones are added by orthogonal least squares, and dropped at random ("ruin and recreate"). The
constants were tuned on the paper's ensembles with J = 4 and m = 8, on other seeds than the study's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._program.polynomials import Grid, with_sum
from ..._program.problem import Problem, ToneList
from ..linalg import add_to_diagonal
from .fit import Fit
from .greedy import is_exact, refit
from .layout import Samples

NUMBERS_PER_TONE = 4.5  # a tone has 3 real unknowns; with less to spare, false tones fit too well
TRIES = 6  # after each round; together they take about as long as the round
CHANGES = 10  # the most tones that one try adds, which bounds its time on large problems
JITTER = 0.15  # of the gains, so that the second best tone is sometimes tried first
STALL = 0.9  # refitting ends at a step that leaves this share of the misfit


class Search:
    """Keeps the best fit so far: the least misfit, with a charge for each tone."""

    def __init__(self, problem: Problem, penalty: float) -> None:
        J, n, per_sample = problem.J, problem.n, 1 if problem.real else 2
        measured = problem.how < n if problem.samples else problem.how.any(axis=2)
        self.numbers = per_sample * with_sum(measured.sum(axis=1), 1)  # real ones, for each block
        self.most = (self.numbers / NUMBERS_PER_TONE).astype(int)
        if problem.noisy and not problem.samples:  # back to rows whose noise is white
            gains = np.sqrt(penalty / problem.scale / problem.ridge)
            rows = gains[..., None] * problem.rows
            problem = replace(problem, how=rows, values=gains * problem.values)
        self.samples, self.rng = Samples(problem), np.random.default_rng(0)
        # The penalty is σ sqrt(m log n). Noise alone gives some tone a gain above σ² log(10 N),
        # among N candidates, about one time in ten.
        m = self.samples.m[:J]
        variance = (penalty / problem.scale) ** 2 / (m[m > 0].mean() * np.log(max(n, 2)))
        self.threshold = variance * np.log(10 * len(self.most) * n)
        self.best = Fit.empty(self.samples)

    @property
    def exact(self) -> bool:
        """Whether the best fit is exact, with too few unknowns for that to be chance."""
        return not self.samples.problem.noisy and self._is_determined(self.best)

    def improve(self, tones: ToneList, explore: bool) -> Iterator[Fit]:
        """Yield the best fit after each try, until it is exact. The first starts from `tones`."""
        start = Fit.of(self.samples, *tones[:3]).merged(1e-3)
        if self._has_spare_numbers(start):
            yield self._offer(self._refit(start))
        for k in range(explore * (1 + TRIES)):
            if self.exact:
                return
            kept = self._ruin(self.best) if k else self._strongest(start)
            yield self._offer(self._grow(self._refit(kept)))

    def _offer(self, fit: Fit) -> Fit:
        if self._score(fit) < self._score(self.best):
            self.best = fit
        return self.best

    def _score(self, fit: Fit) -> float:
        if not self.samples.problem.noisy and is_exact(fit):  # a fit by chance is worth nothing
            return -1.0 if self._is_determined(fit) else np.inf
        return fit.misfit / (2 if self.samples.real else 1) + self.threshold * len(fit.f)

    def _has_spare_numbers(self, fit: Fit) -> bool:
        """Count for each sensor too: one with few samples could be fitted by false own tones."""
        tones = np.bincount(fit.block, minlength=len(self.most))
        tones[-1] = len(fit.f)
        return bool(np.all((3 * tones < self.numbers) | (tones == 0)))

    def _is_determined(self, fit: Fit) -> bool:
        return is_exact(fit) and self._has_spare_numbers(fit) and fit.is_independent()

    def _gains(self, fit: Fit) -> np.ndarray:
        """Return about what each tone is worth, in the units of `threshold`."""
        return (fit.modulus / (2 if self.samples.real else 1)) ** 2 * self.samples.m[fit.block]

    def _refit(self, fit: Fit) -> Fit:
        """Refit, join tones that have met, and prune those that noise could explain."""
        while len(fit.f):
            fit = refit(fit, STALL)
            tidy = fit.merged(1e-3) if is_exact(fit) or self.threshold else fit
            kept = self._gains(tidy) > self.threshold
            if kept.sum() == len(fit.f):
                break
            fit = _only(tidy, kept)
        return fit

    def _strongest(self, fit: Fit) -> Fit:
        """Keep the strongest third of the tones that there is room for, or all but `CHANGES`."""
        order = np.argsort(-self._gains(fit))
        room = self.most.copy()
        allowed = []
        for k in order:
            room[fit.block[k]] -= 1
            if room[fit.block[k]] >= 0:
                allowed.append(k)
        count = min(len(allowed), self.most[-1])
        return _only(fit, np.array(allowed[: max(round(count / 3), count - CHANGES)], int))

    def _ruin(self, fit: Fit) -> Fit:
        """Drop the own tones of a sensor that fits badly, or else some weak tones."""
        if self.rng.random() < 0.5:
            misfits = np.linalg.norm(fit.residual, axis=1) ** 2
            return _only(fit, fit.block != np.argmax(misfits * self.rng.lognormal(size=len(misfits))))
        order = np.argsort(self._gains(fit) * self.rng.lognormal(size=len(fit.f)))
        dropped = round(self.rng.uniform(0.3, 1) * min(len(order), CHANGES))
        return _only(fit, order[dropped:])

    def _grow(self, fit: Fit) -> Fit:
        """Add the tone that gains most, and refit, while there is room and the gain is real."""
        samples = self.samples
        for _ in range(min(CHANGES, self.most[-1] - len(fit.f))):
            grid = self._spectra(fit.residual)
            gain = grid.moduli**2 / self._unexplained(fit)
            full = np.bincount(fit.block, minlength=len(gain)) >= self.most
            gain[full[:, None] | (gain <= self.threshold)] = 0
            if is_exact(fit) or not gain.any():
                break
            jitter = self.rng.lognormal(0, JITTER, (len(gain), grid.size // 4 + 1))
            block, at = np.divmod([np.argmax(gain * jitter.repeat(4, 1)[:, : grid.size])], grid.size)
            c = grid.values[block, at] / samples.m[block]
            c = np.where(2 * at % grid.size, 2 * c, c.real) if samples.real else c
            fit = self._refit(fit.plus(block, at / grid.size, c))
        return fit

    def _spectra(self, residual: np.ndarray) -> Grid:
        return Grid(with_sum(self.samples.problem.adjoint(residual), 1.0), 4)

    def _unexplained(self, fit: Fit) -> np.ndarray:
        """Return the energy of each atom of the grid that a sensor's own tones cannot imitate."""
        samples = self.samples
        own = samples.measure(fit.atoms[: fit.layout.own]).swapaxes(0, 1)
        m = np.maximum(samples.m, 1e-300)[:, None]
        gram = add_to_diagonal(own @ own.conj().mT, 0.02 * m[: samples.J])  # keeps it above zero
        basis = np.linalg.solve(np.linalg.cholesky(gram), own).swapaxes(0, 1)
        taken = sum(Grid(samples.problem.adjoint(row), 4).moduli ** 2 for row in basis)
        return np.maximum(m - with_sum(taken, 1.0), 0.01 * m) if len(basis) else m


def _only(fit: Fit, kept: np.ndarray) -> Fit:
    return Fit.of(fit.samples, fit.block[kept], fit.f[kept], fit.c[kept])
