"""Compare `fit_tones` with astropy's multi-band Lomb–Scargle periodogram, on simulated records.

Install astropy into .venv, then run `python -m benchmarks.periods`.
"""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from astropy.timeseries import LombScargleMultiband

import canorm_lite as ca
from canorm_lite._solvers.resources import one_thread

SPAN, J, READINGS, NOISE = 200.0, 3, 30, 0.3
SLOWEST, FASTEST = 0.02, 0.5
GRID = np.arange(SLOWEST, FASTEST, 0.1 / SPAN)
CASES = {"one tone": [0], "three tones, far apart": [0, 17, 38], "two tones, close": [0, 0.8]}


class Record(NamedTuple):
    """One entry for each reading."""

    t: np.ndarray
    y: np.ndarray
    sensor: np.ndarray


Method = Callable[[Record, int], np.ndarray]  # from a record and a count, to frequencies


def simulate(rng: np.random.Generator, f: np.ndarray) -> Record:
    t = rng.uniform(0, SPAN, (J, READINGS))
    gains, phases = rng.uniform(0.7, 1.3, (len(f), J, 1)), rng.random((len(f), J, 1))
    y = (gains * np.cos(2 * np.pi * (f[:, None, None] * t + phases))).sum(axis=0)
    y += rng.normal(size=(J, 1)) + NOISE * rng.normal(size=y.shape)
    return Record(t.ravel(), y.ravel(), np.repeat(np.arange(J), READINGS))


def by_fit_tones(record: Record, count: int) -> np.ndarray:
    """It is not told the count. Its strongest tones are compared."""
    frame = pd.DataFrame(record._asdict()).pivot(index="t", columns="sensor", values="y")
    rows = ca.fit_tones(frame, periods=(1 / FASTEST, 1 / SLOWEST)).table()
    strengths = pd.DataFrame(rows, columns=["frequency", "amplitude"]).groupby("frequency").sum()
    return strengths.amplitude.astype(float).nlargest(count).index.to_numpy(float)


def by_lomb_scargle(method: str) -> Method:
    """Take the highest peak, refine it on a finer grid, subtract its tone, and repeat."""

    def find(record: Record, count: int) -> np.ndarray:
        t, y, sensor = record.t, record.y.copy(), record.sensor
        found = []
        for _ in range(count):
            periodogram = LombScargleMultiband(t, y, sensor, np.full(len(t), NOISE))
            peak = GRID[periodogram.power(GRID, method=method).argmax()]
            near = peak + np.linspace(-0.1, 0.1, 101) / SPAN
            found.append(near[periodogram.power(near, method=method).argmax()])
            for j in range(J):
                y[sensor == j] -= periodogram.model(t[sensor == j], found[-1])[j]
        return np.array(found)

    return find


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50, choices=range(1, 10_001), metavar="N")
    draws = parser.parse_args().draws
    methods: dict[str, Method] = {"`fit_tones`": by_fit_tones}
    methods |= {f"astropy, {name}": by_lomb_scargle(name) for name in ("flexible", "fast")}
    print("| Record | Method | All found | Median error | Time ÷ `fit_tones` |")
    print("|---" * 5 + "|")
    for case, offsets in CASES.items():
        errors, seconds = np.zeros((2, len(methods), draws))
        for seed in range(draws):
            rng = np.random.default_rng(seed)
            f = rng.uniform(0.05, 0.25) + np.array(offsets) / SPAN
            record = simulate(rng, f)
            for i, method in enumerate(methods.values()):
                start = time.perf_counter()
                found = method(record, len(f))
                seconds[i, seed] = time.perf_counter() - start
                errors[i, seed] = SPAN * abs(f[:, None] - found).min(axis=1, initial=np.inf).max()
        for name, error, taken in zip(methods, errors, seconds, strict=True):
            print(
                f"| {case} | {name} | {(error < 0.25).sum()} of {draws} | {np.median(error):.3f} "
                f"| {np.median(taken / seconds[0]):.2g} |"
            )


if __name__ == "__main__":
    with one_thread():
        main()
