"""Run trials on any executor, keeping each outcome on disk as soon as it is known."""

import csv
import sqlite3
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

import canorm_lite as ca

from .trials import RECOVERED, SOLVER_FAILURE, Setting, run_trial

Case = TypeVar("Case")

COLUMNS = ["mode", "n", "J", "m", "first_seed", "trials", "recovered", "unsolved", "outcomes"]


def run(
    plan: Mapping[Case, int],
    executor: Executor,
    journal: Path,
    trial: Callable[[Any, int], str] | None = None,
    in_flight: int = 256,
) -> dict[Case, str]:
    """Run the trials of `plan` that `journal` lacks, and join each setting's outcomes.

    Trial k of a setting is ``trial(setting, k)``, which by default returns a letter.

    The journal is an SQLite file with one row for each finished trial. A row is written whole or
    not at all, and never twice, so a run can be killed at any moment and started again.
    """
    function: Callable[..., str] = trial or run_trial
    journal.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(journal, timeout=60)) as db:
        db.execute("CREATE TABLE IF NOT EXISTS done (trial TEXT PRIMARY KEY, outcome TEXT)")
        done = dict(db.execute("SELECT trial, outcome FROM done"))
        # Trial by trial rather than setting by setting, so that the progress bar is honest.
        todo = [
            (setting, k)
            for k in range(max(plan.values()))
            for setting, trials in plan.items()
            if k < trials and _key(setting, k) not in done
        ]
        total, waiting = sum(plan.values()), iter(todo)
        running: dict[Future[str], str] = {}
        with tqdm(total=total, initial=total - len(todo), unit="trial", smoothing=0) as progress:
            try:
                while True:
                    for job in islice(waiting, in_flight - len(running)):
                        running[executor.submit(function, *job)] = _key(*job)
                    if not running:
                        break
                    ended = wait(running, return_when=FIRST_COMPLETED).done
                    rows = [(running[f], f.result()) for f in ended if f.exception() is None]
                    with db:  # one commit for all, as a commit can take longer than a trial
                        db.executemany("INSERT OR IGNORE INTO done VALUES (?, ?)", rows)
                    progress.update(len(rows))
                    for future in ended:  # a trial's error is raised once the others are kept
                        done[running.pop(future)] = future.result()
            finally:
                for future in running:
                    future.cancel()
    return {s: "".join(done[_key(s, k)] for k in range(trials)) for s, trials in plan.items()}


def write_csv(outcomes: Mapping[Setting, str], path: Path) -> None:
    """Write one row for each setting. The old file stays whole until the new one is."""
    draft = path.with_name(path.name + ".part")
    with draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for s, letters in outcomes.items():
            m = s.m[0] if len(set(s.m)) == 1 else " ".join(map(str, s.m))
            counts = len(letters), letters.count(RECOVERED), letters.count(SOLVER_FAILURE)
            writer.writerow([s.mode, s.n, len(s.m), m, s.first_seed, *counts, letters])
    draft.replace(path)


def journal_of(script: str) -> Path:
    """Name a study's journal after its code and the package's, so that no other is resumed."""
    sources = [path := Path(script).resolve(), *sorted(Path(ca.__file__).parent.rglob("*.py"))]
    version = zlib.crc32(b"".join(source.read_bytes() for source in sources))
    return path.parent.parent / f".cache/study/{path.stem}-{version:08x}.sqlite"


def _key(setting: object, trial: int) -> str:
    return f"{setting} {trial}"
