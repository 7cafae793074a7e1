"""Check the conditions under which a dual polynomial proves a candidate optimal and unique."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input.read import as_rows
from .._program.polynomials import Grid, dual_polynomial, highest_peaks, with_sum
from .._signals.measurements import Measurements, Sensor, read
from .._signals.model import Ensemble, Tones, circular_distance, distance_to
from .result import Recovery, html_table

ACCURACY = 1e-6  # a hundred times the default gap, as tones are read less closely than the value
HEADS = "condition", "holds", "value", "margin"


@dataclass(frozen=True)
class Condition:
    """One line of a certificate: its `name`, and whether it `holds`.

    `value` is the worst case of what is checked: an error, a peak's height, or a singular value.
    `margin` is how far that is on the right side of its limit, and negative if the condition fails.
    """

    name: str
    holds: bool
    value: float
    margin: float


@dataclass(frozen=True)
class Certificate:
    """What a dual proves about a candidate, up to rounding. It says nothing about the truth.

    It is `optimal` if it solves the recovery problem. It is `unique` if all the `conditions` hold,
    so that no other signals or split do as well. False means only that this dual does not prove it.
    """

    optimal: bool
    unique: bool
    conditions: tuple[Condition, ...]
    _debiased: bool = False

    def _verdict(self) -> str:
        subject = "Certificate, before debiasing" if self._debiased else "Certificate"
        if not self.optimal:
            return f"{subject}: not shown to be optimal"
        return f"{subject}: optimal, {'and' if self.unique else 'not shown to be'} unique"

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            (c.name, "yes" if c.holds else "NO", f"{c.value:.3g}", f"{c.margin:+.2g}")
            for c in self.conditions
        ]

    def __repr__(self) -> str:
        lines = ["{:<44}{:>6}{:>10}{:>10}".format(*row) for row in [HEADS, *self._rows()]]
        return "\n".join([self._verdict(), *lines])

    def _repr_html_(self) -> str:
        return html_table(self._verdict(), HEADS, self._rows())


def check_certificate(
    data: Any,
    candidate: Recovery | Ensemble,
    dual: ArrayLike | None = None,
    tol: float = 1e-4,
    *,
    common_weight: float | None = None,
) -> Certificate:
    """Check whether a dual certifies the tones of a candidate, and report each condition.

    The candidate is *optimal* if it fits each sensor's data on that sensor's own scale, the dual
    comes from the measurements, and the duality gap closes, each to 1e-6. In a joint problem, no
    scale counts as less than a thousandth of the loudest signal's. It is *unique* if also the four
    conditions of the paper's Proposition 1 hold, the polynomials peak at its frequencies, and its
    measured atoms are linearly independent. Maxima are found by Newton's method.

    Parameters
    ----------
    data : as for `recover`
    candidate : Recovery or Ensemble
        A Recovery is judged by the problem it solved, with its penalty and weight, and by its
        tones before any debiasing. For J = 1, and after separate recovery, there are no conditions
        on the sum of the polynomials.
    dual : array of shape (J, n), optional
        Row j is ``Phi_j^* q_j``. By default, the dual of a Recovery.
    tol : float
        How closely a polynomial must meet a sign, and how far below 1 its other peaks must stay.
    common_weight : float, optional
        The sum of the polynomials is divided by it. By default that of a Recovery, or else 1.

    Returns
    -------
    Certificate, which prints a line on each condition

    References
    ----------
    Lu et al. (2014), *Distributed Compressed Sensing off the Grid*, Proposition 1.

    Examples
    --------
    >>> truth = ca.random_ensemble(J=4, n=40, s_common=4, s_innovation=2)
    >>> data = ca.subsample(truth.signals, m=20)
    >>> certificate = ca.check_certificate(data, ca.recover(data))
    >>> certificate.optimal, certificate.unique
    (True, True)
    """
    data, tol, debiased = read(data)[0], _checks.positive(tol, "tol"), False
    if isinstance(candidate, Recovery):
        tones = Ensemble(candidate.data.n, candidate.common, candidate.innovations)
        optimum, after = candidate._debiased
        if (tones.common, tones.innovations) == (after.common, after.innovations):
            tones, debiased = optimum, bool(candidate.debias)
        penalty, weight = candidate.penalty, candidate.common_weight
        dual = candidate.dual if dual is None else dual
    elif isinstance(candidate, Ensemble) and dual is not None:
        tones, penalty, weight = candidate, np.zeros(data.J), 1.0
    else:
        raise ValueError("candidate must be a Recovery, or an Ensemble together with a dual")
    if common_weight is not None:
        weight = _checks.positive(common_weight, "common_weight")
    rows = as_rows(dual, "dual")
    if not (data.J, data.n) == (tones.J, tones.n) == rows.shape:
        raise ValueError(
            f"(J, n) must agree: the data have {(data.J, data.n)}, the candidate "
            f"{(tones.J, tones.n)} and the dual {rows.shape}"
        )
    if data.J == 1:
        tones, weight = tones._unshared(), np.inf

    if weight < np.inf:
        misfit, outside, gap = _optimality(data._sensors, tones, rows, penalty, weight)
    else:  # a problem for each sensor
        alone = [Ensemble(data.n, tones.common, [z]) for z in tones.innovations]
        each = zip(data._sensors, alone, rows[:, None], penalty[:, None], strict=True)
        found = [_optimality([sensor], z, row, lam, weight) for sensor, z, row, lam in each]
        misfit, outside, gap = np.max(found, axis=0)
    fit = "the misfit equals λq" if penalty.any() else "the tones fit the data"
    basics = [
        _at_most(fit, misfit, ACCURACY),
        _at_most("the dual comes from the measurements", outside, ACCURACY),
        _at_most("the duality gap closes", gap, ACCURACY),
    ]
    own = np.max([_inspect(q, z) for q, z in zip(rows, tones.innovations, strict=True)], axis=0)
    shared = _inspect(rows.sum(axis=0) / weight, tones.common)
    signs = [_at_most("Q_j = sign(c) at each innovation tone", own[0], tol)]
    bounds = [_at_most("|Q_j| < 1 elsewhere", own[1], 1 - tol)]
    if weight < np.inf:
        signs.append(_at_most("ΣQ_j = sign(c) at each common tone", shared[0], tol))
        bounds.append(_at_most("|ΣQ_j| < 1 elsewhere", shared[1], 1 - tol))
    least = _independence(data, tones)
    conditions = (
        *basics,
        *signs,
        *bounds,
        _at_most("each tone is at a peak (distance · n)", max(own[2], shared[2]) * data.n, tol),
        Condition("the measured atoms are independent", least > ACCURACY, least, least - ACCURACY),
    )
    optimal, unique = (all(c.holds for c in some) for some in (basics, conditions))
    return Certificate(optimal, unique, conditions, debiased)


def _at_most(name: str, value: float, limit: float) -> Condition:
    return Condition(name, bool(value <= limit), float(value), float(limit - value))


def _optimality(
    sensors: Sequence[Sensor], tones: Ensemble, dual: np.ndarray, penalty: np.ndarray, weight: float
) -> tuple[float, float, float]:
    """Return the worst misfit, the dual's distance from the measurements, and the duality gap."""
    common = np.abs(tones.common.amplitudes).sum()
    costs = np.array([np.abs(z.amplitudes).sum() for z in tones.innovations])
    upper = costs.sum() + (weight * common if common else 0.0)
    shrink = max(1.0, highest_peaks(with_sum(dual, weight)).top)
    lower, misfits, outside, size = 0.0, [], [], common + costs.max()
    for sensor, x, row, lam in zip(sensors, tones.signals, dual, penalty, strict=True):
        y, misfit = sensor.y, sensor.y - sensor.measure(x)
        if sensor.subsampled:
            q = row[sensor.Phi]
            outside.append(np.abs(np.delete(row, sensor.Phi)).sum())
        else:  # of all q that give this row, the best is the one nearest to misfit / λ
            adjoint, guess = sensor.Phi.conj().T, misfit / lam if lam else np.zeros(len(y))
            q = guess + np.linalg.lstsq(adjoint, row - adjoint @ guess)[0]
            outside.append(np.abs(adjoint @ q - row).sum())
        parts = np.column_stack([misfit - lam * q, y])
        error, length = np.linalg.norm(parts if lam else _unweighted(sensor, parts), axis=0)
        loudest = size * np.sqrt(sensor.energy if lam else len(y))
        misfits.append(error / (max(length or loudest, 1e-3 * loudest) or 1.0))
        upper += lam * np.linalg.norm(q) ** 2 / 2
        lower += np.vdot(q / shrink, y).real - lam * np.linalg.norm(q / shrink) ** 2 / 2
    return max(misfits), max(outside), abs(upper - lower) / (upper or abs(lower) or 1.0)


def _unweighted(sensor: Sensor, y: np.ndarray) -> np.ndarray:
    """An equation holds at any scale. Make faint rows, and directions hardly seen, count fully."""
    if sensor.subsampled:
        return y
    sizes = np.linalg.norm(sensor.Phi, axis=1, keepdims=True)
    sizes[sizes == 0] = sizes.max() or 1.0
    return np.vstack([y / sizes, np.linalg.lstsq(sensor.Phi / sizes, y / sizes)[0]])


def _inspect(q: np.ndarray, tones: Tones) -> tuple[float, float, float]:
    """Return the worst error in a sign, the highest other peak, and the worst miss of a peak."""
    f, grid = tones.frequencies, Grid(q[None])
    at_tones = dual_polynomial(q, f)
    error = np.abs(at_tones - np.exp(1j * np.angle(tones.amplitudes)))
    if grid.is_flat() or not len(f):  # every frequency is then a peak, or none is claimed
        return error.max(initial=0), highest_peaks(q[None]).top, 0.0
    rows, at = grid.local_maxima(0)
    heights = grid.moduli[rows, at]  # the tones claim one each, so only the next highest matters
    high = heights >= np.sort(heights)[-len(f) - 1 :].min(initial=np.inf) - grid.rise[0]
    found = grid.refine(rows[high], at[high])
    own = grid.refine(np.zeros(len(f), int), np.round(f * grid.size).astype(int) % grid.size)
    claimed = distance_to(found.rows, found.frequencies, own.rows, own.frequencies) < 1e-3 / len(q)
    # A tone's own peak counts too if it rises above the tone.
    overshoot = own.heights[own.heights > np.abs(at_tones) + 1e-8]
    elsewhere = np.concatenate([found.heights[~claimed], overshoot]).max(initial=grid.moduli.min())
    return error.max(), elsewhere, circular_distance(f, own.frequencies).max()


def _independence(data: Measurements, tones: Ensemble) -> float:
    """Return a number that is 0 exactly when the measured atoms of the support are dependent.

    They are independent when each sensor's own atoms are, and the common atoms stay so once
    those are projected out. The number is the least singular value met, for atoms of unit scale.
    """
    least, rest = [1.0], []
    for sensor, z in zip(data._sensors, tones.innovations, strict=True):
        scale = np.sqrt(sensor.energy) or 1.0
        own = sensor.atoms(z.frequencies) / scale
        shared = sensor.atoms(tones.common.frequencies) / scale
        least.append(_least_singular_value(own))
        rest.append(shared - own @ (np.linalg.pinv(own) @ shared))
    return min(*least, _least_singular_value(np.vstack(rest) / np.sqrt(data.J)))


def _least_singular_value(matrix: np.ndarray) -> float:
    rows, columns = matrix.shape
    return 0.0 if rows < columns else float(np.linalg.svd(matrix, compute_uv=False).min(initial=1))
