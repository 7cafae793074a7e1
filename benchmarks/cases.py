"""The things that are timed. Each runs in a fresh process and returns plain numbers."""

import cProfile
import pstats
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import canorm_lite as ca
from canorm_lite._program.problem import prepare, verify
from studies.many import well_separated

TOL = 1e-7
STAGES = {
    "auto": {
        "find peaks": ["guess._strongest"],
        "refit": ["fit.refitted"],
        "certificate": ["guess.duals"],
        "uniqueness": ["fit.is_independent", "guess.is_strict"],
        "verify": ["problem.verify"],
    },
    "ipm": {
        "scale": ["interior_point._scale"],
        "factor": ["newton.__init__"],
        "predict, correct": ["newton.solve", "interior_point._centring"],
        "step length": ["interior_point._lengths"],
        "read the tones": ["toeplitz.read_tones"],
        "verify": ["problem.verify"],
    },
}


class Size(NamedTuple):
    """The paper's ensemble, with 4 common tones and 2 for each sensor, at some size."""

    J: int
    n: int = 40
    m: int = 20
    noise: float = 0.0

    def draw(self, seed: int) -> tuple[ca.Ensemble, ca.Measurements]:
        truth = ca.random_ensemble(self.J, self.n, 4, 2, seed)
        return truth, ca.subsample(truth.signals, self.m, seed, self.noise)

    def job(
        self, seed: int, solver: str = "auto", method: Callable[..., ca.Recovery] = ca.recover
    ) -> Callable[[], ca.Recovery]:
        """Return the whole call: checks, solve, verification, reading the tones and debiasing."""
        options: dict[str, Any] = {"noise": self.noise, "solver": solver, "tol": TOL}
        return partial(method, self.draw(seed)[1], **options)


def timed(job: Callable[[], ca.Recovery], repeats: int = 5) -> tuple[float, ca.Recovery]:
    """Return the median time of a job, and its result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = job()
        times.append(perf_counter() - start)
    return median(times), result


def ours(solver: str, J: int, seed: int) -> dict[str, float]:
    """Time one of the package's own solvers."""
    seconds, result = timed(Size(J).job(seed, solver))
    error = float(ca.relative_errors(result.signals, Size(J).draw(seed)[0].signals).max())
    return {"seconds": seconds, "iterations": result.iterations, "gap": result.gap, "error": error}


def rival(name: str, J: int, seed: int) -> dict[str, float]:
    """Time cvxpy's compilation and one solve, between two timings of each of our solvers."""
    from canorm_lite._program import sdp

    options: dict[str, Any] = {"solver": "SCS", "eps": TOL, "max_iters": 10**6}
    if name == "clarabel":
        options = {"solver": "CLARABEL", "tol_gap_rel": TOL, "tol_feas": TOL, "max_threads": 1}
    ca.recover([1, 2j], solver="scs")  # so that no import is timed
    truth, data = Size(J).draw(seed)
    problem = prepare(data)
    before = {solver: ours(solver, J, seed)["seconds"] for solver in ("auto", "ipm")}
    start = perf_counter()
    program, read_answer = sdp.formulate(problem, single=name == "scs-single")
    program.solve(**options)
    elapsed = perf_counter() - start
    around = {solver: (before[solver] + ours(solver, J, seed)["seconds"]) / 2 for solver in before}
    answer = verify(problem, read_answer())
    return {
        "seconds": elapsed,
        "ratio": elapsed / around["auto"],
        "ratio_to_ipm": elapsed / around["ipm"],
        "compiling": 1 - program.solver_stats.solve_time / elapsed,
        "iterations": program.solver_stats.num_iters,
        "gap": answer.gap,
        "error": float(ca.relative_errors(problem.scale * answer.signals, truth.signals).max()),
    }


def routes(size: Size, draws: int, reference: Size | None = None) -> dict[str, float]:
    """Time joint and separate recovery on each draw, between two joint interior-point solves."""
    rows = []
    for seed in range(draws):
        slow = (reference or size).job(seed, "ipm")
        before = timed(slow, 1)[0]
        seconds, result = timed(size.job(seed), 3)
        separate = timed(size.job(seed, method=ca.recover_separately), 1)[0]
        ipm = (before + timed(slow, 1)[0]) / 2
        exact = ca.relative_errors(result.signals, size.draw(seed)[0].signals).max() < 1e-6
        rows.append((seconds, seconds / ipm, separate / ipm, result.route != "ipm", bool(exact)))
    seconds_each, joint, apart, by_tones, exact_each = zip(*rows, strict=True)
    return size._asdict() | {
        "draws": draws,
        "exact": sum(exact_each),
        "by_tones": sum(by_tones),
        "seconds": median(seconds_each),
        "joint": median(joint),
        "separate": median(apart),
    }


def scaling(solver: str, size: Size, draws: int) -> dict[str, Any]:
    """Measure the memory and the time, over some draws."""
    ca.recover([1, 2j], solver=solver)  # so that nothing done once is counted
    jobs = [size.job(seed, solver) for seed in range(draws)]
    peaks = [peak_megabytes(job) for job in jobs]
    results = [job() for job in jobs]
    return size._asdict() | {
        "solver": solver,
        "draws": draws,
        "by_tones": sum(result.route != "ipm" for result in results),
        "seconds": median(result.seconds for result in results),
        "iterations": median(result.iterations for result in results),
        "per_iteration": median(result.seconds / result.iterations for result in results),
        "megabytes": median(peaks),
    }


def crowd(J: int, seed: int, own: int = 1, starved: int = 0) -> Callable[[], ca.Recovery]:
    """Return the call for J sensors that keep 20 of 1,024 samples, or 1 to 5 if starved."""
    m = [1 + j % 5 if j < starved else 20 for j in range(J)]
    data = ca.subsample(well_separated(J, 1024, 100, own, seed).signals, m, seed)
    return partial(ca.recover, data, common_weight=J**0.5)


def thousand(seed: int) -> dict[str, float]:
    """Time 1,000 sensors around SCS on the paper's four. Then other crowds, relative to that."""
    job = crowd(1000, seed)
    before, result = timed(job, 1)
    scs = rival("scs", 4, seed)["seconds"]
    seconds = (before + timed(job, 1)[0]) / 2
    truth = well_separated(1000, 1024, 100, 1, seed).signals
    return {
        "seconds": seconds,
        "ratio": seconds / scs,
        "error": float(ca.relative_errors(result.signals, truth).max()),
        "megabytes": peak_megabytes(job),
        "ten_times_J": timed(crowd(3900, seed), 1)[0] / timed(crowd(390, seed), 3)[0],
        "two_own_tones": timed(crowd(1000, seed, own=2), 1)[0] / seconds,
        "fifty_starved": timed(crowd(1000, seed, starved=50), 1)[0] / seconds,
    }


def peak_megabytes(job: Callable[[], ca.Recovery]) -> float:
    """Return the peak of Python's and NumPy's allocations."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def profile(solver: str) -> dict[str, float]:
    """Return the share of the time that each stage takes at J = 4, over ten draws."""
    jobs = [Size(4).job(seed, solver) for seed in range(10)]
    jobs[0]()
    with cProfile.Profile() as profiler:
        for job in jobs:
            job()
    spent: dict[str, float] = {}
    for (file, _, name), row in pstats.Stats(profiler).stats.items():  # type: ignore[attr-defined]
        key = f"{PurePath(file).stem}.{name}"
        spent[key] = max(spent.get(key, 0.0), row[3])
    shares = {
        stage: sum(spent[key] for key in keys) / spent["recover.recover"]
        for stage, keys in STAGES[solver].items()
    }
    return shares | {"the rest": 1 - sum(shares.values())}
