"""The study's runner, and the outcomes that the book ships."""

import csv
import os
import signal
import sqlite3
import subprocess
import sys
import time
import zlib
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pytest

import canorm_lite as ca
from studies import many, runner, trials
from studies.executors import dask_cluster
from studies.trials import Setting

from helpers import ROOT
from helpers.cases import seeded

PLAN = {Setting(mode, (m, m), n=16): 40 for mode in ("joint", "separate") for m in (11, 14)}
OPTIONS = ["--J", "2", "--m", "11", "14", "--n", "16", "--trials", "40", "--separate"]


def read(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    outcomes = {}
    for row in rows:
        m = [int(count) for count in row["m"].split()]
        setting = Setting(row["mode"], tuple(m * (int(row["J"]) // len(m))), int(row["n"]))
        letters = outcomes[setting] = row["outcomes"]
        counts = [setting.first_seed, len(letters), letters.count("R"), letters.count("?")]
        assert [
            int(row[key]) for key in ("first_seed", "trials", "recovered", "unsolved")
        ] == counts
    return outcomes


@pytest.fixture(scope="module")
def expected():
    outcomes = {s: "".join(trials.run_trial(s, k) for k in range(40)) for s in PLAN}
    assert {"R", "f"} <= set("".join(outcomes.values()))
    return outcomes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "plan", "replayed"),
    [("success", trials.book_study(), 25), ("reweighting", trials.reweighting_study(), 12)],
)
def test_stored_trials_come_out_the_same(name, plan, replayed):
    stored = read(ROOT / f"book/data/{name}.csv")
    assert {s: len(letters) for s, letters in stored.items()} == plan
    rng = np.random.default_rng(0)
    mixed = [s for s, letters in stored.items() if "R" in letters and "f" in letters]
    for index in rng.choice(len(mixed), replayed, replace=False):
        letters = stored[mixed[index]]
        for outcome in "Rf":
            k = int(rng.choice([k for k, letter in enumerate(letters) if letter == outcome]))
            assert trials.run_trial(mixed[index], k) == outcome, (mixed[index], k)


@pytest.mark.slow
def test_stored_trials_of_many_sensors_come_out_the_same():
    stored = read(ROOT / "book/data/many.csv")
    assert {s: len(letters) for s, letters in stored.items()} == trials.many_study()
    for mode in trials.MANY:
        tried = [(s, letters) for s, letters in stored.items() if (s.mode, len(s.m)) == (mode, 16)]
        for (setting, letters), outcome in (tried[0], "c"), (tried[-1], "R"):
            assert trials.run_trial(setting, letters.index(outcome)) == outcome, setting


@pytest.mark.slow
@seeded(12)
def test_a_rival_is_found_only_if_the_optimum_undercuts_the_truth(rng):
    seed, weight = int(rng.integers(10**6)), rng.choice([1.0, 2.0])
    truth = many.well_separated(4, 48, 3, 1, seed)
    data = ca.subsample(truth.signals, int(rng.choice([4, 6, 7, 8, 16])), seed)
    own = sum(np.abs(z.amplitudes).sum() for z in truth.innovations)
    cost = own + weight * np.abs(truth.common.amplitudes).sum()
    saving = 1 - ca.recover(data, common_weight=weight, solver="ipm").norm / cost
    assert saving > 1e-8 if many.is_undercut(truth, data, weight) else saving < 1e-2


def test_a_refusal_is_not_a_failed_recovery(monkeypatch):
    def refuse(data, common_weight):
        raise trials.Uncertified("no optimum")

    monkeypatch.setattr(ca, "recover", refuse)
    letters = [trials.run_trial(Setting("many-weighted", (m,) * 4, 256), 0) for m in (10, 60)]
    assert letters == ["c", "?"]


def finished(journal):
    with suppress(sqlite3.Error), closing(sqlite3.connect(journal)) as db:
        return db.execute("SELECT count(*) FROM done").fetchone()[0]
    return 0


# The command, held up after five trials of each setting until a file appears. It is then stopped
# at a known point, however fast the processor or slow the disk.
HELD_UP = """
import pathlib, time
from studies import runner, trials
from studies.__main__ import main

def run_trial(setting, k):
    while k >= 5 and not pathlib.Path(__file__).with_name("go").exists():
        time.sleep(0.01)
    return trials.run_trial(setting, k)

if __name__ == "__main__":
    runner.run_trial = run_trial
    main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_study_resumes_on_other_workers(tmp_path, expected, how):
    out = tmp_path.resolve() / "out.csv"
    journal = ROOT / ".cache/study" / f"{zlib.crc32(bytes(out)):08x}.sqlite"
    options = [*OPTIONS, "--out", out, "--workers"]
    (tmp_path / "held_up.py").write_text(HELD_UP)
    first = subprocess.Popen(
        [sys.executable, tmp_path / "held_up.py", *options, "1"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    deadline = time.monotonic() + 120
    while finished(journal) < 20 and first.poll() is None and time.monotonic() < deadline:
        time.sleep(0.01)
    first.send_signal(getattr(signal, how))
    if how == "SIGINT":  # Ctrl-C lets a worker finish what it has begun
        (tmp_path / "go").touch()
    _, errors = first.communicate(timeout=120)  # returns only once the workers are gone too
    assert finished(journal) == 20 and not out.exists() and b"Traceback" not in errors

    command = [sys.executable, "-m", "studies", *options, "2"]
    second = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    assert b" 20/160" in second.stderr.split(b"\r")[1]
    assert read(out) == expected and not journal.exists()


class Instant(Executor):
    """Has every trial finished at once, and loses the worker of those that it is told to."""

    def __init__(self, lost=()):
        self.lost = lost

    def submit(self, function, setting, k):
        future = Future()
        if k in self.lost:
            future.set_exception(OSError("a worker was lost"))
        else:
            future.set_result("R")
        return future


def test_trials_that_finish_together_wait_for_the_disk_once(tmp_path):
    runner.run(PLAN, Instant(), tmp_path / "journal")
    commits = int.from_bytes((tmp_path / "journal").read_bytes()[24:28], "big")  # SQLite's count
    assert (finished(tmp_path / "journal"), commits) == (160, 2)  # the table, then its rows


def test_a_lost_worker_costs_no_finished_trial(tmp_path):
    with pytest.raises(OSError, match="was lost"):
        runner.run(PLAN, Instant(lost=range(10)), tmp_path / "journal")
    assert finished(tmp_path / "journal") == 120


@pytest.mark.slow
def test_dask_gives_the_same_outcomes(tmp_path, expected):
    with dask_cluster("", workers=2) as executor:
        assert runner.run(PLAN, executor, tmp_path / "journal") == expected


def test_a_solver_failure_is_not_a_failed_recovery(tmp_path, monkeypatch):
    recover = ca.recover
    monkeypatch.setattr(ca, "recover", lambda data: recover(data, max_iterations=1))
    setting = Setting("joint", (9, 12), n=16)
    with ThreadPoolExecutor(2) as executor:
        outcomes = runner.run({setting: 3}, executor, tmp_path / "journal")
    runner.write_csv(outcomes, tmp_path / "out.csv")
    assert read(tmp_path / "out.csv") == {setting: "???"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--trials 5", "needs --J, --m and --out"),
        ("--J 2 --m 50 --out x.csv", "from 0 to n=40"),
        ("--reweighting --m 8", "settings of its own"),
        ("--many --reweighting", "not allowed with"),
        ("--workers 0", "above 0"),
        ("--out nowhere/x.csv", "folder that exists"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    command = [sys.executable, "-m", "studies", *options.split()]
    refused = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert refused.returncode == 2 and cause in refused.stderr
