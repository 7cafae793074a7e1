"""Choose between frequencies that look alike at the record's times."""

import numpy as np

from .evidence import advantage
from .model import Model
from .spectrum import Spectrum, tops

MOST, HEIGHT = 24, 0.7  # so many peaks are tried for a tone, if they are this high beside its own
NEAR, CLIMBS = 8, 6  # if there are more, so are the nearest, and then again from the best
FAST_PRICE = 2.0  # of two aliases that fit alike, one with two readings a cycle is the likelier
DOUBT, TIE = 3.0, 0.1  # in log-likelihood: odds of 20 to 1, and what a refit leaves unsettled


def with_best_aliases(model: Model) -> tuple[Model, dict[float, np.ndarray]]:
    """Move each tone to its likeliest alias. Where others come close, list them, the best first."""
    record, doubts = model.record, {}
    for start in model.f if record.J > 1 and not record.identical else ():
        model = _unfolded(model, int(np.abs(model.f - start).argmin()))
    for f in model.f[~model.is_trend]:
        for _ in range(CLIMBS):
            k = int(np.abs(model.f - f).argmin())
            before, aliases = model, _aliases(model, k)
            model, f, rivals = _likeliest(model, k, aliases)
            if model is before or len(aliases) < MOST - 1:
                break
        # On a grid, a period under two steps has a slower twin, even if that was not searched.
        slow = np.abs([(f + record.usual) % (2 * record.usual) - record.usual])
        twin = record.window(2 * record.usual, before.hears[k]) > 1 - 1e-6 and abs(f) > record.usual
        if len(rivals := np.append(slow[twin & ~record.searches(slow) & (slow != 0)], rivals)):
            doubts[f] = rivals
    return model, doubts


def _likeliest(model: Model, k: int, aliases: np.ndarray) -> tuple[Model, float, np.ndarray]:
    """Return the model with the best frequency for tone k, that frequency, and its close rivals."""
    record, f, others = model.record, np.append(model.f[k], aliases), np.delete(model.f, k)
    options = [model, *(model.changed(np.insert(others, k, g), model.heard) for g in aliases)]
    f = np.array([m.f[np.abs(m.f - g).argmin()] for m, g in zip(options, f, strict=True)])
    costs = np.log([m.squares for m in options]) @ model.freedom / 2
    costs += FAST_PRICE * (np.abs(f) > record.usual)
    # A tie goes to the middle of the periods searched, where the caller expected the tone.
    off_middle = np.abs(np.log(f**2 / (0.25 * max(record.slowest, 1e-300))))
    best = np.where(costs < costs.min() + TIE, off_middle, np.inf).argmin()
    close = (costs < costs[best] + DOUBT) & (np.abs(f - f[best]) * record.span > 0.25)
    return options[best], f[best], f[close][np.argsort(costs[close])]


def _unfolded(model: Model, k: int) -> Model:
    """A sensor that is seldom read may hear the others' tone, folded into what seems its own."""
    apart = ~(model.hears & model.hears[k]).any(axis=1)
    for other in np.flatnonzero(apart)[_look_alike(model, k, model.f[apart])]:
        heard = model.heard.copy()
        heard[other] |= heard[k]
        joined = model.changed(np.delete(model.f, k), np.delete(heard, k, axis=0))
        if advantage(joined, model) > 0:
            return joined
    return model


def _look_alike(model: Model, k: int, f: np.ndarray) -> np.ndarray:
    """Mark the frequencies that resemble tone k at the times of the sensors that hear it."""
    signs = (1, -1) if model.record.real else (1,)
    alike = [model.record.window(f - sign * model.f[k], model.hears[k]) for sign in signs]
    return np.max(alike, axis=0) > HEIGHT


def _aliases(model: Model, k: int) -> np.ndarray:
    """Return the other frequencies that would explain most of what tone k explains."""
    record = model.record
    tone = model.tones.c[:, [k]] * np.exp(model.f[k] * record.samples.angles) * record.samples.used
    tone = model.background.whitened(tone.real if record.real else tone)
    spectrum = Spectrum(record, model.whitened + tone, model.f)
    power = (np.abs(spectrum.z[model.hears[k]]) ** 2).sum(axis=0) * record.searches(spectrum.f)
    at = tops(power * (np.abs(spectrum.f) <= record.fastest(model.heard[k])))
    f = spectrum.f[at[power[at] > HEIGHT * power.max()]]
    f = f[(np.arange(len(f)) < MOST) | (np.abs(f - model.f[k]).argsort().argsort() < NEAR)]
    apart = (f - model.f[k] + 0.25) % 0.5 - 0.25 if record.wraps else f - model.f[k]
    f = f[np.abs(apart) * record.span > 0.5]
    return f[_look_alike(model, k, f)]
