"""What noisy data need: a penalty for each sensor, and a way to choose the noise level."""

from collections.abc import Callable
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
STEP, LOWEST = 0.7, 1e-4  # from one level tried to the next; and the last, over the first


def chosen(data: Measurements, options: Options) -> Options:
    """Fill in what was not given. Only a noise level with no penalty departs from the paper."""
    noise = _checks.levels(0 if options.noise is None else options.noise, "noise", data.J)
    free = options.penalty is None and noise.any()
    if options.penalty is None:
        N = (data.J + (data.J > 1)) * data.n / FALSE_ALARMS
        penalty = noise * np.sqrt(energies(data) * np.log(N * np.sqrt(np.log(N))))
    else:
        penalty = _checks.levels(options.penalty, "penalty", data.J)
    weight = options.common_weight or (np.count_nonzero(data.m) ** 0.5 if free else 1.0)
    debias = ("full" if free else False) if options.debias is None else options.debias
    if isinstance(debias, str) and debias != "full":
        raise ValueError(f'debias must be True, False or "full"; got {debias!r}')
    return options._replace(noise=noise, penalty=penalty, common_weight=weight, debias=debias)


def energies(data: Measurements) -> np.ndarray:
    """Return each m_j, or ``‖Phi_j‖_F²``. A sensor that measured nothing counts one sample."""
    return np.array([sensor.energy or 1.0 for sensor in data._sensors])


@dataclass(frozen=True, eq=False)
class NoiseChoice:
    """The outcome of `choose_noise`.

    `noise` is the one of the `candidates` that predicted best. It is a good setting, not an
    estimate of the noise. `errors` are their relative errors on the measurements held out, and are
    infinite for a level so low that its optimum has more tones than the solver can hold.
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
    rng, say = np.random.default_rng(_checks.whole(seed, "seed")), printer()
    dealt = [(s, rng.permutation(len(s.y)) % folds) for s in data._sensors]
    y = np.concatenate(data.y)

    def held_out(level: float) -> float:
        """Return the root mean square of what the predictions miss."""
        misses, trial = [], options._replace(noise=level, tol=1e-3)
        for fold in range(folds):
            say(f"Trying noise={level:.3g} on held-out samples: part {fold + 1} of {folds}.")
            kept = (Sensor(s.y[label != fold], s.n, s.Phi[label != fold]) for s, label in dealt)
            try:
                signals = method(gather(kept), trial).signals
            except TooManyTones:
                return np.inf
            for (s, label), x in zip(dealt, signals, strict=True):
                misses.append((s.y - s.measure(x))[label == fold])
        return _rms(np.concatenate(misses))

    if candidates is None:
        spread = _rms(np.concatenate([v - v.mean() for v in data.y if len(v)]))
        first = min(_rms(y), 2 * spread or np.inf)  # an offset says nothing of the noise
        found = _descend(held_out, first, len(y))
    else:
        given = np.ravel(_checks.numbers(candidates, "candidates"))
        if given.size == 0 or np.iscomplexobj(given) or given.min() < 0:
            raise ValueError("candidates must be a list of noise levels, none of them negative")
        found = [(level, held_out(level)) for level in given]
    tried, errors = np.array(found).T / [[1], [_rms(y) or 1]]
    if np.isinf(errors).all():
        raise TooManyTones("at every noise level tried, the optimum has too many tones to hold")
    return NoiseChoice(float(tried[errors.argmin()]), _checks.frozen(tried), _checks.frozen(errors))


def _descend(held_out: Callable[[float], float], level: float, count: int) -> list[list[float]]:
    """Lower the level until the error turns up. Return the levels, rising, with their errors.

    No prediction misses by less than the noise, so the level can drop at once to the least error.
    """
    found, best, lowest = [], np.inf, LOWEST * level
    while True:
        found.append([level, error := held_out(level)])
        turned = level < best and error**2 >= best**2 * (1 + 3 / count)
        best = min(best, error)
        if turned or (level := min(STEP * level, best)) <= lowest:
            return found[::-1]


def _rms(values: np.ndarray) -> float:
    return float(np.linalg.norm(values) / np.sqrt(len(values)))
