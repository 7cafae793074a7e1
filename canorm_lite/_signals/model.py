"""The signal model: atoms, sums of tones, and ensembles with a common part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input.read import as_rows


def atoms(frequencies: ArrayLike, n: int) -> np.ndarray:
    """Return the atoms ``a(f)[t] = exp(2πi f t)`` for t from 0 to n-1, f in cycles per sample.

    Returns
    -------
    array of shape (n, k) for k frequencies, or (n,) for a single one

    Examples
    --------
    >>> np.allclose(ca.atoms(0.25, 4), [1, 1j, -1, -1j])
    True
    """
    f, n = real(frequencies, "frequencies"), _checks.whole(n, "n", 1)
    _checks.array_size(n * max(f.size, 1), "the atoms")
    return atoms_at(f, np.arange(n))


def atoms_at(frequencies: np.ndarray, instants: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.multiply.outer(instants, frequencies))


def synthesise(frequencies: np.ndarray, amplitudes: np.ndarray, n: int) -> np.ndarray:
    """Return ``Σ_k c_k a(f_k)`` for arrays of shape (..., k), without forming the atoms.

    Writing t = coarse + fine splits each atom into two factors of length √n.
    """
    stride = math.isqrt(n - 1) + 1
    turn = 2j * np.pi * frequencies
    coarse = np.exp(np.arange(0, n, stride)[:, None] * turn[..., None, :])
    fine = np.exp(turn[..., None] * np.arange(stride))
    signals = amplitudes[..., None, :] * coarse @ fine
    return signals.reshape(*frequencies.shape[:-1], -1)[..., :n]


def circular_distance(f: ArrayLike, g: ArrayLike) -> np.ndarray:
    """Return the distance between frequencies around the circle, from 0 to 1/2.

    Returns
    -------
    array of the shape to which `f` and `g` broadcast

    Examples
    --------
    >>> print(ca.circular_distance(0.95, [0.05, 0.45]).round(2))
    [0.1 0.5]
    """
    difference = real(f, "f") - real(g, "g")
    return np.abs(difference - np.round(difference))


def distance_to(rows: np.ndarray, f: np.ndarray, others: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Return the distance from each f to the nearest g in the same row; 1 or more if none is."""
    line = 4 * others + wrap(g)  # the circles are cut open, and laid end to end well apart
    line = np.sort(np.concatenate([line - 1, line, line + 1, [-np.inf, np.inf]]))
    at = 4 * rows + wrap(f)
    right = np.searchsorted(line, at)
    return np.minimum(line[right] - at, at - line[right - 1])


def wrap(frequencies: np.ndarray) -> np.ndarray:
    """Reduce to [0, 1). Twice, because -1e-20 % 1 rounds up to 1."""
    return frequencies % 1.0 % 1.0


@dataclass(frozen=True, eq=False, init=False)
class Tones:
    """A sum of tones, ``Σ_k amplitudes[k] · a(frequencies[k])``. ``len`` counts them.

    The `frequencies` are kept sorted, in [0, 1), and the complex `amplitudes` in the same order.
    """

    frequencies: np.ndarray
    amplitudes: np.ndarray

    def __init__(self, frequencies: ArrayLike, amplitudes: ArrayLike) -> None:
        f = wrap(np.atleast_1d(real(frequencies, "frequencies")))
        c = np.atleast_1d(_checks.numbers(amplitudes, "amplitudes")).astype(complex)
        if f.ndim != 1 or f.shape != c.shape:
            raise ValueError(
                f"frequencies and amplitudes must be lists of one length; got shapes {f.shape} "
                f"and {c.shape}"
            )
        order = np.argsort(f, kind="stable")
        object.__setattr__(self, "frequencies", _checks.frozen(f[order]))
        object.__setattr__(self, "amplitudes", _checks.frozen(c[order]))

    def signal(self, n: int) -> np.ndarray:
        """Return the first `n` samples of the sum.

        Returns
        -------
        complex array of shape (n,)

        Examples
        --------
        >>> print(ca.Tones([0, 0.5], [2, 1]).signal(4).real)
        [3. 1. 3. 1.]
        """
        _checks.array_size(_checks.whole(n, "n", 1), "the signal")
        return synthesise(self.frequencies, self.amplitudes, int(n))

    def paired(self) -> "Tones":
        """Merge the tones at f and 1 - f, as suits a real signal.

        Returns
        -------
        Tones
            With f in [0, 1/2] and the same real part, a sum of ``|c| cos(2π f t + arg c)``.

        Examples
        --------
        >>> cosine = ca.Tones([0.25, 0.75], [1, 1]).paired()
        >>> print(cosine.frequencies, cosine.amplitudes)
        [0.25] [2.+0.j]
        """
        f, c = self.frequencies, self.amplitudes
        upper = f > 0.5
        folded = Tones(np.where(upper, 1 - f, f), np.where(upper, c.conj(), c))
        first = np.flatnonzero(np.diff(folded.frequencies, prepend=-1) > 1e-9)
        return Tones(folded.frequencies[first], np.add.reduceat(folded.amplitudes, first))

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        shown = ", ".join(f"{f:.4f}" for f in self.frequencies[:6])
        more = ", ..." if len(self) > 6 else ""
        return f"Tones({len(self)} at f = {shown}{more})" if shown else "Tones(none)"


def grouped(group: np.ndarray, f: np.ndarray, c: np.ndarray, groups: int) -> list[Tones]:
    """Deal a solver's tones into numbered groups. They need no checking, which saves time."""
    f = wrap(np.where(np.abs(f - np.round(f)) < 1e-13, 0.0, f))  # 0, and not 0.999...
    order = np.lexsort((f, group))
    f, c = _checks.frozen(f[order]), _checks.frozen(c[order])
    dealt = [object.__new__(Tones) for _ in range(groups)]
    ends = np.searchsorted(group[order], np.arange(groups + 1)).tolist()
    for tones, (start, end) in zip(dealt, pairwise(ends), strict=True):
        vars(tones).update(frequencies=f[start:end], amplitudes=c[start:end])
    return dealt


@dataclass(frozen=True, eq=False)
class Ensemble:
    """J signals of length `n`: each is the `common` Tones plus one of the J `innovations`."""

    n: int
    common: Tones
    innovations: Sequence[Tones]

    def __post_init__(self) -> None:
        _checks.whole(self.n, "n", 1)
        parts = tuple(self.innovations) if np.iterable(self.innovations) else ()
        if not parts or not all(isinstance(part, Tones) for part in (self.common, *parts)):
            raise ValueError("common must be Tones, and innovations a list of one Tones per sensor")
        object.__setattr__(self, "innovations", parts)

    @property
    def J(self) -> int:
        """The number of sensors."""
        return len(self.innovations)

    @property
    def signals(self) -> np.ndarray:
        """The complex (J, n) array whose row j is ``z_c + z_j``."""
        _checks.array_size(self.J * self.n, "the signals")
        return self.common.signal(self.n) + np.array([z.signal(self.n) for z in self.innovations])

    def _unshared(self) -> "Ensemble":
        """With one sensor nothing is shared, so every tone counts as an innovation."""
        f = np.append(self.common.frequencies, self.innovations[0].frequencies)
        c = np.append(self.common.amplitudes, self.innovations[0].amplitudes)
        return Ensemble(self.n, Tones([], []), [Tones(f, c)]) if self.J == 1 else self

    def __repr__(self) -> str:
        return f"Ensemble(J={self.J}, n={self.n}, {count_tones(self.common, self.innovations)})"


def count_tones(common: Tones, innovations: Sequence[Tones]) -> str:
    return f"{len(common)} common and {sum(map(len, innovations))} innovation tones"


def relative_errors(found: ArrayLike, true: ArrayLike) -> np.ndarray:
    """Return ``‖found[j] - true[j]‖ / ‖true[j]‖`` for each row of two (J, n) arrays.

    Returns
    -------
    array of shape (J,)
        Where the true signal is zero, the error is 0 if the found one is too, and else infinite.

    Examples
    --------
    >>> print(ca.relative_errors([[3, 4], [0, 1]], [[3, 4], [0, 2]]))
    [0.  0.5]
    """
    found, true = as_rows(found, "found"), as_rows(true, "true")
    if found.shape != true.shape:
        raise ValueError(f"found has shape {found.shape} but true has shape {true.shape}")
    error, length = np.linalg.norm(found - true, axis=1), np.linalg.norm(true, axis=1)
    return np.divide(error, length, out=np.where(error > 0, np.inf, 0.0), where=length > 0)


def real(value: ArrayLike, name: str) -> np.ndarray:
    array = _checks.numbers(value, name)
    if np.iscomplexobj(array):
        raise ValueError(f"{name} must be real")
    return array
