import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca
from canorm_lite import plots

from helpers.cases import draw


def test_plots_draw_the_data_they_are_given():
    truth, data = draw()
    result = ca.recover(data)
    fig, (first, second, third) = plots.figure(3)
    plots.signal(first, result.signals[1], truth.signals[1], data.to_array()[1])
    plots.spectrum(second, result, truth, sensor=1)
    plots.dual(third, result.dual, tones=truth.common)
    plots.legend(fig)

    lines = {line.get_label(): line for ax in fig.axes for line in ax.lines}
    assert np.isfinite(lines["samples"].get_ydata()).sum() == 16
    assert np.allclose(lines["found innovation"].get_xdata(), truth.innovations[1].frequencies)
    assert lines["found common"].get_marker() != lines["found innovation"].get_marker()
    f, modulus = third.lines[1].get_data()
    assert ca.circular_distance(f[modulus.argmax()], truth.common.frequencies).min() < 0.002
    assert len(fig.legends) == 1 and fig._repr_png_()[0].startswith(b"\x89PNG")


def test_plots_refuse_what_they_cannot_draw():
    _, ax = plots.figure()
    with pytest.raises(ValueError, match="from 0 to 1"):
        plots.dual(ax, np.ones((2, 4)), sensor=2)
    with pytest.raises(ValueError, match="one sensor's signal"):
        plots.signal(ax, np.ones((2, 4)))
    with pytest.raises(ValueError, match="plots.signal draws a Recovery"):
        plots.fitted(ax, ca.recover(ca.atoms(0.3, 8)))


def test_a_result_in_the_wrong_plot_names_the_right_one():
    _, ax = plots.figure()
    result, fit = ca.recover(ca.atoms(0.3, 8)), ca.fit_tones(np.cos(np.arange(40)))
    wrong = [(plots.signal, result), (plots.dual, result), (plots.spectrum, result.signals)]
    for plot, given in [*wrong, (plots.signal, fit), (plots.dual, fit), (plots.spectrum, fit)]:
        with pytest.raises(ValueError, match="plots.spectrum its tones.*plots.fitted draws"):
            plot(ax, given)


def test_a_table_is_drawn_by_its_columns():
    _, ax = plots.figure()
    plots.dual(ax, pd.DataFrame(np.ones((8, 2)) / 8), sensor=1)
    assert ax.lines[1].get_ydata().max() == pytest.approx(1)


def test_a_wild_reading_does_not_flatten_the_picture_of_a_fit():
    x = np.cos(np.arange(200)) + 0.05 * np.random.default_rng(0).normal(size=200)
    x[70] = 15
    _, ax = plots.figure()
    plots.fitted(ax, ca.fit_tones(x))
    assert list(ax.lines[-1].get_xdata()) == [70] and ax.get_ylim()[1] < 2
