"""Estimate the tones in a real record."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._input.doubts import warn_of_odd_readings
from ..._input.frames import Axes
from ..._input.read import read_signals
from ..._progress import printer
from ..._signals.measurements import Measurements
from ..._solvers.resources import one_thread
from . import spectrum
from .background import Background, Level, with_shared_wander
from .model import Model
from .notes import Notes
from .record import Record
from .result import Evidence, FittedTones, ToneFit
from .screening import screen
from .search import Progress, search, vacancies, with_best_aliases

LEAST_READINGS = 6  # a real tone and an offset take four, and the noise needs two
MOST_SENSORS, MOST_READINGS = 200, 2_000_000  # these and the next bound the time and the memory
USUAL_TONES, MOST_ENTRIES = 40, 16_000_000  # at a sensor; and tones times readings
WRAPS = "it wraps round as an angle does. Fit its sine and cosine, or move its zero."
# Chosen by trial:
ROUNDS = 3  # of screening and fitting: a huge step can hide the tones that hide a small spike
SETTLED = 0.05  # of a sensor's spread: the background absorbs so small an error in a step
NEGLIGIBLE = 1e-3  # likewise: without noise, so small a misfit can go on falling for ever

Data = ArrayLike | Measurements


def fit_tones(
    data: Data,
    *,
    model: Literal["shared", "identical"] = "shared",
    periods: tuple[float, float] | None = None,
    max_tones: int | None = None,
    keep_wild: bool = False,
    offsets: bool = True,
    progress: Progress | None = None,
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
        readings when every sensor counts as many as the fullest. An array with many more rows than
        columns gets a warning. If its rows are sensors or snapshots, pass ``pd.DataFrame(Y.T)``.
    model : "shared" or "identical"
        A common tone has one frequency and, if "shared", its own amplitude and phase at each
        sensor that hears it. If "identical" it is the same at every sensor, as in the paper.
    periods : (shortest, longest), optional
        Where to search, in the unit of the table. By default from two steps, for times on or near
        a grid, up to two thirds of the record. Scattered times are searched down to 1/20,000 of
        the record, less far if they are under 45, and at least to an eighth of the median step.
    max_tones : int, optional
        The most that one sensor may hear. By default the search stops at 40, with a warning, or
        sooner if tones times readings would exceed 16,000,000.
    keep_wild : bool
        Whether to fit readings that are far from their neighbours. By default they are left out,
        in runs of up to eight, and named in a note.
    offsets : bool
        False if the sensors have none. A tone near frequency 0 is then not mistaken for them.
    progress : callable, optional
        Called now and then with a short sentence. It may raise, to stop the fit. By default a long
        fit prints its progress in a terminal or a notebook.

    Returns
    -------
    ToneFit
        With `signals`, `table()`, `predict(times)` and `to_frame()`.

    References
    ----------
    Mamandipoor, Ramasamy and Madhow, "Newtonized Orthogonal Matching Pursuit", arXiv:1509.01942.

    Jones, "Fitting a Continuous Time Autoregression to Discrete Data", 1981.

    Codiga, "Unified Tidal Analysis and Prediction Using the UTide Matlab Functions", 2011.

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
    progress = progress or printer()
    array, times, axes = _read(data)
    counts, names = (~np.isnan(array)).sum(axis=1), axes.names(len(array))
    most = min(asked or USUAL_TONES, MOST_ENTRIES // (len(array) * counts.max()))
    angles = np.array([_is_angle(row[~np.isnan(row)]) for row in array])
    active = (counts > 0) & (~angles | angles[counts > 0].all())
    Y = (array * ~angles[:, None])[active]  # if all are angles, nothing is left to find

    wild, steps, found = screen(times, Y, Y, keep_wild)[0], np.zeros_like(Y), None
    with one_thread():
        for round_ in range(1, ROUNDS + 1):
            screened = np.where(wild, np.nan, Y - steps.cumsum(axis=1))
            record = Record(screened, times, model == "identical", periods, bool(offsets))
            if periods and record.narrowed:
                least = f"the least is {record.span / record.f_max:.3g} {axes.unit}s"
                raise ValueError(f"periods starts too short for so long a record; {least}")
            found = search(_start(record, found), most, progress)
            fitted = _in_callers_units(found.tones, record).at(record.times, record.real)
            now_wild, now_steps = screen(times, Y, Y - fitted, keep_wild)
            settled = np.abs(now_steps - steps) <= SETTLED * record.scales[:, None]
            if round_ == ROUNDS or ((now_wild == wild) & settled).all():
                break
            wild, steps = now_wild, now_steps
        assert found is not None
        stopped = (found.unfinished & (vacancies(found, most)[:-1] <= 0)).any()
        progress("Checking the tones.")
        found, doubts = with_best_aliases(found)
        found, converged = found.refitted(200, 1e-3)
        converged |= bool(np.abs(found.residual).max() < NEGLIGIBLE)
        notes = Notes(found, axes, [names[j] for j in np.flatnonzero(active)])
        listed, mild = notes.listed()
        mean = found.residual.mean(axis=1, keepdims=True, where=record.used)
        left = spectrum.Spectrum(record, found.residual - mean * record.used)
        listed, on_peaks = notes.with_peaks(listed, spectrum.peaks(found, left))
        f, *amplitudes = spectrum.evidence(found, left)

    serious = [f"{names[j]!r} has no readings." for j in np.flatnonzero(counts == 0)]
    serious += [f"No answer for {names[j]!r}, because {WRAPS}" for j in np.flatnonzero(angles)]
    serious += _warnings(notes, converged)
    mild += [*on_peaks, *notes.on_aliases(listed.f, doubts), *notes.on_screening(wild, Y, steps)]
    mild += [*notes.on_harmonics(listed.f, listed.errors), *notes.on_background()]
    if stopped:
        limit = f"The search stopped at {most} tones for one sensor, and there may be more."
        (mild if most == asked else serious).append(limit)
    if (np.abs(listed.f) < 1).any():
        mild.append("A period longer than the record may stand for a drift, and not a cycle.")
    for note in serious:
        _checks.warn(note)

    squares = (np.abs(found.residual) ** 2).sum(axis=1) * (1 if record.real else 2)
    listed, tones = (_in_callers_units(each, record) for each in (listed, found.tones))
    longest = record.span / slowest if (slowest := max(record.f_min, record.f_trend)) else np.inf
    fit = ToneFit(
        offsets=_for_all(active, np.where(angles[active], np.nan, found.offsets), np.nan),
        noise=_for_all(active, record.scales * np.sqrt(squares / found.freedom), np.nan),
        converged=converged,
        notes=(*serious, *mild),
        wild=_for_all(active, wild, False),
        searched=(float(record.span / record.f_max), float(longest)),
        _evidence=Evidence(f, *(_for_all(active, each, np.nan) for each in amplitudes)),
        _listed=listed._replace(c=_for_all(active, listed.c, 0)),
        _tones=tones._replace(c=_for_all(active, tones.c, 0)),
        _levels=dict(zip(np.flatnonzero(active), _levels(found, screened, steps), strict=True)),
        _times=record.times,
        _axes=axes,
        _readings=array,
    )
    return replace(fit, notes=(*fit.notes, *notes.on_holes(fit._holes, names)))


def _is_angle(x: np.ndarray) -> bool:
    """Tell whether readings leap across a whole turn, and would move as usual if it were none."""
    if np.iscomplexobj(x) or len(x) < LEAST_READINGS:
        return False
    moves, turn = np.abs(np.diff(x)), 360 if np.ptp(x) > 7 else 2 * np.pi
    within = np.abs(x - turn / 2 * (x.min() >= 0)).max() <= 0.501 * turn
    if not (within and 1 < (leaps := moves > 0.75 * turn).sum() < len(moves)):
        return False
    shorter = np.sum(np.minimum(moves, turn - moves) ** 2) < np.sum(moves**2) / 3
    return bool(shorter and np.median(turn - moves[leaps]) < 5 * moves[~leaps].mean())


def _start(record: Record, earlier: Model | None) -> Model:
    """Start from no tones, or from those of the same record as it was screened before."""
    if earlier is not None:
        stretch = record.span / earlier.record.span
        if np.isclose(stretch * earlier.record.f_max, record.f_max, 0.1):
            noise = Background(record.t, record.used, earlier.background.settings)
            f = record.within_band(stretch * earlier.f)
            return Model.empty(record, noise).with_tones(f, earlier.support)
    return Model.empty(record, record.backgrounds.white)


def _warnings(notes: Notes, converged: bool) -> Iterator[str]:
    record, f = notes.model.record, np.abs(notes.model.f)
    if not converged:
        yield "The fit did not converge, so its frequencies and errors are unreliable."
    if record.narrowed:
        shortest = notes.period(record.f_max)
        yield f"The record is so long that only periods above {shortest} were searched."
    if record.bounded and np.isclose(f[:, None], [record.f_min, record.f_max], 1e-9, 0).any():
        yield "A tone is held at an end of the periods searched, and may lie outside."


def _checked_periods(periods: tuple[float, float]) -> tuple[float, float]:
    if np.shape(periods) != (2,):
        raise ValueError(f"periods must be a pair, (shortest, longest); got {periods!r}")
    shortest, longest = (_checks.positive(period, "each of periods") for period in periods)
    if shortest >= longest:
        raise ValueError(f"periods must be (shortest, longest), in that order; got {periods!r}")
    return shortest, longest


def _read(data: Data) -> tuple[np.ndarray, np.ndarray, Axes]:
    """Return the (J, n) readings, their times, and their labels."""
    if isinstance(data, Measurements):
        array, axes = data.to_array(), Axes()
    else:
        array, axes = read_signals(data, "data", missing=True, grid=False)
    times = np.arange(float(array.shape[1])) if axes.times is None else axes.times
    if not axes.unit:
        counted = axes.index.dtype.kind in "iu" and 1 in np.diff(times)
        told = getattr(data, "attrs", {}).get("time unit")  # by the page, from the time's name
        axes = replace(axes, unit=told or ("sample" if counted else "index unit"))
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


def _in_callers_units(tones: FittedTones, record: Record) -> FittedTones:
    """Return the tones in order of frequency."""
    f = record.wrapped(tones.f) / record.span
    c = tones.c * record.scales[:, None] * np.exp(-2j * np.pi * f * record.start)
    order = np.argsort(f)
    return FittedTones(f[order], tones.errors[order] / record.span, c[:, order])


def _levels(model: Model, screened: np.ndarray, steps: np.ndarray) -> list[Level]:
    """Return each sensor's background, in the caller's units."""
    record, levels = model.record, []
    wander = model.background.level(model.residual) * record.scales[:, None]
    memory = model.background.settings[0] * record.span
    for j, seen in enumerate(~np.isnan(screened)):
        times = record.times[seen]
        levels.append(Level(times, wander[j, : len(times)], steps[j].cumsum()[seen], memory[j]))
    return with_shared_wander(levels, record.times)


def _for_all(active: np.ndarray, rows: np.ndarray, fill: float) -> np.ndarray:
    """Add rows for the sensors that have no readings."""
    full = np.full((len(active), *rows.shape[1:]), fill, rows.dtype)
    full[active] = rows
    return _checks.frozen(full)
