"""What noisy data need: a penalty for each sensor, and a way to choose the noise level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks
from .._progress import printer
from .._signals.measurements import Measurements, Sensor, gather
from .._solvers.routes import Options, TooManyTones
from .result import Found

Method = Callable[[Measurements, Options], Found]

FALSE_ALARMS = 0.05  # the share of records in which noise alone should reach a ceiling
LOWEST = 1e-7  # of the size of the data: no lower level is tried
FAINTEST = 1e-8  # of a sensor's largest measurement: fainter noise would let rounding into the dual


def chosen(data: Measurements, options: Options) -> Options:
    """Fill in what was not given. Only a noise level with no penalty departs from the paper."""
    noise = _checks.levels(0 if options.noise is None else options.noise, "noise", data.J)
    free = options.penalty is None and noise.any()
    if options.penalty is None:
        least = FAINTEST * (noise > 0) * [np.abs(y).max(initial=0) for y in data.y]
        penalty = np.maximum(noise, least) * np.sqrt(energies(data) * _exponent(data))
    else:
        penalty = _checks.levels(options.penalty, "penalty", data.J)
    weight = options.common_weight or (np.count_nonzero(data.m) ** 0.5 if free else 1.0)
    debias = ("full" if free else False) if options.debias is None else options.debias
    if isinstance(debias, str) and debias != "full":
        raise ValueError(f'debias must be True, False or "full"; got {debias!r}')
    return options._replace(noise=noise, penalty=penalty, common_weight=weight, debias=debias)


def _exponent(data: Measurements) -> float:
    """Return Chapter 10's L. A real signal has half as many frequencies that differ."""
    N = (data.J + (data.J > 1)) * data.n / (1 + data._real) / FALSE_ALARMS
    return float(np.log(N * np.sqrt(np.log(N))))


def energies(data: Measurements) -> np.ndarray:
    """Return each m_j, or ``‖Phi_j‖_F²``. A sensor that measured nothing counts one sample."""
    return np.array([sensor.energy or 1.0 for sensor in data._sensors])


def estimate(method: Method, data: Measurements, options: Options) -> float:
    """Fit at ever lower levels, and return the noise that the likeliest fit leaves.

    A fit to M samples is charged ``2M log σ`` for the noise that it leaves, and L for each tone.
    """
    y, L, say = np.concatenate(data.y), _exponent(data), printer()
    spread = _rms([v - v.mean() for v in data.y if len(v)])
    level = min(_rms([y]), 2 * spread or np.inf)  # an offset says nothing of the noise
    lowest, left, best = LOWEST * level, level, (np.inf, level)
    # Tones of equal strength pay only all together, so go below the noise that is left.
    depth = _share(L, 6) if len(y) > 200 else 0.4  # by trial; on long records that soon costs
    while level > max(lowest, depth * left):
        say(f"Trying noise={level:.3g}.")
        try:
            found = method(data, options._replace(noise=level, tol=1e-2, debias=None))
        except TooManyTones:
            break
        count = sum(map(len, (found.common, *found.innovations)))
        if 3 * count > len(y):
            break
        left = _rms(_misses(data, found)) / np.sqrt(1 - 1.5 * count / len(y))
        left = max(left, lowest)
        best = min(best, (2 * len(y) * np.log(left) + L * count, left))
        level = min(_share(L, 4) * level, left)
    return float(best[1])


def _share(L: float, power: float) -> float:
    """Return the share of the noise level that makes false tones ``e^power`` times as many."""
    return max(1 - power / L, 0.6 ** (power / 2)) ** 0.5


@dataclass(frozen=True, eq=False)
class NoiseChoice:
    """The outcome of `choose_noise`.

    `noise` is the one of the `candidates` that predicted best. Levels that give the same tones tie,
    and then it is the nearest to what they miss. `errors` are the relative errors on the
    measurements held out, and are infinite for a level whose optimum has too many tones to hold.
    """

    noise: float
    candidates: np.ndarray = field(repr=False)
    errors: np.ndarray = field(repr=False)


def cross_validate(
    method: Method, data: Measurements, options: Options, candidates: Any, folds: int, seed: int
) -> NoiseChoice:
    """Hold out each fold in turn, and score the signals that `method` makes from the others."""
    folds = _checks.whole(folds, "folds", 2)
    if max(data.m) < folds:
        raise ValueError(f"{folds} folds need a sensor with {folds} measurements or more")
    if candidates is None:
        factors = _share(_exponent(data), 4), 1, 1.5, 2
        candidates = estimate(method, data, options) * np.array(factors)
    tried = np.ravel(_checks.numbers(candidates, "candidates"))
    if tried.size == 0 or np.iscomplexobj(tried) or tried.min() < 0:
        raise ValueError("candidates must be a list of noise levels, none of them negative")

    rng, say = np.random.default_rng(_checks.whole(seed, "seed")), printer()
    dealt = [(s, rng.permutation(len(s.y)) % folds) for s in data._sensors]
    errors, size = np.full(len(tried), np.inf), _rms(data.y) or 1.0
    for k in np.argsort(-tried):
        trial, held = options._replace(noise=tried[k], tol=1e-3), []
        try:
            for fold in range(folds):
                say(f"Testing noise={tried[k]:.3g} on part {fold + 1} of {folds}.")
                kept = (Sensor(s.y[label != fold], s.n, s.Phi[label != fold]) for s, label in dealt)
                misses = _misses(data, method(gather(kept), trial))
                held += [r[label == fold] for r, (_, label) in zip(misses, dealt, strict=True)]
        except TooManyTones:  # then lower levels need more still
            if tried[k] == tried.max():
                raise
            break
        errors[k] = _rms(held) / size
    best = tried[errors <= 1.001 * errors.min() + 1e-9]
    noise = best[np.abs(best - size * errors.min()).argmin()]
    return NoiseChoice(float(noise), _checks.frozen(tried), _checks.frozen(errors))


def _misses(data: Measurements, found: Found) -> list[np.ndarray]:
    return [s.y - s.measure(x) for s, x in zip(data._sensors, found.signals, strict=True)]


def _rms(parts: Sequence[np.ndarray]) -> float:
    values = np.concatenate(parts)
    return float(np.linalg.norm(values) / np.sqrt(len(values)))
