"""A list of tones fitted to samples, and Newton's method on all of them together.

A tone ``ρ exp(i(φ + θτ))`` has a modulus, a phase and a frequency. Here τ is time from the middle
of the record, scaled so that θ counts cycles in the record. The unknowns of a step are dρ, ρ dφ
and ρ dθ, which makes the derivatives of a tone its unit atom times 1, i and iτ.

For real data the model is the real part of the sum, and one tone stands for a ± pair.
"""

from copy import copy
from functools import cached_property

import numpy as np

from ..._program.polynomials import Grid, with_sum
from ..._program.problem import ToneList
from ..._signals.model import wrap
from ..linalg import add_to_diagonal, is_definite
from .layout import OVERSAMPLING, Group, Layout, Samples


class Fit:
    """Some tones, and what they leave of the samples."""

    def __init__(self, samples: Samples, layout: Layout, f: np.ndarray, c: np.ndarray) -> None:
        self.layout, self.block, self.f, self.c = layout, layout.block, f, c
        self.modulus = np.abs(c)
        self.sign = c / self.modulus
        self.samples, self._signals = samples, np.zeros(samples.used.shape, complex)
        self.atoms = [(group, self.atoms_of(group)) for group in samples.groups]
        for group, atoms in self.atoms:
            moduli = self.modulus[layout.slots[:, group[0], None]]
            self._signals[group] = (moduli * atoms).sum(axis=0)
        self._compare(samples)

    def atoms_of(self, group: Group) -> np.ndarray:
        """Return the unit atoms of some sensors, of shape (slots, sensors, samples)."""
        slots, filled = self.layout.slots[:, group[0], None], self.layout.filled[:, group[0], None]
        atoms = self.f[slots] * self.samples.angles[group]
        np.exp(atoms, out=atoms, where=filled)
        atoms *= self.sign[slots] * filled
        return atoms

    def _compare(self, samples: Samples) -> None:
        self.samples, self.problem, model = samples, samples.problem, samples.measure(self._signals)
        self.model = model.real if samples.real else model
        self.residual = samples.problem.values - self.model
        self.misfit = float(np.vdot(self.residual, self.residual).real)
        self.is_exact = bool(self.misfit <= samples.m[-1] * samples.rounding**2)

    @classmethod
    def of(cls, samples: Samples, block: np.ndarray, f: np.ndarray, c: np.ndarray) -> "Fit":
        """Make a fit from tones in any order. Those of amplitude zero are left out."""
        order = np.argsort(block, kind="stable")
        order = order[c[order] != 0]
        return cls(samples, Layout(block[order], samples.J), f[order], c[order])

    @classmethod
    def empty(cls, samples: Samples) -> "Fit":
        return cls.of(samples, *ToneList.empty(samples.problem)[:3])

    def on(self, samples: Samples) -> "Fit":
        """Compare the same tones with other values, gains or penalty at the same instants."""
        fit = copy(self)
        for cached in ("misfits", "spectra", "_products"):
            vars(fit).pop(cached, None)
        fit._compare(samples)
        return fit

    def plus(self, block: np.ndarray, f: np.ndarray, c: np.ndarray) -> "Fit":
        pairs = (self.block, block), (self.f, f), (self.c, c)
        return Fit.of(self.samples, *map(np.concatenate, pairs))

    @cached_property
    def misfits(self) -> np.ndarray:
        """Each sensor's share of the misfit."""
        return np.vecdot(self.residual, self.residual).real

    @property
    def gains(self) -> np.ndarray:
        """About how much of the misfit each tone removes."""
        return (self.modulus * self.samples.parts / 2) ** 2 * self.samples.m[self.block]

    @cached_property
    def spectra(self) -> Grid:
        """The residual's inner products with each block's measured atoms."""
        return Grid(with_sum(self.problem.adjoint(self.residual), 1.0), OVERSAMPLING)

    def plus_peaks(self, block: np.ndarray, at: np.ndarray) -> "Fit":
        """Add tones at some places of `spectra`, each fitted as if it were alone."""
        return self.plus_matches(block, at / self.spectra.size, self.spectra.values[block, at])

    def plus_matches(self, block: np.ndarray, f: np.ndarray, products: np.ndarray) -> "Fit":
        """Do the same, given the residual's inner products with the new tones' atoms."""
        c = products / self.samples.m[block]
        return self.plus(block, f, np.where(2 * f % 1, 2 * c, c.real) if self.problem.real else c)

    def only(self, kept: np.ndarray) -> "Fit":
        return Fit.of(self.samples, self.block[kept], self.f[kept], self.c[kept])

    def stepped(self, step: np.ndarray) -> "Fit":
        """Take a least-squares step, but slide no tone by more than 1/(2n). Faded tones go."""
        along, across, slide = step.T
        c = self.modulus + along + 1j * across
        shift = slide / np.maximum(np.abs(c), 2 * np.abs(slide) + 1e-300)
        return self.moved(c * (np.abs(c) > 1e-9), shift)

    def moved(self, amplitude: np.ndarray, shift: np.ndarray) -> "Fit":
        """Replace each ρ by a complex amplitude, and add to each θ."""
        n = self.problem.n
        f = self.f + shift / n
        c = amplitude * self.sign * np.exp(-1j * np.pi * (n - 1) / n * shift)
        if c.all():  # the layout stays
            return Fit(self.samples, self.layout, f, c)
        return Fit.of(self.samples, self.block, f, c)

    def merged(self, within: float = 1e-3) -> "Fit":
        """Join the tones of a block that are less than ``within / n`` apart."""
        n, f, c = self.problem.n, wrap(self.f), self.c
        half_turn = 1j * np.pi * (n - 1)  # from the first instant to the middle, for f = 1
        if self.problem.real:  # fold to [0, 1/2]; at either end a tone meets its mirror image
            f, c = np.minimum(f, 1 - f), np.where(f > 0.5, c.conj(), c)
            end = np.round(2 * f) / 2
            near = np.abs(f - end) < within / n
            c = np.where(near, (c * np.exp(half_turn * (f - end))).real, c)
            f = np.where(near, end, f)
        f = f - (f > 1 - within / n)
        order = np.lexsort((f, self.block))
        block, f, c = self.block[order], f[order], c[order]
        apart = np.diff(block + f / 2, prepend=-1) >= within / n / 2
        if not len(f) or (apart.all() and not self.problem.real):
            return self
        first, group = np.flatnonzero(apart), np.cumsum(apart) - 1
        offset, size = f - f[first][group], self.modulus[order]
        mean = np.add.reduceat(size * offset, first) / np.add.reduceat(size, first)
        c = np.add.reduceat(c * np.exp(half_turn * (offset - mean[group])), first)
        return Fit.of(self.samples, block[first], f[first] + mean, c)

    @cached_property
    def unpaired(self) -> np.ndarray:
        """Which tones are real and at 0 or 1/2, where only the modulus can change."""
        return self.problem.real & (2 * self.f % 1 == 0)

    def point(self, q: np.ndarray | None = None) -> ToneList:
        """Return the tones as an answer with the dual q. A real tone becomes its ± pair."""
        q = 0 * self.residual if q is None else q
        if not self.problem.real:
            return ToneList(self.block, self.f, self.c, q)
        copies = 2 - self.unpaired
        block, f, c = (np.repeat(a, copies) for a in (self.block, self.f, self.c / copies))
        last = np.cumsum(copies) - 1
        f[last], c[last] = -f[last], np.where(self.unpaired, c[last].real, c[last].conj())
        return ToneList(block, f, c, q)

    def derivatives(self, group: Group, atoms: np.ndarray) -> np.ndarray:
        """Three real rows for each slot, then the residual: (rows, sensors, samples)."""
        factors = self.samples.factors[:, group[0], group[1]]
        rows = np.empty((3 * len(atoms) + 1, *factors.shape[1:]), complex)
        by_slot = rows[:-1].reshape(len(atoms), *factors.shape)
        np.multiply(atoms[:, None], factors, out=by_slot)
        if self.problem.real:
            by_slot[:, 1:] *= ~self.unpaired[self.layout.slots[:, group[0]]][:, None, :, None]
        if not self.problem.subsampled:
            rows[-1] = 0
            rows = self.samples.measure(rows)
        rows[-1] = self.residual[group]
        return self.samples.as_real(rows)

    @cached_property
    def _products(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sensor's own rows times all its rows, and the other rows times themselves."""
        own, size = 3 * self.layout.own, 3 * self.layout.size + 1
        products = np.empty((self.samples.J, own, size)), np.zeros((size - own - 1, size - own))
        for group, atoms in self.atoms:
            rows = self.derivatives(group, atoms)
            by_sensor, shared = rows.swapaxes(0, 1), rows[own:].reshape(size - own, -1)
            products[0][group[0]] = by_sensor[:, :own] @ by_sensor.mT
            products[1][:] += (shared @ shared.T)[:-1]
        for square in (products[0][..., :own], products[1][:, :-1]):
            diagonal = np.einsum("...ii->...i", square)
            diagonal += diagonal == 0  # a row of padding, whose unknown then stays at zero
        return products

    def _eliminate(self, damping: float, extra: np.ndarray | None = None) -> list[np.ndarray]:
        """Eliminate each sensor's own unknowns from the block-arrow system of Chapter 9.

        Returns the sensors' matrices, their solutions for each common unknown and for the right
        side, and the equations that remain for the common unknowns.
        """
        layout, m, own = self.layout, self.samples.m, 3 * self.layout.own
        sensors, common = (product.copy() for product in self._products)
        matrices, coupling = sensors[..., :own], sensors[..., own:]
        add_to_diagonal(matrices, damping * m[: len(sensors), None])
        add_to_diagonal(common[:, :-1], damping * m[-1])
        if extra is not None:
            padded = (extra[layout.slots] * layout.filled[:, :, None, None])[: layout.own]
            _add_blocks(sensors, padded.swapaxes(0, 1))
            _add_blocks(common[None], extra[None, layout.first_common :])
        solved = np.linalg.solve(matrices, coupling)
        width = coupling.shape[-1]
        common -= coupling.reshape(-1, width)[:, :-1].T @ solved.reshape(-1, width)
        return [matrices, solved, common]

    def step(self, damping: float, extra: np.ndarray | None = None) -> np.ndarray:
        """Return the damped least-squares step, of shape (tones, 3).

        `extra`, of shape (tones, 3, 4), is added to each tone's diagonal block and right side.
        """
        _, solved, remaining = self._eliminate(damping, extra)
        common = np.linalg.solve(remaining[:, :-1], remaining[:, -1])
        own = solved[..., -1] - solved[..., :-1] @ common
        return self.layout.gather(own.reshape(len(own), -1, 3), common.reshape(-1, 3))

    def losses(self) -> np.ndarray:
        """Return what `gains` becomes if the other tones are refitted in each one's absence."""
        matrices, solved, remaining = self._eliminate(1e-12)
        common, tied = np.linalg.inv(remaining[:, :-1]), solved[:, ::3, :-1]
        own = np.linalg.inv(matrices).diagonal(0, 1, 2)[:, ::3] + np.vecdot(tied @ common, tied)
        variances = np.abs(self.layout.gather(own, common.diagonal()[::3]))
        return self.modulus**2 / variances * self.samples.parts / 2

    def refitted(self, stall: float = 0.1) -> "Fit":
        """Take Gauss–Newton steps until one leaves over `stall` of the misfit."""
        fit = self
        for _ in range(20):
            step = fit.step(1e-12)
            for length in (1, 0.3, 0.1):
                better = fit.stepped(length * step)
                if better.misfit < fit.misfit:
                    break
            else:
                return fit
            fit, before = better, fit.misfit
            if fit.is_exact or fit.misfit > stall * before:
                break
        return fit

    def effect(self, step: np.ndarray) -> np.ndarray:
        """Return how a step changes the model, to first order."""
        change, tau = np.zeros_like(self._signals), self.samples.tau
        for group, atoms in self.atoms:
            by_slot = step[self.layout.slots[:, group[0]]]
            along, across, slide = by_slot.transpose(2, 0, 1)[..., None]
            change[group] = (atoms * (along + 1j * (across + slide * tau[group]))).sum(axis=0)
        return self.samples.measure(change.real if self.problem.real else change)

    def is_independent(self) -> bool:
        """Tell whether the derivatives, and so the measured atoms, are safely independent."""
        try:
            matrices, _, remaining = self._eliminate(-1e-10)
        except np.linalg.LinAlgError:
            return False
        return is_definite(matrices) and is_definite(remaining[:, :-1])


def _add_blocks(systems: np.ndarray, extra: np.ndarray) -> None:
    """Add to the 3 × 3 blocks on the diagonal of each system, and to its last column, in place."""
    count, tones = extra.shape[:2]
    square = systems[..., : 3 * tones].reshape(count, tones, 3, tones, 3)
    np.einsum("jkakb->jkab", square)[...] += extra[..., :3]
    systems[..., -1] += extra[..., 3].reshape(count, -1)
