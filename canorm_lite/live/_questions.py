"""Turn `read_csv`'s options into questions in plain words, and the answers back into options."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from .._records.files.report import Report
from .controls import Question

Answers = Mapping[str, list[str]]

AUTOMATIC, GAP, READING, NUMBERS = "Automatic", "A missing reading", "A true reading", "Numbers"
# Any other answer, such as a column's name, is the option's value as it stands.
CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "sep": ("What separates the columns?", {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Space": " "}),
    "decimal": ("Which is the decimal mark?", {"The point": ".", "The comma": ","}),
    "dayfirst": ("What comes first in a date?", {"The day": True, "The month": False}),
    "zone": ("Which time zone is it?", {"None: the clock never changes": "UTC"}),
    "time": ("Which column holds the time?", {"None: the rows are equally spaced": False}),
    "sensor": ("Does a column name each row's sensor?", {"No": False}),
    "exact_times": ("Keep times that are far from the rest?", {"Yes": True, "No": False}),
}
# How programs count dates: the unit, the origin, and the counts of some recent decades.
COUNTS = {
    "Excel's dates": ("D", "1899-12-30", 18_000, 55_000),
    "Unix seconds": ("s", "unix", 3e8, 3e9),
    "Unix milliseconds": ("ms", "unix", 3e11, 3e12),
}


def options_for(answers: Answers) -> tuple[Report, dict[str, Any]]:
    """Return what `read_table` takes."""
    given = {name: answers[name][0] for name in CHOICES if name in answers}
    options = {name: CHOICES[name][1].get(a, a) for name, a in given.items() if a != AUTOMATIC}
    if options.get("dayfirst") == "The year":
        options |= {"dayfirst": None, "yearfirst": True}
    taken = [options.get("time"), options.get("sensor")]
    options["columns"] = [name for name in answers.get("columns", []) if name not in taken] or None
    words = re.findall(r"[^\s;]*[^\s;,]", "".join(answers.get("missing", [])))
    options["also_missing"] = words + [float(n.replace(",", ".")) for n in words if _is_number(n)]
    codes = {name: answer == [GAP] for name, answer in answers.items() if answer in ([GAP], [READING])}
    return Report(codes=codes), options


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"-?\d+([.,]\d+)?", word))


def about_the_file(report: Report, answers: Answers, advice: str = "") -> Iterator[Question]:
    """What the `advice` of an error names is urgent, and so is a doubt that has no answer yet."""
    names = [] if report.cells is None else list(report.cells)
    more = {"time": names, "sensor": names, "zone": _zones()}
    more["dayfirst"] = ["The year"] if "yearfirst" in advice or "dayfirst" in answers else []
    said = " ".join(report.changes) + (" time= sensor=" if names else "")
    if any(getattr(times, "hour", times[:0]).nunique() > 1 for _, times, _, _ in report.series):
        said += " zone="  # a change of the clocks inside a gap cannot be seen
    for name, (label, choices) in CHOICES.items():
        options, urgent = [*choices, *more.get(name, [])], f"{name}=" in advice
        if urgent or name in answers or f"{name}=" in said:
            options = options if urgent else [AUTOMATIC, *options]
            yield Question(name, label, options, answers.get(name, [AUTOMATIC]), urgent=urgent)
    free = [name for name in names if name not in report.timed + report.labelled]
    if not report.months and (free := [n for n in free if report.cells[n].str.contains(r"\d").any()]):
        used = list(report.series[0][0]) if report.series else answers.get("columns", [])
        yield Question("columns", "Which columns are sensors?", free, used, "many")
    for code, gap in report.codes.items():
        doubt = not gap and code not in answers
        chosen = [] if doubt else [GAP if gap else READING]
        yield Question(code, f"What is {code}?", [READING, GAP], chosen, urgent=doubt)
    label = "What else stands for a missing reading? For example: 0; ERR"
    yield Question("missing", label, (), answers.get("missing", ()), "text")


def as_dates(times: Any, answers: Answers) -> Any:
    """Turn counts into dates, if the reader has said that they are."""
    import pandas as pd

    if (count := COUNTS.get("".join(answers.get("count", [])))) and times.dtype.kind in "iuf":
        dates = pd.to_datetime(times, unit=count[0], origin=count[1])
        return dates.round("s" if count[0] == "D" else "ms")
    return times


def about_counts(times: Any, answers: Answers) -> Iterator[Question]:
    for name, (_, _, low, high) in COUNTS.items():
        if times.dtype.kind in "iuf" and low < times[0] and times[-1] < high:
            first = as_dates(times[:1], {"count": [name]})[0]
            label = f"Are the times {name}? Then {times[0]:.12g} is {first:%d %B %Y}."
            chosen = answers.get("count", ())
            yield Question("count", label, [name, NUMBERS], chosen, urgent=not chosen)


def periods_in(answer: Sequence[str], unit: float) -> tuple[float, float] | None:
    if not (text := "".join(answer).strip()):
        return None
    numbers = sorted(float(n.replace(",", ".")) for n in re.findall(r"\d*[.,]?\d+", text))
    if len(numbers) != 2 or not 0 < numbers[0] < numbers[1]:
        raise ValueError("give the periods to seek as two numbers above zero, such as 2 to 50")
    return numbers[0] * unit, numbers[1] * unit


@cache
def _zones() -> list[str]:
    places = r"(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/"
    return sorted(zone for zone in available_timezones() if re.match(places, zone))
