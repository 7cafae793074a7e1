"""Guess the tones of many sensors, by fitting the common part and the sensors' own in turn.

With the own tones taken off, the samples pool into one sensor that hears the common part. With the
common part taken off, the sensors are independent. A sensor is trusted in inverse proportion to
what its tones leave, so those that never fit drop out of the pool. The constants were chosen by
trial.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._program.polynomials import grids
from ..._program.problem import Problem, ToneList
from ..._signals.model import circular_distance
from .fit import Fit
from .guess import NUMBERS_PER_TONE
from .layout import OVERSAMPLING, Samples
from .sliding import most_tones


class Split(NamedTuple):
    """The common tones, as those of the pooled sensor, and the own tones that fit what is left."""

    common: Fit
    own: Fit

    @property
    def fitted(self) -> np.ndarray:
        """Which sensors are fitted exactly."""
        samples = self.own.samples
        return self.own.misfits <= samples.m[:-1] * (10 * samples.rounding) ** 2

    @property
    def mostly_fits(self) -> bool:
        """Whether those hold half of the samples, which is taken to fix the common part."""
        m = self.own.samples.m
        return bool(2 * m[:-1][self.fitted].sum() >= m[-1])

    def lone(self, j: int) -> Fit:
        """Return the tones of one sensor, fitted to what the common part leaves it."""
        own, mine = self.own, self.own.block == j
        return Fit.of(Samples(own.problem.lone(j)), 0 * own.block[mine], own.f[mine], own.c[mine])

    def having(self, lone: Mapping[int, Fit]) -> "Split":
        """Replace the own tones of some sensors."""
        kept = self.own.only(~np.isin(self.own.block, list(lone)))
        parts = [(fit.block + j, fit.f, fit.c) for j, fit in [(0, kept), *lone.items()]]
        block, f, c = map(np.concatenate, zip(*parts, strict=True))
        return self._replace(own=Fit.of(kept.samples, block, f, c))

    def point(self, q: np.ndarray | None = None) -> ToneList:
        own, common = self.own.point(q), self.common.point()
        block = np.append(own.block, common.block + self.own.problem.J)
        return ToneList(block, np.append(own.f, common.f), np.append(own.c, common.c), own.q)


def splits(problem: Problem) -> Iterator[Split]:
    """Yield better and better fits, until a sweep changes nothing or they lead nowhere."""
    split = Split(Fit.empty(Samples(problem.pooled)), Fit.empty(samples := Samples(problem)))
    error, least, idle = 0.0, np.inf, 0  # the error of the common part, as a power in each sample
    spare = max(4000, 0.7 * samples.numbers[-1] / NUMBERS_PER_TONE)  # own tones that may be dropped
    while idle < 8 and spare > 0:
        last, (common, by_chance) = split, _common(problem, split, error)
        common = common.on(last.common.samples)
        rest = problem.values - common.model[0, problem.place] * problem.used
        moved = np.linalg.norm(rest - last.own.problem.values) if error else 0
        error = max(moved**2 / samples.m[-1], by_chance, 1e-30)
        own = last.own.on(Samples(replace(problem, values=rest)))
        own, dropped = _own(own, error)
        yield (split := Split(common, own))
        if error <= samples.rounding**2 and len(split.own.f) <= len(last.own.f):
            return
        spare -= dropped
        least, idle = (error, 0) if error < least / 2 else (least, idle + 1)


def _common(problem: Problem, split: Split, error: float) -> tuple[Fit, float]:
    """Refit the common tones to the trusted mean at each instant, and add those that stand out.

    Return also the error that the scatter about those means leaves in the fit.
    """
    (fit, own), rounding = split, split.own.samples.rounding
    spare = own.samples.numbers[:-1] - 3 * np.bincount(own.block, minlength=problem.J)
    variances = own.samples.parts * own.misfits / np.maximum(spare, 1)
    typical = np.quantile(variances, 0.25, weights=own.samples.m[:-1], method="inverted_cdf")
    trust = problem.used / (1 + variances / max(error, typical, rounding**2))[:, None]
    y, means = problem.values - own.model, np.zeros(len(problem.instants), complex)
    totals = np.bincount(problem.place.ravel(), trust.ravel())
    np.add.at(means, problem.place, trust * y / totals[problem.place])
    scatter = (trust * np.abs(y - means[problem.place]) ** 2).sum()
    pooled = replace(problem.pooled, values=means[None]).whitened(np.sqrt(totals)[None])
    fit = fit.on(samples := Samples(pooled))
    most = min(most_tones(pooled), samples.numbers[0] / NUMBERS_PER_TONE)
    faintest = samples.m[0] * max(error / (1 + len(fit.f)), rounding**2)
    for _ in range(40):
        before, fit = fit.misfit, _refitted(fit).merged(0.2)
        variance = (scatter + fit.misfit) / problem.used.sum()
        noise = max(_by_chance(variance, problem.n), faintest)
        if (faint := fit.gains < noise / 2).any():
            fit = fit.only(~faint)
        moduli = fit.spectra.moduli[0]
        height = max(np.sqrt(noise * samples.m[0]), 0.4 * moduli.max())
        at = fit.spectra.local_maxima(height, half=problem.real)[1]
        if len(at) and before - fit.misfit > moduli.max() ** 2 / samples.m[0]:
            continue  # refitting still gains more than a new tone would
        at = at[np.argsort(-moduli[at])][: max(0, round((most - len(fit.f)) / 2))]
        if not len(at):
            break
        near = circular_distance(at[:, None] / len(moduli), at / len(moduli)) < 4 / problem.n
        at = at[~np.tril(near, -1).any(axis=1)]  # one tone may explain its weaker neighbours
        fit = fit.plus_peaks(0 * at, at)
    return fit, 1.5 * (1 + len(fit.f)) * variance / samples.m[0]


def _own(fit: Fit, error: float) -> tuple[Fit, int]:
    """Refit the own tones, and give each sensor one more if the `error` cannot explain it.

    A sensor that has all the tones that its samples allow, and still does not fit, starts again.
    Return also how many tones were dropped for that.
    """
    samples, problem = fit.samples, fit.problem
    noise = _by_chance(max(error, (10 * samples.rounding) ** 2), problem.n)
    fit, most = _refitted(fit).merged(0.05), samples.numbers[:-1] // NUMBERS_PER_TONE
    stuck = (np.bincount(fit.block, minlength=problem.J) >= most) & (fit.misfits > 10 * noise)
    dropped = int(stuck[fit.block].sum())
    fit = fit.only((fit.gains > noise / 2) & ~stuck[fit.block])
    room = np.bincount(fit.block, minlength=problem.J) < most
    if not len(wanting := np.flatnonzero(room & (fit.misfits > noise))):
        return fit, dropped
    f, products = [], []
    for _, grid in grids(problem.adjoint(fit.residual[wanting], wanting), OVERSAMPLING):
        at = grid.moduli[:, : grid.size // 2 + 1 if problem.real else None].argmax(axis=1)
        f.append(at / grid.size)
        products.append(grid.values[np.arange(len(at)), at])
    best = np.concatenate(products)
    best[np.abs(best) ** 2 < noise * samples.m[wanting]] = 0
    return _refitted(_refitted(fit.plus_matches(wanting, np.concatenate(f), best))), dropped


def _by_chance(variance: float, n: int) -> float:
    """Noise of this variance gives some frequency such a gain about one time in a hundred."""
    return variance * np.log(100 * n)


def _refitted(fit: Fit) -> Fit:
    """Take one Gauss–Newton step, damped further at each sensor that it makes worse."""
    best, left = fit, np.full(fit.problem.J, True)
    for damping in (1e-6, 1e-3, 1e-1) if len(fit.f) else ():
        trial = fit.stepped(fit.step(damping))
        taken = left & (trial.misfits <= 1.001 * fit.misfits + fit.samples.rounding**2)
        if taken.all():
            return trial
        new = taken[trial.block]
        best = best.only(~taken[best.block]).plus(trial.block[new], trial.f[new], trial.c[new])
        if not (left := left & ~taken).any():
            break
    return best
