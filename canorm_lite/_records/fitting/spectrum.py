"""The periodogram of a whitened residual: its peaks, and the noise near each frequency.

No two settings whiten every real record. So, as in UTide (Codiga, 2011), a tone is judged against
the power that is left around it.
"""

from functools import cached_property

import numpy as np

from .record import Record

WINDOWS = np.array([(-8, 8), (-32, 0), (0, 32), (-128, 128)])  # round f, in cycles a record
HOLE = np.linspace(-0.5, 0.5, 5)  # likewise
CUBE_ROOT = 0.893, 0.325  # mean and deviation of the cube root of white noise's power
FEW = 40  # with no more numbers at a sensor, tones not yet found pass for shared noise
SURE = 3  # deviations, before an excess of power or of coherence is believed


class Spectrum:
    """Each sensor's transform, scaled so that white noise has a power of 1."""

    def __init__(self, record: Record, whitened: np.ndarray, fitted: np.ndarray) -> None:
        self.record, self.fitted, used = record, fitted, record.samples.used
        binned = np.zeros((record.J, record.size), whitened.dtype)
        cells = np.round(record.samples.problem.Phi[used] / record.cell).astype(int)
        scaled = whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-300)
        np.add.at(binned, (np.nonzero(used)[0], cells), scaled[used])
        self.step = 1 / (record.size * record.cell)
        last = min(int(0.25 / self.step), (record.size - 1) // 2)
        z = np.fft.rfft(binned) if record.real else np.fft.fft(binned)
        negative = z[:, last:0:-1].conj() if record.real else z[:, z.shape[1] - last :]
        self.z = np.hstack([z[:, : last + 1], negative])
        self.f = self.step * np.r_[: last + 1, -last:0]
        self.cycle = 1 / (self.step * record.span)  # frequencies in one cycle a record
        self.stride = max(1, int(self.cycle / 2))

    @cached_property
    def _noise(self) -> np.ndarray:
        """A mean of cube roots is nearly normal (Wilson and Hilferty), and minds a peak little."""
        roots = np.abs(self.z[:, :: self.stride]) ** (2 / 3)
        ends, n = np.round(WINDOWS * self.cycle / self.stride).astype(int), roots.shape[1]
        whole = np.ones((1, n))  # a fitted tone leaves a hole, which is not counted
        fitted = np.append(self.fitted, -self.fitted) if self.record.real else self.fitted
        whole[0, self._places(fitted[:, None] + HOLE / self.record.span) // self.stride] = 0
        reach, level = ends.max() + 1, np.ones(roots.shape)
        sums = np.vstack([roots * whole, whole])[:, np.arange(-reach, n + reach) % n].cumsum(axis=1)
        for low, high in ends + reach:
            total = sums[:, high : high + n] - sums[:, low - 1 : low - 1 + n]
            mean, cycles = total[:-1] / (total[-1] + 1e-9), total[-1] * self.stride / self.cycle
            chance = CUBE_ROOT[1] / np.sqrt(np.clip(cycles, 0.5, self.record.numbers[:, None] / 2))
            raised = mean > CUBE_ROOT[0] + SURE * chance
            level = np.maximum(level, np.where(raised, (mean + chance) / CUBE_ROOT[0], 1))
        return level**3

    def noise(self, f: np.ndarray) -> np.ndarray:
        """Return each block's noise near f over its average, or 1 if that is no higher."""
        level = self._noise[:, self._places(f) // self.stride].T
        return np.column_stack([level, level.mean(axis=1)])

    def copies(self, f: np.ndarray, hears: np.ndarray) -> np.ndarray:
        """Return how many of each tone's sensors have the same noise near it, on average."""
        most = np.ones(len(f))
        enough = self.record.J > 1 and self.record.numbers.max() > FEW
        for reach in (8, 48) if enough else ():  # cycles a record
            around = f[:, None] + np.arange(-reach, reach + 1) / self.record.span
            phases = np.sign(self.z[:, self._places(around)]).swapaxes(0, 1) * hears[..., None]
            coherence = np.abs(phases @ phases.conj().mT) / (2 * reach + 1)
            chance = 0.7 / np.sqrt(np.minimum(2 * reach, self.record.numbers / 2))
            shared = np.where(coherence > SURE * chance, np.minimum(coherence * 4 / np.pi, 1), 0)
            most = np.maximum(most, shared.sum(axis=(1, 2)) / hears.sum(axis=1))
        return most

    def peaks(self, sensors: np.ndarray, count: int) -> np.ndarray:
        """Return the highest peaks of the sensors together, and of each over its noise."""
        record, band = self.record, np.flatnonzero(self.record.searches(self.f))
        if not len(band):  # it is narrower than the FFT's step
            return np.array([1.0] if record.real else [1.0, -1.0]) * (record.slowest + 0.25) / 2
        f, z = self.f[band], self.z[sensors][:, band]
        power = np.abs(z) ** 2
        together = np.abs(z.sum(axis=0)) if record.identical else power.sum(axis=0)
        power /= self._noise[sensors][:, band // self.stride]
        alone = (power * (np.abs(f) <= record.tops[: record.J][sensors, None])).max(axis=0)
        return np.unique([*f[tops(together)[:count]], *f[tops(alone)[:count]]])

    def _places(self, f: np.ndarray) -> np.ndarray:
        return np.round(f / self.step).astype(int) % len(self.f)


def tops(curve: np.ndarray) -> np.ndarray:
    """Return the places of a curve's local maxima, the highest first."""
    at = np.flatnonzero((curve > np.append(0, curve[:-1])) & (curve >= np.append(curve[1:], 0)))
    return at[np.argsort(-curve[at])]
