"""Tones whose frequencies are tied across sensors, and Gauss–Newton steps that refit them all.

With r_j the whitened residual of sensor j, and ν_j its degrees of freedom, the steps descend

    Σ_j (ν_j / 2) log ‖r_j‖²  +  Σ |c|² / (2 PRIOR).

The first sum is the likelihood when the noise levels are unknown. The second keeps two close tones
from growing huge and cancelling each other; its effect fades with the noise.
"""

from functools import cached_property

import numpy as np

from ..._solvers.linalg import add_to_diagonal
from ..._solvers.tones.layout import Layout
from .background import Background
from .record import Periodogram, Record
from .result import FittedTones

PRIOR = 2.0  # the variance of an amplitude: a real tone of variance 1 has |c|² = 2
# Chosen by trial:
PURE = 0.1  # of a sensor's spread: a wander is never so close to one cycle of a sinusoid
CROWDED = 1.8  # cycles between slow sinusoids; the harmonics of a cycle seen twice are further
LEAST_FREEDOM = 5  # for a further tone, which takes 3


class Model:
    """Tones, offsets and a background, and how well they explain a record.

    `support` has a row for each tone and a column for each block. So have the amplitudes `c` at
    the middle of the record, with a last row for the offsets.
    """

    def __init__(
        self, record: Record, noise: Background, f: np.ndarray, support: np.ndarray, c: np.ndarray
    ) -> None:
        self.record, self.background, J = record, noise, record.J
        order = np.argsort(f)  # tones that have met, at an end of the band, become one
        self.f, first = np.unique(f[order], return_index=True)
        self.support = support = np.logical_or.reduceat(support[order], first)
        self.c = np.concatenate([np.add.reduceat(c[order], first), c[-1:]])
        self.sensors = support[:, :-1] | support[:, -1:]

        self.block, self.tone = np.nonzero(np.vstack([support, np.arange(J + 1) < J]).T)
        self.layout = Layout(self.block, J)
        self.slot_tone = self.tone[self.layout.slots]  # (slots, J), as is slot_c
        self.slot_c = self.c[self.slot_tone, self.block[self.layout.slots]] * self.layout.filled
        self.atoms = np.exp(np.append(self.f, 0)[self.slot_tone, None] * record.angles)
        self.atoms *= self.layout.filled[..., None] & record.used
        fitted = (self.slot_c[..., None] * self.atoms).sum(axis=0)
        self.residual = record.values - record.measured(fitted)
        self.whitened = noise.whitened(self.residual)

        unknowns = (2 + 1 / support.sum(axis=1)) @ support
        spent = record.has_offsets * (1 if record.real else 2) + unknowns[:J] + unknowns[J] / J
        self.freedom = np.maximum(record.numbers - spent, 0.5)
        self.squares = np.vecdot(self.whitened, self.whitened).real + (1e-3 * record.rounding) ** 2
        self.weights = self.freedom / self.squares
        prior = np.sum(np.abs(self.c[:-1]) ** 2) / PRIOR
        self.cost = float(self.freedom @ np.log(self.squares) + prior) / 2

    @classmethod
    def empty(cls, record: Record, noise: Background) -> "Model":
        c = np.zeros((1, record.J + 1), complex)
        return cls(record, noise, np.zeros(0), np.zeros((0, record.J + 1), bool), c)

    def with_tones(self, f: np.ndarray, support: np.ndarray) -> "Model":
        """Return the best model with other tones, starting from the present noise."""
        c = np.zeros((len(f) + 1, self.record.J + 1), complex)
        model = Model(self.record, self.background, f, support, c)
        model.weights = self.weights
        return model._with_best_amplitudes().refitted(8, 0.02)[0]

    def without(self, k: int, heir: int | None = None) -> "Model":
        """Drop tone k. Its blocks may gain the tone `heir` in its place."""
        support = self.support.copy()
        if heir is not None:
            support[heir] |= support[k]
        return self.with_tones(np.delete(self.f, k), np.delete(support, k, axis=0))

    def with_background(self, noise: Background) -> "Model":
        return Model(self.record, noise, self.f, self.support, self.c)

    def with_best_background(self) -> "Model":
        """Fit the background and the tones in turn."""
        model, choices = self, self.record.backgrounds
        for _ in range(2):
            new = choices.likeliest(model.residual, model.freedom, model.background)
            if (new.settings == model.background.settings).all():
                break
            model = model.with_background(new).refitted(3, 0.1)[0]
        return model

    def refitted(self, steps: int, enough: float) -> tuple["Model", bool]:
        """Take Levenberg–Marquardt steps until one gains less than `enough`; say if one did."""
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
        pushed = self.f + np.sign(step[:K]) * 1e-6
        if not (free := self.record.within_band(pushed) == pushed).all():
            step = self._step(free, damping)
        trial = self._moved(step / max(1.0, 2 * np.abs(step[:K]).max(initial=0)))
        # Close tones lie in a curved valley, which the step leaves unless the amplitudes follow.
        close = (np.diff(self.f) < 1).any() or self.is_trend.any()
        return trial._with_best_amplitudes() if close or trial.cost >= self.cost else trial

    def _with_best_amplitudes(self) -> "Model":
        return self._moved(self._step(np.zeros(len(self.f), bool)))

    def _step(self, free: np.ndarray, damping: float = 0.0) -> np.ndarray:
        """Return the step of the shared unknowns, moving only the `free` frequencies."""
        *_, schur = self.equations
        moving = np.flatnonzero(np.append(free, np.ones(len(schur) - len(free), bool)))
        step = np.zeros(len(schur))
        matrix = _regular(schur[np.ix_(moving, moving)], damping)
        step[moving] = np.linalg.solve(matrix, schur[moving, -1])
        return step

    def _moved(self, step: np.ndarray) -> "Model":
        """Step the shared unknowns, and find each sensor's own by back-substitution."""
        (_, solved, _), K, c = self.equations, len(self.f), self.c.copy()
        f = self.record.within_band(self.f + step[:K])
        own = solved @ np.concatenate([self.f - f, -step[K:], [1]])
        c[self.tone, self.block] += self.layout.gather(own.view(complex), step[K:].view(complex))
        return Model(self.record, self.background, f, self.support, c)

    @cached_property
    def jacobian(self) -> np.ndarray:
        """Derivatives by each slot's Re c and Im c, then by each slot's f, then the residual."""
        measured, S = self.record.measured, len(self.atoms)
        rows = np.empty((3 * S + 1, *self.residual.shape), self.residual.dtype)
        rows[0 : 2 * S : 2] = measured(self.atoms)
        rows[1 : 2 * S : 2] = measured(1j * self.atoms)
        rows[2 * S : -1] = measured(self.slot_c[..., None] * self.record.angles * self.atoms)
        rows[-1] = self.residual
        return self.whiten(rows)

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Return real rows of shape (J, rows, numbers), where a complex reading is two numbers."""
        return self.background.whitened(rows).view(float).swapaxes(0, 1)

    @cached_property
    def equations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The normal equations, with each sensor's own amplitudes eliminated.

        The shared unknowns are the frequencies and then the common amplitudes. Returns the
        sensors' own matrices, their solutions for each shared unknown and for the right side,
        and the Schur complement, with its right side as a last column.
        """
        J, K, S, own = self.record.J, len(self.f), len(self.atoms), 2 * self.layout.own
        gram = self.jacobian @ self.jacobian.mT * self.weights[:, None, None]
        is_tone = self.layout.filled & (self.slot_tone < K)
        ridge = is_tone / PRIOR
        if not self.record.has_offsets:  # hold them at zero
            ridge += (self.slot_tone == K) * 1e16 * gram.max()
        ridge[self.layout.own :] /= J  # every sensor adds its share for a common amplitude
        add_to_diagonal(gram[:, : 2 * S, : 2 * S], ridge.T.repeat(2, axis=1))
        gram[:, : 2 * S, -1] -= (ridge * self.slot_c).T.copy().view(float)

        common, (slot, sensor) = 2 * S - own, np.nonzero(is_tone)
        ties = np.zeros((J, common + S + 1, K + common + 1))  # from shared unknowns to rows
        ties[sensor, common + slot, self.slot_tone[slot, sensor]] = 1
        ties[:, np.r_[:common, -1], K + np.arange(common + 1)] = 1
        tied = gram[..., own:] @ ties
        matrices = _regular(gram[:, :own, :own])
        solved = np.linalg.solve(matrices, tied[:, :own])
        schur = np.tensordot(ties, tied[:, own:], ((0, 1), (0, 1)))
        schur -= np.tensordot(tied[:, :own], solved, ((0, 1), (0, 1)))
        return matrices, solved, schur[:-1]

    @cached_property
    def covariance(self) -> np.ndarray:
        """That of the shared unknowns."""
        return np.linalg.inv(_regular(self.equations[-1][:, :-1]))

    @cached_property
    def tones(self) -> FittedTones:
        """Each error is that in the noise near its tone, widened because weights are estimated."""
        sensors, count = self.sensors, self.sensors.sum(axis=1)
        variance = np.abs(np.diag(self.covariance)[: len(self.f)])
        variance *= 1 + 4 * (count - 1) / count**2 * (sensors @ (1 / self.freedom))  # Meier's term
        variance *= (self.periodogram.noise(self.f)[:, :-1] * sensors).sum(axis=1) / count
        variance *= self.periodogram.copies(self.f, sensors)
        at_start = (self.c[:-1, :-1] + self.c[:-1, -1:]).T * np.exp(-1j * np.pi * self.f)
        return FittedTones(self.f, np.sqrt(variance), at_start)

    @property
    def offsets(self) -> np.ndarray:
        """In the caller's units."""
        c = self.c[-1, :-1] * self.record.has_offsets
        return self.record.measured(self.record.means + self.record.scales * c)

    @cached_property
    def periodogram(self) -> Periodogram:
        return Periodogram(self.record, self.whitened, self.f)

    def precision(self, f: float) -> np.ndarray:
        """Return the log-likelihood that each sensor loses if a tone at f is wrong by 1."""
        atom = self.background.whitened(np.exp(f * self.record.angles) * self.record.used)
        noise = self.periodogram.noise(np.array([f]))[0, :-1] * (4 if self.record.real else 2)
        return self.weights * np.vecdot(atom, atom).real / noise

    @cached_property
    def unfinished(self) -> np.ndarray:
        """Mark the sensors that have something left to explain, and the readings to do it with."""
        unexplained = np.abs(self.residual).max(axis=1) > self.record.rounding
        return unexplained & (self.freedom >= LEAST_FREEDOM)

    @property
    def is_trend(self) -> np.ndarray:
        """Mark the slowest sinusoids and, if they are several, those within a cycle of them."""
        slow = np.abs(self.f) < self.record.f_trend
        if slow.sum() > 1:
            return np.logical_and.accumulate(slow | (np.diff(self.f, prepend=0) < 1))
        if slow.any() and self.f[slow][0] > 0.9:  # about one cycle
            slow &= np.abs(self.residual[self.sensors[slow][0]]).max() > PURE
        return slow

    @property
    def is_crowded(self) -> np.ndarray:
        """Mark slow sinusoids that lie so close together that they could make any smooth curve."""
        return np.abs(self.f) < CROWDED * (1 + np.abs(self.f).argsort().argsort())


def _regular(matrices: np.ndarray, damping: float = 0.0) -> np.ndarray:
    """Raise the diagonal a little, so that an unknown with no effect stays where it is."""
    diagonal = np.abs(np.einsum("...ii->...i", matrices))
    return add_to_diagonal(matrices.copy(), (1e-12 + damping) * diagonal + 1e-9)
