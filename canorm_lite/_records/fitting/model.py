"""The engine's fit, with frequencies tied across sensors and a noise level for each sensor.

The engine's list has an *entry* for each sensor that hears a tone, and entries of equal frequency
move together. An entry at frequency 0 is an offset. A tone that is identical everywhere is a single
entry, in the common block.

With r_j the whitened residual of sensor j, and ν_j its degrees of freedom, the steps descend

    Σ_j (ν_j / 2) log ‖r_j‖²  +  Σ |c|² / (2 PRIOR).

The first sum is the likelihood when the noise levels are unknown. The second keeps two close tones
from growing huge and cancelling each other; its effect fades with the noise.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._solvers.linalg import add_to_diagonal
from ..._solvers.tones.fit import Fit
from .background import Background
from .record import Record
from .result import FittedTones
from .spectrum import Spectrum

PRIOR = 2.0  # the variance of an amplitude, for readings of variance 1
PURE = 0.1  # of a sensor's spread: a wander is never so close to one cycle of a sinusoid
CROWDED = 1.8  # cycles a record between slow sinusoids; a cycle seen twice has harmonics further
LEAST_FREEDOM = 2  # that a further tone must leave to a sensor
CACHE = 200_000  # numbers are whitened at once; more would be slower
NOTHING = 1e-100  # an amplitude of zero, which the engine would drop


class Equations(NamedTuple):
    """The normal equations. *Local* unknowns are one sensor's amplitudes, and the rest *global*."""

    local: np.ndarray  # (J, own, own)
    replies: np.ndarray  # (J, own, global + 1): the local solutions for each global unknown
    reduced: np.ndarray  # (global, global + 1): what remains, with the right side
    own: np.ndarray  # which of the model's rows belong to the local unknowns


class Model:
    """Offsets, tones and a background, and how well they explain a record."""

    def __init__(self, record: Record, fit: Fit, background: Background) -> None:
        self.record, self.fit, self.background, J = record, fit, background, record.J
        self.is_tone = fit.f != 0
        self.f = np.unique(fit.f[self.is_tone])
        self.tone = np.searchsorted(self.f, fit.f)  # of each entry that is no offset
        self.heard = np.zeros((len(self.f), J + 1), bool)  # by block
        self.heard[self.tone[self.is_tone], fit.block[self.is_tone]] = True
        self.hears = self.heard[:, :-1] | self.heard[:, -1:]  # by sensor
        unknowns = (self.heard * (2 + 1 / self.heard.sum(axis=1, keepdims=True))).sum(axis=0)
        spent = (1 if record.real else 2) + unknowns[:J] + unknowns[J] / J
        self.freedom = np.maximum(record.numbers - spent, 0.5)
        self.residual = fit.residual.real if record.real else fit.residual
        self.whitened = background.whitened(self.residual)
        self.squares = (np.abs(self.whitened) ** 2).sum(axis=1) + (1e-3 * record.rounding) ** 2
        self.weights = self.freedom / self.squares
        size = np.sum(fit.modulus[self.is_tone] ** 2)
        self.cost = float(self.freedom @ np.log(self.squares) + size / PRIOR) / 2

    @classmethod
    def first(cls, record: Record, earlier: "Model | None") -> "Model":
        """Start from no tones, or from those of the same record as it was screened before."""
        fit = _silent(record, np.zeros(0), np.zeros((0, record.J + 1), bool))
        if earlier is None or not np.isclose(earlier.record.rate, record.rate, 0.1):
            return cls(record, fit, record.backgrounds.white)
        noise = Background(record.backgrounds.t, record.samples.used, earlier.background.settings)
        f = record.within_band(earlier.f * earlier.record.rate / record.rate)
        return cls(record, fit, noise).changed(f, earlier.heard)

    def changed(self, f: np.ndarray, heard: np.ndarray) -> "Model":
        """Return the best model with other tones, starting from the present noise."""
        model = Model(self.record, _silent(self.record, f, heard), self.background)
        model.weights = self.weights
        return model.with_best_amplitudes().refitted(8, 0.02)[0]

    def with_best_background(self) -> "Model":
        """Fit the background and the tones in turn."""
        model, choices = self, self.record.backgrounds
        for _ in range(2):
            new = choices.likeliest(model.residual, model.freedom, model.background)
            if (new.settings == model.background.settings).all():
                break
            model = Model(self.record, model.fit, new).refitted(3, 0.1)[0]
        return model

    def with_best_amplitudes(self) -> "Model":
        return self._moved(self._step(np.zeros(len(self.f), bool)))

    def refitted(self, steps: int, enough: float) -> tuple["Model", bool]:
        """Take damped Gauss–Newton steps until one gains less than `enough`; say if one did."""
        model, damping = self, 1e-4
        for _ in range(steps):
            while (trial := model._tried(damping)).cost >= model.cost:
                if (damping := 30 * damping) > 1e3:
                    return model, True
            model, gain, damping = trial, model.cost - trial.cost, max(damping / 4, 1e-7)
            if gain < enough:
                return model, True
        return model, False

    def _tried(self, damping: float) -> "Model":
        """Take one step, in which no tone leaves the band or moves by over half a cycle."""
        K = len(self.f)
        step = self._step(np.ones(K, bool), damping)
        pushed = self.f + np.sign(step[:K]) * 1e-9
        if not (free := self.record.within_band(pushed) == pushed).all():
            step = self._step(free, damping)
        trial = self._moved(step / max(1.0, 2 * np.abs(step[:K]).max(initial=0)))
        # Close tones lie in a curved valley, which the step leaves unless the amplitudes follow.
        close = (np.diff(self.f) * self.record.span < 1).any() or self.is_trend.any()
        return trial.with_best_amplitudes() if close or trial.cost >= self.cost else trial

    @cached_property
    def rows(self) -> np.ndarray:
        """The engine's derivatives, then the residual, of shape (J, rows, numbers)."""
        return self.whiten(self.fit.derivatives).swapaxes(0, 1)

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Whiten real rows, in which a complex reading is two numbers."""
        if self.background.white:
            return rows
        rows = rows if self.record.real else rows.view(complex)
        step = 1 + CACHE // rows[0].size
        parts = [rows[k : k + step] for k in range(0, len(rows), step)]
        return np.concatenate([self.background.whitened(part) for part in parts]).view(float)

    @property
    def is_trend(self) -> np.ndarray:
        """Mark the slowest sinusoids and, if they are several, those within a cycle of them."""
        slow = np.abs(self.f) < self.record.trend
        if slow.sum() == 1 and self.f[slow][0] * self.record.span > 0.9:  # about one cycle
            slow &= np.abs(self.residual[self.hears[slow][0]]).max() > PURE
        close = np.diff(self.f, prepend=0) * self.record.span < 1
        return np.logical_and.accumulate(slow | close) if slow.sum() > 1 else slow

    @property
    def is_crowded(self) -> np.ndarray:
        """Mark slow sinusoids that lie so close together that they could make any smooth curve."""
        cycles = np.abs(self.f) * self.record.span
        return cycles < CROWDED * (1 + cycles.argsort().argsort())

    @cached_property
    def listening(self) -> np.ndarray:
        """Mark the sensors that have something left to explain, and the samples to do it with."""
        unexplained = np.abs(self.fit.residual).max(axis=1) > self.record.rounding
        return unexplained & (self.freedom - 3 >= LEAST_FREEDOM)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.record, self.whitened, self.f)

    def precision(self, f: float) -> np.ndarray:
        """Return the log-likelihood that each sensor loses if a tone at f is wrong by 1."""
        samples = self.record.samples
        atom = self.background.whitened(np.exp(f * samples.angles) * samples.used)
        noise = self.spectrum.noise(np.array([f]))[0, :-1] * (4 if self.record.real else 2)
        return self.weights * (np.abs(atom) ** 2).sum(axis=1) / noise

    @cached_property
    def equations(self) -> Equations:
        """The global unknowns are the frequencies, and then the common block's amplitudes."""
        fit, layout, K, J = self.fit, self.fit.layout, len(self.f), self.record.J
        gram = self.rows @ self.rows.mT * self.weights[:, None, None]
        sensor, slot = np.nonzero((layout.filled & self.is_tone[layout.slots]).T)
        entry = layout.slots[slot, sensor]
        ridge = np.where(slot < layout.own, 1, 1 / J) / PRIOR
        for row in (3 * slot, 3 * slot + 1):
            gram[sensor, row, row] += ridge
        gram[sensor, 3 * slot, -1] -= ridge * fit.modulus[entry]

        amplitudes = np.flatnonzero(np.arange(gram.shape[1] - 1) % 3 < 2)
        own, common = amplitudes[: 2 * layout.own], amplitudes[2 * layout.own :]
        ties = np.zeros((J, gram.shape[1], K + len(common) + 1))  # from global unknowns to rows
        ties[sensor, 3 * slot + 2, self.tone[entry]] = fit.modulus[entry]
        ties[:, np.append(common, -1), K + np.arange(len(common) + 1)] = 1
        tied = gram @ ties
        local = _regular(gram[:, own[:, None], own])
        replies = np.linalg.solve(local, tied[:, own])
        reduced = np.tensordot(ties, tied, ((0, 1), (0, 1)))
        reduced -= np.tensordot(tied[:, own], replies, ((0, 1), (0, 1)))
        return Equations(local, replies, reduced[:-1], own)

    @cached_property
    def covariance(self) -> np.ndarray:
        """That of the global unknowns. A frequency counts cycles in the engine's n instants."""
        return np.linalg.inv(_regular(self.equations.reduced[:, :-1]))

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """Of each sinusoid and then of the offset, at each sensor."""
        K = len(self.f)
        by_block = np.zeros((self.record.J + 1, K + 1), complex)
        np.add.at(by_block, (self.fit.block, np.where(self.is_tone, self.tone, K)), self.fit.c)
        return by_block[:-1] + by_block[-1]

    @property
    def offsets(self) -> np.ndarray:
        """In the caller's units."""
        offsets = self.record.means + self.record.scales * self.amplitudes[:, -1]
        return offsets.real if self.record.real else offsets

    @cached_property
    def tones(self) -> FittedTones:
        """The errors are those in the noise near each, with Meier's term for estimated weights."""
        hears, count = self.hears, self.hears.sum(axis=1)
        widening = 1 + 4 * (count - 1) / count**2 * (hears @ (1 / self.freedom))
        widening *= (self.spectrum.noise(self.f)[:, :-1] * hears).sum(axis=1) / count
        widening *= self.spectrum.copies(self.f, hears)
        errors = np.sqrt(np.abs(np.diag(self.covariance)[: len(self.f)]) * widening)
        return FittedTones(self.f, errors / self.record.samples.n, self.amplitudes[:, :-1])

    def _step(self, free: np.ndarray, damping: float = 0.0) -> np.ndarray:
        """Return the step of the global unknowns, moving only the `free` frequencies."""
        reduced = self.equations.reduced
        moving = np.flatnonzero(np.append(free, np.ones(len(reduced) - len(free), bool)))
        step = np.zeros(len(reduced))
        matrix = _regular(reduced[np.ix_(moving, moving)], damping)
        step[moving] = np.linalg.solve(matrix, reduced[moving, -1])
        return step

    def _moved(self, step: np.ndarray) -> "Model":
        fit, K, n = self.fit, len(self.f), self.record.samples.n
        shift = (self.record.within_band(self.f + step[:K] / n) - self.f) * n
        local = self.equations.replies @ np.concatenate([-shift, -step[K:], [1]])
        change = fit.layout.gather(local.reshape(len(local), -1, 2), step[K:].reshape(-1, 2))
        c = fit.modulus + change @ [1, 1j]
        shifts = np.append(shift, 0)[np.where(self.is_tone, self.tone, K)]
        fit = fit.moved(np.where(np.abs(c) < NOTHING, NOTHING, c), shifts)
        return Model(self.record, fit, self.background)


def _silent(record: Record, f: np.ndarray, heard: np.ndarray) -> Fit:
    """Make a fit from frequencies and the blocks that hear each. Its amplitudes are zero."""
    tone, block = np.nonzero(heard)
    block, f = np.append(np.arange(record.J), block), np.append(np.zeros(record.J), f[tone])
    return Fit.of(record.samples, block, f, np.full(len(f), NOTHING + 0j))


def _regular(matrices: np.ndarray, damping: float = 0.0) -> np.ndarray:
    """Raise the diagonal a little, so that an unknown with no effect stays where it is."""
    diagonal = np.abs(np.einsum("...ii->...i", matrices))
    return add_to_diagonal(matrices.copy(), (1e-12 + damping) * diagonal + 1e-9)
