"""Undo what the penalty does to the tones: it shrinks them, moves them and lets false ones in."""

import numpy as np

from .._program.problem import Problem
from .._signals.measurements import Measurements
from .._signals.model import Ensemble, Tones
from .._solvers.steps import Attempt
from .._solvers.tones.fit import Fit
from .._solvers.tones.layout import Samples

NUMBERS_PER_TONE = 6  # twice its unknowns; with fewer, the optimum predicted real records better
EXACT = 1e-4  # the noise that stands for none, over the quietest sensor's


def amplitudes(data: Measurements, found: Ensemble) -> Ensemble:
    """Keep the frequencies and correct the amplitudes by least squares.

    Each sensor's own atoms are projected out first, which leaves a small problem for the common
    amplitudes. A combination of atoms that the measurements hardly see is left as it was.
    """
    sensors, faint = data._sensors, 1e-6
    misfits = [s.y - s.measure(x) for s, x in zip(sensors, found.signals, strict=True)]
    shared = [s.atoms(found.common.frequencies) for s in sensors]
    own = [s.atoms(z.frequencies) for s, z in zip(sensors, found.innovations, strict=True)]
    inverses = [np.linalg.pinv(V, faint) for V in own]
    rest = np.vstack([C - V @ (W @ C) for C, V, W in zip(shared, own, inverses, strict=True)])
    left, gains, right = np.linalg.svd(rest, full_matrices=False)
    seen = gains > faint * np.linalg.norm(np.vstack(shared))
    change = right[seen].conj().T @ (left[:, seen].conj().T @ np.concatenate(misfits) / gains[seen])
    innovations = [
        Tones(z.frequencies, z.amplitudes + W @ (misfit - C @ change))
        for z, W, misfit, C in zip(found.innovations, inverses, misfits, shared, strict=True)
    ]
    common = Tones(found.common.frequencies, found.common.amplitudes + change)
    return Ensemble(found.n, common, innovations)


def fully(optimum: Attempt, penalty: np.ndarray, least: np.ndarray) -> Attempt:
    """Refit frequencies and amplitudes, and drop the tones that noise could explain.

    At sensor j, a tone must explain a misfit of length ``least[j]``. The optimum itself comes back
    if the tones are too many to be trusted, or if a refit would have to choose among aliases.
    """
    problem, parts = optimum.problem, optimum.tones()
    block = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    if problem.aliased or not (len(block) and penalty.any()):
        return optimum
    f = np.concatenate([part.frequencies for part in parts])
    c = np.concatenate([part.amplitudes for part in parts]) / problem.scale
    samples = Samples(whitened(problem, penalty, least))
    fit, charge = Fit.of(samples, block, f, c).merged(0.05), (least.max() / problem.scale) ** 2
    # An exact sensor makes up for the common part's shrinkage with a swarm of faint tones.
    swarm = (np.append(penalty, 1)[fit.block] == 0) & (fit.gains < charge / EXACT**2)
    starts = [fit, fit.only(~swarm)] if swarm.any() else [fit]
    try:
        best = min((_pruned(start, charge) for start in starts), key=lambda f: _score(f, charge))
    except np.linalg.LinAlgError:
        return optimum
    too_many = NUMBERS_PER_TONE * len(best.f) > samples.numbers[-1]
    if too_many or _score(best, charge) > _score(fit, charge):
        return optimum
    # A sensor with too many of its own keeps the optimum's.
    poor = NUMBERS_PER_TONE * np.bincount(best.block, minlength=len(parts)) > samples.numbers
    kept = fit.only(poor[fit.block])
    return Attempt(problem, best.only(~poor[best.block]).plus(kept.block, kept.f, kept.c).point())


def _score(fit: Fit, charge: float) -> float:
    """Tones stronger than any sample cancel where measured and not elsewhere, so cost more."""
    return fit.misfit * fit.samples.parts / 2 + charge * np.sum(np.maximum(fit.modulus, 1) ** 2)


def _refitted(fit: Fit) -> Fit:
    """Go on until a step gains only a hundredth of the noise in one number."""
    return fit.refitted(1 - 0.01 / fit.samples.numbers[-1]).merged() if len(fit.f) else fit


def _pruned(fit: Fit, charge: float) -> Fit:
    """Lower the misfit plus a charge for each tone, by refitting and by dropping the weakest."""
    fit = _refitted(fit)
    while len(fit.f):
        weak = np.flatnonzero(fit.losses() < charge)
        weak = weak[np.argsort(fit.gains[weak])]
        # Each of two tones may make the other needless, so drop all only if that pays.
        while len(weak):
            fewer = _refitted(fit.only(np.delete(np.arange(len(fit.f)), weak)))
            if _score(fewer, charge) < _score(fit, charge):
                break
            weak = weak[: len(weak) // 2]
        else:
            break
        fit = fewer
    return fit


def whitened(problem: Problem, penalty: np.ndarray, levels: np.ndarray) -> Problem:
    """Give every measurement the noise of the noisiest sensor, whose noise goes as `levels`."""
    if not (most := levels.max()):
        return problem
    ridge = np.where(penalty, penalty / problem.scale, 1)[:, None]
    singular_values = np.sqrt(ridge / np.where(problem.ridge > 0, problem.ridge, ridge))
    levels = np.maximum(levels, EXACT * levels[levels > 0].min())
    return problem.whitened(singular_values * most / levels[:, None])
