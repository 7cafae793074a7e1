"""A fit of a reader's file as a picture and as tables, in the units that a person would use."""

import re
from typing import Any

import numpy as np

from .. import plots
from .._input.frames import elapsed
from .._records.fitting.notes import human_unit
from .._records.fitting.result import ToneFit
from ._painter import axes
from .extras import Table

UNITS = {unit: f"{unit}s?" for unit in ("year", "month", "week", "hour", "minute", "row")}
UNITS |= {"day": "days?|[bhm]?jd", "second": "s|secs?|seconds?", "millisecond": "ms|millis.*"}
CYCLES, STEPS = 12, 200  # at most, in a close-up
CROWDED = 10  # close-ups, in a record that needs one


def unit_of(times: Any) -> str:
    """Dates and durations have a unit. The name of a column of numbers may tell theirs."""
    name = re.sub(r"\W|_", " ", times.name or "row").lower().split()
    named = [unit for unit, words in UNITS.items() if any(re.fullmatch(words, n) for n in name)]
    return elapsed(times)[1] or (named[0] if len(named) == 1 else "time unit")


def picture(fit: ToneFit, first: int, step: float, unit: str) -> Any:
    """Draw two sensors or, of a long record, one whole and in close-up."""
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


def tones(fit: ToneFit, step: float, unit: str) -> Table:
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


def first_rows(frame: Any) -> Table:
    """Months are spelt out, and a name that the picture cannot draw has its number."""
    times = frame.index[:3].astype(str).str.removeprefix("0 days ")
    if frame.index.dtype.kind == "M":
        times = frame.index[:3].strftime("%d %b %Y") + times.str[10:]
    rows = [{"first rows, as read": time} for time in times]
    for j, name in enumerate(frame):
        title = plots._drawable(name, j)
        for row, x in zip(rows, frame[name], strict=False):
            row[name if title == name else f"{name} ({title})"] = f"{x:.12g}" if x == x else "gap"
    return Table("The first rows, as they were read", rows)
