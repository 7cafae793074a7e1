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

# Its paragraphs, bullets and rows of tables.
PASSAGES = re.split(r"\n\n|\n(?=[-*|] )", (ROOT / "README.md").read_text("utf-8"))
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def numbers(text):
    """Those in some text, apart from the numbers of chapters."""
    text = re.sub(r"Chapters?\s+\d+", "", text).replace("none", "0")
    found = re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?", text)
    return {float(number.replace(",", "")) for number in found}


def told(keyword):
    """The numbers of each passage of the README that holds this word."""
    return [numbers(passage) for passage in PASSAGES if keyword in passage.lower()]


def stored(mode, m):
    """The study's successes and trials, for 4 sensors and 40 instants."""
    wanted = [mode, "4", str(m), "40"]
    name = "reweighting" if mode == "reweighted" else "success"
    with open(ROOT / f"book/data/{name}.csv") as file:
        (row,) = [r for r in csv.DictReader(file) if [r[k] for k in ("mode", *"Jmn")] == wanted]
    return {row["outcomes"].count("R"), len(row["outcomes"])}


@pytest.mark.parametrize(
    ("keyword", "mode", "m"), [("separate", "separate", 14), ("reweight", "reweighted", 8)]
)
def test_the_success_rates_are_the_studys(keyword, mode, m):
    figures = {m, *stored(mode, m), *stored("joint", m)}
    assert any(figures <= passage for passage in told(keyword)), figures


def test_the_speed_ratios_are_the_benchmarks():
    runs = json.loads((ROOT / "book/data/benchmark.json").read_text())["solvers"]
    ratios = {run["J"]: round(run["ratio"]) for run in runs if run["solver"] == "scs"}
    figures = {Size(4).m, 4, ratios[4], 16, ratios[16]}
    assert any(figures <= passage for passage in told("scs")), figures


def test_the_thousand_sensors_are_the_benchmarks():
    run = json.loads((ROOT / "book/data/benchmark.json").read_text())["thousand"]
    figures = {1000, round(run["ratio"], 1), round(run["megabytes"])}
    assert any(figures <= passage for passage in told("--thousand")), figures


def test_the_gap_is_the_packages():
    (gap,) = {number for passage in told("gap") for number in passage if 0 < number < 1e-3}
    data = ca.subsample(ca.random_ensemble(2, 16, 2, 1).signals, m=6)
    default, stated = (ca.recover(data, solver="ipm", tol=tol) for tol in (None, gap))
    assert default.gap == stated.gap <= gap


@pytest.mark.parametrize(
    ("keyword", "options", "too_long"),
    [("noisy", {"noise": 0.1}, 654_321), ("semidefinite", {"solver": "ipm"}, 4321)],
)
def test_the_limits_are_the_packages(keyword, options, too_long):
    def numbers_in_refusal(n):
        with pytest.raises(ValueError) as refusal:
            ca.recover(np.exp(1j * np.arange(n)), **options)
        return numbers(str(refusal.value))

    in_both = numbers_in_refusal(too_long) & set().union(*told(keyword))
    limit = max(number for number in in_both if number < too_long)
    assert limit in numbers_in_refusal(int(limit) + 1)


def test_the_supported_systems_are_those_that_the_pins_are_tried_for():
    def names(text):
        """Words with a capital or a digit, such as macOS, 3.11 and x86-64."""
        return {word.rstrip(".") for word in re.findall(r"\w*[A-Z\d][\w.-]*", text)}

    assert any(names(SUPPORTED) <= names(passage) for passage in PASSAGES)
    for path in (
        *MANUAL,
        ROOT / "book/teaching.md",
        ROOT / "coursekit/downloads/readmes/install.md",
    ):
        named = set(
            re.findall(r"Python (3\.\d+) (?:to|or) (\w+(?:\.\d+)?)", path.read_text("utf-8"))
        )
        assert named <= {(PYTHONS[0], PYTHONS[-1])}, path


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))  # markup shown as code is no link
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', prose)
    for name, fragment in links:
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if fragment:
            assert f"# {fragment.replace('-', ' ')}\n" in target.read_text("utf-8").lower()
