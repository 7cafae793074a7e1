"""Linear algebra on stacks of small matrices. Each function acts on every matrix of its stack."""

import numpy as np


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def gram(matrices: np.ndarray) -> np.ndarray:
    """Return ``V V^T``. The copy steers NumPy to a faster routine."""
    return matrices @ matrices.mT.copy()


def kron(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    product = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), left.shape[1] * right.shape[1], -1)


def cholesky(matrices: np.ndarray) -> np.ndarray:
    """Factor as ``L L^T``, or raise LinAlgError. In a browser, NumPy returns NaN instead."""
    L = np.linalg.cholesky(matrices)
    if np.isnan(L[..., -1:, -1:].sum()):
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return L


def is_definite(matrices: np.ndarray) -> bool:
    """Tell whether all are positive definite. Cholesky is far cheaper than eigenvalues."""
    try:
        cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def add_to_diagonal(matrices: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """Add to each diagonal in place, and return the matrices."""
    np.einsum("...ii->...i", matrices)[...] += amount
    return matrices


def whitener(matrices: np.ndarray, boost: float) -> np.ndarray:
    """Return K such that ``K^T K`` is the inverse of each positive definite matrix.

    Each diagonal is first raised, in place, by the fraction `boost`.
    """
    np.einsum("...ii->...i", matrices)[...] *= 1 + boost
    return _invert_lower(cholesky(matrices))


def _invert_lower(L: np.ndarray) -> np.ndarray:
    """Invert lower triangular matrices by halves, as NumPy has no triangular solver."""
    size = L.shape[-1]
    if size <= 6:
        return np.linalg.inv(L)
    half = (size + 1) // 2
    top, bottom = _invert_lower(np.array([L[..., :half, :half], L[..., -half:, -half:]]))
    bottom = bottom[..., size % 2 :, size % 2 :]
    inverse = np.zeros(L.shape)
    inverse[..., :half, :half], inverse[..., half:, half:] = top, bottom
    inverse[..., half:, :half] = -bottom @ L[..., half:, :half] @ top
    return inverse
