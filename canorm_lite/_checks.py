"""Checks on arguments. Each returns a clean value or raises a ValueError that names the cause."""

import inspect
import math
import warnings
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np

# Round numbers that keep the memory of a call to a few gigabytes.
MAX_LENGTH = 100_000
MAX_SENSORS = 50_000
MAX_SAMPLES = 4_000_000  # of all the signals together, measured or not
MAX_ARRAY = 100_000_000  # entries of any one array that a caller asks for


def whole(value: Any, name: str, least: int = 0) -> int:
    """Return `value` as an int that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def positive(value: Any, name: str, or_zero: bool = False) -> float:
    """Return `value` as a finite float above zero, or equal to zero if that is allowed."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)):
        kind = "zero or a positive number" if or_zero else "a positive number"
        raise ValueError(f"{name} must be {kind}; got {value!r}")
    return number


def per_sensor(value: Any, name: str, J: int) -> list[Any]:
    """Return J values, given those or one for all."""
    several = np.iterable(value) and not isinstance(value, str | dict)
    values = list(value) if several else [value] * J
    if len(values) != J:
        wanted = f"one number or one for each of {J} sensors"
        raise ValueError(f"{name} must be {wanted}; got {len(values)}")
    return values


def levels(value: Any, name: str, J: int) -> np.ndarray:
    """Return a noise level or a penalty for each sensor."""
    return np.array([positive(level, name, or_zero=True) for level in per_sensor(value, name, J)])


def numbers(value: Any, name: str, missing: bool = False) -> np.ndarray:
    """Copy `value` into a float or complex array. Masked entries and None become NaN."""
    plain = type(value) is np.ndarray  # the usual case, which needs no mask
    try:
        masked = value if plain else np.ma.asarray(value)
        array = np.array(masked)
        if array.dtype == object and not any(isinstance(x, str | bytes) for x in array.flat):
            array = array.astype(complex)
            array = array if np.nan_to_num(array.imag).any() else array.real
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers with rows of equal length") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not text or dates")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not plain:
        array[np.ma.getmaskarray(masked)] = np.nan
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        kind = "an infinity" if np.isinf(array[bad][0]) else "NaN"
        raise ValueError(f"{name} holds {kind}, at index {np.argwhere(bad)[0].tolist()}")
    return array


def size(J: int, n: int) -> None:
    """Refuse a record that no solver here could take."""
    if n > MAX_LENGTH or J > MAX_SENSORS or J * n > MAX_SAMPLES:
        raise ValueError(
            f"J={J:,} sensors of length n={n:,} is too large: the limits are n <= {MAX_LENGTH:,}, "
            f"J <= {MAX_SENSORS:,} and J*n <= {MAX_SAMPLES:,}. Use a shorter window or fewer "
            "sensors."
        )


def array_size(entries: int, what: str) -> None:
    """Refuse to make an array of gigabytes."""
    if entries > MAX_ARRAY:
        raise ValueError(
            f"{what} would be too large: {entries:,} entries, where the limit is {MAX_ARRAY:,}"
        )


def warn(message: str) -> None:
    """Give a warning that points at the caller's line, however deep in the package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def not_installed(user: str, package: str) -> ImportError:
    """Return the error for an optional package that is not installed."""
    return ModuleNotFoundError(
        f'{user} needs {package}, which is not installed here. Install it with "pip install '
        f'{package}".',
        name=package,
    )


def optional(package: str, user: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        raise not_installed(user, package) from error


def frozen(array: np.ndarray) -> np.ndarray:
    """Make an array read-only, so that a result cannot be changed by accident."""
    array.setflags(write=False)
    return array
