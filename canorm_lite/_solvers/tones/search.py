"""Local search for few tones that fit the data: drop some, add the best, and refit them all.

Tones are added by orthogonal least squares, and dropped at random. The constants were tuned on the
paper's ensembles with J = 4 and m = 8, on other seeds than the study's.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..._program.polynomials import with_sum
from ..._program.problem import Problem, ToneList
from ..._signals.model import circular_distance
from .aliases import is_identified, unexplained
from .fit import Fit
from .layout import OVERSAMPLING, Samples
from .split import Split

NUMBERS_PER_TONE = 4.5  # a tone has 3 real unknowns; with less to spare, false tones fit too well
CHANGES = 10  # the most tones that one try adds, which bounds its time on large problems
JITTER = 0.15  # of the gains, so that the second best tone is sometimes tried first
STALL = 0.9  # refitting ends at a step that leaves this share of the misfit


class Search:
    """Keeps the best fit so far: the least misfit, with a charge for each tone.

    `exact` says that this fit is exact, and not by chance. `done` says that, or that it leaves no
    more than the noise.
    """

    def __init__(self, problem: Problem, noise: float) -> None:
        """The problem must be whitened, so that every measurement has this level of `noise`."""
        self.samples, self.rng = Samples(problem), np.random.default_rng(0)
        self.most = (self.samples.numbers / NUMBERS_PER_TONE).astype(int)  # tones, for each block
        self.variance = noise**2
        # Among N frequencies, noise alone gives a gain above σ² log(10 N) about one time in ten.
        self.threshold = self.variance * np.log(10 * len(self.most) * problem.n)
        self.best, self.exact, self.done = Fit.empty(self.samples), False, False

    def improve(self, tones: ToneList, tries: int) -> Iterator[Fit]:
        """Sharpen `tones`, try the strongest of them, then vary the best. Yield each best fit."""
        start = Fit.of(self.samples, *tones[:3]).merged()
        whole = self._within(start, (self.samples.numbers - 1) // 3)  # fewer unknowns than numbers
        if whole.modulus.sum() >= 0.9 * start.modulus.sum():  # the rest may be the solver's error
            whole = self._refit(whole)
            # More tones than the search allows fit well by chance, but hardly to five digits.
            if self.variance or len(whole.f) <= self.most[-1] or whole.misfit < 1e-10:
                yield self._offer(whole)
        for k in range(tries):
            if self.exact:
                return
            fewer = self._vary(self.best) if k else self._strongest(start)
            yield self._offer(self._grow(fewer))

    def _offer(self, fit: Fit) -> Fit:
        if self._score(fit) <= self._score(self.best):
            to_rounding = not self.variance and fit.is_exact
            if to_rounding:
                fit = _simplest_split(fit)
            self.best = fit
            self.exact = to_rounding and is_identified(fit)
            spare = self.samples.numbers[-1] - 3 * len(fit.f)  # noise leaves χ², with these degrees
            noise = self.variance / self.samples.parts * (spare + 3 * np.sqrt(2 * spare))
            self.done = self.exact or fit.misfit < noise
        return self.best

    def _score(self, fit: Fit) -> float:
        """Without noise, a charge just above rounding prefers the exact fit of fewest tones."""
        return fit.misfit * self.samples.parts / 2 + (self.threshold or 1e-16) * len(fit.f)

    def _refit(self, fit: Fit) -> Fit:
        """Refit, join tones that have met, and prune those that noise could explain."""
        while len(fit.f):
            fit = fit.refitted(STALL)
            tidy = fit.merged() if fit.is_exact or self.variance else fit
            kept = tidy.gains > self.threshold
            if kept.sum() == len(fit.f):
                break
            fit = tidy.only(kept)
        return fit

    def _within(self, fit: Fit, most: np.ndarray) -> Fit:
        """Keep the strongest tones, up to `most` for each sensor, and ``most[-1]`` in all."""
        kept: list[int] = []
        spare = most.copy()
        for k in np.argsort(-fit.gains):
            spare[fit.block[k]] -= 1
            if spare[fit.block[k]] >= 0 and len(kept) < most[-1]:
                kept.append(k)
        return fit.only(np.array(kept, int))

    def _strongest(self, fit: Fit) -> Fit:
        """Of the tones within the limits, keep the strongest 60%, or all but `CHANGES`."""
        fit = self._within(fit, self.most)
        return fit.only(np.argsort(fit.gains)[min(round(0.4 * len(fit.f)), CHANGES) :])

    def _vary(self, fit: Fit) -> Fit:
        """Drop some weak tones. Two times in five, drop few, and restart a badly fitted sensor."""
        weakest = np.argsort(fit.gains * self.rng.lognormal(size=len(fit.f)))
        if self.rng.random() > 0.4:
            return fit.only(weakest[round(self.rng.uniform(0.3, 1) * min(len(fit.f), CHANGES)) :])
        j = int(np.argmax(fit.misfits * self.rng.lognormal(size=fit.problem.J)))
        fit = fit.only(weakest[fit.block[weakest] != j][self.rng.integers(3) :])
        return _plus_pair(fit, j) if min(self.most[j], self.most[-1] - len(fit.f)) >= 2 else fit

    def _grow(self, fit: Fit) -> Fit:
        """Add the tone that gains most, and refit, up to the limits and while the gain is real."""
        fit = self._refit(fit)
        for _ in range(min(CHANGES, self.most[-1] - len(fit.f))):
            grid = fit.spectra
            # The ridge keeps a near twin of a present tone from seeming to gain without bound.
            gain = grid.moduli**2 / (with_sum(unexplained(fit, ridge=0.02), 1) + 1e-300)
            full = np.bincount(fit.block, minlength=len(gain)) >= self.most
            gain[full[:, None] | (gain <= self.threshold)] = 0
            if fit.is_exact or not gain.any():
                break
            peak = np.arange(grid.size) // OVERSAMPLING  # one jitter for the width of a peak
            gain *= self.rng.lognormal(0, JITTER, (len(gain), peak[-1] + 1))[:, peak]
            block, at = np.divmod([gain.argmax()], grid.size)
            fit = self._refit(fit.plus_peaks(block, at))
        return fit


def one_by_one(split: Split, tries: int) -> tuple[Split, bool]:
    """Keep the common part of many sensors, and search alone at each that few tones do not fit.

    Return also whether all is then exact, as in `Search`.
    """
    own, found = split.own, {}
    counts = np.bincount(own.block, minlength=own.problem.J)
    poor = ~split.fitted | (counts * NUMBERS_PER_TONE > own.samples.numbers[:-1])
    for j in np.flatnonzero(poor).tolist():
        search = Search((start := split.lone(j)).problem, 0.0)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            list(search.improve(start.point(), tries))
        if search.exact:
            found[j], poor[j] = search.best, False
    split = split.having(found)
    return split, not poor.any() and is_identified(split.common) and is_identified(split.own)


def _simplest_split(fit: Fit) -> Fit:
    """Move an own tone to the common part, and cancel it at each sensor, if that saves tones."""
    J, fit = fit.problem.J, fit.merged()
    for f, c in zip(fit.f, fit.c, strict=True):
        twins = (fit.block < J) & (circular_distance(fit.f, f) + abs(fit.c - c) < 1e-8)
        if 2 * twins.sum() >= J > 1:
            moved = fit.plus(np.arange(J + 1), np.full(J + 1, f), np.append(np.full(J, -c), c))
            moved = moved.merged()
            fit = min(fit, moved.only(moved.modulus > 1e-8), key=lambda fit: len(fit.f))
    return fit


def _plus_pair(fit: Fit, j: int) -> Fit:
    """Give sensor j its best two tones at once, as the best single one may be neither of them."""
    samples, problem, grid = fit.samples, fit.problem, fit.spectra
    moduli = grid.moduli[j, : grid.size // 2 + 1] if samples.real else grid.moduli[j]
    at = np.argsort(-moduli)[:80]  # a true tone is seldom lower, and the work grows as the square
    v = grid.values[j, at]
    atoms = np.exp(np.outer(at / grid.size, samples.angles[j]))
    atoms = atoms * samples.gains[j] if problem.subsampled else atoms @ problem.rows[j].T
    gram = atoms.conj() @ atoms.T
    m = 1.02 * gram.diagonal().real + 1e-150  # the same ridge
    # v^* G⁻¹ v, for each 2 × 2 principal submatrix G
    half = np.outer(m, abs(v) ** 2) - (v.conj()[:, None] * gram * v).real
    gain = (half + half.T) / (np.outer(m, m) - abs(gram) ** 2)
    pair = np.unique(np.unravel_index(gain.argmax(), gain.shape))
    return fit.plus_peaks(np.full(len(pair), j), at[pair])
