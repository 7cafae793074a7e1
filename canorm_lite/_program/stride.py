"""Samples that are all a whole number of strides apart cannot tell a tone from its aliases.

Every choice among the aliases is an optimum. Solving on the coarse grid picks the slowest tones.
"""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._input import grids
from .._signals.measurements import Measurements, Sensor, gather
from .._signals.model import Ensemble, Tones


class Stride(NamedTuple):
    """The coarse grid ``range(first, n, step)``. With a step of 1, nothing is changed."""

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
        """Return the slowest aliases."""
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
