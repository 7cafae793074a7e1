"""Write gauges.csv: three simulated tide gauges, saved as a European spreadsheet would save them.

Run ``python book/data/simulate_gauges.py``.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HOURS = np.arange(15 * 24)
# The period in hours, and the amplitude in metres at each gauge. The last is the harbour's own.
TONES = {12.4206: (1.2, 0.9, 0.5), 12.0: (0.4, 0.3, 0.15), 23.9345: (0.3, 0.25, 0.2)}
TONES[3.3] = (0.15, 0, 0)
DELAYS, DATUMS = (0, 1.5, 4), (2.1, 1.4, 5.0)


def main() -> None:
    rng = np.random.default_rng(0)
    late = HOURS[:, None] - np.array(DELAYS)
    levels = DATUMS + 0.04 * rng.normal(size=late.shape)
    for period, amplitudes in TONES.items():
        levels += amplitudes * np.cos(2 * np.pi * (late / period + rng.random()))
    levels[rng.random(levels.shape) < 0.65] = np.nan
    levels[150:215, 0] = np.nan
    times = pd.date_range("2024-05-13", periods=len(HOURS), freq="h")
    rows = (
        pd.DataFrame(levels, times)
        .dropna(how="all")
        .to_csv(
            sep=";",
            decimal=",",
            float_format="%.2f",
            date_format="%d.%m.%Y %H:%M",
            header=False,
            lineterminator="\n",
        )
    )
    head = "Simulated tide gauges;;;\nTime;Harbour;Bridge;Weir\n;m;m;m\n"
    Path(__file__).with_name("gauges.csv").write_bytes((head + rows).encode())


if __name__ == "__main__":
    main()
