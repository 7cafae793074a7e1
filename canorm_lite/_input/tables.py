"""Recognise the kinds of table that carry their own times, and make a DataFrame of each."""

import sys
from typing import Any


def as_frame(data: Any) -> Any:
    """Return a pandas DataFrame with the times as its index, or None if `data` is no table."""
    library = type(data).__module__.partition(".")[0]
    if library == "xarray":
        return _from_xarray(data)
    if library in ("polars", "pyarrow") and hasattr(data, "schema"):
        raise ValueError(
            f"a {library} table has no index to hold its times. Pass a pandas DataFrame, such as "
            "table.to_pandas().set_index('time')."
        )
    pandas = sys.modules.get("pandas")  # if it was never imported, this is no DataFrame
    if pandas is None:
        return None
    if isinstance(data, pandas.DataFrame | pandas.Series):
        return pandas.DataFrame(data)
    if isinstance(data, list | tuple) and data and all(isinstance(x, pandas.Series) for x in data):
        if not all(series.index.is_unique for series in data):
            raise ValueError("a time is duplicated in the index of one of these Series")
        names = [f"sensor {j + 1}" if x.name is None else x.name for j, x in enumerate(data)]
        return pandas.concat(data, axis=1, keys=range(len(data)), sort=True).set_axis(names, axis=1)
    return None


def _from_xarray(data: Any) -> Any:
    """Time is the dimension whose labels are times, or that is called so, or else the last."""
    if hasattr(data, "data_vars"):
        data = data.to_dataarray("sensor")
    if data.ndim not in (1, 2):
        raise ValueError(f"an xarray must have a time and at most one more dimension: {data.dims}")
    timed = [d for d in data.dims if data[d].dtype.kind in "mM" or str(d).lower() in ("t", "time")]
    table = data.transpose((timed or data.dims)[-1], ...).to_pandas()
    return table.to_frame() if table.ndim == 1 else table
