"""Recover signals from measurements by minimising the CA-norm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._input.read import read, signal_rows
from .._program.polynomials import with_sum
from .._program.problem import Contradiction, ToneList, prepare
from .._program.toeplitz import read_tones
from .._signals.measurements import Measurements, Sensor, from_array, is_real, sensors_of
from .._signals.model import Ensemble, Tones
from .._solvers.limits import warn_of_false_tones
from .._solvers.resources import one_thread
from .._solvers.routes import solve
from .._solvers.steps import Attempt
from . import noise as _noise
from .result import Recovery, Result
from .stride import coarsened, refined, shared_stride


def recover(
    data: Any,
    *,
    noise: float | Literal["auto"] | None = None,
    penalty: float | None = None,
    common_weight: float = 1.0,
    debias: bool = False,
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
        of Series, is read like a DataFrame. Noisy sub-sampled data may have n up to 100,000. The
        semidefinite program, on which other data may depend, takes ``n <= 1024`` and
        ``(J+1) n² <= 4,000,000``.
    noise : float or "auto", optional
        The standard deviation of the noise in one measurement. "auto" calls `choose_noise`.
        Without `noise` or `penalty` the measurements are fitted exactly.
    penalty : float, optional
        λ itself. It overrides the value ``noise · sqrt(m log n)``, where m is the mean number of
        samples per sensor (for general matrices, the mean of ``‖Phi_j‖_F²``).
    common_weight : float
        The price γ of the common part. It has no effect when J = 1. On a long noisy record,
        ``sqrt(J)`` keeps the noise from passing for common tones.
    debias : bool
        Refit the amplitudes by least squares, which undoes the shrinkage that λ causes.
        `norm`, `gap` and `dual` still describe the optimum before that step.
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
        The whole `signals`, of shape (J, n), their `common` tones and each sensor's `innovations`,
        with the `dual` solution and the `gap` that vouch for the optimum.

    Raises
    ------
    ValueError
        If the data or an option cannot be used.
    ConvergenceError
        If the verified gap does not reach `tol`.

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
    :math:`\sum_j \|y_j - \Phi_j(z_c + z_j)\|^2 / (2\lambda)`.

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
    weight = _checks.positive(common_weight, "common_weight")
    options = Options(noise, penalty, weight, debias, solver, tol, max_iterations)
    return recover_by(_solved, data, options)


def recover_separately(
    data: Any,
    *,
    noise: float | Literal["auto"] | None = None,
    penalty: float | None = None,
    common_weight: float = 1.0,
    debias: bool = False,
    solver: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
) -> Recovery:
    """Recover each signal from its own measurements alone, by minimising its atomic norm.

    The arguments are those of `recover`. Every tone is an innovation, so `common_weight` has no
    effect, and each sensor's penalty comes from its own m.

    Returns
    -------
    Recovery
        As from `recover`, with no `common` tones. Its `norm` and `iterations` are sums over the
        sensors, and its `gap` is the largest of theirs.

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
    _checks.positive(common_weight, "common_weight")
    options = Options(noise, penalty, np.inf, debias, solver, tol, max_iterations)
    return recover_by(_solved, data, options)


def atomic_norm(x: ArrayLike, *, solver: str = "auto") -> float:
    """Return the least ``Σ |c_k|`` over all ways to write `x`, of shape (n,), as a sum of tones.

    Returns
    -------
    float
        The norm, to a relative gap of 1e-8, or 1e-7 with SCS.

    Examples
    --------
    >>> round(ca.atomic_norm(ca.Tones([0.1, 0.6], [2, 3j]).signal(16)), 6)
    5.0
    """
    signal = _checks.numbers(x, "x")
    if signal.ndim != 1:
        raise ValueError(f"x must have shape (n,); got {signal.shape}. For (J, n) use ca_norm.")
    return ca_norm(signal, solver=solver)


def ca_norm(signals: ArrayLike, *, solver: str = "auto") -> float:
    """Return the least ``‖z_c‖_A + Σ_j ‖z_j‖_A`` over all splits ``signals[j] = z_c + z_j``.

    Returns
    -------
    float
        The norm of the (J, n) array `signals`, as accurate as `atomic_norm`.

    Examples
    --------
    A tone that three sensors share is paid for once.

    >>> round(ca.ca_norm([2 * ca.atoms(0.1, 16)] * 3), 6)
    2.0
    """
    data = from_array(signal_rows(signals, "signals"))
    problem = prepare(sensors_of(data), 0.0, 1.0, is_real(data))
    return problem.value(solve([problem], solver, None, None)[0].verified.upper)


def choose_noise(
    data: Any,
    candidates: ArrayLike | None = None,
    folds: int = 4,
    seed: int = 0,
    separately: bool = False,
) -> _noise.NoiseChoice:
    """Choose `noise` by how well it predicts measurements that are held out.

    This solves ``folds · len(candidates)`` problems. On a long record the smallest candidates
    admit hundreds of tones and can take minutes, so pass a few larger ones.

    Parameters
    ----------
    data : as for `recover`
    candidates : list of floats, optional
        By default eight values, doubling from 0.5% to 64% of the measurements' root mean square,
        or of twice their spread about each sensor's mean if that is less.
    folds : int
        Each sensor's measurements are dealt into this many parts, each held out once.
    seed : int
        Fixes that deal.
    separately : bool
        Choose for `recover_separately` instead of `recover`.

    Returns
    -------
    NoiseChoice
        Pass its `noise` to `recover`.

    Examples
    --------
    >>> data = ca.subsample(ca.atoms(0.1, 40), m=24, noise=0.1)
    >>> ca.choose_noise(data, candidates=[0.1, 1.0]).noise
    0.1
    """
    options = Options(common_weight=np.inf if separately else 1.0)
    return _choose(_solved, read(data)[0], options, candidates, folds, seed)


@dataclass(frozen=True)
class Options:
    noise: Any = None
    penalty: float | None = None
    common_weight: float = 1.0  # infinite for separate recovery
    debias: bool = False
    solver: str = "auto"
    tol: float | None = None
    max_iterations: int | None = None


Method = Callable[[Measurements, Options], Result]


def _choose(
    method: Method, data: Measurements, options: Options, candidates: Any, folds: int, seed: int
) -> _noise.NoiseChoice:
    def fit(training: Measurements, noise: float) -> np.ndarray:
        return method(training, replace(options, noise=noise, tol=1e-6)).signals

    return _noise.cross_validate(data, fit, candidates, folds, seed)


def recover_by(method: Method[Result], given: Any, options: Options) -> Result:
    """Read data of any form, run a method on the coarsest grid that holds them, and time it."""
    start = perf_counter()
    whole, axes = read(given)
    first, stride = (0, 1) if whole is given else shared_stride(whole)
    data = coarsened(whole, first, stride) if stride > 1 else whole
    if isinstance(options.noise, str):
        if options.noise != "auto" or options.penalty is not None:
            raise ValueError('noise must be a number, or "auto" with no penalty given')
        options = replace(options, noise=_choose(method, data, options, None, 4, 0).noise)
    result = method(data, options)
    warn_of_false_tones(data.J, data.n, len(result.common), options.common_weight)
    result = refined(result, whole, first, stride) if stride > 1 else result
    return replace(result, seconds=perf_counter() - start, _axes=axes)


def _solved(data: Measurements, options: Options) -> Recovery:
    """Solve one problem for all the sensors, or one for each, and put the answers together."""
    sensors, real, jointly = sensors_of(data), is_real(data), options.common_weight < np.inf
    groups = [sensors] if jointly else [(sensor,) for sensor in sensors]
    penalties = [penalty_of(group, options) for group in groups]
    with one_thread():
        problems = []
        for j, (group, penalty) in enumerate(zip(groups, penalties, strict=True)):
            try:
                problems.append(prepare(group, penalty, options.common_weight, real))
            except Contradiction as error:
                raise Contradiction(j + error.args[0]) from None
        answers = solve(problems, options.solver, options.tol, options.max_iterations)
        tones = [part for answer in answers for part in _tones(answer)]
        common = tones[-1] if len(tones) > data.J else Tones([], [])
        found = Ensemble(data.n, common, tones[: data.J])
        if options.debias:
            found = _noise.refit(sensors, found)
            signals = found.signals
        else:
            signals = np.vstack([a.problem.scale * a.verified.signals for a in answers])
    dual = np.vstack([a.verified.dual for a in answers])
    return Recovery(
        signals=_checks.frozen(signals.real.copy() if real else signals),
        common=found.common,
        innovations=tuple(found.innovations),
        norm=sum(a.problem.value(a.verified.upper) for a in answers),
        gap=max(a.verified.gap for a in answers),
        dual=_checks.frozen(dual.real.copy() if real else dual),
        iterations=sum(a.iterations for a in answers),
        seconds=0.0,
        data=data,
        penalty=_checks.frozen(np.resize(penalties, data.J)),
        common_weight=options.common_weight,
        route="+".join(sorted({a.route for a in answers})),
    )


def penalty_of(sensors: Sequence[Sensor], options: Options) -> float:
    noise = 0.0 if options.noise is None else _checks.positive(options.noise, "noise", or_zero=True)
    if options.penalty is not None:
        return _checks.positive(options.penalty, "penalty", or_zero=True)
    return _noise.penalty_for(noise, sensors) if noise else 0.0


def _tones(answer: Attempt) -> list[Tones]:
    """Return the tones of each block."""
    problem, point, verified = answer.problem, answer.point, answer.verified
    if isinstance(point, ToneList):
        return point.by_block(problem)
    # The conjugate of an optimum for real data is another optimum, and so is their mean.
    keep = np.real if problem.real else np.asarray
    u, z = problem.scale * keep(point.u), problem.scale * keep(point.z)
    duals = with_sum(keep(verified.dual), problem.weights[-1])
    size = problem.scale * verified.upper / len(u)
    return [read_tones(*block, verified.gap, size) for block in zip(u, z, duals, strict=True)]
