"""What is tried: the settings of the book's study, and one trial."""

import warnings
import zlib
from dataclasses import dataclass
from functools import partial
from typing import Any

import canorm_lite as ca
from canorm_lite._signals.measurements import gather
from canorm_lite._solvers.tones.crowd import Uncertified

from .many import is_undercut, well_separated

RECOVERED, NEAR_MISS, FAILED, SOLVER_FAILURE = "R", "n", "f", "?"
UNCLAIMED, FALSE_CLAIM = "u", "!"  # right but not called exact; wrong but called exact
UNDERCUT = "c"  # the solver refused, but something cheaper than the truth fits
S_COMMON, S_INNOVATION = 4, 2
CONVEX = ("joint", "separate", "weighted")
MANY = tuple(f"many-{mode}" for mode in CONVEX)  # the same, on 10 common tones and 1, 4/n apart
# The options of `recover_reweighted`: as it is, without its search, with all the search's tries
# after one round, and with more of them.
REWEIGHTED: dict[str, dict[str, Any]] = {
    "reweighted": {},
    "rounds": {"tries": 0},
    "search": {"rounds": 1, "tries": 42},
    "patient": {"tries": 40},
}


@dataclass(frozen=True)
class Setting:
    """One point of a curve: a mode, which names the method, and each sensor's number of samples."""

    mode: str
    m: tuple[int, ...]
    n: int = 40

    def __post_init__(self) -> None:
        if self.mode not in (modes := (*CONVEX, *MANY, *REWEIGHTED)):
            raise ValueError(f"mode must be one of {', '.join(modes)}; got {self.mode!r}")
        if self.n < S_COMMON + S_INNOVATION:
            raise ValueError(f"n must be at least {S_COMMON + S_INNOVATION}; got {self.n}")
        if not any(self.m) or not 0 <= min(self.m) <= max(self.m) <= self.n:
            raise ValueError(f"each m must be from 0 to n={self.n}, and not all 0; got {self.m}")

    def __str__(self) -> str:
        """Its name in a journal."""
        return f"{self.mode} {self.n} {self.m}"

    @property
    def first_seed(self) -> int:
        """Trial k uses this seed plus k. All modes see the same draws."""
        return zlib.crc32(" ".join(map(str, (self.n, *self.m))).encode()) * 1_000_000


def run_trial(setting: Setting, trial: int) -> str:
    """Draw, sample and recover once, and return the outcome's letter."""
    seed = setting.first_seed + trial
    if setting.mode in MANY:
        return _trial_of_many(setting, seed)
    truth = ca.random_ensemble(len(setting.m), setting.n, S_COMMON, S_INNOVATION, seed).signals
    data = ca.subsample(truth, setting.m, seed)
    recover = ca.recover_separately if setting.mode == "separate" else ca.recover
    if setting.mode == "weighted":
        recover = partial(recover, common_weight=data.J**0.5)
    try:
        if setting.mode in REWEIGHTED:
            found = ca.recover_reweighted(data, **REWEIGHTED[setting.mode])
            if ca.relative_errors(found.signals, truth).max() <= 1e-6:
                return RECOVERED if found.exact else UNCLAIMED
            return FALSE_CLAIM if found.exact else FAILED
        error = ca.relative_errors(recover(data).signals, truth).max()
        if 1e-6 < error <= 1e-4:  # a near miss may be the solver's tolerance, so look closer
            error = ca.relative_errors(recover(data, tol=1e-10).signals, truth).max()
    except ca.ConvergenceError:
        return SOLVER_FAILURE
    return RECOVERED if error <= 1e-6 else NEAR_MISS if error <= 1e-4 else FAILED


def _trial_of_many(setting: Setting, seed: int) -> str:
    """Separate recovery ends at the first sensor that is seen to fail."""
    J, n = len(setting.m), setting.n
    truth = well_separated(J, n, 10, 1, seed)
    data = ca.subsample(truth.signals, setting.m, seed)
    if setting.mode != "many-separate":
        return _judge(truth, data, J**0.5 if setting.mode == "many-weighted" else 1.0)
    outcome = RECOVERED
    for own, sensor in zip(truth.innovations, data._sensors, strict=True):
        letter = _judge(ca.Ensemble(n, truth.common, [own])._unshared(), gather([sensor]), 1.0)
        if letter in (FAILED, UNDERCUT):
            return letter
        outcome = outcome if letter == RECOVERED else letter
    return outcome


def _judge(truth: ca.Ensemble, data: ca.Measurements, weight: float) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):  # of solves that take long
            found = ca.recover(data, common_weight=weight)
    except (Uncertified, ca.ConvergenceError):
        return UNDERCUT if is_undercut(truth, data, weight) else SOLVER_FAILURE
    return RECOVERED if ca.relative_errors(found.signals, truth.signals).max() <= 1e-6 else FAILED


def book_study() -> dict[Setting, int]:
    """Return the settings that the book plots, each with its number of trials."""
    plan = {Setting("joint", (m,) * J): 200 for J in (1, 4, 8, 16) for m in range(5, 36)}
    plan |= {Setting("separate", (m,) * 4): 200 for m in range(5, 36)}
    # Two more rows for the success map.
    plan |= {Setting("joint", (m,) * 2): 100 for m in range(5, 25)}
    plan |= {Setting("joint", (m,) * 32): 25 for m in range(5, 25)}
    # A fixed total, of which the first sensor takes more and more.
    for total in (48, 56):
        for poor in range(6, total // 4):
            plan[Setting("joint", (total - 3 * poor, poor, poor, poor))] = 200
    return plan


def reweighting_study() -> dict[Setting, int]:
    """Return the settings of reweighting beside the paper's curves, and of its parts for J = 4."""
    plan: dict[Setting, int] = {}
    for J, first, last in (1, 8, 20), (4, 5, 16), (8, 5, 14), (16, 5, 14):
        trials = 200 if J == 4 else 100
        plan |= {Setting("reweighted", (m,) * J): trials for m in range(first, last + 1)}
    for mode in "weighted", "rounds", "search":
        plan |= {Setting(mode, (m,) * 4): 200 for m in range(7, 15)}
    return plan | {Setting("patient", (8,) * 4): 200}


def many_study() -> dict[Setting, int]:
    """Return the settings around the middle of each curve, as J grows on a long record."""
    ranges = {  # of m: separately, at weight 1, and at weight √J
        1: (range(52, 77, 6), (), ()),
        4: (range(60, 85, 8), range(20, 41, 4), range(18, 34, 3)),
        16: (range(68, 93, 8), range(16, 33, 4), range(8, 17, 2)),
        64: (range(72, 97, 8), range(10, 23, 4), (5, 6, 7, 8, 10)),
        250: (range(80, 97, 8), range(8, 15, 2), range(6, 13, 2)),
        1000: (range(76, 101, 8), range(8, 15, 2), range(8, 15, 2)),
    }
    return {
        Setting(f"many-{mode}", (m,) * J, 2048): 20 if J < 100 else 10
        for J, by_mode in ranges.items()
        for mode, counts in zip(("separate", "joint", "weighted"), by_mode, strict=True)
        for m in counts
    }
