"""The whole of the page "Your own data": read a file, fit it, test the fit, and fill the gaps."""

import re
import warnings
from collections.abc import Generator
from pathlib import PurePath
from typing import Any

import numpy as np

from .._input.frames import elapsed
from .._records.files.report import Unclear
from .._records.filling import held_out
from .._records.filling.rewrite import EVERY, NONE, USUAL, GappyFile
from .._records.fitting.fit_tones import fit_tones
from .._records.fitting.notes import human_unit
from ._form import Form
from ._run import listener
from .controls import Question
from .extras import Download

SET_ASIDE, TRUSTED = "Leave them out of the fit", "Trust them"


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
    import pandas as pd

    from . import _views as views

    def fit(frame: Any, task: str = "Testing.") -> Any:
        trust = form.answers.get("wild") == [TRUSTED]
        options: Any = {"max_tones": max_tones, "periods": periods, "keep_wild": trust}
        with warnings.catch_warnings(action="ignore"):  # the notes say the same
            return fit_tones(frame, progress=lambda text: tell(f"{task} {text}"), **options)

    form, tell = Form(file), listener.get()
    tell("Reading the file…")
    try:
        written = form.read()
        dates, sensors = form.dates(written.index), list(written)
        frame = written.set_axis(dates(written.index))
        times, unit = elapsed(frame.index)[0], views.unit_of(frame.index)
        step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        periods = form.periods(*human_unit(3 * step, unit))
        drawn = form.ask("drawn", "Which sensor is drawn first?", sensors, sensors[0])
        rows = form.ask("rows", "Which absent rows are added?", [USUAL, EVERY, NONE], USUAL)
        tell(form.questions())
        result = fit(frame, "Fitting.")
    except ValueError as error:
        cause, advice = error.args if isinstance(error, Unclear) else (str(error), "")
        cause = cause.replace("fit_tones", "the fit").rstrip(".")
        cause = f"{cause[0].upper()}{cause[1:]}."
        tell([Question("cause", cause, urgent=True), *form.questions(advice)])
        raise ValueError(cause) from None
    if result.wild.any() or "wild" in form.answers:
        form.ask("wild", "What about wild readings?", [SET_ASIDE, TRUSTED], SET_ASIDE)
        tell(form.questions())

    fig = views.picture(result, sensors.index(drawn), step, unit)
    tones = views.tones(result, step, unit)
    caution = "This is an estimate" if result.converged else "The fit did not converge"
    found = f"Tones found in {file.name}: {len(tones.rows)}. {caution}."
    yield fig, f"{found} Testing it…"

    name = "tones" if tones.rows else "background"
    fit_wins, score = held_out.verdict(held_out.errors(frame, result.wild.T, long_gaps, fit), name)
    if not long_gaps and held_out.has_long_gaps(frame, times, step):
        score += " But the file's gaps are mostly long: test on those too."
    tell("Filling the gaps…")
    gappy = GappyFile(file.getvalue(), form.report, written, rows)
    by_fit = pd.DataFrame(result.predict(dates(gappy.times)).T, gappy.times, sensors)
    by_fit = held_out.within_limits(by_fit, written.mask(result.wild.T))
    by_lines = held_out.by_lines(written.mask(result.wild.T), gappy.times)
    fills = [(name, by_fit), ("lines", by_lines)]
    (best, best_fill), (other, other_fill) = fills if fit_wins else fills[::-1]
    offers = [
        (f"Download your file, filled by {best}", "filled", best_fill, ""),
        ("Filled cells starred", "starred", best_fill, "*"),
        (f"By {other} instead", other, other_fill, ""),
    ]
    path, links = PurePath(file.name), []
    for label, kind, fill, mark in offers if len(gappy.times) else ():
        links.append(Download(label, gappy.filled(fill, mark), f"{path.stem}-{kind}{path.suffix}"))
    if tones.rows:
        listed = pd.DataFrame(result.table()).assign(unit=unit)
        links.append(Download("Download the tones", listed, "tones.csv"))
    notes = " ".join([*result.notes, *form.report.changes, *form.report.remarks])
    notes = re.sub(r" \(\w+=[^()]*\)", "", notes)  # which is advice for programmers
    notes = re.sub(r"(?<=\d) (index unit|sample)s", f" {unit}s", notes)
    return fig, f"{found} {score}", [tones, notes, views.first_rows(frame), *links]
