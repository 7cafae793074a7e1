"""Warn of readings that would be fitted faithfully, but are unlikely to be what was meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .grids import ENOUGH, JITTER, place

FAR = 10  # times the range of the other readings; a rule of thumb
HUGE_OFFSET = 1e4  # times their range, of which a gap of 1e-8 then leaves only four digits


def warn_of_odd_readings(array: np.ndarray, names: Sequence[str], index: Any) -> None:
    """Look for a column of times among the sensors, and for a fill value such as -999."""
    if np.iscomplexobj(array):
        return
    count = (~np.isnan(array)).sum(axis=1)
    rising = (np.diff(np.fmax.accumulate(array, axis=1), axis=1) > 0).sum(axis=1) == count - 1
    for j in np.flatnonzero(rising & (count >= ENOUGH) & (len(array) > 1))[:1]:
        if place(array[j][~np.isnan(array[j])], JITTER):
            _checks.warn(
                f"{names[j]!r} rises in regular steps, so it looks like the time, but it is being "
                "fitted as a sensor. Make the times the index of a DataFrame, with set_index."
            )
    for j, t in np.argwhere(far_out(array, FAR, share=0.25))[:1]:
        _checks.warn(
            f"the reading {array[j, t]:g} of {names[j]!r} at {t if index is None else index[t]} is "
            "far from all the others. If it stands for a missing reading, replace it with NaN, "
            "as missing= does in read_csv."
        )


def far_out(array: np.ndarray, factor: float, share: float = 1.0) -> np.ndarray:
    """Mark each row's least or greatest value if it is `factor` ranges away from the rest.

    It may be repeated, up to a `share` of the row.
    """
    marked = np.zeros(array.shape, bool)
    count = (~np.isnan(array)).sum(axis=1, keepdims=True)
    for extreme in (np.fmin, np.fmax):
        at_end = array == extreme.reduce(array, axis=1, keepdims=True)
        rest, repeats = np.where(at_end, np.nan, array), at_end.sum(axis=1, keepdims=True)
        low, high = (end.reduce(rest, axis=1, keepdims=True) for end in (np.fmin, np.fmax))
        far = (array < low - factor * (high - low)) | (array > high + factor * (high - low))
        varied = high - low > 1e-9 * np.abs(high)
        marked |= far & varied & (count - repeats >= ENOUGH) & (repeats <= share * count)
    return marked


def warn_of_huge_offsets(array: np.ndarray, names: Sequence[str]) -> None:
    """A gap that is small beside the offset can still be large beside the tones."""
    parts = np.array([array.real, array.imag]) if np.iscomplexobj(array) else array[None]
    spread = (np.fmax.reduce(parts, axis=2) - np.fmin.reduce(parts, axis=2)).max(axis=0)
    size = np.fmax.reduce(np.abs(array), axis=1)
    for j in np.flatnonzero((size > HUGE_OFFSET * spread) & (spread > 1e-13 * size))[:1]:
        _checks.warn(
            f"{names[j]!r} varies by {spread[j]:.3g} about an offset of {size[j]:.3g}, so its "
            "tones may be lost in the solver's tolerance. Subtract each sensor's mean first, or "
            "use fit_tones."
        )
