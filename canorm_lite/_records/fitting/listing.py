"""Decide which of a model's sinusoids are listed as tones.

A tone that grows or drifts is fitted as several sinusoids side by side, and a trend as a very slow
one. All of them fill the gaps, but a reader wants one tone for the first, and none for the second.
"""

from collections.abc import Callable

import numpy as np

from .evidence import for_keeping, prices
from .model import Model
from .notes import figure, some
from .result import FittedTones

CLOSE = 2.2  # cycles a record: a tone that starts or stops has sidebands 2 apart
STRONG = 5  # times its price. Around an unsteady tone, the sinusoids tail off into the noise
FAINT = 1.4  # times its price, which adds about 4 to it: noise gets so far 50 times less often
SLOW = 6  # cycles a record: near there, few frequencies tell how strong a wander is
SIDEBAND = 0.3  # of an unsteady tone's amplitude: a weaker neighbour is part of it
LUCK = 4  # the log-likelihood that a needless sinusoid may gain
POINTS = 256  # at which a group's amplitude and phase are followed


def listed(model: Model, spell: Callable[[float], str]) -> tuple[FittedTones, list[str]]:
    """Return the tones to list, and notes. `spell` puts a frequency's period into words."""
    tones, evidence, price = model.tones, for_keeping(model), prices(model, model.f, model.heard)
    half = np.append(model.freedom, model.freedom.sum()) / 2
    weak = np.expm1(evidence / half) @ half < STRONG * price  # as power over the noise
    rows, notes, pairs, steady = [], [], [], ~model.is_trend
    for group in _groups(model, np.flatnonzero(steady)):
        if len(group) > 1 and (envelope := Envelope(model, group)).is_one_tone(weak[group].any()):
            rows.append((envelope.f, envelope.error, envelope.c))
            notes.append(envelope.note(spell))
            apart = np.abs(model.f[:, None] - model.f[group]).min(axis=1) * model.record.span
            small = (np.abs(tones.c) <= SIDEBAND * np.abs(envelope.c)[:, None]).all(axis=0)
            steady &= (apart > 0) & ~((apart < 2 * CLOSE) & small & weak)
        elif len(group) > 1:
            pairs.append(" to ".join(map(spell, model.f[[group[-1], group[0]]])))
    if notes:
        notes.append("Such a tone is listed once. Tones too close to separate would look the same.")
    if pairs:
        notes.append(f"Tones so close may be one that swells and fades: {some(pairs)}.")
    rows += [(tones.f[k], tones.errors[k], tones.c[:, k]) for k in np.flatnonzero(steady)]
    slow = (model.hears @ model.background.wanders) * SLOW / np.abs(model.f * model.record.span)
    if (faint := steady & (evidence.sum(axis=1) < (FAINT + slow) * price)).any():
        which = some(map(spell, model.f[faint]))
        notes.append(f"Barely above the noise, and so possibly chance: {which}.")
    f, errors, c = (np.array([row[k] for row in rows]) for k in range(3))
    return FittedTones(f, errors, c.reshape(len(f), model.record.J).T), notes


def _groups(model: Model, tones: np.ndarray) -> list[list[int]]:
    """Chain the sinusoids that are close, and have a sensor in common."""
    main = max(tones, key=lambda k: np.abs(model.tones.c[:, k]).max(), default=0)
    groups: list[list[int]] = []
    for k in tones:
        reach = min(CLOSE / model.record.span, 0.8 * abs(model.f[main]))  # keep harmonics apart
        for group in groups:
            close = model.f[k] - model.f[group[-1]] < reach
            if close and (model.hears[group] & model.hears[k]).any():
                group.append(k)
                break
        else:
            groups.append([k])
    return groups


class Envelope:
    """A group's sum, seen as one tone whose amplitude and phase change.

    Steady tones beat. One unsteady tone is likelier if the amplitude only rises or only falls,
    and the frequency moves at an even rate. `misfit` is the share of the power that does not.
    """

    def __init__(self, model: Model, group: list[int]) -> None:
        record, f, c = model.record, model.f[group], model.tones.c[:, group]
        t = np.linspace(0, record.span, POINTS)
        sums = c @ np.exp(2j * np.pi * np.outer(f - f.mean(), t))
        loudness = np.mean(np.abs(sums) ** 2, axis=1) * (precision := model.precision(f.mean()))
        j = np.lexsort((loudness, model.hears[group].sum(axis=0)))[-1]  # it hears the group best
        times = record.samples.problem.Phi[j, record.samples.used[j]]
        seen, counts = np.unique(np.round(times / t[1]).astype(int), return_counts=True)
        t, share, size = t[seen], counts / counts.sum(), np.abs(sums[j, seen])
        turns, power = np.unwrap(np.angle(sums[j]))[seen] / (2 * np.pi), share * size**2

        chirp = np.poly1d(np.polyfit(t, turns, min(2, len(t) - 1), w=np.sqrt(power)))
        rising = size if np.cov(t, size)[0, 1] > 0 else -size
        monotone = (np.maximum.accumulate(rising) + np.minimum.accumulate(rising[::-1])[::-1]) / 2
        left = size * np.exp(2j * np.pi * (turns - chirp(t))) - np.abs(monotone)
        self.misfit = share @ np.abs(left) ** 2 / power.sum()
        self.evidence, self.count = precision[j] * power.sum(), len(group)
        self.cancels = np.abs(c[j]).max() > 1.5 * size.max()

        rates = f.mean() + np.gradient(turns, t)
        self.f = np.average(rates, weights=power)
        least = 1.5 / (np.pi * np.ptp(t)) ** 2 / self.evidence  # the Cramér–Rao bound if steady
        self.error = np.sqrt(np.average((rates - self.f) ** 2, weights=power) + least)
        turned = sums[:, seen] * np.exp(2j * np.pi * (f.mean() - self.f) * t)
        self.c = np.abs(turned) @ share * np.sign(turned @ share)
        end = 1 + len(t) // 8
        self.sizes = record.scales[j] * np.array([size[:end].mean(), size[-end:].mean()])
        self.rates = f.mean() + chirp.deriv()(t[[0, -1]])
        self.drift = np.ptp(self.rates) * record.span

    def is_one_tone(self, weak: bool) -> bool:
        """Several steady tones must fit clearly better, and each must be clear of the noise."""
        unclear = weak and (self.count > 2 or self.cancels)
        return bool(unclear or self.misfit * self.evidence < LUCK * (self.count - 1))

    def note(self, spell: Callable[[float], str]) -> str:
        (first, last), changes = self.sizes, []
        simple, ratio = self.misfit < 0.05, self.sizes.min() / self.sizes.max()
        if simple and ratio < 0.85:
            way = "grows" if last > first else "fades"
            changes.append(f"it {way} from about {figure(first, 2)} to {figure(last, 2)}")
        if simple and self.drift > 0.4 and ratio > 0.2:  # a faint end has no clear period
            changes.append("its period drifts from about " + " to ".join(map(spell, self.rates)))
        how = ", and ".join(changes) or "its strength or its period varies"
        return f"The tone of {spell(self.f)} is not steady: {how}."
