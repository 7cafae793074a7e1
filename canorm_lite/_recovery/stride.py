"""Samples that are all a whole number of strides apart cannot tell a tone from its aliases.

Every choice among the aliases is an optimum. Solving on the coarse grid picks the slowest tones.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks
from .._input import grids
from .._signals.measurements import Measurements, Sensor, gather, sensors_of
from .._signals.model import Ensemble, Tones
from .result import Recovery, Result


def shared_stride(data: Measurements) -> tuple[int, int]:
    """Return the first instant and the stride, with a warning if that is more than 1."""
    instants = np.unique(np.concatenate([sensor.how for sensor in sensors_of(data)]))
    stride = grids.stride(instants) if len(instants) >= grids.ENOUGH else 1
    if stride > 1:
        _checks.warn(
            f"all the samples share a stride of {stride} instants, so each tone has aliases that "
            "fit them equally well. The slowest were chosen, which is right only if no period is "
            f"shorter than {2 * stride} instants."
        )
    return int(instants[0]), stride


def coarsened(data: Measurements, first: int, stride: int) -> Measurements:
    """Keep only the instants ``first + stride * k``."""
    n = len(range(first, data.n, stride))
    return gather(Sensor(s.y, n, (s.how - first) // stride) for s in sensors_of(data))


def refined(result: Result, data: Measurements, first: int, stride: int) -> Result:
    """Express a result for the coarsened data on the whole grid."""
    real = not np.iscomplexobj(result.signals)

    def slowest(tones: Tones) -> Tones:
        f, c = tones.frequencies - (tones.frequencies > 0.5), tones.amplitudes
        split = real & (np.abs(f) > 0.5 - 1e-9)  # on the fine grid this one is a ± pair too
        c = c / (1 + split)
        f, c = np.append(f, -f[split]) / stride, np.append(c, c[split].conj())
        return Tones(f, c * np.exp(-2j * np.pi * f * first))

    def whole(found: Result | Ensemble) -> Ensemble:
        return Ensemble(data.n, slowest(found.common), [slowest(z) for z in found.innovations])

    found = whole(result)
    signals = found.signals.real.copy() if real else found.signals
    signals[:, first::stride] = result.signals
    changes: dict[str, Any]
    if isinstance(result, Recovery):
        dual = np.zeros_like(signals)
        dual[:, first::stride] = result.dual
        changes = {"dual": _checks.frozen(dual)}
    else:
        changes = {"exact": False, "rounds": tuple(map(whole, result.rounds)), "_stride": stride}
    return replace(
        result,
        signals=_checks.frozen(signals),
        common=found.common,
        innovations=tuple(found.innovations),
        data=data,
        **changes,
    )
