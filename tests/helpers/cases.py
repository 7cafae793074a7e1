"""Seeded complex data for the package's tests."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import canorm_lite as ca


def seeded(examples=20):
    """Run a test on generators with varied, reproducible seeds."""

    def decorate(test):
        generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
        quick = settings(max_examples=examples, deadline=None, derandomize=True, database=None)
        return quick(given(rng=generators)(test))

    return decorate


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def holed(rng, J=3, n=10):
    """Complex signals with no structure at all, about half of them missing."""
    array = gaussian(rng, J, n)
    array[:, 1:][rng.random((J, n - 1)) < 0.5] = np.nan
    return array


def draw(J=3, n=24, m=16, seed=0, s_common=2, s_innovation=1):
    truth = ca.random_ensemble(J, n, s_common, s_innovation, seed)
    return truth, ca.subsample(truth.signals, m, seed)


def worst_error(result, signals):
    return ca.relative_errors(result.signals, signals).max()


def from_tones(result):
    return ca.Ensemble(result.data.n, result.common, result.innovations).signals


def fine_maximum(q):
    """The largest |Q| on a million points: slow, and independent of the package."""
    return np.abs(np.fft.fft(q, 2**20)).max()


def silence_cholesky(monkeypatch):
    """Make it return NaN instead of raising, as in the browser. The list fills with failures."""
    factor, failures = np.linalg.cholesky, []

    def silent(matrices):
        try:
            return factor(matrices)
        except np.linalg.LinAlgError:
            failures.append(matrices)
            return np.full_like(matrices, np.nan)

    monkeypatch.setattr(np.linalg, "cholesky", silent)
    return failures
