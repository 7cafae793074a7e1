"""Find names that code uses and never sets, without running it."""

import subprocess
import sys


def assert_all_defined(*paths):
    """`paths` are scripts, notebooks, or folders of them."""
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    done = subprocess.run([*command, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
