"""Turn whatever a caller passes as data into Measurements."""

from typing import Any

import numpy as np

from .. import _checks
from .._signals.measurements import Measurements, from_array
from .doubts import warn_of_huge_offsets, warn_of_odd_readings
from .frames import Axes, read_frame
from .tables import as_frame


def read(data: Any) -> tuple[Measurements, Axes]:
    """Accept Measurements, an array with NaN, or a table that carries its times."""
    axes = Axes()
    if not isinstance(data, Measurements):
        if (frame := as_frame(data)) is not None:
            array, axes = read_frame(frame)
        else:
            array = signal_rows(data, "data", missing=True)
        data = from_array(array)
        warn_of_odd_readings(array, axes.names(data.J), axes.index)
        warn_of_huge_offsets(array, axes.names(data.J))
    _checks.size(data.J, data.n)
    if not any(data.m):
        raise ValueError("nothing was measured: every sensor has 0 measurements")
    return data, axes


def signal_rows(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Return a (J, n) array, with a warning if its rows look like instants."""
    array = _checks.rows(value, name, missing)
    J, n = array.shape
    if n < 32 and 2 * n < J:
        message = (
            f"{name} has shape {array.shape}, which means {J:,} sensors with signals of length "
            f"{n}. It looks transposed: if its rows are instants, pass {name}.T. If they are "
            f"sensors, pd.DataFrame({name}.T) says so."
        )
        if J > _checks.MAX_SENSORS:
            raise ValueError(f"{message} The limit is {_checks.MAX_SENSORS:,} sensors.")
        _checks.warn(message)
    return array
