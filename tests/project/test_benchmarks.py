"""The profile names private functions, so a renaming can break the benchmark at its very end."""

import pytest

from benchmarks import cases


@pytest.mark.parametrize("solver", cases.STAGES)
def test_the_profile_finds_every_stage(solver):
    shares = cases.profile(solver)
    assert all(shares[stage] > 0 for stage in cases.STAGES[solver])
