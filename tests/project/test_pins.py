"""The pins agree with pyproject.toml and with each other."""

import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tools import environment, pins
from tools.environment import PINS, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def pinned(group):
    return [Requirement(line) for line in (ROOT / PINS[group]).read_text().splitlines()[2:]]


def versions(group):
    return {(pin.name, next(iter(pin.specifier)).version) for pin in pinned(group)}


def direct(entries):
    for entry in entries:
        if isinstance(entry, dict):
            yield from direct(PROJECT["dependency-groups"][entry["include-group"]])
        elif (wanted := Requirement(entry)).name == PROJECT["project"]["name"]:
            yield from direct(PROJECT["project"]["dependencies"])
            for extra in wanted.extras:
                yield from direct(PROJECT["project"]["optional-dependencies"][extra])
        else:
            yield wanted


@pytest.mark.parametrize("group", PROJECT["dependency-groups"])
def test_the_pins_cover_the_group_and_agree_with_the_tests_pins(group):
    for wanted in direct(PROJECT["dependency-groups"][group]):
        found = [v for name, v in versions(group) if name == canonicalize_name(wanted.name)]
        assert found and all(v in wanted.specifier for v in found), "Run python tasks.py pin."
    assert versions(group) <= versions("dev")


def test_building_the_book_installs_no_jupyterlab_dask_or_linter():
    assert not {pin.name for pin in pinned("book")} & {"jupyterlab", "dask", "ruff", "mypy"}


@pytest.mark.installs
def test_the_pins_have_wheels_for_the_oldest_python(monkeypatch):
    """`python tasks.py pin` tries all the supported Pythons and platforms, which takes minutes."""
    monkeypatch.setattr(environment, "PYTHON", sys.executable)
    assert pins.why_not(environment.PYTHONS[0], pins.PLATFORMS[0]) == ""
    assert "No solution" in pins.why_not("3.10", pins.PLATFORMS[0])


def test_requirements_txt_installs_the_book_the_notebooks_and_the_package():
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    assert {f"-r {PINS['book']}", f"-r {PINS['lab']}", "-e ."} <= set(lines)
    names = {pin.name for group in ("book", "lab") for pin in pinned(group)}
    assert names >= {"jupyter-book", "jupyterlab", "ipywidgets"}
