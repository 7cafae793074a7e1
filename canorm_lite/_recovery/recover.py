"""Recover signals from measurements by minimising the CA-norm."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input.read import as_array, read_signals
from .._program.problem import prepare
from .._signals.measurements import Measurements, Stride, from_array, read
from .._solvers.resources import one_thread
from .._solvers.routes import Options, solve
from .._solvers.steps import ensemble
from . import debias
from .noise import NoiseChoice, chosen, cross_validate, energies, estimate
from .result import Found, Recovery

Result = TypeVar("Result", bound=Found)


def recover(
    data: Any,
    *,
    noise: ArrayLike | Literal["auto"] | None = None,
    penalty: ArrayLike | None = None,
    common_weight: float | None = None,
    debias: bool | Literal["full"] | None = None,
    solver: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
) -> Recovery:
    r"""Recover all the signals together, as common tones plus each sensor's own.

    Parameters
    ----------
    data : Measurements, array or DataFrame
        An array has shape (J, n), or (n,) for one sensor, with NaN or a mask where nothing was
        measured. A DataFrame has a row for each instant and a column for each sensor; its index
        must lie on a regular grid, or waver about one, and rows may be absent. An xarray, or a list
        of Series, is read like a DataFrame. Sub-sampled data may have n up to 100,000. The last
        resort, the semidefinite program, takes ``n <= 1024`` and ``(J+1) n² <= 4,000,000``.
    noise : float, one for each sensor, or "auto", optional
        The standard deviation of the noise in one measurement. "auto" estimates one level for all
        sensors from what fits leave over, and prints its progress if that takes long.
        Without `noise` or `penalty` the measurements are fitted exactly. So are those of a sensor
        whose level is 0, which needs the semidefinite program. Given `noise` and no `penalty`, the
        next three arguments are chosen to suit it, as Chapter 10 derives.
    penalty : float, or one for each sensor, optional
        λ itself. By default ``noise · sqrt(m_j L)``, with L such that pure noise gives a tone in
        about one record of twenty. For a general matrix, ``‖Phi_j‖_F²`` stands for m_j.
    common_weight : float, optional
        The price γ of the common part: ``sqrt(J)`` if chosen for the noise, and otherwise 1. It
        has no effect when J = 1.
    debias : bool or "full", optional
        True refits the amplitudes by least squares, which undoes the shrinkage that λ causes.
        "full" refits the frequencies too, and drops the tones that noise could explain. It keeps
        the optimum, or one sensor's share of it, where that leaves fewer than six real numbers
        measured for each tone. The default is "full" if chosen for the noise, and otherwise False.
        `norm`, `gap` and `dual` always describe the optimum before this step.
    solver : "auto", "ipm", "scs" or "scs-single"
        All solve the same problem. "auto" tries the fast routes that work on tones, and falls back
        on "ipm", the package's interior-point method. "scs" is cvxpy and SCS on J+1 blocks, and
        "scs-single" on the paper's single matrix, which suits only the smallest problems.
    tol : float, optional
        The largest relative duality gap accepted: by default 1e-8, or 1e-7 for SCS.
    max_iterations : int, optional
        By default 100 for "ipm" and 200,000 for SCS. Given with "auto", it selects "ipm".

    Returns
    -------
    Recovery
        The whole `signals`, their `common` tones and `innovations`, and the proof of the optimum.

    Raises
    ------
    ConvergenceError
        If the verified gap does not reach `tol`.
    ValueError
        If no guess is certified and the last resort is too large. It says what would help.

    Warns
    -----
    UserWarning
        If an array or table seems to hold a column of times, a stray date, a fill value such as
        -999 or an offset that dwarfs its tones, or if all its samples share a stride. Then the
        slowest aliases are chosen; given as Measurements, the same samples favour none.

    Notes
    -----
    An exact fit minimises :math:`\gamma\|z_c\|_{\mathcal A} + \sum_j \|z_j\|_{\mathcal A}` subject
    to :math:`y_j = \Phi_j(z_c + z_j)`. With noise, the constraint gives way to the added term
    :math:`\sum_j \|y_j - \Phi_j(z_c + z_j)\|^2 / (2\lambda_j)`.

    References
    ----------
    Lu et al. (2014), *Distributed Compressed Sensing off the Grid*.

    Bhaskar, Tang and Recht (2013), *Atomic Norm Denoising*, for the problem with noise.

    Examples
    --------
    Four sensors share four tones, and each keeps 14 of its 40 samples.

    >>> truth = ca.random_ensemble(J=4, n=40, s_common=4, s_innovation=2, seed=0)
    >>> result = ca.recover(ca.subsample(truth.signals, m=14, seed=0))
    >>> len(result.common), [len(own) for own in result.innovations]
    (4, [2, 2, 2, 2])
    >>> print(ca.relative_errors(result.signals, truth.signals).max() < 1e-6)
    True
    """
    weight = weight_of(common_weight)
    options = Options(noise, penalty, weight, debias, solver, tol, max_iterations)
    return recover_by(_optimum, data, options)


def recover_separately(
    data: Any,
    *,
    noise: ArrayLike | Literal["auto"] | None = None,
    penalty: ArrayLike | None = None,
    common_weight: float | None = None,
    debias: bool | Literal["full"] | None = None,
    solver: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
) -> Recovery:
    """Recover each signal from its own measurements alone, by minimising its atomic norm.

    The arguments are those of `recover`. Every tone is an innovation, so `common_weight` has no
    effect.

    Returns
    -------
    Recovery
        As from `recover`, with no `common` tones. Its `norm` and `iterations` are sums over the
        sensors, and its `gap` is the largest of theirs.

    References
    ----------
    Tang, Bhaskar, Shah and Recht (2013), *Compressed Sensing Off the Grid*.

    Examples
    --------
    Each sensor must find all six of its tones, so it needs more samples than in `recover`.

    >>> truth = ca.random_ensemble(J=4, n=40, s_common=4, s_innovation=2, seed=0)
    >>> result = ca.recover_separately(ca.subsample(truth.signals, m=30, seed=0))
    >>> len(result.common), [len(own) for own in result.innovations]
    (0, [6, 6, 6, 6])
    >>> print(ca.relative_errors(result.signals, truth.signals).max() < 1e-6)
    True
    """
    weight_of(common_weight)
    options = Options(noise, penalty, np.inf, debias, solver, tol, max_iterations)
    return recover_by(_optimum, data, options)


def atomic_norm(x: ArrayLike, *, solver: str = "auto") -> float:
    """Return the least ``Σ |c_k|`` over all ways to write `x`, of shape (n,), as a sum of tones.

    Returns
    -------
    float, to a relative gap of 1e-8, or 1e-7 with SCS

    References
    ----------
    Chandrasekaran et al. (2012), *The Convex Geometry of Linear Inverse Problems*.

    Examples
    --------
    >>> round(ca.atomic_norm(ca.Tones([0.1, 0.6], [2, 3j]).signal(16)), 6)
    5.0
    """
    signal = as_array(x, "x")
    if signal.ndim != 1:
        raise ValueError(f"x must have shape (n,); got {signal.shape}. For (J, n) use ca_norm.")
    return ca_norm(signal, solver=solver)


def ca_norm(signals: ArrayLike, *, common_weight: float = 1.0, solver: str = "auto") -> float:
    """Return the least ``γ ‖z_c‖_A + Σ_j ‖z_j‖_A`` over all splits ``signals[j] = z_c + z_j``.

    The arguments are as for `recover`, which gives the source, but no sample may be missing.

    Returns
    -------
    float, as accurate as `atomic_norm`

    Examples
    --------
    A tone that three sensors share is paid for once.

    >>> round(ca.ca_norm([2 * ca.atoms(0.1, 16)] * 3), 6)
    2.0
    """
    weight = _checks.positive(common_weight, "common_weight")
    problem = prepare(from_array(read_signals(signals, "signals")[0]), 0.0, weight)
    return solve([problem], Options(solver=solver)).step().upper


def choose_noise(
    data: Any,
    candidates: ArrayLike | None = None,
    folds: int = 4,
    seed: int = 0,
    separately: bool = False,
) -> NoiseChoice:
    """Choose the `noise` to pass to `recover`, by cross-validation.

    Each sensor's measurements are dealt at random into `folds` parts, and each part is held out
    once for each of the `candidates`. By default those are four levels, from a little below
    the one that ``noise="auto"`` estimates to twice that. With `separately`, the choice is for
    `recover_separately`.

    Returns
    -------
    NoiseChoice

    Examples
    --------
    >>> data = ca.subsample(ca.atoms(0.1, 40), m=24, noise=0.1)
    >>> ca.choose_noise(data, candidates=[0.1, 1.0]).noise
    0.1
    """
    options = Options(common_weight=np.inf if separately else None)
    return cross_validate(_optimum, read(data)[0], options, candidates, folds, seed)


def weight_of(given: Any) -> float | None:
    return None if given is None else _checks.positive(given, "common_weight")


def recover_by(
    method: Callable[[Measurements, Options], Result], given: Any, options: Options
) -> Result:
    """Read data of any form, choose their stride and noise level, run a method, and time it."""
    start = perf_counter()
    data, axes = read(given)
    if data is not given:
        options = options._replace(stride=Stride.of(data))
    if isinstance(options.noise, str):
        if options.noise != "auto" or options.penalty is not None:
            raise ValueError('noise must be a number, or "auto" with no penalty given')
        options = options._replace(noise=estimate(method, data, options))
    result = method(data, options)
    return replace(result, seconds=perf_counter() - start, _axes=axes)


@one_thread()
def _optimum(data: Measurements, options: Options) -> Recovery:
    """Solve one problem for all the sensors, or one for each."""
    options = chosen(coarse := options.stride.coarse(data), options)
    penalty, weight = options.penalty, options.common_weight or 1.0
    if weight < np.inf:
        problems = [prepare(coarse, penalty, weight)]
    else:
        problems = [prepare(coarse, penalty, only=j) for j in range(data.J)]
    last = solve(problems, options).step()
    tones, optimum, signals = last._tones, last._tones, last.signals
    if options.debias == "full":
        by_sensor = np.array([penalty, penalty / np.sqrt(energies(coarse))])
        levels = np.split(by_sensor, len(problems), axis=1)
        refits = [debias.fully(a, *own) for a, own in zip(last._attempts, levels, strict=True)]
        if tuple(refits) != last._attempts:
            tones = ensemble(refits, options.stride)
            rows = np.vstack([a.problem.completed(a.point) for a in refits])
            signals = options.stride.fine_rows(rows, tones)
    elif options.debias:
        signals = (tones := debias.amplitudes(data, optimum)).signals
    return Recovery(
        signals=published(signals, data),
        common=tones.common,
        innovations=tuple(tones.innovations),
        data=data,
        norm=last.upper,
        gap=last.gap,
        dual=published(last.dual, data),
        iterations=sum(attempt.iterations for attempt in last._attempts),
        noise=_checks.frozen(options.noise),
        penalty=_checks.frozen(penalty),
        common_weight=weight,
        debias=tones is not optimum and (options.debias or False),
        route="+".join(sorted({attempt.route for attempt in last._attempts})),
        _debiased=(optimum, tones),
    )


def published(rows: np.ndarray, data: Measurements) -> np.ndarray:
    """Make part of a result read-only, and real if the data are."""
    return _checks.frozen(rows.real.copy() if data._real else rows)
