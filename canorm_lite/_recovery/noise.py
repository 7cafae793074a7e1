"""What noisy data need: a penalty, a way to choose it, and a way to undo its shrinkage."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks
from .._signals.measurements import Measurements, Sensor, gather
from .._signals.model import Ensemble, Tones
from .._solvers.routes import Options, TooManyTones
from .result import Found

Method = Callable[[Measurements, Options], Found]


def penalties(data: Measurements, options: Options) -> np.ndarray:
    """Return each sensor's λ."""
    given = 0 if options.noise is None else options.noise
    noise = _checks.levels(given, "noise", data.J)
    if options.penalty is not None:
        return _checks.levels(options.penalty, "penalty", data.J)
    return noise * unit_penalty(data, jointly=options.common_weight < np.inf)


def unit_penalty(data: Measurements, jointly: bool = True) -> Any:
    """Return ``sqrt(m log n)``, about the height that unit noise gives one dual polynomial."""
    m = np.array([sensor.energy for sensor in data._sensors])
    mean = m.sum() / max(np.count_nonzero(data.m), 1)
    return np.sqrt((mean if jointly else m) * np.log(max(data.n, 2)))


def debias(data: Measurements, found: Ensemble) -> Ensemble:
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
    y = np.concatenate(data.y)
    length = float(np.linalg.norm(y)) or 1.0
    if candidates is None:
        spread = np.linalg.norm(np.concatenate([v - v.mean() for v in data.y if len(v)]))
        size = min(length, 2 * float(spread) or length)  # an offset says nothing of the noise
        candidates = size / np.sqrt(len(y)) * np.geomspace(0.005, 0.64, 8)
    tried = np.ravel(_checks.numbers(candidates, "candidates"))
    if tried.size == 0 or np.iscomplexobj(tried) or tried.min() < 0:
        raise ValueError("candidates must be a list of noise levels, none of them negative")

    rng = np.random.default_rng(_checks.whole(seed, "seed"))
    dealt = [(s, rng.permutation(len(s.y)) % folds) for s in data._sensors]
    squares = np.zeros(len(tried))
    for k in np.argsort(-tried):
        trial = options._replace(noise=tried[k], tol=1e-6)
        try:
            for fold in range(folds):
                kept = (Sensor(s.y[label != fold], s.n, s.Phi[label != fold]) for s, label in dealt)
                signals = method(gather(kept), trial).signals
                for (s, label), x in zip(dealt, signals, strict=True):
                    squares[k] += np.linalg.norm((s.y - s.measure(x))[label == fold]) ** 2
        except TooManyTones:  # then lower levels need more still
            if tried[k] == tried.max():
                raise
            squares[tried <= tried[k]] = np.inf
            break
    errors = np.sqrt(squares) / length
    return NoiseChoice(float(tried[errors.argmin()]), _checks.frozen(tried), _checks.frozen(errors))
