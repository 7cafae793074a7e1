"""Sliding Frank–Wolfe, for noisy data.

At the optimum the residual, divided by the penalty, is the dual: its polynomials stay below the
ceiling and touch it at the tones. So add a tone wherever one breaks the ceiling, slide all the
tones downhill together by Newton's method, drop those that fade to zero, and repeat. See
Denoyelle et al. (2019), *The Sliding Frank–Wolfe Algorithm*. The constants were chosen by trial.
"""

from collections.abc import Iterator

import numpy as np

from ..._program.polynomials import Peaks
from ..._program.problem import Problem
from ..._signals.model import circular_distance, distance_to
from .fit import Fit
from .layout import Samples

STEPS = 4  # of Newton's method, in a round


def most_tones(problem: Problem) -> int:
    """Limit a sensor's k tones. With M samples, a step takes memory as k M, time as k² M and k³."""
    M = max(problem.used.sum(), 40 * problem.J)  # each sensor also has a matrix of side 3k
    return int(np.clip(min(1e7 / M, (4e8 / M) ** 0.5), 16, 700))


def rounds(problem: Problem, penalty: float, most: int) -> Iterator[tuple[Fit, np.ndarray, float]]:
    """Yield each round's fit, dual and estimated relative gap, until they stop improving.

    A very small penalty would not weed out false tones, so it is approached in stages. The tones
    of a sensor grow only slowly once they near `most`.
    """
    fit = Fit.empty(samples := Samples(problem, penalty))
    stage = 1e-3 * samples.m[-1] / samples.J
    while stage > 10 * penalty:
        start = fit.on(Samples(problem, stage))
        for fit, q, gap in _descend(start, most):
            yield fit, q, np.inf
            if gap < 1e-2:
                break
        stage /= 100
    yield from _descend(fit.on(samples), most)


def _descend(fit: Fit, most: int) -> Iterator[tuple[Fit, np.ndarray, float]]:
    damping, best, idle = 1e-3, (np.inf, np.inf), 0
    while idle < 5:
        fit, damping, converged = _minimise(fit, damping)
        merged = fit.merged(0.05)
        if len(merged.f) == len(fit.f) and merged.unpaired.sum() == fit.unpaired.sum():
            fit = merged  # the same tones, with real ones folded into [0, 1/2]
        elif _cost((tried := _minimise(merged, damping))[0]) <= (1 + 1e-12) * _cost(fit):
            fit, damping, converged = tried  # an optimum can have close tones, so a merger must pay
        q = _dual(fit, converged)
        peaks = _violations(fit.samples, q)
        gap = _gap(fit, q / max(1, peaks.top))
        yield fit, q, gap
        idle = 0 if _cost(fit) < (1 - 1e-10) * best[0] or gap < best[1] / 2 else idle + 1
        best = min(best[0], _cost(fit)), min(best[1], gap)
        spare = most + most // 8 + 1 - fit.layout.size
        fit = _add(fit, _candidates(fit, q, peaks, spare))


def _cost(fit: Fit) -> float:
    weights = fit.problem.weights[fit.block]
    return float(weights @ fit.modulus + fit.misfit / (2 * fit.samples.penalty))


def _gap(fit: Fit, q: np.ndarray) -> float:
    """Compare the cost with the value of a feasible dual."""
    lower = np.vdot(q, fit.problem.values - fit.samples.penalty * q / 2).real
    return float(1 - lower / _cost(fit))


def _dual(fit: Fit, converged: bool) -> np.ndarray:
    """Divide the residual by the penalty.

    A small penalty magnifies the residual's rounding. One more step would remove what of that
    shows at the tones, so its effect is subtracted, though it is too short to be taken.
    """
    residual = fit.residual
    if converged and fit.samples.penalty < 1e-5 * fit.problem.n:
        change = fit.effect(fit.step(1e-12, _curvature(fit)))
        if np.abs(change).max() < 1e-8:
            residual = residual - change
    return residual / fit.samples.penalty


def _violations(samples: Samples, q: np.ndarray) -> Peaks:
    """Return the peaks that break the ceiling, but for those that the highest one dwarfs."""
    grid = samples.polynomials(q, 8)
    peaks = grid.peaks(0.98 * max(1, 0.3 * grid.moduli.max()), half=samples.real)
    return peaks.only(peaks.heights > 1)


def _candidates(fit: Fit, q: np.ndarray, peaks: Peaks, most: int) -> Peaks:
    """Choose the peaks that deserve a new tone: the strongest, and at most `most` for a block."""
    n, J, weights = fit.problem.n, fit.problem.J, fit.problem.weights
    # A peak beside a tone that is still sliding may be that tone's own.
    moments = _moments(fit, q) / weights[fit.block, None]
    kkt_error = np.maximum(np.abs(moments[:, 0] - 1), np.abs(moments[:, 1].imag))
    worst = np.zeros(len(weights))
    np.maximum.at(worst, fit.block, kkt_error)
    beside = n * distance_to(peaks.rows, peaks.frequencies, fit.block, fit.f) < 0.5
    peaks = peaks.only(~beside | (peaks.heights - 1 > 3 * worst[peaks.rows] + 1e-10))

    gain = (peaks.heights - 1) * weights[peaks.rows] / np.sqrt(fit.samples.m[peaks.rows])
    peaks = peaks.only(np.argsort(-gain)[: len(fit.f) + 8 * J])
    order = np.argsort(peaks.rows, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(peaks.rows[order], peaks.rows[order])
    # One loud sensor's side lobes must not take all the places: the others are padded to match it.
    room = np.append(np.full(J, 8 if J < 32 else 3), 8 * J) + np.bincount(fit.block, None, J + 1)
    kept = rank < np.minimum(room[peaks.rows[order]], most)
    return _without_twins(peaks.only(np.sort(order[kept])), J, n)


def _without_twins(peaks: Peaks, J: int, n: int) -> Peaks:
    """Where a sensor's peak and the sum's coincide, one tone would explain both. Keep the first."""
    shared, f = np.flatnonzero(peaks.rows == J), peaks.frequencies
    close = n * circular_distance(f[:, None], f[shared]) < 1
    twins = close & (peaks.rows < J)[:, None]
    later = np.arange(len(f))[:, None] > shared
    dropped = (twins & later).any(axis=1)
    dropped[shared] = (twins & ~later).any(axis=0)
    return peaks.only(~dropped)


def _add(fit: Fit, peaks: Peaks) -> Fit:
    """Add a tone at each peak, with the amplitudes that are best along one line."""
    if not len(peaks.rows):
        return fit
    samples, (row, f, values) = fit.samples, peaks
    excess = (peaks.heights - 1) * samples.penalty * samples.problem.weights[row]
    c = values / peaks.heights * excess / samples.m[row]
    change = Fit.of(samples, row, f, c).model
    return fit.plus(row, f, c * (excess @ np.abs(c)) / np.vdot(change, change).real)


def _moments(fit: Fit, q: np.ndarray) -> np.ndarray:
    """Return ``Σ conj(q) · atom · τ^p`` for each tone and p = 0, 1, 2."""
    samples, own = fit.samples, fit.layout.own
    sums = np.empty((samples.J, fit.layout.size, 3), complex)
    for group, atoms in fit.atoms:
        w, tau = samples.gains[group] * q[group].conj(), samples.tau[group]
        sums[group[0]] = atoms.swapaxes(0, 1) @ np.stack([w, w * tau, w * tau**2], axis=-1)
    return fit.layout.gather(sums[:, :own], sums[:, own:].sum(axis=0))


def _curvature(fit: Fit) -> np.ndarray:
    """Return what turns a least-squares step into Newton's step on the cost.

    That is the residual's share of the Hessian, in a form that is exact at an optimum and never
    indefinite, and the price of each modulus.
    """
    rho, price = fit.modulus, fit.samples.penalty * fit.problem.weights[fit.block]
    _, first, second = _moments(fit, fit.residual).real.T
    extra, least = np.zeros((len(rho), 3, 4)), first**2 / price
    extra[:, 1, 1] = price / rho
    extra[:, 1, 2] = extra[:, 2, 1] = first / rho * ~fit.unpaired
    extra[:, 2, 2] = (least + np.abs(second - least)) / rho
    extra[:, 0, 3] = -price
    return extra


def _minimise(fit: Fit, damping: float) -> tuple[Fit, float, bool]:
    """Take a few steps. Return also the damping, and whether the cost has stopped falling."""
    for _ in range(STEPS if len(fit.f) else 0):
        before = _cost(fit)
        fit, damping = _slide(fit, damping)
        if _cost(fit) > (1 - 1e-12) * before:
            return fit, damping, True
    return fit, damping, False


def _slide(fit: Fit, damping: float) -> tuple[Fit, float]:
    """Take one Newton step, damped until the cost falls. Return the damping for the next.

    Close tones can trade places at almost no cost, along a curved valley that a straight step
    leaves. So a step that fails is followed by more cautious ones, which find the valley again.
    """
    ceiling = _cost(fit) * (1 + 1e-16 * max(100, fit.problem.n))  # allows for rounding
    least = 1e-9 * min(1, fit.samples.penalty)
    for _ in range(16):
        trial = _stepped(fit, damping)
        for _ in range(3):
            if not len(trial.f) or _cost(trial) <= ceiling:
                break
            trial = _stepped(trial, 10 * max(damping, 10 * least))
        if _cost(trial) <= ceiling:
            return trial, max(damping / 5, 1e-14)
        damping = max(6 * damping, least)
    return fit, 1e-3


def _stepped(fit: Fit, damping: float) -> Fit:
    """Return the fit after a Newton step. A modulus that would turn negative is pinned at zero."""
    rho, extra = fit.modulus, _curvature(fit)
    stiff = 1e12 * fit.samples.m[-1]
    pinned = np.zeros(len(rho), bool)
    for _ in range(4):
        try:
            step = fit.step(damping, extra)
        except np.linalg.LinAlgError:  # the curvature of a tone that has all but gone swamps it
            return fit.only(np.argsort(rho)[1:])
        negative = (rho + step[:, 0] < 0) & ~pinned
        if not negative.any():
            break
        pinned |= negative
        extra[pinned, :, :3], extra[pinned, 0, 3] = stiff * np.eye(3), -stiff * rho[pinned]
    modulus = np.where(pinned, 0, rho + step[:, 0])
    turn, shift = step[:, 1:].T / np.maximum(modulus, rho)
    return fit.moved(modulus * np.exp(1j * turn), shift)
