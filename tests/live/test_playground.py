"""The playground's weight: what it changes, and the links made before it was a control."""

from urllib.parse import parse_qsl

import numpy as np
import pytest

import canorm_lite as ca
from canorm_lite import live
from livebook.shared.controls import parse


def settings_of(playground, query):
    return {name: parse(playground.controls[name], text) for name, text in parse_qsl(query)}


def panel(fig, key):
    (ax,) = (ax for ax in fig.axes if ax.get_label() == key)
    return ax


@pytest.mark.slow
@pytest.mark.parametrize(
    "query",
    [
        "",
        "J=3&n=32&s_c=3&s_j=1&m=14,20,9&sensor=2&seed=7",
        "m=9,7,8,8&picks=1:5,-2:17",
        "m=8&reweight=true",
        "J=3&m=7,5,6&picks=1:5&reweight=true",
        "J=1&m=12&reweight=true",
    ],
)
def test_a_link_without_a_weight_gives_what_the_method_gives_by_default(playground, query):
    given = settings_of(playground, query)
    old = {"J": 4, "n": 40, "s_c": 4, "s_j": 2, "m": 14, "picks": (), "sensor": 1, "seed": 4}
    J, n, s_c, s_j, m, picks, sensor, seed = ((old | given)[name] for name in old)
    truth = ca.random_ensemble(J, n, s_c, s_j, seed=seed)
    data = live.subsample(truth.signals, np.broadcast_to(m, J).tolist(), seed, picks)
    found = (ca.recover_reweighted if "reweight" in given else ca.recover)(data)

    fig, verdict = playground(**given)
    assert f"error {ca.relative_errors(found.signals, truth.signals).max():.2g}," in verdict
    f, curve = max((line.get_data() for line in panel(fig, "d").lines), key=lambda xy: len(xy[0]))
    if "reweight" in given:
        expected = found.prices(f)[-1, sensor - 1]
    else:
        expected = np.abs(ca.atoms(f, n).conj().T @ found.dual[sensor - 1])
    assert curve == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("J", "weight", "ceiling"), [(4, 0.5, 0.5), (4, 2.25, 2.25), (1, 3, 1)])
def test_the_sum_touches_a_ceiling_that_is_labelled_with_the_weight(playground, J, weight, ceiling):
    ax = panel(playground(J=J, common_weight=weight)[0], "c")
    dashed, curve = (line.get_ydata() for line in ax.lines[:2])
    ticks = {tick.get_position()[1]: float(tick.get_text()) for tick in ax.get_yticklabels()}
    assert ticks[dashed[0]] == ceiling
    assert 0.99 < max(curve) / dashed[0] < 1 + 1e-6


@pytest.mark.slow
def test_reweighting_multiplies_the_weight_by_the_root_of_J(playground):
    truth = ca.random_ensemble(4, 40, 4, 2, seed=4).signals
    found = ca.recover_reweighted(ca.subsample(truth, 5, seed=4), common_weight=3)
    verdict = playground(m=5, reweight=True, common_weight=1.5)[1]
    assert f"error {ca.relative_errors(found.signals, truth).max():.2g}," in verdict
    assert verdict != playground(m=5, reweight=True)[1]
