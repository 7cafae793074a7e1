"""Read an argument that holds signals. A table's sensors are its columns, an array's its rows."""

from typing import Any

import numpy as np

from .. import _checks
from .frames import read_frame
from .tables import as_frame


def as_array(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Return numbers whose last axis is time. A Series has only that axis."""
    if (frame := as_frame(value)) is not None:
        array = read_frame(frame)[0]
        value = array[0] if getattr(value, "ndim", 2) == 1 else array
    return _checks.numbers(value, name, missing)


def as_rows(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Return a (J, n) array. A single signal becomes one row."""
    array = as_array(value, name, missing)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must have shape (J, n) or (n,), not empty; got {array.shape}")
    return np.atleast_2d(array)


def signal_rows(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Return a (J, n) array, with a warning if its rows look like instants."""
    array = as_rows(value, name, missing)
    J, n = array.shape
    if n < 32 and 2 * n < J and as_frame(value) is None:  # a rule of thumb
        message = (
            f"{name} has shape {array.shape}, which means {J:,} sensors with signals of length "
            f"{n}. It looks transposed: if its rows are instants, pass {name}.T. If they are "
            f"sensors, pd.DataFrame({name}.T) says so."
        )
        if J > _checks.MAX_SENSORS:
            raise ValueError(f"{message} The limit is {_checks.MAX_SENSORS:,} sensors.")
        _checks.warn(message)
    return array
