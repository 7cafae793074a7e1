"""The one door for signals. A table's sensors are its columns, an array's its rows."""

from typing import Any

import numpy as np

from .. import _checks
from .frames import Axes, on_grid, read_frame
from .tables import as_frame


def _enter(value: Any, name: str, missing: bool, grid: bool = True) -> tuple[np.ndarray, Axes]:
    """Return numbers whose last axis is time, and their labels. A Series has only that axis."""
    if (frame := as_frame(value)) is None:
        return _checks.numbers(value, name, missing), Axes()
    array, axes = on_grid(*read_frame(frame)) if grid else read_frame(frame)
    array = array[0] if getattr(value, "ndim", 2) == 1 else array
    return _checks.numbers(array, name, missing), axes


def as_array(value: Any, name: str) -> np.ndarray:
    return _enter(value, name, missing=False)[0]


def as_rows(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Return a (J, n) array. A single signal becomes one row."""
    return _rows(_enter(value, name, missing)[0], name)


def read_signals(
    value: Any, name: str, missing: bool = False, grid: bool = True
) -> tuple[np.ndarray, Axes]:
    """Return a (J, n) array and its labels, with a warning if its rows look like instants."""
    array, axes = _enter(value, name, missing, grid)
    J, n = (array := _rows(array, name)).shape
    if n < 32 and 2 * n < J and axes.index is None:  # a rule of thumb
        message = (
            f"{name} has shape {array.shape}, which means {J:,} sensors with signals of length "
            f"{n}. It looks transposed: if its rows are instants, pass {name}.T. If they are "
            f"sensors, pd.DataFrame({name}.T) says so."
        )
        if J > _checks.MAX_SENSORS:
            raise ValueError(f"{message} The limit is {_checks.MAX_SENSORS:,} sensors.")
        _checks.warn(message)
    return array, axes


def _rows(array: np.ndarray, name: str) -> np.ndarray:
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must have shape (J, n) or (n,), not empty; got {array.shape}")
    return np.atleast_2d(array)
