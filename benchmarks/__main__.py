"""Compare the default solver with the interior-point method and general ones, and scale it up.

Run it on an idle machine. It takes about a quarter of an hour.
"""

import argparse
import json
import multiprocessing
import os
import platform
from collections.abc import Callable
from importlib.metadata import version
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

from . import cases
from .cases import Size

SENSORS, SEEDS = (1, 4, 16, 32), range(5)
# Each size with its number of draws, and the size of the interior-point solve if that differs.
ROUTES: list[tuple[Any, ...]] = [
    *((Size(4, 40, m), 40) for m in (20, 14, 12, 8)),
    (Size(16, 40, 20), 20),
    (Size(32, 40, 14), 20),
    (Size(32, 96, 30), 5),
    (Size(4, 40, 20, 0.1), 20),
    (Size(4, 20_000, 400, 0.1), 10, Size(4, 96, 30, 0.1)),
]
SCALING = [
    *(("auto", size, 5) for size in (Size(4), Size(40), Size(400), Size(4, 400, 200))),
    *(("auto", Size(J, n, 400, 0.1), 3) for J, n in ((4, 10_000), (40, 10_000), (4, 100_000))),
    *(("ipm", size, 3) for size in (Size(4), Size(40))),
    *(("ipm", size, 1) for size in (Size(4, 400, 200), Size(400), Size(1000))),
]
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def apart(case: Callable[..., Any], *args: Any, cap: float | None = None) -> Any:
    """Run a case in a new process, on one thread. Return None at the time cap."""
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(case, args).get(cap)
        except multiprocessing.TimeoutError:
            return None


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {key: median(run[key] for run in runs) for key in runs[0]} | {"draws": len(runs)}


def compare(cap: float) -> list[dict[str, Any]]:
    """Time every solver. One that hits the cap is not tried on more sensors."""
    rows: list[dict[str, Any]] = []
    for name, J in product(("auto", "ipm"), SENSORS):
        runs = [apart(cases.ours, name, J, seed) for seed in SEEDS]
        rows.append(report({"solver": name, "J": J} | medians(runs)))
    for name, seeds in (("scs", SEEDS), ("clarabel", SEEDS[:1]), ("scs-single", SEEDS[:1])):
        for J in SENSORS:
            runs = [apart(cases.rival, name, J, seed, cap=cap) for seed in seeds]
            if None in runs:
                rows.append(report({"solver": name, "J": J, "stopped_after": cap}))
                break
            ratios = [run["ratio"] for run in runs]
            spread = {"least_ratio": min(ratios), "greatest_ratio": max(ratios)}
            rows.append(report({"solver": name, "J": J} | medians(runs) | spread))
    return rows


def thousand() -> dict[str, Any]:
    """Time the thousand sensors, and keep the worst of each figure beside its median."""
    runs = [apart(cases.thousand, seed) for seed in SEEDS]
    return report(medians(runs) | {f"greatest_{k}": max(run[k] for run in runs) for k in runs[0]})


def report(row: dict[str, Any]) -> dict[str, Any]:
    """Round to three digits, and print."""
    row = {key: float(f"{v:.3g}") if isinstance(v, float) else v for key, v in row.items()}
    print(", ".join(f"{key} {value}" for key, value in row.items()), flush=True)
    return row


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text("utf-8").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
    } | {name: version(name) for name in ("numpy", "cvxpy", "scs", "clarabel")}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py benchmark", description=__doc__)
    parser.add_argument("--cap", type=float, default=60, help="seconds allowed for one case (60)")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("_build/benchmark.json"),
        help="where to write the results (%(default)s); the docs quote book/data/benchmark.json",
    )
    parser.add_argument(
        "--thousand", action="store_true", help="only print the timings of 1,000 sensors"
    )
    args = parser.parse_args()
    if args.thousand:
        thousand()
        return
    if not args.cap > 0 or args.out.is_dir():
        parser.error("--cap must be positive, and --out must name a file")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    results = {
        "machine": report(machine()),
        "solvers": compare(args.cap),
        "thousand": thousand(),
        "routes": [report(apart(cases.routes, *case)) for case in ROUTES],
        "profile": {solver: report(apart(cases.profile, solver)) for solver in cases.STAGES},
        "scaling": [report(apart(cases.scaling, *case)) for case in SCALING],
    }
    args.out.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
