"""Compare `fit_tones` with that of another commit: `python -m benchmarks.fitting --beside COMMIT`.

Both fill the same hidden readings, in turn, each in a process of its own.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "book/data"
Case = tuple[str, list[np.ndarray], float, int | None]  # name, records, share kept, most tones


def cases(files: list[str]) -> Iterator[Case]:
    import canorm_lite as ca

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
    for path in [DATA / "airports.csv", *map(Path, files)]:
        yield path.stem, [ca.read_csv(path).to_numpy().T], 0.8, None


def measure(files: list[str]) -> dict[str, tuple[float, float]]:
    """Return each case's seconds in all, and its median held-out error."""
    import canorm_lite as ca

    warnings.simplefilter("ignore")
    ca.fit_tones(np.cos(np.arange(40)))  # so that no import is timed
    results = {}
    for name, records, kept, most in cases(files):
        seconds, errors = 0.0, []
        for seed, X in enumerate(records):
            samples = ca.subsample(np.nan_to_num(X), round(kept * X.shape[1]), seed=seed).to_array()
            hidden = np.isnan(samples) & ~np.isnan(X)
            start = time.process_time()
            fit = ca.fit_tones(np.where(hidden, np.nan, X), max_tones=most)
            seconds += time.process_time() - start
            variation = X - np.nanmean(X, axis=1, keepdims=True)
            misfit = fit.signals - X
            errors.append(np.linalg.norm(misfit[hidden]) / np.linalg.norm(variation[hidden]))
        results[name] = seconds, float(np.median(errors))
    return results


def measure_in(checkout: Path, files: list[str]) -> dict[str, list[float]]:
    """Python looks first in its working folder, and so finds that checkout's package."""
    code = (
        f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['measure']({files})))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=checkout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", default="ee4511b", metavar="COMMIT", help="default: version 2")
    parser.add_argument("files", nargs="*", type=Path, help="further records, equally spaced")
    options = parser.parse_args()
    files = [str(path.resolve()) for path in options.files]
    with tempfile.TemporaryDirectory() as other:
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, other], check=True)
        subprocess.run(["git", "-C", other, "checkout", "-q", options.beside], check=True)
        runs = [[measure_in(path, files) for path in (ROOT, Path(other))] for _ in range(3)]
    print(f"| Record | Held-out error | That of {options.beside} | Ratio of times |")
    print("|---" * 4 + "|")
    for name in runs[0][0]:
        now, before = np.median([[side[name] for side in run] for run in runs], axis=0)
        print(f"| {name} | {now[1]:.3f} | {before[1]:.3f} | {now[0] / before[0]:.2f} |")


if __name__ == "__main__":
    main()
