"""Long records, and what happens at the limits of size and of the installation."""

import ast
import graphlib
import importlib.metadata
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import canorm_lite as ca

from helpers.cases import gaussian, seeded, worst_error


def long_record(n, m, noise, J=4):
    truth = ca.random_ensemble(J, n, 4, 2)
    return truth, ca.subsample(truth.signals, m, noise=noise)


def peak_bytes(job):
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_longest_noisy_record_needs_no_dense_matrix():
    truth, data = long_record(100_000, 1000, 0.1, J=2)
    result, used = peak_bytes(lambda: ca.recover(data, noise=0.1))
    assert used < 1000 * 100_000 * 8 / 2  # half of one sensor's matrix
    assert result.route == "sliding" and result.gap <= 1e-8
    assert worst_error(result, truth.signals) < 0.05
    with pytest.raises(ValueError, match="100,000"):
        ca.recover(np.ones(100_001), noise=1)


@pytest.mark.parametrize("noise", [0.1, 1e-9, 1e-14, 0])
def test_a_long_record_is_certified_at_any_noise_level(noise):
    truth, data = long_record(5000, 150, noise)
    result = ca.recover(data, noise=noise)
    assert ca.check_certificate(data, result).unique
    assert worst_error(result, truth.signals) < max(noise, 1e-10)


def test_close_tones_and_a_trend_converge_with_no_fallback():
    t = np.arange(1500)
    signal = np.cos(0.7 * t) + 0.6 * np.cos((0.7 + 0.8 / 1500) * t + 0.3) + t / 1500
    data = ca.subsample(signal, 100, noise=0.01)
    assert ca.check_certificate(data, ca.recover(data, noise=0.01)).optimal


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("J", "n", "m", "noise"),
    [
        (32, 1000, 200, 0.3),
        (32, 340, 340, 0.3),
        (8, 2000, [1500] + [40] * 7, 0.3),
        (2, 1000, 100, 1e-12),
        pytest.param(4, 100_000, 1000, 0.3, marks=pytest.mark.slow),
        pytest.param(1000, 1000, [1000] + [40] * 999, 0.3, marks=pytest.mark.slow),
    ],
    ids=lambda value: "unequal" if isinstance(value, list) else None,
)
def test_the_noise_level_is_all_that_a_long_record_needs(J, n, m, noise):
    truth, data = long_record(n, m, noise, J)
    result, used = peak_bytes(lambda: ca.recover(data, noise=noise))
    assert result.route == "sliding" and len(result.common) == 4 and used < 1e9
    assert np.sqrt(np.mean(np.abs(result.signals - truth.signals) ** 2)) < max(noise / 2, 1e-11)


def test_a_loose_tolerance_does_not_pass_for_a_tie_and_call_the_last_resort():
    f = ca.random_ensemble(1, 1000, 4, 2).innovations[0]
    data = ca.subsample(ca.atoms(f.frequencies, 1000) @ np.sign(f.amplitudes), 60, noise=0.1)

    def on_tones(step):
        assert step.route == "sliding"

    with ca.watch(on_tones):
        for tol in 1e-1, 1e-2, 1e-3:
            assert ca.recover(data, noise=0.0994, tol=tol).gap <= tol


@pytest.mark.slow
def test_too_many_tones_are_refused_and_passed_over_in_choosing_the_noise(monkeypatch):
    monkeypatch.setattr("canorm_lite._solvers.tones.sliding.most_tones", lambda problem: 100)
    _, data = long_record(1200, 100, 0.1)
    with pytest.raises(ValueError, match="more than 100 tones.*raise noise="):
        ca.recover(data, noise=0.01)
    choice = ca.choose_noise(data, [0.4, 0.001, 0.8], folds=2)
    assert choice.noise == 0.4 and np.isinf(choice.errors).tolist() == [False, True, False]


@pytest.mark.slow
def test_a_long_record_of_noise_is_refused_at_the_real_limit():
    noise = gaussian(np.random.default_rng(0), 20_000)
    with pytest.raises(ValueError, match="more than 141 tones"):
        ca.recover(noise, noise=0.01)


@pytest.mark.parametrize("options", [{}, {"noise": 0.1, "solver": "ipm"}], ids=str)
def test_what_needs_long_matrices_is_refused_with_advice(options):
    with pytest.raises(ValueError, match="too large.*pass noise="):
        ca.recover(long_record(3000, 60, 0.1)[1], **options)


def test_a_long_record_that_does_not_converge_says_so():
    with pytest.raises(ca.ConvergenceError, match="no more progress"):
        ca.recover(long_record(1200, 100, 0.1)[1], noise=0.2, tol=1e-30)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shape", "solver"), [((440,), "scs"), ((2, 1000), "ipm")])
def test_a_slow_solve_is_announced_before_it_starts(shape, solver):
    with pytest.raises(UserWarning, match="will take long: expect minutes"):
        ca.recover(gaussian(np.random.default_rng(0), *shape), solver=solver)


@pytest.mark.parametrize("function", [ca.recover, ca.recover_separately, ca.ca_norm])
def test_transposed_data(function):
    with pytest.warns(UserWarning, match="transposed") as caught:
        function(np.arange(8.0)[:, None])
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="transposed"):
        function(np.ones((100_000, 4)))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ca.atoms([0.1], 10**10),
        lambda: ca.toeplitz(np.ones(100_000)),
        lambda: ca.Tones([0.1], [1]).signal(10**10),
        lambda: ca.dual_polynomial(np.ones((1000, 4)), np.zeros(10**6)),
        lambda: long_record(100_000, 1000, 0)[1].sensing,
    ],
)
def test_an_array_of_gigabytes_is_refused(call):
    with pytest.raises(ValueError, match="too large"):
        call()


@pytest.mark.slow
def test_many_frequencies_and_long_polynomials_are_done_in_pieces():
    q, size = gaussian(np.random.default_rng(0), 40), 1_000_000
    values, used = peak_bytes(lambda: ca.dual_polynomial(q, np.arange(size) / size))
    assert np.allclose(values, np.fft.fft(q, size)) and used < 40 * size * 16 / 4
    f, heights = ca.peaks(ca.atoms(0.123456789, 100_000) / 100_000, above=0.5)
    assert f == pytest.approx([0.123456789], abs=1e-11) and heights == pytest.approx([1])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@seeded()
def test_a_peak_at_zero_is_reported_at_zero_at_any_scale(rng):
    q = rng.random(rng.integers(2, 30)) * (0.6 + 0.8j) * 10.0 ** rng.choice([-310, 0, 300])
    f, heights = ca.peaks(q, above=0.999 * np.abs(q).sum())
    assert f[0] == pytest.approx(0, abs=1e-9)
    assert heights[0] == pytest.approx(np.abs(q).sum(), rel=1e-6, abs=0)


def test_ctrl_c_in_scs_is_a_keyboard_interrupt(monkeypatch):
    import scs

    def interrupted(*arguments, **options):
        answer = solve(*arguments, **options)
        return answer | {"info": answer["info"] | {"status_val": scs.SIGINT}}

    solve = scs.solve
    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ca.recover([1, 2j], solver="scs")


@pytest.mark.parametrize(
    ("package", "code"),
    [
        ("matplotlib", "ca.plots"),
        ("pandas", "ca.recover([1, 2]).to_frame()"),
        ("cvxpy", "ca.recover([1, 2], solver='scs')"),
    ],
)
def test_a_missing_extra_says_what_to_install(package, code):
    script = f"import sys; sys.modules['{package}'] = None; import canorm_lite as ca; {code}"
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert f'"pip install {package}"' in errors.splitlines()[-1]


def test_the_version_is_the_installed_one():
    assert ca.__version__ == importlib.metadata.version("canorm-lite")


def test_imports_flow_one_way():
    folders = [
        "paper",
        "_checks",
        "_progress",
        "_input",
        "_signals",
        "_program",
        "_solvers",
        "_recovery",
        "_records",
        "plots",
        "live",
    ]
    root, graph = Path(ca.__file__).parent, {}
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        imports = graph.setdefault(parts, set())
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*parts[: -node.level], *filter(None, (node.module or "").split(".")))
                imports |= {base, *((*base, name.name) for name in node.names)} - {()}
        if parts != ("__init__",):
            assert all(folders.index(i[0]) <= folders.index(parts[0]) for i in imports), path
    assert sum(map(len, graph.values())) > 100
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
