"""The whole of the page "Your own data": read a file, fit it, test the fit, and fill the gaps."""

import re
import warnings
from collections.abc import Generator
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from .._input.frames import elapsed
from .._records.files.read import read_table
from .._records.files.report import Report, Unclear
from .._records.filling import held_out
from .._records.filling.rewrite import GappyFile
from .._records.fitting.fit_tones import fit_tones
from .._records.fitting.notes import UNITS
from .._records.fitting.result import ToneFit
from . import _questions as ask
from ._painter import axes
from ._run import listener
from .controls import Question
from .extras import Download, Table

LEGIBLE_CYCLES, LEGIBLE_READINGS = 60, 1500  # in one panel; a longer record gets a close-up


def fit_file(file: Any, max_tones: int = 8, long_gaps: bool = False) -> Generator[Any, None, Any]:
    """Run `read_csv` and `fit_tones` on an `Upload`'s file, and ask the reader what is unclear.

    The fit is tested against straight lines, on short gaps or on `long_gaps`.

    Returns
    -------
    generator
        What a live figure's function returns: a picture, a verdict, tables and downloads.

    Examples
    --------
    >>> @live.figure(caption="", alt="", file=live.Upload("File", {"Tides": "gauges.csv"}))
    ... def tones(file):
    ...     return live.fit_file(file, max_tones=5)
    """
    answers, tell = file.answers, listener.get()
    report, options = ask.options_for(answers)
    questions: list[Question] = []

    def fit(frame: Any, task: str) -> ToneFit:
        with warnings.catch_warnings(action="ignore"):  # the notes say the same
            trusted = answers.get("wild") == ["Trust them"]
            limits = {"max_tones": max_tones, "periods": periods, "keep_wild": trusted}
            return fit_tones(frame, **limits, progress=lambda text: tell(f"{task} {text}"))

    try:
        tell("Reading the file…")
        written = read_table(report, file, **options)
        questions += ask.about_counts(written.index, answers)
        frame = written.set_axis(ask.as_dates(written.index, answers))
        times, unit = elapsed(frame.index)
        step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        size, name = human_unit(3 * step, unit or "step")
        label = f"Which periods should be sought, in {name}s? For example: 2 to 50"
        questions.append(Question("periods", label, (), answers.get("periods", ()), "text"))
        periods = ask.periods_in(answers.get("periods", ()), size)
        result = fit(frame, "Fitting.")
    except ValueError as error:
        cause, advice = error.args if isinstance(error, Unclear) else (str(error), "")
        cause = f"{cause[0].upper()}{cause[1:].rstrip('.')}."
        stated = Question("cause", cause, urgent=True)
        tell([stated, *ask.about_the_file(report, answers, advice), *questions])
        raise ValueError(cause) from None
    sensors = list(frame)
    drawn = [j for j, name in enumerate(sensors) if [name] == answers.get("drawn")] or [0]
    questions.append(Question("drawn", "Which sensor is drawn first?", sensors, [sensors[drawn[0]]]))
    if result.wild.any() or "wild" in answers:
        choices = ["Set them aside", "Trust them"]
        chosen = answers.get("wild", choices[:1])
        questions.append(Question("wild", "What about wild readings?", choices, chosen))
    tell([*ask.about_the_file(report, answers), *questions])

    fig, tones = _picture(result, drawn[0]), _tones(result, step)
    found = f"Tones found in {file.name}: {len(tones)}. This is an estimate."
    yield fig, f"{found} Testing it…"

    name = "tones" if tones else "background"
    try:
        errors = held_out.errors(frame, result.wild.T, long_gaps, partial(fit, task="Testing."))
    except ValueError:  # too few readings are left
        errors = frame[:0]
    fit_wins, score = held_out.verdict(errors, name)

    tell("Filling the gaps…")
    gappy = GappyFile(file.getvalue(), report, written)
    by_fit = result.predict(ask.as_dates(gappy.times, answers)).T
    fills = [(name, type(frame)(by_fit, gappy.times, sensors))]
    fills += [("straight lines", held_out.by_lines(written.mask(result.wild.T), gappy.times))]
    links = _downloads(gappy, fills if fit_wins else fills[::-1], PurePath(file.name))
    if tones:
        listed = type(frame)(result.table()).assign(unit=result.unit)
        links.insert(0, Download("Download the tones", listed, "tones.csv"))
    notes = _plain([*result.notes, *report.changes, *report.remarks])
    first_rows = Table("The first rows, as they were read", _first_rows(frame))
    return fig, f"{found} {score}", [Table("Tones", tones), *notes, first_rows, *links]


def _picture(fit: ToneFit, first: int) -> Any:
    """Draw two sensors or, of a long record, one whole and in close-up."""
    from ..plots import _fitted

    J, span = len(fit.offsets), fit._times[-1]
    read = fit._times[~np.isnan(fit._readings[first])]
    cycles = span * np.abs(fit._tones.f).max(initial=0)
    crowding = max(cycles / LEGIBLE_CYCLES, len(read) / LEGIBLE_READINGS)
    panels = [(j % J, 0.0, span) for j in range(first, first + min(J, 2))]
    if crowding > 1 and len(read):
        width = span / crowding / 5
        start = np.clip(read[len(read) // 2] - width / 2, 0, span - width)
        panels[1:] = [(first, start, start + width)]
    fig, _ = axes(len(panels), height=2.9)
    size, name = human_unit(span, fit.unit)
    for ax, (j, start, stop) in zip(fig.axes, panels, strict=True):
        _fitted(ax, fit, j, start, stop, size)
        ax.set_xlabel(f"{_named(name)} from the first row" if ax is fig.axes[-1] else "")
        if stop - start < span:
            ax.set_title("close-up of the shaded part", loc="left", size=10)
            fig.axes[0].axvspan(start / size, stop / size, color="#D55E00", alpha=0.4, zorder=3)
    return fig


def human_unit(length: float, unit: str) -> tuple[float, str]:
    units = UNITS.get(unit, [(0, 1, unit)])
    return next((size, name) for least, size, name in units[::-1] if length >= least)


def _named(unit: str) -> str:
    return "units of the time column" if unit == "index unit" else f"{unit}s"


def _tones(fit: ToneFit, step: float) -> list[dict[str, str]]:
    """A row for each tone, the strongest first."""
    table, tones = fit.table(), []
    for f in dict.fromkeys(row["frequency"] for row in sorted(table, key=lambda r: -r["amplitude"])):
        rows = [row for row in table if row["frequency"] == f]
        size, unit = human_unit(max(1 / abs(f), 3 * step), fit.unit)
        period, error = 1 / abs(f) / size, rows[0]["frequency_error"] / f**2 / size
        decimals = max(0, 1 - int(np.floor(np.log10(np.clip(error, 1e-8 * period, period)))))
        heard = "; ".join(f"{row['sensor']}: {row['amplitude']:.3g}" for row in rows)
        written = f"{period:.{decimals}f} ± {error:.{decimals}f} {_named(unit)}"
        tones.append({"period": written, "amplitude at each sensor that hears it": heard})
    return tones


def _first_rows(frame: Any) -> list[dict[str, str]]:
    from ..plots import _drawable

    head = frame.head(3).map(lambda x: "" if x != x else f"{x:.12g}")
    titles = [_drawable(name, j) for j, name in enumerate(frame)]
    head.columns = [n if n == title else f"{n} ({title})" for n, title in zip(frame, titles, strict=True)]
    times = head.index.astype(str)
    if head.index.dtype.kind == "M":
        times = head.index.strftime("%d %b %Y") + times.str[10:]
    return head.set_axis(times).rename_axis("first rows, as read").reset_index().to_dict("records")


def _downloads(gappy: GappyFile, fills: list[tuple[str, Any]], path: PurePath) -> list[Any]:
    """The file with each fill, the better one first, and then with its new cells marked."""
    notes = ["Absent rows were not added, as their times could not be written like the others."]
    if not any(spots for _, _, spots, _ in gappy.gaps):
        return notes if gappy.unspelt else ["The file has no gaps to fill."]
    (best, fill), (second, other) = fills
    files = {
        "filled": (f"Download your file, filled by {best}", gappy.filled(fill)),
        "marked": ("The same, with a * on each filled cell", gappy.filled(fill, "*")),
        second: (f"Filled by {second} instead", gappy.filled(other)),
    }
    links = [Download(*file, f"{path.stem} {kind}{path.suffix}") for kind, file in files.items()]
    return [*links, *notes] if gappy.unspelt else links


def _plain(notes: list[str]) -> list[str]:
    """Join the notes, without the advice for programmers that they give in brackets."""
    return [re.sub(r" \(\w+=[^()]*\)", "", " ".join(notes))] if notes else []
