"""Look for the fewest tones, by reweighting the CA-norm and refitting what each round finds."""

from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np

from .. import _checks
from .._program.problem import Problem, ToneList, prepare
from .._signals.measurements import Measurements, is_real, sensors_of
from .._signals.model import Ensemble, Tones
from .._solvers.matrices import reweighting
from .._solvers.resources import one_thread
from .._solvers.routes import solve, up_to
from .._solvers.steps import Progress
from .._solvers.tones.search import Search
from .recover import Options, penalty_of, recover_by
from .result import Reweighted


def recover_reweighted(
    data: Any,
    *,
    noise: float | Literal["auto"] | None = None,
    penalty: float | None = None,
    common_weight: float | None = None,
    rounds: int = 6,
    tries: int = 7,
) -> Reweighted:
    """Look for the fewest tones that fit the data. It needs fewer samples than `recover`.

    Each round minimises a CA-norm in which the last round's tones are cheap. A local search then
    drops, adds and refits tones by least squares. The whole is not convex, and has no certificate.

    Parameters
    ----------
    data, noise, penalty : as for `recover`
        With noise, a tone is kept if it explains more than that noise could.
    common_weight : float, optional
        By default ``sqrt(J)``.
    rounds : int
        The most rounds. They end at a fit that is exact, or leaves no more than the noise. Data
        too large for the semidefinite program get one, with a warning if that is not enough.
    tries : int
        Of the search, after each round. With 0, a round's tones are only sharpened.

    Returns
    -------
    Reweighted
        The best fit found: the least misfit, with few enough tones. Look at its `exact`.

    References
    ----------
    The log-det heuristic is that of Fazel, Hindi and Boyd (2003). Yang and Xie (2016) applied it to
    the atomic norm.

    Examples
    --------
    Nine samples a sensor are too few for `recover`.

    >>> truth = ca.random_ensemble(J=4, n=40, s_common=4, s_innovation=2, seed=0)
    >>> found = ca.recover_reweighted(ca.subsample(truth.signals, m=9, seed=0))
    >>> print(found.exact, ca.relative_errors(found.signals, truth.signals).max() < 1e-6)
    True True
    """
    weight = 0.0 if common_weight is None else _checks.positive(common_weight, "common_weight")
    rounds, tries = _checks.whole(rounds, "rounds", 1), _checks.whole(tries, "tries")
    method = partial(_reweighted, rounds=rounds, tries=tries)
    return recover_by(method, data, Options(noise, penalty, weight))


def _reweighted(data: Measurements, options: Options, rounds: int, tries: int) -> Reweighted:
    sensors, weight = sensors_of(data), options.common_weight or data.J**0.5
    penalty, history, priors = penalty_of(sensors, options), [], []
    with one_thread():
        problem = prepare(sensors, penalty, weight, is_real(data))
        first = solve([problem], "auto", reweighting.GAP, None)[0]
        progress, search = Progress([problem], reweighting.GAP), Search(problem, penalty)
        progress.steps = first.iterations + 1
        for point, prior in islice(reweighting.rounds(progress, first.point), rounds):
            history.append(reweighting.tones_of(problem, point))
            priors.append(prior)
            for fit in up_to(1 + tries, search.improve(history[-1], tries)):
                progress.propose("search", {0: fit.point(0 * problem.values)})
            if search.done or first.route == "zero":
                break
    # Exact data are too few for any tone, or with no tries, each round had too many to refit.
    unfitted = not (len(search.best.f) or problem.noisy)
    found = _ensemble(problem, history[-1] if unfitted else search.best.point(problem.values))
    return Reweighted(
        signals=_checks.frozen(found.signals.real.copy() if problem.real else found.signals),
        common=found.common,
        innovations=tuple(found.innovations),
        exact=search.exact,
        rounds=tuple(_ensemble(problem, tones) for tones in history),
        seconds=0.0,
        data=data,
        _priors=np.array(priors),
    )


def _ensemble(problem: Problem, tones: ToneList) -> Ensemble:
    parts = [*tones.by_block(problem), Tones([], [])]  # one sensor has no common block
    return Ensemble(problem.n, parts[problem.J], parts[: problem.J])
