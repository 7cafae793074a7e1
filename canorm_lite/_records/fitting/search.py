"""Grow a model tone by tone, for as long as the tones pay their price."""

from collections.abc import Callable, Iterator

import numpy as np

from .evidence import advantage, base_prices, evidence_for, for_adding, for_keeping, hearers, prices
from .model import Model

LOOK_AHEAD = 3  # among tones of like size, the first ones found pay only once the rest are in
CLEAR = 10  # a gain beyond the price in white noise: close tones pass for each other's noise
SLOW = 32  # cycles a record; the background can stand in for a slower tone
PEAKS = 8  # of each periodogram, which are then weighed exactly
FEW_NUMBERS = 400  # with so few, a sidelobe can outdo a tone, and several peaks are tried in full
MANY_NUMBERS = 1500  # with so many, a refit is slow, and tones are added several at a time
LONG = 20_000  # numbers, beyond which looking ahead costs more than it finds


def grow(model: Model, most: int, report: Callable[[str], object]) -> tuple[Model, bool]:
    """Return the best model found, and whether the limit of `most` tones per sensor stopped it."""
    best = _grown(model, most, report)
    if not best.background.white:
        # A background can swallow strong slow tones whole, so seek some as if it were not there.
        bare = Model(best.record, best.fit, best.record.backgrounds.white)
        for _ in range(LOOK_AHEAD):
            bare = next(_larger(bare, most), bare)
        bare = bare.changed(bare.f[~bare.is_crowded], bare.heard[~bare.is_crowded])
        if advantage(bare := _pruned(bare.with_best_background()), best) > CLEAR:
            best = _grown(bare, most, report)
    return best, bool(((_room(best, most)[:-1] <= 0) & best.listening).any())


def _grown(model: Model, most: int, report: Callable[[str], object]) -> Model:
    best = model = _pruned(model.with_best_background())
    misses, long = 0.0, model.record.numbers.sum() > LONG
    for _ in range(2 * most * model.record.J):
        report(f"Searching for tones: {np.sum(~best.is_trend)} so far.")
        if not (trials := list(_larger(model, most))):
            break
        gains = [evidence_for(t, model) - base_prices(t.record, t.heard).sum() for t in trials]
        larger = trials[np.argmax(gains)]
        clear = max(gains) + base_prices(model.record, model.heard).sum() > CLEAR
        misses += 1 / 3 if clear else 1
        if clear or not model.background.white:  # a faint tone leaves white noise white
            larger = larger.with_best_background()
        model = _with_hearers_revised(larger, most)
        if advantage(model, best) > 0:
            model = _pruned(model)
            if advantage(model, best) > 0.1 or len(model.f) > len(best.f):
                best, misses = model, 0.0
        if misses > (0 if long else LOOK_AHEAD):
            break
    return best


def _room(model: Model, most: int) -> np.ndarray:
    """Return how many more tones each block can take. A trend is not counted."""
    counts = model.heard[~model.is_trend].sum(axis=0)
    room = most - counts[:-1] - counts[-1]
    return np.append(room, room.min())


def _larger(model: Model, most: int) -> Iterator[Model]:
    """Yield the model with each of the most promising additions."""
    record, room = model.record, _room(model, most)
    if not (sensors := model.listening & (room[:-1] > 0)).any():
        return
    # At half the sampling rate a real tone has no slope to follow, so start a little below it.
    f = np.minimum(model.spectrum.peaks(sensors, PEAKS), 0.25 - 0.1 / record.span)
    if not (record.real or model.background.white):  # it hides a very slow tone's peak
        f = np.append(f, np.array([-0.3, 0.3]) / record.span)
    f = np.setdiff1d(record.within_band(f), model.f)
    evidence = for_adding(model, f) * (room > 0)
    heard = np.zeros(evidence.shape, bool)
    for k, row in enumerate(evidence / model.spectrum.noise(f)):
        heard[k] = hearers(record, row)[0]
    able = ((evidence > 0) | ~heard).all(axis=1) & (np.abs(f) <= record.fastest(heard))
    f, heard, evidence = f[able], heard[able], (evidence * heard)[able].sum(axis=1)
    margins = evidence - prices(model, f, heard)
    # A tone's own sidelobes pass for noise until it is fitted, so a peak may pay only then.
    plain = evidence - base_prices(record, heard)
    order = np.lexsort((-plain, margins <= 0))
    numbers = record.numbers.sum()
    hopeful = (margins[order] > -evidence[order]) | (numbers <= LONG)  # it pays half its price
    additions = [[k] for k in order[hopeful][: 3 if numbers < FEW_NUMBERS else 1]]
    for k in order[margins[order] > 0][1:] if numbers > MANY_NUMBERS else ():
        (together,) = additions
        # Leave for later a peak that could be a sidelobe or an alias of one already taken.
        leaks = record.window(f[k] - f[together]) ** 2 * evidence[together]
        if leaks.sum() < 0.1 * margins[k] and (heard[[*together, k]].sum(axis=0) <= room).all():
            together.append(k)
    for new in additions:
        yield model.changed(np.append(model.f, f[new]), np.vstack([model.heard, heard[new]]))


def _with_hearers_revised(model: Model, most: int) -> Model:
    """As the residual falls, it becomes clearer which sensors hear each tone."""
    if model.record.identical or model.record.J == 1:
        return model
    evidence, partial = for_keeping(model), ~model.heard[:, :-1].all(axis=1)
    may_join = ~model.heard[partial] & (_room(model, most) > 0)
    further = for_adding(model, model.f[partial]) * may_join
    evidence[partial] += further * (further == further.max(axis=0, initial=0))  # one at a time
    heard = model.heard.copy()
    for k, row in enumerate(evidence / model.spectrum.noise(model.f)):
        blocks, margin = hearers(model.record, row)
        if margin > 0:
            heard[k] = blocks
    return model if (heard == model.heard).all() else model.changed(model.f, heard)


def _pruned(model: Model) -> Model:
    """Take any simpler model that is better at its price, until none is."""
    while better := next((m for m in _simpler(model) if advantage(m, model) > 0), None):
        model = better
    return model


def _simpler(model: Model) -> Iterator[Model]:
    """Yield the model with close neighbours made one, or without one of its weakest tones."""
    record, heard = model.record, model.heard
    for k in np.flatnonzero(np.diff(model.f) < 0.5 / record.span):
        if record.identical:
            apart = np.abs(model.f - model.f[k]) >= 0.5 / record.span
            common = np.arange(record.J + 1) == record.J
            f = np.append(model.f[apart], model.f[~apart].mean())
            yield model.changed(f, np.vstack([heard[apart], common]))
        elif not (heard[k] & heard[k + 1]).any():
            joined = heard.copy()
            joined[k + 1] |= heard[k]
            yield model.changed(np.delete(model.f, k), np.delete(joined, k, axis=0))
    margins = for_keeping(model).sum(axis=1) - prices(model, model.f, heard)
    # Close neighbours stand in for each other, so all look weak. They must not shield a lone tone.
    room = np.diff(model.f, prepend=-np.inf, append=np.inf) * record.span > 2
    order, alone = np.argsort(margins), room[1:] & room[:-1]
    for k in (*order[alone[order]][:1], *order[~alone[order]][:1]):
        if margins[k] < 0:
            without = model.changed(np.delete(model.f, k), np.delete(heard, k, axis=0))
            slow = abs(model.f[k]) * record.span < SLOW
            yield without.with_best_background() if slow else without
