"""How strongly each sensor speaks for a tone, and how much it takes to believe in one.

If a sensor has only Gaussian noise left, a tone of a given frequency lowers its squared residual
from R to R', with ν degrees of freedom to spare, such that ``(ν/2) log(R/R')`` is exponential with
mean 1. That number is the sensor's *evidence*. The sum over k sensors has a gamma distribution.
A tone's *price* is the sum that noise would rarely reach anywhere in the band. It is approximate,
as it takes the frequencies found so far for given. It rises with the noise near the tone.
"""

import math
from functools import cache, partial

import numpy as np

from ..._solvers.linalg import add_to_diagonal
from .background import WANDER_PRICE
from .model import PRIOR, Model
from .record import Record

FALSE_TONE = 0.04  # the chance that a search of pure noise passes the price
FALSE_HEARER = 0.01  # and that a tone is given to a sensor that does not hear it


def price(record: Record, blocks: int, everywhere: bool) -> float:
    """Half of the chance of a false tone goes to tones at every sensor, and half to the others."""
    peaks = 3.3 * record.span * (0.25 - record.slowest) * (1 if record.real else 2) + 1
    share = math.log(2 * math.comb(record.J, blocks) * 2 ** (blocks - 1)) if not everywhere else 0.7
    return gamma_level(blocks, math.log(peaks / FALSE_TONE) + share * (record.J > 1))


def base_prices(record: Record, heard: np.ndarray) -> np.ndarray:
    """Return the prices in white noise of tones that these blocks hear."""
    everywhere = heard[:, -1] | heard[:, :-1].all(axis=1)
    return np.array(list(map(partial(price, record), heard.sum(1).tolist(), everywhere.tolist())))


def prices(judge: Model, f: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """Return the prices of tones in the noise that `judge` leaves near them."""
    record, spectrum, count = judge.record, judge.spectrum, heard.sum(axis=1)
    copies = spectrum.copies(f, heard[:, :-1] | heard[:, -1:])
    # Sensors with the same noise repeat one witness: its evidence counts `copies` times.
    repeated = copies * price(record, 1, True) + np.maximum(count - copies, 0)
    usual = np.maximum(base_prices(record, heard), np.where(copies > 1, repeated, 0))
    return usual * (spectrum.noise(f) * heard).sum(axis=1) / count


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


def evidence_for(new: Model, old: Model) -> float:
    """Return the evidence for one model over another."""
    evidence = np.minimum(new.freedom, old.freedom) @ np.log(old.squares / new.squares) / 2
    return evidence - WANDER_PRICE * (new.background.wanders.sum() - old.background.wanders.sum())


def advantage(new: Model, old: Model) -> float:
    """Return the evidence for one model over another, less the difference in price."""
    judge, f = max(old, new, key=lambda model: len(model.f)), np.append(new.f, old.f)
    if len(judge.f):  # a tone that has hardly moved must have one price in both
        nearest = judge.f[np.abs(f[:, None] - judge.f).argmin(axis=1)]
        f = np.where(np.abs(f - nearest) * judge.record.span < 0.5, nearest, f)
    each = prices(judge, f, np.vstack([new.heard, old.heard]))
    return float(evidence_for(new, old) - each[: len(new.f)].sum() + each[len(new.f) :].sum())


def hearers(record: Record, evidence: np.ndarray) -> tuple[np.ndarray, float]:
    """Choose the blocks that hear a tone, given each block's evidence, and return its margin."""
    blocks, able = np.arange(record.J + 1), evidence > 0
    options = [blocks == evidence[:-1].argmax()]
    if record.identical:
        options.append(blocks == record.J)
    else:
        sure = options[0] | (evidence > math.log(max(record.J - 1, 1) / FALSE_HEARER))
        rest = able & ~sure
        level = gamma_level(int(rest.sum()), -math.log(FALSE_HEARER)) if rest.any() else 0
        options = [sure | rest * (evidence[rest].sum() > level)]
        if evidence[options[0]].sum() < base_prices(record, options[0][None])[0]:
            options.append(sure | rest)  # none is sure, but together they may be
    margins = [evidence[heard].sum() for heard in options] - base_prices(record, np.array(options))
    return options[margins.argmax()], margins.max()


def for_adding(model: Model, f: np.ndarray) -> np.ndarray:
    """Return each block's evidence for a further tone at each frequency, of shape (len(f), J+1)."""
    samples, weights, J = model.record.samples, model.weights[:, None, None], model.record.J
    present = model.rows[:, model.equations.own]
    inverse = np.linalg.inv(model.equations.local)
    evidence, able = np.zeros((len(f), J + 1)), model.listening
    for k in range(len(f)):
        atom = np.exp(f[k] * samples.angles)
        pair = model.whiten(samples.as_real(atom * samples.factors[:2])).swapaxes(0, 1)
        overlap = weights * (present @ pair.mT)
        gram = weights * (pair @ pair.mT) - overlap.mT @ inverse @ overlap
        pull = weights * (pair @ model.rows[:, -1, :, None])
        gram, pull = (np.concatenate([a, a.sum(axis=0, keepdims=True)]) for a in (gram, pull))
        gain = (pull * np.linalg.solve(add_to_diagonal(gram, 1 / PRIOR), pull)).sum(axis=(1, 2))
        freedom = np.append(model.freedom, model.freedom.sum())
        evidence[k] = -(freedom - 2) / 2 * np.log(np.clip(1 - gain / freedom, 1e-9, 1))
    return evidence * np.append(able, model.record.identical and able.any())


def for_keeping(model: Model) -> np.ndarray:
    """Return each block's evidence for each tone that it hears, from the amplitude's error."""
    fit, K, J = model.fit, len(model.f), model.record.J
    local, replies, *_ = model.equations
    errors = np.linalg.inv(local) + replies[..., :-1] @ model.covariance @ replies[..., :-1].mT
    own, common = (_pairs(matrix) for matrix in (errors, model.covariance[None, K:, K:]))
    loss = fit.modulus**2 * np.linalg.inv(fit.layout.gather(own, common[0]))[:, 0, 0]
    freedom = np.append(model.freedom, model.freedom.sum())[fit.block]
    evidence, tones = np.zeros((K, J + 1)), model.is_tone
    each = freedom / 2 * np.log1p(np.maximum(loss, 0) / freedom)
    evidence[model.tone[tones], fit.block[tones]] = each[tones]
    return evidence


def _pairs(matrices: np.ndarray) -> np.ndarray:
    """Return the 2 × 2 blocks on each diagonal."""
    count = matrices.shape[-1] // 2
    return np.einsum("jkakb->jkab", matrices.reshape(len(matrices), count, 2, count, 2))
