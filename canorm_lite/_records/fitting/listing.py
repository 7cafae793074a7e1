"""Decide which of a model's sinusoids are listed as tones, and say what the others are.

A tone that grows or drifts is fitted as several sinusoids side by side, and a trend as a very slow
one. All of them fill the gaps, but a reader wants one tone for the first, and none for the second.
"""

from collections.abc import Callable

import numpy as np

from .evidence import for_keeping, prices
from .model import Model
from .notes import some
from .result import FittedTones

CLOSE = 2.2  # cycles a record: a tone that starts or stops has sidebands 2 apart
STRONG = 5  # times its price. Around an unsteady tone, sinusoids tail off into the noise
FAINT = 1.4  # times its price: noise gets so far in about one record of 1,000
SIDEBAND = 0.3  # of an unsteady tone's amplitude: a weaker neighbour is part of it
MISFIT = 4  # the log-likelihood that each sinusoid beyond the first may gain by luck
POINTS = 256  # at which a group's amplitude and phase are followed


def listed(
    model: Model, tones: FittedTones, spell: Callable[[float], str]
) -> tuple[FittedTones, list[str]]:
    """Return the tones to list, and notes. `spell` puts a frequency's period into words."""
    margins = for_keeping(model).sum(axis=1) / prices(model, model.f, model.heard)
    rows, notes, steady = [], [], np.abs(model.f) >= model.record.trend
    for group in _groups(model, np.flatnonzero(steady)):
        weak = margins[group].min() < STRONG
        one, note = _as_one(model, tones, group, weak, spell) if len(group) > 1 else (None, "")
        if one:
            rows.append(one)
            notes.append(note)
            near = np.abs(model.f[:, None] - model.f[group]).min(axis=1) * model.record.span
            small = (np.abs(tones.c) <= SIDEBAND * np.abs(one[2])[:, None]).all(axis=0)
            steady &= (near > 0) & ~((near < 2 * CLOSE) & small & (margins < STRONG))
    rows += [(tones.f[k], tones.errors[k], tones.c[:, k]) for k in np.flatnonzero(steady)]
    faint = [spell(f) for f in tones.f[steady & (margins < FAINT)]]
    if faint:
        notes.append(f"Barely above the noise, and so possibly chance: {some(faint)}.")
    rows.sort(key=lambda row: row[0])
    f, errors, c = (np.array([row[k] for row in rows]) for k in range(3))
    return FittedTones(f, errors, c.reshape(len(f), len(tones.c)).T), notes


def _groups(model: Model, tones: np.ndarray) -> list[list[int]]:
    """Chain the sinusoids that are close, and have a sensor in common."""
    groups: list[list[int]] = []
    strongest = np.argsort(-model.fit.modulus)
    main = next((abs(f) for f in model.fit.f[strongest] if f in model.f[tones]), 0)
    reach = min(CLOSE / model.record.span, 0.8 * main)  # the main tone's harmonics stay apart
    for k in tones:
        for group in groups:
            close = model.f[k] - model.f[group[-1]] < reach
            if close and (model.hears[group] & model.hears[k]).any():
                group.append(k)
                break
        else:
            groups.append([k])
    return groups


def _as_one(
    model: Model, tones: FittedTones, group: list[int], weak: bool, spell: Callable[[float], str]
) -> tuple[tuple[float, float, np.ndarray] | None, str]:
    """Describe a group as one tone, unless it beats as steady tones do and one tone does not."""
    record, middle = model.record, tones.f[group].mean()
    t = np.linspace(0, record.span / record.rate, POINTS)
    envelopes = tones.c[:, group] @ np.exp(2j * np.pi * np.outer(tones.f[group] - middle, t + record.start))
    weights = model.precision(middle / record.rate) / record.scales**2
    heard = model.hears[group].sum(axis=0)
    j = np.lexsort((weights * np.mean(np.abs(envelopes) ** 2, axis=1), heard))[-1]
    when = record.samples.problem.how[j, record.samples.used[j]] / record.span
    seen, counts = np.unique(np.round(when * (POINTS - 1)).astype(int), return_counts=True)
    phase, size, t = np.unwrap(np.angle(envelopes[j]))[seen], np.abs(envelopes[j, seen]), t[seen]
    share, x = counts / counts.sum(), t / t[-1]

    bend = np.linalg.lstsq(np.vander(x, 3) * (size * share**0.5)[:, None], phase * size * share**0.5)[0]
    way = 1 if size[x < x.mean()].mean() < size.mean() else -1
    steady = (np.maximum.accumulate(size[::way]) + np.minimum.accumulate(size[::-way])[::-1])[::way] / 2
    off = np.abs(size * np.exp(1j * (phase - np.polyval(bend, x))) - steady) ** 2 @ share
    cancels = np.abs(tones.c[j, group]).max() > 1.5 * size.max()
    if not (weak and (len(group) > 2 or cancels)) and weights[j] * off > MISFIT * (len(group) - 1):
        return None, ""

    power = share * size**2 / (share @ size**2)
    rates = middle + (2 * bend[0] * x + bend[1]) / (2 * np.pi * t[-1])
    f, mean_square = power @ rates, share @ size**2
    own = middle + np.gradient(phase, t) / (2 * np.pi)
    error = np.sqrt(power @ (own - f) ** 2 + 1.5 / (np.pi * t[-1]) ** 2 / (weights[j] * mean_square))
    turned = envelopes[:, seen] * np.exp(2j * np.pi * (middle - f) * (t + record.start))
    c = np.abs(turned) @ share * np.sign(turned @ share)
    first, last = (part.mean() for part in np.array_split(size, min(8, len(size)))[:: min(8, len(size)) - 1])
    changes = []
    if off < 0.05 * mean_square:  # it is well described by one trend in each
        if abs(np.log(last / first)) > 0.15:
            changes.append(f"it {'grows' if way > 0 else 'fades'} from about {first:.3g} to {last:.3g}")
        if abs(rates[-1] - rates[0]) * t[-1] > 0.4 and min(first, last) > 0.2 * max(first, last):
            changes.append(f"its period drifts from about {spell(rates[0])} to {spell(rates[-1])}")
    how = ", and ".join(changes) or "its strength or its period varies"
    return (f, error, c), (
        f"The tone of {spell(f)} is not steady: {how}. It is listed once, with its averages. "
        "Several tones too close to tell apart would look the same."
    )
