"""Fill hidden readings by `fit_tones` and by two plain methods: `python -m benchmarks.fitting`.

An error is relative to the hidden readings' variation, so a constant scores about 1.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import canorm_lite as ca

DATA = Path(__file__).resolve().parent.parent / "book/data"
COUNTS = (1, 2, 3, 4, 6, 8, 12, 20, 40)  # of tones, among which the periodogram is given its best
Case = tuple[str, list[np.ndarray], float, int | None]  # name, records, share kept, most tones


def cases(files: list[Path]) -> Iterator[Case]:
    rng = np.random.default_rng(0)

    def tones(J: int, n: int) -> np.ndarray:
        phases = rng.uniform(0.02, 0.45, (3, 1, 1)) * np.arange(n) + rng.random((3, J, 1))
        return np.cos(2 * np.pi * phases).sum(axis=0) + 0.3 * rng.normal(size=(J, n))

    for J, n, count in ((1, 500, 100), (4, 500, 50), (4, 50_000, 1)):
        yield f"3 tones in white noise, {J} × {n:,}", [tones(J, n) for _ in range(count)], 0.8, None
    bell = np.loadtxt(DATA / "bell.csv", delimiter=",", skiprows=1).T
    windows = [bell[:, k : k + 128] for k in range(3308, 28500, 130)]
    yield "bell, 13 of 128", windows, 13 / 128, None
    yield "bell, 44 of 2,205", np.split(bell[:, : 8 * 2205], 8, axis=1), 44 / 2205, 6
    for path in [DATA / "airports.csv", *files]:
        yield path.stem, [ca.read_csv(path).to_numpy().T], 0.8, None


def by_fit_tones(Y: np.ndarray, most: int | None) -> np.ndarray:
    return ca.fit_tones(Y, max_tones=most, progress=lambda sentence: None).signals


def by_lines(Y: np.ndarray) -> np.ndarray:
    t = np.arange(Y.shape[1])
    return np.array([np.interp(t, t[~np.isnan(y)], y[~np.isnan(y)]) for y in Y])


def by_periodogram(Y: np.ndarray, count: int) -> np.ndarray:
    """Take the peak of the residuals' summed periodograms, refit all amplitudes, and repeat."""
    t, seen = np.arange(Y.shape[1]), ~np.isnan(Y)
    size = 32 * len(t)  # so fine a grid that a peak needs no refining
    columns = [np.ones(len(t))]
    fit = np.nanmean(Y, axis=1, keepdims=True)
    for _ in range(count):
        power = np.abs(np.fft.rfft(np.nan_to_num(Y - fit), size)) ** 2
        angles = 2 * np.pi * power.sum(axis=0).argmax() / size * t
        columns += [np.cos(angles), np.sin(angles)]
        A = np.column_stack(columns)
        fit = np.array([A @ np.linalg.lstsq(A[s], y[s])[0] for y, s in zip(Y, seen, strict=True)])
    return fit


def measure(method: Callable, records: list[np.ndarray], kept: float) -> tuple[float, float]:
    """Return the median held-out error, and the mean seconds for a record."""
    seconds, errors = 0.0, []
    for seed, X in enumerate(records):
        samples = ca.subsample(np.nan_to_num(X), round(kept * X.shape[1]), seed=seed).to_array()
        hidden = np.isnan(samples) & ~np.isnan(X)
        start = time.process_time()
        misfit = method(np.where(hidden, np.nan, X)) - X
        seconds += time.process_time() - start
        variation = X - np.nanmean(X, axis=1, keepdims=True)
        errors.append(np.linalg.norm(misfit[hidden]) / np.linalg.norm(variation[hidden]))
    return float(np.median(errors)), seconds / len(records)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="further records, equally spaced")
    files = parser.parse_args().files
    warnings.simplefilter("ignore")
    ca.fit_tones(np.cos(np.arange(40)))  # so that no import is timed
    print("| Record | `fit_tones` | Periodogram (tones) | Lines | Seconds: fit, periodogram |")
    print("|---" * 5 + "|")
    for name, records, kept, most in cases(files):
        error, seconds = measure(partial(by_fit_tones, most=most), records, kept)
        rivals = {k: measure(partial(by_periodogram, count=k), records, kept) for k in COUNTS}
        count = min(rivals, key=rivals.__getitem__)  # chosen on the hidden readings themselves
        (rival, rival_seconds), lines = rivals[count], measure(by_lines, records, kept)[0]
        errors = f"{error:.3f} | {rival:.3f} ({count}) | {lines:.3f}"
        print(f"| {name} | {errors} | {seconds:.2g}, {rival_seconds:.2g} |", flush=True)


if __name__ == "__main__":
    main()
