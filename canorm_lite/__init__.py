"""Joint recovery of off-the-grid tones by minimising the concatenated atomic norm.

The names below are the public interface, with the modules `canorm_lite.plots` and
`canorm_lite.live`. Each folder imports only from those above it in this list:

_signals    tones, ensembles and measurements             the paper
_program    the convex program, its SDP and its dual      the paper
_input      arrays and tables as measurements
_solvers    fast routes to the program's optimum
_recovery   `recover`, its result and its certificate     the paper
_records    `read_csv` and `fit_tones`, for real records
plots, live

For the paper alone, read `_signals/model.py`, then `problem.py`, `sdp.py`, `toeplitz.py` and
`polynomials.py` in `_program`, then `_recovery/certificate.py`.
"""

from importlib import import_module
from types import ModuleType

from ._program.polynomials import dual_norm, dual_polynomial, peaks
from ._program.toeplitz import toeplitz, vandermonde
from ._records.files.read import read_csv
from ._records.fitting.fit_tones import fit_tones
from ._records.fitting.result import ToneFit
from ._recovery.certificate import Certificate, Condition, check_certificate
from ._recovery.noise import NoiseChoice
from ._recovery.recover import atomic_norm, ca_norm, choose_noise, recover, recover_separately
from ._recovery.result import Recovery
from ._signals.measurements import Measurements
from ._signals.model import Ensemble, Tones, atoms, circular_distance, relative_errors
from ._signals.simulate import random_ensemble, subsample
from ._solvers.routes import ConvergenceError
from ._solvers.steps import Step, watch

__version__ = "0.2.0"

__all__ = [
    "Certificate",
    "Condition",
    "ConvergenceError",
    "Ensemble",
    "Measurements",
    "NoiseChoice",
    "Recovery",
    "Step",
    "ToneFit",
    "Tones",
    "atomic_norm",
    "atoms",
    "ca_norm",
    "check_certificate",
    "choose_noise",
    "circular_distance",
    "dual_norm",
    "dual_polynomial",
    "fit_tones",
    "peaks",
    "random_ensemble",
    "read_csv",
    "recover",
    "recover_separately",
    "relative_errors",
    "subsample",
    "toeplitz",
    "vandermonde",
    "watch",
]


def __getattr__(name: str) -> ModuleType:
    """Load `plots` and `live` on first use, as they need matplotlib."""
    if name in ("plots", "live"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
