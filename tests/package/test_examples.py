"""The examples in the docstrings."""

import doctest

import pytest

import canorm_lite as ca


@pytest.mark.parametrize("function", [ca.recover, ca.recover_separately, ca.fit_tones, ca.read_csv])
def test_the_example_gives_what_it_shows(function):
    (example,) = doctest.DocTestFinder().find(function, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
