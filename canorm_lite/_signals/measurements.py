"""What the sensors recorded: ``y_j = Phi_j x_j``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input import grids
from .._input.doubts import warn_of_huge_offsets, warn_of_odd_readings
from .._input.frames import Axes
from .._input.read import read_signals
from .model import Ensemble, Tones, atoms, atoms_at


class Sensor(NamedTuple):
    """One sensor's measurements."""

    y: np.ndarray
    n: int
    Phi: np.ndarray  # (m, n); or, if it only picks distinct samples, their m instants

    @property
    def subsampled(self) -> bool:
        return self.Phi.ndim == 1

    @property
    def energy(self) -> float:
        """``‖Phi‖_F²``, which for sub-sampling counts the samples."""
        return len(self.y) if self.subsampled else float(np.linalg.norm(self.Phi) ** 2)

    def matrix(self) -> np.ndarray:
        return 1.0 * (self.Phi[:, None] == np.arange(self.n)) if self.subsampled else self.Phi

    def measure(self, x: np.ndarray) -> np.ndarray:
        return x[self.Phi] if self.subsampled else self.Phi @ x

    def atoms(self, f: np.ndarray) -> np.ndarray:
        """Return the measured atoms ``Phi a(f_k)``, as columns."""
        return atoms_at(f, self.Phi) if self.subsampled else self.Phi @ atoms(f, self.n)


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

    def _matrices(self) -> tuple[np.ndarray, ...]:
        _checks.array_size(sum(self.m) * self.n, "the sensing matrices")
        return tuple(_checks.frozen(sensor.matrix()) for sensor in self._sensors)

    y: tuple[np.ndarray, ...]
    sensing: tuple[np.ndarray, ...] = cached_property(_matrices)  # type: ignore[assignment]
    _sensors: tuple[Sensor, ...] = field(init=False)  # the other two are made from these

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
        sensors = []
        for j, (v, Phi) in enumerate(zip(values, matrices, strict=True)):
            Phi = np.empty((0, n)) if Phi.shape == (0,) else Phi
            if v.ndim != 1 or n == 0 or Phi.shape != (len(v), n):
                raise ValueError(
                    f"sensor {j}: y must have shape (m,) and sensing shape (m, n), with the same "
                    f"n >= 1 for every sensor; got {v.shape} and {Phi.shape}, with n={n}"
                )
            sampler = Sensor(v.astype(np.result_type(v, Phi)), n, np.abs(Phi).argmax(axis=1))
            distinct = len(set(sampler.Phi)) == len(v) and np.array_equal(Phi, sampler.matrix())
            sensors.append(sampler if distinct else Sensor(v, n, Phi))
        vars(self).update(vars(gather(sensors)))

    @cached_property
    def _real(self) -> bool:
        """Whether nothing in the data is complex, in which case a real optimum exists."""
        return not any(np.iscomplexobj(s.y) or np.iscomplexobj(s.Phi) for s in self._sensors)

    @property
    def J(self) -> int:
        """The number of sensors."""
        return len(self._sensors)

    @property
    def n(self) -> int:
        """The length of each signal."""
        return self._sensors[0].n

    @property
    def m(self) -> tuple[int, ...]:
        """The number of measurements of each sensor."""
        return tuple(len(v) for v in self.y)

    def to_array(self) -> np.ndarray:
        """Return sub-sampled data with NaN where nothing was measured.

        Returns
        -------
        array of shape (J, n)

        Examples
        --------
        >>> ca.Measurements([[5.0]], [[[0, 1, 0]]]).to_array()
        array([[nan,  5., nan]])
        """
        array = np.full((self.J, self.n), np.nan if self._real else complex(np.nan, np.nan))
        for j, sensor in enumerate(self._sensors):
            if not sensor.subsampled:
                raise ValueError(f"sensing[{j}] does not pick distinct samples of the signal")
            array[j, sensor.Phi] = sensor.y
        return array

    def __repr__(self) -> str:
        m = f"{self.m[0]}" if len(set(self.m)) == 1 else f"{min(self.m)} to {max(self.m)}"
        return f"Measurements(J={self.J}, n={self.n}, m={m})"


def gather(sensors: Iterable[Sensor]) -> Measurements:
    """Make Measurements of sensors that need no checking."""
    data, sensors = object.__new__(Measurements), tuple(sensors)
    vars(data).update(_sensors=sensors, y=tuple(_checks.frozen(sensor.y) for sensor in sensors))
    return data


def from_array(array: np.ndarray) -> Measurements:
    """Read a (J, n) array with NaN where nothing was measured."""
    _checks.size(*array.shape)
    instants = [np.flatnonzero(known) for known in ~np.isnan(array)]
    return gather(Sensor(row[t], len(row), t) for row, t in zip(array, instants, strict=True))


def read(data: Any) -> tuple[Measurements, Axes]:
    """Accept Measurements, an array with NaN, or a table that carries its times."""
    axes = Axes()
    if not isinstance(data, Measurements):
        array, axes = read_signals(data, "data", missing=True)
        data = from_array(array)
        warn_of_odd_readings(array, axes.names(data.J), axes.index)
        warn_of_huge_offsets(array, axes.names(data.J))
    _checks.size(data.J, data.n)
    if not any(data.m):
        raise ValueError("nothing was measured: every sensor has 0 measurements")
    return data, axes


class Stride(NamedTuple):
    """The coarse grid ``range(first, n, step)``, and the way back from it.

    If it holds all the samples, every choice among the aliases of a tone is an optimum. Solving on
    that grid picks the slowest.
    """

    first: int = 0
    n: int = 0
    step: int = 1
    real: bool = False  # whether the data are

    @classmethod
    def of(cls, data: Measurements) -> "Stride":
        """Find the stride of sub-sampled data, with a warning if it is more than 1."""
        instants = np.unique(np.concatenate([sensor.Phi for sensor in data._sensors]))
        step = grids.stride(instants) if len(instants) >= grids.ENOUGH else 1
        if step > 1:
            _checks.warn(
                f"all the samples share a stride of {step} instants, so each tone has aliases that "
                "fit them equally well. The slowest were chosen, which is right only if no period "
                f"is shorter than {2 * step} instants."
            )
        return cls(int(instants[0]), data.n, step, data._real)

    def coarse(self, data: Measurements) -> Measurements:
        if self.step == 1:
            return data
        n = len(range(self.first, self.n, self.step))
        return gather(Sensor(s.y, n, (s.Phi - self.first) // self.step) for s in data._sensors)

    def fine_tones(self, tones: Tones) -> Tones:
        if self.step == 1:
            return tones
        f, c = tones.frequencies - (tones.frequencies > 0.5), tones.amplitudes
        split = self.real & (np.abs(f) > 0.5 - 1e-9)  # on the fine grid this one is a ± pair too
        c = c / (1 + split)
        f, c = np.append(f, -f[split]) / self.step, np.append(c, c[split].conj())
        return Tones(f, c * np.exp(-2j * np.pi * f * self.first))

    def fine_rows(self, rows: np.ndarray, between: Ensemble | None = None) -> np.ndarray:
        """Put rows on the fine grid, with the signals of some tones or zeros between them."""
        if self.step == 1:
            return rows
        fine = between.signals if between else np.zeros((len(rows), self.n), complex)
        fine[:, self.first :: self.step] = rows
        return fine
