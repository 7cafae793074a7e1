"""Estimate the tones in a real record."""

import sys
import time
from collections.abc import Callable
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
from . import notes
from .background import Level, with_shared_wander
from .listing import listed
from .model import Model
from .record import Record
from .result import FittedTones, ToneFit
from .screening import screen
from .search import grow, with_best_aliases

MOST_SENSORS, MOST_READINGS, LEAST_READINGS = 200, 2_000_000, 6
USUAL_TONES = 40
ROOM = 16_000_000  # tones times readings
ROUNDS = 3  # of screening and fitting: a huge step can hide the tones that hide a small spike
PATIENCE = 5.0  # seconds between lines of progress


def fit_tones(
    data: Any,
    *,
    model: Literal["shared", "identical"] = "shared",
    periods: tuple[float, float] | None = None,
    max_tones: int | None = None,
    keep_wild: bool = False,
    progress: Callable[[str], object] | None = None,
) -> ToneFit:
    """Estimate the tones that the sensors share and their own, with standard errors.

    Tones are added greedily, and all are refitted each time, for as long as they explain more than
    the noise near their frequency would. Each sensor has its own offset, noise level and wandering
    background, so their units may differ. Trends and steps are background too: they fill gaps, and
    are not listed. The result is an estimate, which nothing certifies. Read its `notes`.

    Parameters
    ----------
    data : DataFrame, array or sub-sampled Measurements
        As for `recover`, but a DataFrame's times need no grid. At most 200 sensors, and 2,000,000
        readings when every sensor counts as many as the fullest. An array that looks transposed
        gets a warning; a DataFrame or Measurements does not.
    model : "shared" or "identical"
        A common tone has one frequency and, if "shared", its own amplitude and phase at each
        sensor that hears it. If "identical" it is the same at every sensor, as in the paper.
    periods : (shortest, longest), optional
        Where to search, in the unit of the table. By default from two steps, for times on or near
        a grid, or else from an eighth of the median step, up to two thirds of the record.
    max_tones : int, optional
        The most that one sensor may hear. By default the search stops at 40, with a warning, or
        sooner if tones times readings would exceed 16,000,000.
    keep_wild : bool
        Whether to fit readings that are far from their neighbours. By default they are left out,
        and named in a note.
    progress : callable, optional
        Called now and then with a short sentence. It may raise, to stop the fit. By default a long
        fit prints its progress in a terminal or a notebook.

    Returns
    -------
    ToneFit
        With `signals`, `table()`, `predict(times)` and `to_frame()`.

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
    if not (progress is None or callable(progress)):
        raise ValueError(f"progress must be a function that takes a sentence; got {progress!r}")
    report = progress or _printer()
    array, times, axes = _read(data)
    counts = (~np.isnan(array)).sum(axis=1)
    active = counts > 0
    most = min(asked or USUAL_TONES, ROOM // (len(array) * counts.max()))

    identical, readings = model == "identical" and active.sum() > 1, array[active]
    wild, steps = screen(times, readings, readings, keep_wild)[0], np.zeros_like(readings)
    found = None
    with one_thread():
        for left in reversed(range(ROUNDS)):
            calm = np.where(wild, np.nan, readings - steps.cumsum(axis=1))
            record = Record(calm, times, identical, periods)
            if periods and record.narrowed:
                least = f"{4 / record.rate:.3g} {axes.unit}s"
                raise ValueError(f"periods starts too short for so long a record; the least is {least}")
            found, stopped = grow(Model.first(record, found), most, report)
            tones, offsets = _in_callers_units(found)
            again = screen(times, readings, readings - tones.at(record.times, record.real), keep_wild)
            if not left or ((again[0] == wild).all() and not (again[1].any() or steps.any())):
                break
            wild, steps = again
        report("Checking the tones.")
        found, doubts = with_best_aliases(found)
        found, converged = found.refitted(200, 1e-3)
        converged = converged or np.abs(found.fit.residual).max() < notes.EXACT  # exact data gain for ever
        tones, offsets = _in_callers_units(found)
        words = notes.Words(axes, np.array(axes.names(len(array)))[active])
        shown, unsteady = listed(found, tones, words.period)

    serious = [f"{axes.names(len(array))[j]!r} has no readings." for j in np.flatnonzero(~active)]
    mild = [*words.of_readings(readings, wild, steps), *unsteady, *words.of_model(found, offsets)]
    mild += words.of_aliases(record, doubts, shown.f, not periods)
    if not converged:
        serious.append("The fit did not converge, so its frequencies and errors are unreliable.")
    if record.narrowed:
        shortest = words.period(record.rate / 4)
        serious.append(f"The record is so long that only periods above {shortest} were searched.")
    if stopped:
        limit = f"The search stopped at {most} tones for one sensor, and there may be more."
        (mild if most == asked else serious).append(limit)
    if (np.abs(shown.f) * record.span < record.rate).any():
        mild.append("A period longer than the record may stand for a drift, and not a cycle.")
    if periods and np.isclose(np.abs(found.f)[:, None], [record.slowest, 0.25], 1e-9, 0).any():
        serious.append("A tone is held at an end of the periods searched, and may lie outside.")
    for note in serious:
        _checks.warn(note)

    def widened(rows: np.ndarray, fill: Any) -> np.ndarray:
        """Add rows for the sensors that have no readings."""
        full = np.full((len(array), *rows.shape[1:]), fill, rows.dtype)
        full[active] = rows
        return _checks.frozen(full)

    squares = (np.abs(found.fit.residual) ** 2).sum(axis=1) * (1 if record.real else 2)
    noise = widened(record.scales * np.sqrt(squares / found.freedom), np.nan)
    shown, tones = (t._replace(c=widened(t.c, 0)) for t in (shown, tones))
    levels = dict(zip(np.flatnonzero(active), _levels(found, calm, steps), strict=True))
    return ToneFit(
        widened(offsets, np.nan), noise, converged, (*serious, *mild), widened(wild, False),
        shown, tones, levels, record.times, axes, array,
    )  # fmt: skip


def _printer() -> Callable[[str], None]:
    """Return a function that prints now and then, unless the output goes to a file or a pipe."""
    last = time.monotonic()

    def report(sentence: str) -> None:
        nonlocal last
        watched = "ipykernel" in sys.modules or (sys.stdout and sys.stdout.isatty())
        if watched and time.monotonic() - last > PATIENCE:
            print(sentence, flush=True)
            last = time.monotonic()

    return report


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
        shaped, axes = isinstance(data, Measurements), Axes()
        array = data.to_array() if shaped else signal_rows(data, "data", missing=True)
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


def _in_callers_units(model: Model) -> tuple[FittedTones, np.ndarray]:
    """Return the sinusoids and the offsets."""
    record, fit, K = model.record, model.fit, len(model.f)
    by_block = np.zeros((record.J + 1, K + 1), complex)
    np.add.at(by_block, (fit.block, np.where(model.is_tone, model.tone, K)), fit.c)
    amplitudes = (by_block[:-1] + by_block[-1]) * record.scales[:, None]
    f = record.rate * ((model.f + 0.25) % 0.5 - 0.25 if record.wraps else model.f)
    errors = model.frequency_errors * record.rate / record.samples.n
    c = amplitudes[:, :K] * np.exp(-2j * np.pi * f * record.start)
    offsets = record.means + (amplitudes[:, K].real if record.real else amplitudes[:, K])
    return FittedTones(f, errors, c), offsets


def _levels(model: Model, calm: np.ndarray, steps: np.ndarray) -> list[Level]:
    """Return each sensor's background, in the caller's units."""
    record, residual = model.record, model.fit.residual
    wander = model.background.level(residual.real if record.real else residual)
    memory = model.background.settings[0] / record.rate
    levels = [
        Level(record.times[seen], record.scales[j] * wander[j, : seen.sum()], steps[j].cumsum()[seen], memory[j])
        for j, seen in enumerate(~np.isnan(calm))
    ]
    return with_shared_wander(levels, record.times)
