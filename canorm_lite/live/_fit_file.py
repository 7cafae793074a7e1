"""The whole of the page "Your own data": read a file, fit it, test the fit, and fill the gaps."""

import re
import warnings
from collections.abc import Callable, Generator, Sequence
from functools import cache
from pathlib import PurePath
from typing import Any
from zoneinfo import available_timezones

import numpy as np

from .._input.frames import elapsed
from .._records.files.read import read_table
from .._records.files.report import Report, Unclear
from .._records.filling import held_out
from .._records.filling.rewrite import EVERY, NONE, USUAL, GappyFile
from .._records.fitting.fit_tones import fit_tones
from .._records.fitting.notes import human_unit
from .._records.fitting.result import ToneFit
from ._painter import axes
from ._run import listener
from .controls import Question
from .extras import Download, Table

SET_ASIDE, TRUSTED = "Leave them out of the fit", "Trust them"
AUTOMATIC, GAP, READING = "Automatic", "A missing reading", "A true reading"
SEPARATORS = {"Commas": ",", "Semicolons": ";", "Tabs": "\t", "Spaces": " "}
# Any other answer, such as a column's name, is the option's value as it stands.
CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "sep": ("What separates the columns?", SEPARATORS),
    "decimal": ("Which is the decimal mark?", {"The point": ".", "The comma": ","}),
    "dayfirst": ("What comes first in a date?", {"The day": True, "The month": False}),
    "repeats": ("What about several readings at one time?", {"Average": "mean", "Add up": "sum"}),
    "time": ("Which column holds the time?", {"None: the rows are equally spaced": False}),
    "zone": ("Which time zone is it?", {"None: the clock never changes": "UTC"}),
    "sensor": ("Does a column name each row's sensor?", {"No": False}),
    "exact_times": ("Keep times that are far from the rest?", {"Yes": True}),
}
# How programs count dates: the unit, the origin, and the counts of recent decades.
COUNTS = {
    "Excel's dates": ("D", "1899-12-30", 18_000, 55_000),
    "Unix seconds": ("s", "unix", 3e8, 3e9),
    "Unix milliseconds": ("ms", "unix", 3e11, 3e12),
}
UNITS = {unit: f"{unit}s?" for unit in ("year", "month", "week", "hour", "minute", "row")}
UNITS |= {"day": "days?|[bhm]?jd", "second": "s|secs?|seconds?", "millisecond": "ms|millis.*"}
CYCLES, STEPS = 12, 200  # at most, in a close-up; chosen by trial, as is the next
CROWDED = 10  # close-ups, in a record that needs one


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
        times, unit = elapsed(frame.index)[0], _unit_of(frame.index)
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

    fig = _picture(result, sensors.index(drawn), step, unit)
    tones = _tones(result, step, unit)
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
    return fig, f"{found} {score}", [tones, notes, _first_rows(frame), *links]


class Form:
    """Questions in plain words, for `read_csv`'s options. Earlier answers come with the file."""

    def __init__(self, file: Any) -> None:
        self.file, self.answers, self.asked = file, file.answers, dict[str, Question]()
        codes = {name: a == [GAP] for name, a in self.answers.items() if a in ([GAP], [READING])}
        self.report = Report(codes=codes)

    def ask(self, name: str, label: str, options: Sequence[str] = (), usual: str = "") -> str:
        """Return the answer so far. A choice with no `usual` answer is urgent until it is made."""
        answer = self.answers.get(name, [usual])[0]
        answer = usual if options and answer not in options else answer
        urgent = bool(options) and not answer
        self.asked[name] = Question(name, label, options, [answer], urgent, typed=not options)
        return answer

    def read(self) -> Any:
        given = {name: self.answers.get(name, [AUTOMATIC])[0] for name in CHOICES}
        options = {name: CHOICES[name][1].get(a, a) for name, a in given.items() if a != AUTOMATIC}
        if options.get("dayfirst") == "The year":
            options |= {"dayfirst": None, "yearfirst": True}
        taken = [options.get("time"), options.get("sensor")]
        options["columns"] = [n for n in self.answers.get("columns", []) if n not in taken] or None
        typed = self.ask("missing", "What else marks a missing reading? (as in: 0; ERR)")
        words = re.findall(r"[^\s;]*[^\s;,]", typed)
        numbers = [float(w.replace(",", ".")) for w in words if re.fullmatch(r"-?\d+[.,]?\d*", w)]
        return read_table(self.report, self.file, also_missing=words + numbers, **options)

    def dates(self, times: Any) -> Callable[[Any], Any]:
        """Return what turns the file's times into dates, if the reader says that they are."""
        import pandas as pd

        julian = re.search("jd|julian", str(times.name).lower())
        for name, (unit, origin, low, high) in () if julian else COUNTS.items():
            if times.dtype.kind in "iuf" and low < times[0] and times[-1] < high:
                first = pd.to_datetime(times[0], unit=unit, origin=origin)
                label = f"Are the times {name}, so that {times[0]:.13g} is {first:%d %B %Y}?"
                if self.ask("dates", label, ["Yes", "No"]) == "Yes":
                    finest = "s" if unit == "D" else "ms"
                    return lambda t: pd.to_datetime(t, unit=unit, origin=origin).round(finest)
        return lambda t: t

    def periods(self, size: float, unit: str) -> tuple[float, float] | None:
        typed = self.ask("periods", f"Seek which periods, in {unit}s? (as in: 2 to 50)")
        ends = sorted(size * float(n.replace(",", ".")) for n in re.findall(r"\d*[.,]?\d+", typed))
        words = set(re.findall(r"[^\W\d]+", typed.lower())) - {"from", "to", "and"}
        other_unit = not all(word in f"{unit}s".split() or unit.startswith(word) for word in words)
        if typed.strip() and (other_unit or len(ends) != 2 or not 0 < ends[0] < ends[1]):
            raise ValueError(f"give the periods to seek as two numbers above zero, in {unit}s")
        return (ends[0], ends[1]) if ends else None

    def questions(self, advice: str = "") -> list[Question]:
        """Return them all. The options that the `advice` of an error names are urgent."""
        report, names = self.report, [] if self.report.cells is None else list(self.report.cells)
        more = {"time": names, "sensor": names, "zone": _zones()}
        if "yearfirst" in advice or self.answers.get("dayfirst") == ["The year"]:
            more["dayfirst"] = ["The year"]
        offered = {*self.answers, *re.findall(r"(\w+)=", " ".join(report.changes))}
        offered |= {"time", "sensor"} if names else set()
        if any(len(set(getattr(times, "hour", []))) > 1 for _, times, _, _ in report.series):
            offered.add("zone")  # a change of the clocks inside a gap cannot be seen
        for name, (label, choices) in CHOICES.items():
            options = [*choices, *more.get(name, [])]
            if f"{name}=" in advice:
                self.asked[name] = Question(name, label, options, urgent=True)
            elif name in offered:
                self.ask(name, label, [AUTOMATIC, *options], AUTOMATIC)
        for code, gap in report.codes.items():
            self.ask(code, f"What is {code}?", [READING, GAP], GAP if gap else "")
        free = [name for name in names if name not in report.timed + report.labelled]
        free = [name for name in free if any(map(re.compile(r"\d").search, report.cells[name]))]
        used = list(report.series[0][0]) if report.series else self.answers.get("columns", [])
        sensors = Question("columns", "Which columns are sensors?", free, used, many=True)
        return [*([sensors] if free and not report.months else []), *self.asked.values()]


@cache
def _zones() -> list[str]:
    places = r"(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/"
    return sorted(zone for zone in available_timezones() if re.match(places, zone))


def _unit_of(times: Any) -> str:
    """Dates and durations have a unit. The name of a column of numbers may tell theirs."""
    name = re.sub(r"\W|_", " ", times.name or "row").lower().split()
    named = [unit for unit, words in UNITS.items() if any(re.fullmatch(words, n) for n in name)]
    return elapsed(times)[1] or (named[0] if len(named) == 1 else "time unit")


def _picture(fit: ToneFit, first: int, step: float, unit: str) -> Any:
    """Draw two sensors or, of a long record, one whole and in close-up."""
    from .. import plots

    J, span = len(fit.offsets), fit._times[-1]
    panels = [(j % J, 0.0, span) for j in range(first, first + min(J, 2))]
    width = min([STEPS * step, *(CYCLES * row["period"] for row in fit.table())])
    if span > CROWDED * width:
        read = fit._times[~np.isnan(fit._readings[first])]
        start = min(read[len(read) // 2], span - width) if len(read) else 0.0
        panels[1:] = [(first, start, start + width)]
    fig, _ = axes(len(panels), height=2.9)
    size, name = human_unit(span, unit)
    for ax, (j, start, stop) in zip(fig.axes, panels, strict=True):
        plots._fitted(ax, fit, j, start, stop, size)
        if stop - start < span:
            ax.set_title("close-up of the shaded part", loc="left", size=10)
            fig.axes[0].axvspan(start / size, stop / size, color=plots.COMMON, alpha=0.3, zorder=3)
    fig.axes[-1].set_xlabel(f"{name}s from the first row")
    return fig


def _tones(fit: ToneFit, step: float, unit: str) -> Table:
    """A row for each tone, the strongest first. Daily rows give days, also for a short period."""
    table, listed = fit.table(), {}
    for row in sorted(table, key=lambda row: -row["amplitude"]):
        size, name = human_unit(max(row["period"], 3 * step), unit)
        period, error = row["period"] / size, row["frequency_error"] * row["period"] ** 2 / size
        error = max(error, 1e-8 * period)
        decimals = max(0, -int(np.floor(np.log10(min(period, error) / 2))))
        heard = [other for other in table if other["frequency"] == row["frequency"]]
        listed[row["frequency"]] = {
            "period": f"{period:.{decimals}f} ± {error:.{decimals}f} {name}s",
            "amplitudes": "; ".join(f"{each['sensor']}: {each['amplitude']:.3g}" for each in heard),
        }
    return Table("Tones", list(listed.values()))


def _first_rows(frame: Any) -> Table:
    """Months are spelt out, and a name that the picture cannot draw has its number."""
    from .. import plots

    times = frame.index[:3].astype(str).str.removeprefix("0 days ")
    if frame.index.dtype.kind == "M":
        times = frame.index[:3].strftime("%d %b %Y") + times.str[10:]
    rows = [{"first rows, as read": time} for time in times]
    for j, name in enumerate(frame):
        title = plots._drawable(name, j)
        for row, x in zip(rows, frame[name], strict=False):
            row[name if title == name else f"{name} ({title})"] = f"{x:.12g}" if x == x else "gap"
    return Table("The first rows, as they were read", rows)
