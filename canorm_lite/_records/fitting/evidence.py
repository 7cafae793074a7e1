"""Likelihood-ratio tests: how strongly each sensor speaks for a tone, and how much is enough.

If a sensor has only Gaussian noise left, a tone of a given frequency lowers its squared residual
from R to R', with ν degrees of freedom to spare, such that ``(ν/2) log(R/R')`` is exponential with
mean 1. That number is the sensor's *evidence*. The sum over k sensors has a gamma distribution.
A tone's *threshold* is the sum that noise would rarely reach anywhere in the band. It is
approximate, as it takes the frequencies found so far for given.
"""

import math
from functools import cache

import numpy as np

from ..._solvers.linalg import add_to_diagonal
from .background import ONCE, WANDER_PENALTY
from .model import PRIOR, Model
from .record import Record

# Chosen by trial, so that well under a tenth of the records of noise alone list a tone:
FALSE_TONE = 0.04  # the chance that a search of noise passes the threshold
FALSE_SENSOR = 0.01  # and that a tone is given to a sensor that lacks it
MISFIT = 0.4  # is added to the level of smooth or uneven noise, which no background fits well
TESTS_A_CYCLE = 3.3  # the independent tests that a search of one cycle's width amounts to


@cache
def gamma_level(k: int, surprise: float) -> float:
    """Return the level that a sum of k exponentials exceeds with chance ``exp(-surprise)``."""
    powers = np.arange(k)
    factorials = np.log(np.maximum(powers, 1)).cumsum()
    level = k + surprise
    for _ in range(8):  # Newton's method on the logarithm of the tail
        terms = powers * math.log(level) - factorials
        total = float(np.logaddexp.reduce(terms))
        level += (surprise - level + total) / math.exp(terms[-1] - total)
    return level


def surprise(record: Record) -> float:
    """Return the power, over its mean, that one sensor's noise rarely reaches in the whole band."""
    tests = TESTS_A_CYCLE * (record.f_max - record.f_min) * (1 if record.real else 2) + 1
    return math.log(tests / FALSE_TONE)


def _threshold(record: Record, blocks: int, everywhere: bool) -> float:
    """Half of the chance of a false tone goes to tones at every sensor, and half to the others."""
    choices = 0.7 if everywhere else math.log(math.comb(record.J, blocks) * 2**blocks)
    return gamma_level(blocks, surprise(record) + choices * (record.J > 1))


def white_thresholds(record: Record, support: np.ndarray) -> np.ndarray:
    """Return the threshold in white noise for each row of `support`."""
    everywhere = support[:, -1] | support[:, :-1].all(axis=1)
    kinds = zip(support.sum(axis=1).tolist(), everywhere, strict=True)
    return np.array([_threshold(record, *kind) for kind in kinds])


def thresholds(model: Model, f: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Return the thresholds of tones in the noise that the model leaves near them."""
    record, count = model.record, support.sum(axis=1)
    copies = model.periodogram.copies(f, support[:, :-1] | support[:, -1:])
    # Sensors with the same noise repeat one sensor's evidence, which then counts `copies` times.
    repeated = copies * _threshold(record, 1, True) + np.maximum(count - copies, 0)
    level = np.maximum(white_thresholds(record, support), np.where(copies > 1, repeated, 0))
    suspect = model.periodogram.levels[1] | (model.background.kind != ONCE)
    noise = model.periodogram.noise(f) + MISFIT * np.append(suspect, suspect.mean())
    return level * (noise * support).sum(axis=1) / count


def log_ratio(new: Model, old: Model) -> float:
    """Return the evidence for one model over another."""
    evidence = np.minimum(new.freedom, old.freedom) @ np.log(old.squares / new.squares) / 2
    wanders = new.background.wanders.sum() - old.background.wanders.sum()
    return evidence - WANDER_PENALTY * wanders


def advantage(new: Model, old: Model) -> float:
    """Return the evidence for one model over another, less the difference in their thresholds."""
    larger, f = max(old, new, key=lambda model: len(model.f)), np.append(new.f, old.f)
    if len(f):  # a tone that has hardly moved must have one threshold in both
        nearest = larger.f[np.abs(f[:, None] - larger.f).argmin(axis=1)]
        f = np.where(np.abs(f - nearest) < 0.5, nearest, f)
    each = thresholds(larger, f, np.vstack([new.support, old.support]))
    return float(log_ratio(new, old) - each[: len(new.f)].sum() + each[len(new.f) :].sum())


def best_support(record: Record, evidence: np.ndarray) -> tuple[np.ndarray, float]:
    """Choose a tone's blocks from each one's evidence, and return its margin over the threshold."""
    blocks = np.arange(record.J + 1)
    strongest = blocks == evidence[:-1].argmax()
    if record.identical:
        options = np.array([strongest, blocks == record.J])
    else:
        sure = strongest | (evidence > math.log(max(record.J - 1, 1) / FALSE_SENSOR))
        options = np.array([sure, sure | (evidence > 0)])
    margins = options @ evidence - white_thresholds(record, options)
    best = margins.argmax()
    if not record.identical and (rest := options[1] & ~sure).any():
        if evidence[rest].sum() > gamma_level(int(rest.sum()), -math.log(FALSE_SENSOR)):
            best = 1  # none of the rest is sure, but together they are
        elif margins[0] >= 0:
            best = 0
    return options[best], margins[best]


def for_adding(model: Model, f: np.ndarray) -> np.ndarray:
    """Return each block's evidence for a further tone at each frequency, by a score test."""
    record, weights = model.record, model.weights[:, None, None]
    inverse = np.linalg.inv(model.equations[0])
    present, residual = model.jacobian[:, : inverse.shape[1]], model.jacobian[:, -1, :, None]
    gains = np.zeros((len(f), record.J + 1))
    for k in range(len(f)):
        atom = np.exp(f[k] * record.angles) * record.used
        pair = model.whiten(np.array([record.measured(atom), record.measured(1j * atom)]))
        overlap = weights * (present @ pair.mT)
        gram = weights * (pair @ pair.mT) - overlap.mT @ inverse @ overlap
        score = weights * (pair @ residual)
        gram, score = (np.concatenate([a, a.sum(axis=0, keepdims=True)]) for a in (gram, score))
        step = np.linalg.solve(add_to_diagonal(gram, 1 / PRIOR), score)
        gains[k] = (score * step).sum(axis=(1, 2))
    freedom = np.append(model.freedom, model.freedom.sum())
    evidence = -(freedom - 2) / 2 * np.log(np.clip(1 - gains / freedom, 1e-9, 1))
    return evidence * np.append(model.unfinished, record.identical and model.unfinished.any())


def for_keeping(model: Model) -> np.ndarray:
    """Return each block's evidence for each tone that it has, by a Wald test of the amplitude."""
    (matrices, solved, _), K = model.equations, len(model.f)
    own = np.linalg.inv(matrices) + solved[..., :-1] @ model.covariance @ solved[..., :-1].mT
    covariances = model.layout.gather(_pairs(own), _pairs(model.covariance[None, K:, K:])[0])
    c = model.c[model.tone, model.block].view(float).reshape(-1, 2)
    wald = np.zeros(model.c.shape)
    wald[model.tone, model.block] = np.einsum("ea,eab,eb->e", c, np.linalg.inv(covariances), c)
    freedom = np.append(model.freedom, model.freedom.sum())
    return freedom / 2 * np.log1p(wald[:-1].clip(0) / freedom)


def _pairs(matrices: np.ndarray) -> np.ndarray:
    """Return the 2 × 2 blocks on each diagonal."""
    count = matrices.shape[-1] // 2
    return np.einsum("jkakb->jkab", matrices.reshape(len(matrices), count, 2, count, 2))
