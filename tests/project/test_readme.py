"""The README's figures are those of the data and the code, and the docs' links lead somewhere."""

import csv
import json
import re

import numpy as np
import pytest

import canorm_lite as ca
from benchmarks.cases import Size
from tools.environment import PYTHONS, SUPPORTED

from helpers import ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").split())
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def numbers(sentence):
    """The numbers that stand in the README where this has a #."""
    found = re.search(re.escape(sentence).replace(r"\#", r"(\d[\d,]*(?:e-\d+)?)"), README)
    return [float(number.replace(",", "")) for number in found.groups()]


def stored(mode, J, m, n):
    """The study's successes and trials."""
    wanted = [mode, *(f"{number:.0f}" for number in (J, m, n))]
    name = "reweighting" if mode == "reweighted" else "success"
    with open(ROOT / f"book/data/{name}.csv") as file:
        (row,) = [r for r in csv.DictReader(file) if [r[k] for k in ("mode", *"Jmn")] == wanted]
    return row["outcomes"].count("R"), len(row["outcomes"])


def test_the_success_rates_are_the_studys():
    J, m, n, joint, trials, separate = numbers(
        "# sensors with # of # samples each are recovered exactly in # of # trials jointly, "
        "and in # separately"
    )
    assert [stored(mode, J, m, n) for mode in ("joint", "separate")] == [
        (joint, trials),
        (separate, trials),
    ]
    reweighted, trials, m, joint = numbers(
        "exact in # of # trials with only # samples each, where the CA-norm is exact in #"
    )
    assert [stored(mode, J, m, n) for mode in ("reweighted", "joint")] == [
        (reweighted, trials),
        (joint, trials),
    ]


def test_the_packages_size_is_told_to_the_nearest_few_hundred_lines():
    files = [path for path in ROOT.glob("canorm_lite/**/*.py") if path.name != "paper.py"]
    lines = sum(len(path.read_text("utf-8").splitlines()) for path in files)
    for page in "README.md", "book/api.md", "book/paper-map.md":
        (told,) = re.findall(r"about\s+([\d,]+)\s+lines", (ROOT / page).read_text("utf-8"))
        assert abs(int(told.replace(",", "")) - lines) <= 150, page


def test_the_speed_ratios_are_the_benchmarks():
    first, few, second, many = numbers(
        "# times as fast as cvxpy with SCS for # sensors, and # times for #"
    )
    runs = json.loads((ROOT / "book/data/benchmark.json").read_text())["solvers"]
    ratios = {run["J"]: round(run["ratio"]) for run in runs if run["solver"] == "scs"}
    assert (ratios[few], ratios[many]) == (first, second)
    assert numbers("At that size with # samples") == [Size(4).m]


def test_the_gap_and_the_limits_are_the_packages():
    (gap,) = numbers("a verified gap of #")
    data = ca.subsample(ca.random_ensemble(2, 16, 2, 1).signals, m=6)
    default, stated = (ca.recover(data, solver="ipm", tol=tol) for tol in (None, gap))
    assert default.gap == stated.gap <= gap

    noisy, semidefinite = map(int, numbers("n up to # if noisy and # for the semidefinite"))
    for n, options in ((noisy, {"noise": 0.1}), (semidefinite, {"solver": "ipm"})):
        with pytest.raises(ValueError, match=f"{n:,}|{n}"):
            ca.recover(np.exp(1j * np.arange(n + 1)), **options)


def test_the_supported_systems_are_those_that_the_pins_are_tried_for():
    assert SUPPORTED in README
    for path in (*MANUAL, ROOT / "book/teaching.md", ROOT / "coursekit/templates/install.md"):
        named = set(
            re.findall(r"Python (3\.\d+) (?:to|or) (\w+(?:\.\d+)?)", path.read_text("utf-8"))
        )
        assert named <= {(PYTHONS[0], PYTHONS[-1])}, path


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', page.read_text("utf-8"))
    for name, fragment in links:
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if fragment:
            assert f"# {fragment.replace('-', ' ')}\n" in target.read_text("utf-8").lower()
