"""Read a file, fit it, test the fit, and fill the gaps."""

import re
import warnings
from collections.abc import Generator, Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ..._input.frames import elapsed
from ..._records.files.report import Unclear
from ..._records.filling import held_out
from ..._records.filling.rewrite import GappyFile
from ..._records.fitting.fit_tones import fit_tones
from ..._records.fitting.notes import human_unit
from ..._records.fitting.result import ToneFit
from .._run import listener
from ..controls import Question
from ..extras import Download
from . import show
from .form import Form

SET_ASIDE, TRUSTED = "Leave them out of the fit", "Trust them"
UNITS = {unit: f"{unit}s?" for unit in ("year", "month", "week", "hour", "minute", "row")}
UNITS |= {"day": "days?|[bhm]?jd", "second": "s|secs?|seconds?", "millisecond": "ms|millis.*"}


class Steps:
    """`file` is what an `Upload` gives: bytes to read, with a `name` and earlier `answers`."""

    def __init__(self, file: Any, max_tones: int) -> None:
        self.file, self.max_tones, self.form = file, max_tones, Form(file.answers)

    def run(self, long_gaps: bool) -> Generator[object, None, object]:
        form, tell = self.form, listener.get()
        tell("Reading the file…")
        try:
            self.read()
            tell(form.questions())
            fit = self.fit(self.frame, "Fitting.")
        except ValueError as error:
            cause, _, *options = error.args if isinstance(error, Unclear) else (str(error), "")
            cause = cause.replace("fit_tones", "the fit").rstrip(".")
            cause = f"{cause[0].upper()}{cause[1:]}."
            tell([Question("cause", cause, urgent=True), *form.questions(options)])
            raise ValueError(cause) from None
        if fit.wild.any() or "wild" in form.answers:
            form.ask("wild", "What about wild readings?", [SET_ASIDE, TRUSTED], SET_ASIDE)
            tell(form.questions())

        fig, tones = show.picture(fit, self.drawn, self.step), show.tones(fit, self.step)
        caution = "This is an estimate" if fit.converged else "The fit did not converge"
        found = f"Tones found in {self.file.name}: {len(tones.rows)}. {caution}."
        yield fig, f"{found} Testing it…"

        name = "tones" if tones.rows else "background"
        errors = held_out.errors(self.frame, fit.wild.T, long_gaps, self.fit)
        fit_wins, score = held_out.verdict(errors, name)
        if not long_gaps and held_out.has_long_gaps(self.frame, fit._times, self.step):
            score += " But the file's gaps are mostly long: test on those too."
        tell("Filling the gaps…")
        links = list(self.downloads(fit, name, fit_wins))
        changes = [f"{change.text}." for change in form.report.changes]
        notes = " ".join([show.searched(fit), *fit.notes, *changes, *form.report.remarks])
        return fig, f"{found} {score}", [tones, notes, show.first_rows(self.frame), *links]

    def read(self) -> None:
        form = self.form
        self.written = form.read(self.file)
        self.dates, sensors = form.dates(self.written.index), list(self.written.columns)
        self.frame = self.written.set_axis(self.dates(self.written.index))
        times, unit = elapsed(self.frame.index)[0], _unit_of(self.frame.index)
        self.step, self.unit = float(np.median(np.diff(times))) if len(times) > 1 else 1.0, unit
        self.periods = form.periods(*human_unit(3 * self.step, unit))
        self.drawn = sensors.index(form.ask("drawn", "Which sensor is drawn?", sensors, sensors[0]))
        self.adding = form.ask("rows", "Add absent rows?", ["Yes", "No"], "Yes") == "Yes"

    def fit(self, frame: pd.DataFrame, task: str = "Testing.") -> ToneFit:
        frame.attrs["time unit"], tell = self.unit, listener.get()
        with warnings.catch_warnings(action="ignore"):  # the notes say the same
            return fit_tones(
                frame,
                max_tones=self.max_tones,
                periods=self.periods,
                keep_wild=self.form.answers.get("wild") == [TRUSTED],
                progress=lambda text: tell(f"{task} {text}"),
            )

    def downloads(self, fit: ToneFit, name: str, fit_wins: bool) -> Iterator[Download]:
        """Yield the filled files and the tones, and remark on what the first of them holds."""
        report, path = self.form.report, PurePath(self.file.name)
        tame = self.written.mask(fit.wild.T)
        gappy = GappyFile(self.file.getvalue(), report, self.written, self.adding)
        by_fit = pd.DataFrame(fit._fills(self.dates(gappy.times)).T, gappy.times, tame.columns)
        by_lines = held_out.by_lines(tame, gappy.times).loc[gappy.times].where(by_fit.notna())
        fills = [(name, held_out.within_limits(by_fit, tame)), ("lines", by_lines)]
        (best, best_fill), (other, other_fill) = fills if fit_wins else fills[::-1]
        content, cells, rows, left = gappy.filled(best_fill)
        report.remarks.append(
            f"Cells filled: {cells:,}. Rows added: {rows:,}. Gaps left: {left:,}."
        )
        if cells:
            for label, kind, file in [
                (f"Download your file, filled by {best}", "filled", content),
                ("Filled cells starred", "starred", gappy.filled(best_fill, "*").content),
                (f"By {other} instead", other, gappy.filled(other_fill).content),
            ]:
                yield Download(label, file, f"{path.stem}-{kind}{path.suffix}")
        if table := fit.table():
            tones = pd.DataFrame(table).assign(unit=fit.unit)
            yield Download("Download the tones", tones, "tones.csv")


def _unit_of(times: pd.Index) -> str:
    """Dates and durations have a unit. The name of a column of numbers may tell theirs."""
    name = re.sub(r"\W|_", " ", str(times.name or "row")).lower().split()
    named = [unit for unit, words in UNITS.items() if any(re.fullmatch(words, n) for n in name)]
    return elapsed(times)[1] or (named[0] if len(named) == 1 else "time unit")
