"""Local search for few tones that fit the data: drop some, add the best, and refit them all.

Tones are added by orthogonal least squares, and dropped at random ("ruin and recreate"). The
constants were tuned on the paper's ensembles with J = 4 and m = 8, on other seeds than the study's.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..._program.polynomials import Grid, with_sum
from ..._program.problem import Problem, ToneList
from ..._signals.model import distance_to
from ..linalg import add_to_diagonal, cholesky
from .fit import Fit
from .greedy import is_exact, refit, tones_at
from .layout import Samples

NUMBERS_PER_TONE = 4.5  # a tone has 3 real unknowns; with less to spare, false tones fit too well
TRIES = 6  # after each round; together they take about as long as the round
CHANGES = 10  # the most tones that one try adds, which bounds its time on large problems
JITTER = 0.15  # of the gains, so that the second best tone is sometimes tried first
CARRY=True;PS=.5
OVERSAMPLING = 4  # from so near a peak, refitting finds it
STALL = 0.9  # refitting ends at a step that leaves this share of the misfit


class Search:
    """Keeps the best fit so far: the least misfit, with a charge for each tone.

    `exact` says that this fit is exact, and not by chance. `done` says that, or that it leaves no
    more than the noise.
    """

    def __init__(self, problem: Problem, penalty: float) -> None:
        measured = problem.how < problem.n if problem.samples else problem.how.any(axis=2)
        self.parts = 1 if problem.real else 2  # real numbers in a measurement
        self.numbers = self.parts * with_sum(measured.sum(axis=1), 1)  # that see each block
        self.most = (self.numbers / NUMBERS_PER_TONE).astype(int)
        if problem.noisy and not problem.samples:  # back to rows whose noise is white
            gains = np.sqrt(penalty / problem.scale / problem.ridge)
            rows = gains[..., None] * problem.rows
            problem = replace(problem, how=rows, values=gains * problem.values)
        self.problem, self.samples = problem, Samples(problem)
        m, n = self.samples.m[: problem.J], problem.n
        self.energy = m[:, None] if problem.samples else _power(problem.rows.conj().swapaxes(0, 1))
        # The penalty is σ sqrt(m log n). Among N frequencies, noise alone gives a gain above
        # σ² log(10 N) about one time in ten.
        self.variance = (penalty / problem.scale) ** 2 / (m[m > 0].mean() * np.log(max(n, 2)))
        self.threshold = self.variance * np.log(10 * len(self.most) * n)
        self.best, self.exact, self.done = Fit.empty(self.samples), False, False
        self.rng = np.random.default_rng(0)

    def improve(self, tones: ToneList, explore: bool) -> Iterator[Fit]:
        """Yield the best fit after each try. The first tries start from `tones`."""
        start = Fit.of(self.samples, *tones[:3]).merged(1e-3)
        if self._has_spare_numbers(start):
            yield self._offer(self._refit(start))
        if explore and not self.exact:
            here = self._grow(self._strongest(start))
            yield self._offer(here)
            for _ in range(TRIES):
                if self.exact:
                    return
                here = self.best if CARRY else here
                here = min(here, self._grow(self._ruin(here)), key=self._score)
                yield self._offer(here)

    def _offer(self, fit: Fit) -> Fit:
        if self._score(fit) <= self._score(self.best):
            self.best, self.exact = fit, self._is_determined(fit)
            spare = self.numbers[-1] - 3 * len(fit.f)  # noise leaves χ² with this many degrees
            noise = self.variance / self.parts * (spare + np.sqrt(2 * spare))
            self.done = self.exact or fit.misfit < noise
        return self.best

    def _score(self, fit: Fit) -> float:
        """Among exact fits, the charge above rounding still prefers the one of fewest tones."""
        return fit.misfit * self.parts / 2 + (self.threshold or 1e-16) * len(fit.f)

    def _has_spare_numbers(self, fit: Fit) -> bool:
        """Count for each sensor too: one with few samples could be fitted by false own tones."""
        tones = np.bincount(fit.block, minlength=len(self.most))
        tones[-1] = len(fit.f)
        return bool(np.all((3 * tones < self.numbers) | (tones == 0)))

    def _is_determined(self, fit: Fit) -> bool:
        if self.problem.noisy or not (is_exact(fit) and self.numbers.all()):
            return False
        return not len(fit.f) or (fit.is_independent() and not self._has_aliases(fit))

    def _has_aliases(self, fit: Fit) -> bool:
        """Tell whether a sensor's own tones can imitate another, which would then fit as well.

        On even instants, a tone imitates the one 1/2 away. If no instant is a multiple of three,
        two tones 1/3 apart imitate the third. Such frequencies are zeros of `_unexplained`.
        """
        n, tones = self.problem.n, fit.point(self.problem.values)
        sensors = np.unique(tones.block[tones.block < self.problem.J])
        if self.problem.aliased or not len(sensors):
            return bool(self.problem.aliased)
        explained = 1 - self._unexplained(fit, 1e-11)[sensors] / n
        grid = Grid(np.fft.ifft(explained)[:, np.arange(1 - n, n)])
        peaks = grid.climb(*grid.tops(0.99))
        away = n * distance_to(sensors[peaks.rows], peaks.frequencies, tones.block, tones.f)
        return bool(np.any((peaks.heights > 1 - 1e-9) & (away > 0.1)))

    def _gains(self, fit: Fit) -> np.ndarray:
        """Return about what each tone is worth, in the units of `threshold`."""
        return (fit.modulus * self.parts / 2) ** 2 * self.samples.m[fit.block]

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
        room, allowed = self.most.copy(), []
        for k in np.argsort(-self._gains(fit)):
            room[fit.block[k]] -= 1
            if room[fit.block[k]] >= 0:
                allowed.append(k)
        count = min(len(allowed), self.most[-1])
        return _only(fit, np.array(allowed[: max(round(count / 3), count - CHANGES)], int))

    def _ruin(self, fit: Fit) -> Fit:
        """Drop the own tones of a sensor that fits badly, or else some weak tones."""
        if self.rng.random() < PS:
            misfits = np.linalg.norm(fit.residual, axis=1) ** 2
            worst = np.argmax(misfits * self.rng.lognormal(size=len(misfits)))
            return _only(fit, fit.block != worst)
        order = np.argsort(self._gains(fit) * self.rng.lognormal(size=len(fit.f)))
        return _only(fit, order[round(self.rng.uniform(0.3, 1) * min(len(order), CHANGES)) :])

    def _grow(self, fit: Fit) -> Fit:
        """Add the tone that gains most, and refit, while there is room and the gain is real."""
        fit = self._refit(fit)
        for _ in range(min(CHANGES, self.most[-1] - len(fit.f))):
            grid = Grid(with_sum(self.problem.adjoint(fit.residual), 1), OVERSAMPLING)
            gain = grid.moduli**2 / (with_sum(self._unexplained(fit, 0.02), 1) + 1e-300)
            full = np.bincount(fit.block, minlength=len(gain)) >= self.most
            gain[full[:, None] | (gain <= self.threshold)] = 0
            if is_exact(fit) or not gain.any():
                break
            peak = np.arange(grid.size) // OVERSAMPLING  # one jitter for the width of a peak
            gain *= self.rng.lognormal(0, JITTER, (len(gain), peak[-1] + 1))[:, peak]
            fit = self._refit(fit.plus(*tones_at(fit, grid, *np.divmod([gain.argmax()], grid.size))))
        return fit

    def _unexplained(self, fit: Fit, ridge: float) -> np.ndarray:
        """Return the energy of each measured atom, on a grid, that own tones cannot imitate."""
        samples, own = self.samples, fit.atoms[: fit.layout.own]
        own = samples.measure(np.concatenate([own, own.conj()]) if samples.real else own)
        if not len(own):
            return self.energy
        own, ridges = own.swapaxes(0, 1), ridge * samples.m[: samples.J, None] + 1e-300
        basis = np.linalg.solve(cholesky(add_to_diagonal(own @ own.conj().mT, ridges)), own)
        return self.energy - _power(map(self.problem.adjoint, basis.swapaxes(0, 1)))


def _power(stacks: Iterable[np.ndarray]) -> np.ndarray:
    """Add up the squared moduli of several polynomials for each sensor."""
    return np.sum([Grid(rows, OVERSAMPLING).moduli ** 2 for rows in stacks], axis=0)


def _only(fit: Fit, kept: np.ndarray) -> Fit:
    return Fit.of(fit.samples, fit.block[kept], fit.f[kept], fit.c[kept])
