"""The package works on the lowest versions that pyproject.toml allows."""

import os
import subprocess
import sys
import tomllib

import pytest

from tools import environment

from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = [PROJECT["optional-dependencies"][extra] for extra in ("files", "plots", "scs")]
NEEDS = [*PROJECT["dependencies"], *(need for extra in EXTRAS for need in extra)]
TESTS = ["read_csv", "read_times", "frames", "plots", "norms"]  # they lean most on the libraries


def run(*command):
    variables = os.environ | environment.index_for_uv(environment.pip_settings())
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.installs
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the lowest versions lack its wheels")
def test_the_package_works_on_the_lowest_versions(tmp_path):
    uv = [sys.executable, "-m", "uv"]
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    install = [*uv, "pip", "install", "--no-config", "--python", python, "--only-binary=:all:"]
    run(*uv, "venv", "--no-project", "--python", sys.executable, tmp_path / "env")
    run(*install, "--resolution=lowest-direct", *(need for need in NEEDS if ">=" in need))
    run(*install, *NEEDS, "pytest", "hypothesis", "xarray")  # which keeps what is there

    check = "import numpy, pandas; print(numpy.__version__, pandas.__version__)"
    for name, version in zip(["numpy", "pandas"], run(python, "-c", check).split(), strict=True):
        assert f"{name}>={version.rpartition('.')[0]}" in NEEDS
    files = [f"tests/package/test_{name}.py" for name in TESTS]
    options = ["--noconftest", "-o", "addopts=--import-mode=importlib", "-m", "not slow"]
    run(python, "-m", "pytest", *options, *files)
