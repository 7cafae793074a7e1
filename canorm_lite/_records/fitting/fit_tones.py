"""Estimate the tones in a real record."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ... import _checks
from ..._input.doubts import warn_of_odd_readings
from ..._input.frames import Axes, read_rows
from ..._input.read import signal_rows
from ..._input.tables import as_frame
from ..._signals.measurements import Measurements
from ..._solvers.resources import one_thread
from .model import Model
from .record import Record
from .result import FittedTones, ToneFit
from .search import grow

MOST_SENSORS, MOST_READINGS, LEAST_READINGS = 200, 2_000_000, 6
USUAL_TONES = 40
ROOM = 16_000_000  # tones times readings


def fit_tones(
    data: Any,
    *,
    model: Literal["shared", "identical"] = "shared",
    periods: tuple[float, float] | None = None,
    max_tones: int | None = None,
) -> ToneFit:
    """Estimate the tones that the sensors share and their own, with standard errors.

    Tones are added greedily, and all are refitted each time, for as long as they explain more than
    noise would. Each sensor has its own offset and noise level, so their units may differ. The
    result is an estimate: the problem is not convex, and nothing certifies the answer.

    Parameters
    ----------
    data : DataFrame, array or sub-sampled Measurements
        As for `recover`, but a DataFrame's times need no grid. At most 200 sensors, and 2,000,000
        readings when every sensor counts as many as the fullest.
    model : "shared" or "identical"
        A common tone has one frequency and, if "shared", its own amplitude and phase at each
        sensor that hears it. If "identical" it is the same at every sensor, as in the paper.
    periods : (shortest, longest), optional
        Where to search, in the unit of the table. By default from two steps, for times on or near
        a grid, or else from an eighth of the median step, up to ten times the record's length.
    max_tones : int, optional
        The most that one sensor may hear. By default the search stops at 40, with a warning, or
        sooner if tones times readings would exceed 16,000,000.

    Returns
    -------
    ToneFit
        With `signals`, `table()`, `predict(times)` and `to_frame()`.

    Notes
    -----
    The standard errors assume steady tones in independent noise, and that each tone was found on
    the right peak. Drift, decay and slowly varying noise come out as extra tones.

    Examples
    --------
    Two gauges in different units hear one tide out of step, in 40 of 200 samples each.

    >>> tide = np.cos(2 * np.pi * np.arange(200) / 12.42 + np.array([[0], [2]]))
    >>> noise = 0.05 * np.random.default_rng(0).normal(size=(2, 200))
    >>> fit = ca.fit_tones(ca.subsample([[1], [100]] * (tide + noise), m=40, seed=0))
    >>> [(row["sensor"], round(row["period"], 1)) for row in fit.table()]
    [('sensor 1', 12.4), ('sensor 2', 12.4)]
    """
    if model not in ("shared", "identical"):
        raise ValueError(f'model must be "shared" or "identical"; got {model!r}')
    periods = None if periods is None else _checked_periods(periods)
    asked = None if max_tones is None else _checks.whole(max_tones, "max_tones", 1)
    array, times, axes = _read(data)
    counts = (~np.isnan(array)).sum(axis=1)
    active = counts > 0
    most = min(asked or USUAL_TONES, ROOM // (len(array) * counts.max()))

    record = Record(array[active], times, model == "identical" and active.sum() > 1, periods)
    shortest = f"{4 / record.rate:.3g} {axes.unit}s"
    if periods and record.narrowed:
        raise ValueError(f"periods starts too short for so long a record; the least is {shortest}")
    with one_thread():
        found, stopped = grow(record, most)
        found, converged = found.refitted(200, 1e-3)
        tones, offsets, noise = _in_callers_units(found, active)

    serious = [f"{axes.names(len(array))[j]!r} has no readings." for j in np.flatnonzero(~active)]
    mild: list[str] = []
    if not converged:
        serious.append("The fit did not converge, so its frequencies and errors are unreliable.")
    if record.narrowed:
        serious.append(f"The record is so long that only periods above {shortest} were searched.")
    if stopped:
        limit = f"The search stopped at {most} tones for one sensor, and there may be more."
        (mild if most == asked else serious).append(limit)
    if (np.abs(found.f) * record.span < 1).any():
        mild.append("A period longer than the record stands for a drift, and is not a cycle.")
    if periods and np.isclose(np.abs(found.f)[:, None], [record.slowest, 0.25], 1e-9, 0).any():
        serious.append("A tone is held at an end of `periods`; its true period may lie outside.")
    for note in serious:
        _checks.warn(note)
    notes = (*serious, *mild)
    return ToneFit(offsets, noise, converged, notes, tones, record.times, axes, array)


def _checked_periods(periods: Any) -> tuple[float, float]:
    if np.shape(periods) != (2,):
        raise ValueError(f"periods must be a pair, (shortest, longest); got {periods!r}")
    shortest, longest = (_checks.positive(period, "each of periods") for period in periods)
    if shortest >= longest:
        raise ValueError(f"periods must be (shortest, longest), in that order; got {periods!r}")
    return shortest, longest


def _read(data: Any) -> tuple[np.ndarray, np.ndarray, Axes]:
    """Return the (J, n) readings, their times, and their labels."""
    if (frame := as_frame(data)) is not None:
        array, times, axes = read_rows(frame)
        counted = frame.index.dtype.kind in "iu" and 1 in np.diff(times)
        axes = replace(axes, unit=axes.unit or ("sample" if counted else "index unit"))
    else:
        given = data.to_array() if isinstance(data, Measurements) else data
        array, axes = signal_rows(given, "data", missing=True), Axes()
        times = np.arange(float(array.shape[1]))
    J, fullest = len(array), int((~np.isnan(array)).sum(axis=1).max())
    if J > MOST_SENSORS or J * fullest > MOST_READINGS:
        raise ValueError(
            f"{J:,} sensors with up to {fullest:,} readings are too many: fit_tones takes "
            f"{MOST_SENSORS} sensors and {MOST_READINGS:,} readings in all. Use a shorter window, "
            "or a random share of the rows."
        )
    if fullest < LEAST_READINGS:
        raise ValueError(
            f"fit_tones needs a sensor with at least {LEAST_READINGS} readings; the most here is "
            f"{fullest}"
        )
    warn_of_odd_readings(array, axes.names(J), axes.index)
    return array, times, axes


def _in_callers_units(
    model: Model, active: np.ndarray
) -> tuple[FittedTones, np.ndarray, np.ndarray]:
    """Return the tones, the offsets and the noise levels of all the sensors, active or not."""
    record, fit, K = model.record, model.fit, len(model.f)
    by_block = np.zeros((record.J + 1, K + 1), complex)
    np.add.at(by_block, (fit.block, np.where(model.is_tone, model.tone, K)), fit.c)
    amplitudes = (by_block[:-1] + by_block[-1]) * record.scales[:, None]
    f = record.rate * ((model.f + 0.25) % 0.5 - 0.25 if record.wraps else model.f)
    errors = model.frequency_errors * record.rate / record.samples.n

    c = np.zeros((len(active), K), complex)
    c[active] = amplitudes[:, :K] * np.exp(-2j * np.pi * f * record.start)
    offsets, noise = np.full(len(active), np.nan, record.means.dtype), np.full(len(active), np.nan)
    offsets[active] = record.means + (amplitudes[:, K].real if record.real else amplitudes[:, K])
    noise[active] = record.scales * np.sqrt((1 if record.real else 2) / model.weights)
    order = np.argsort(f)
    tones = FittedTones(f[order], errors[order], c[:, order])
    return tones, _checks.frozen(offsets), _checks.frozen(noise)
