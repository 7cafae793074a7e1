"""What several files of tests share. Fixtures are in tests/conftest.py."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
