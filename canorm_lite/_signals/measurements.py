"""What the sensors recorded: ``y_j = Phi_j x_j``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .model import atoms, atoms_at


class Sensor(NamedTuple):
    """One sensor's measurements. One that keeps distinct samples stores no matrix."""

    y: np.ndarray
    n: int
    how: np.ndarray  # the m instants that are kept, or else the (m, n) matrix Phi

    @property
    def samples(self) -> bool:
        """Whether `how` holds instants."""
        return self.how.ndim == 1

    @property
    def energy(self) -> float:
        """``‖Phi‖_F²``, which for sub-sampling counts the samples."""
        return len(self.y) if self.samples else float(np.linalg.norm(self.how) ** 2)

    def matrix(self) -> np.ndarray:
        """Return Phi."""
        return (self.how[:, None] == np.arange(self.n)).astype(float) if self.samples else self.how

    def measure(self, x: np.ndarray) -> np.ndarray:
        """Return ``Phi x``."""
        return x[self.how] if self.samples else self.how @ x

    def atoms(self, f: np.ndarray) -> np.ndarray:
        """Return the measured atoms ``Phi a(f_k)``, as columns."""
        return atoms_at(f, self.how) if self.samples else self.how @ atoms(f, self.n)

    def only(self, kept: np.ndarray) -> "Sensor":
        """Return the sensor with some of its measurements."""
        return Sensor(self.y[kept], self.n, self.how[kept])


@dataclass(frozen=True, eq=False, init=False)
class Measurements:
    """The measurements ``y[j] = sensing[j] @ x_j`` of J signals of length n.

    Attributes
    ----------
    y : sequence of J arrays
        ``y[j]`` has length m_j, which may differ between sensors and may be 0.
    sensing : sequence of J arrays
        ``sensing[j]`` is any real or complex matrix of shape (m_j, n). For sub-sampled data the
        matrices are built only when this is read; on a long record, prefer `to_array`.
    """

    y: tuple[np.ndarray, ...]
    sensing: tuple[np.ndarray, ...]

    def __init__(self, y: Sequence[ArrayLike], sensing: Sequence[ArrayLike]) -> None:
        if not (np.iterable(y) and np.iterable(sensing)):
            raise ValueError("y and sensing must be lists, with one entry for each sensor")
        values = [_checks.numbers(v, f"y[{j}]") for j, v in enumerate(y)]
        matrices = [_checks.numbers(Phi, f"sensing[{j}]") for j, Phi in enumerate(sensing)]
        if len(values) != len(matrices) or not values:
            raise ValueError(
                f"y and sensing need one entry for each sensor; got {len(values)} and "
                f"{len(matrices)}. For a single sensor write y=[y], sensing=[Phi]."
            )
        n = next((Phi.shape[1] for Phi in matrices if Phi.ndim == 2), 0)
        matrices = [np.empty((0, n)) if Phi.shape == (0,) else Phi for Phi in matrices]
        sensors = []
        for j, (v, Phi) in enumerate(zip(values, matrices, strict=True)):
            if v.ndim != 1 or n == 0 or Phi.shape != (len(v), n):
                raise ValueError(
                    f"sensor {j}: y must have shape (m,) and sensing shape (m, n), with the same "
                    f"n >= 1 for every sensor; got {v.shape} and {Phi.shape}, with n={n}"
                )
            sampler = Sensor(v, n, np.abs(Phi).argmax(axis=1))
            distinct = len(set(sampler.how)) == len(v) and np.array_equal(Phi, sampler.matrix())
            sensors.append(sampler if distinct else Sensor(v, n, Phi))
        vars(self).update(vars(gather(sensors)), sensing=tuple(map(_checks.frozen, matrices)))

    @cached_property  # type: ignore[no-redef]
    def sensing(self) -> tuple[np.ndarray, ...]:
        _checks.room(sum(self.m) * self.n, "the sensing matrices")
        return tuple(_checks.frozen(sensor.matrix()) for sensor in sensors_of(self))

    @property
    def J(self) -> int:
        """The number of sensors."""
        return len(self.y)

    @property
    def n(self) -> int:
        """The length of each signal."""
        return sensors_of(self)[0].n

    @property
    def m(self) -> tuple[int, ...]:
        """The number of measurements of each sensor."""
        return tuple(len(v) for v in self.y)

    def to_array(self) -> np.ndarray:
        """Return a (J, n) array with NaN where nothing was measured. For sub-sampling only.

        Returns
        -------
        array of shape (J, n)

        Examples
        --------
        >>> ca.Measurements([[5.0]], [[[0, 1, 0]]]).to_array()
        array([[nan,  5., nan]])
        """
        array = np.full((self.J, self.n), np.nan if is_real(self) else complex(np.nan, np.nan))
        for j, sensor in enumerate(sensors_of(self)):
            if not sensor.samples:
                raise ValueError(f"sensing[{j}] does not pick distinct samples of the signal")
            array[j, sensor.how] = sensor.y
        return array

    def __repr__(self) -> str:
        m = f"{self.m[0]}" if len(set(self.m)) == 1 else f"{min(self.m)} to {max(self.m)}"
        return f"Measurements(J={self.J}, n={self.n}, m={m})"


def gather(sensors: Iterable[Sensor]) -> Measurements:
    """Make Measurements of sensors that need no checking."""
    data, kept = object.__new__(Measurements), tuple(sensors)
    vars(data).update(y=tuple(_checks.frozen(sensor.y) for sensor in kept), _sensors=kept)
    return data


def sensors_of(data: Measurements) -> tuple[Sensor, ...]:
    """Return the sensors one by one."""
    return vars(data)["_sensors"]


def from_array(array: np.ndarray) -> Measurements:
    """Read a (J, n) array with NaN where nothing was measured."""
    _checks.size(*array.shape)
    instants = [np.flatnonzero(known) for known in ~np.isnan(array)]
    return gather(Sensor(row[t], len(row), t) for row, t in zip(array, instants, strict=True))


def is_real(data: Measurements) -> bool:
    """Tell whether nothing in the data is complex, in which case a real optimum exists."""
    given = vars(data).get("sensing", [sensor.how for sensor in sensors_of(data)])
    return not any(array.dtype.kind == "c" for array in (*data.y, *given))
