"""The package, installed outside the checkout, runs the README's example."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT


def run(*command, cwd):
    done = subprocess.run(
        command,
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.installs
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_readmes_example_runs_once_installed(tmp_path, route):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "canorm_lite", source / "canorm_lite")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
        (package,) = (source / "dist").glob("*.whl")
    elif shutil.which("git"):
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            run(*git, *step, cwd=source)
        package = f"git+{source.as_uri()}"
    else:
        pytest.skip("git is not installed")

    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-compile",
        package,
        cwd=tmp_path,
    )
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    output = run(python, "-I", "-X", "utf8", "-c", example + "print(ca.__file__)", cwd=tmp_path)

    joint, separate = map(float, re.findall(r"error: +(\S+)", output))
    assert joint < 1e-6 and separate > 0.01
    assert "optimal, and unique" in output and "site-packages" in output
