"""Time `recover_reweighted` beside `recover`, on the same draws of the paper's ensembles."""

import argparse
from time import process_time

import numpy as np

import canorm_lite as ca

# J, m and the noise. The signals' root mean square is about 4, so 0.4 is an SNR of about 20 dB.
CASES = [
    *[(4, m, 0.0) for m in (5, 6, 7, 8, 9, 10, 14, 20)],
    (16, 8, 0.0),
    (4, 10, 0.4),
    (4, 20, 0.4),
    (4, 20, 1.3),
]


def ratio(J: int, m: int, noise: float, seed: int) -> float:
    data = ca.subsample(ca.random_ensemble(J, 40, 4, 2, seed).signals, m, seed, noise)
    seconds = []
    for method in ca.recover_reweighted, ca.recover:
        start = process_time()
        method(data, noise=noise)
        seconds.append(process_time() - start)
    return seconds[0] / seconds[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=40)
    seeds = range(10_000, 10_000 + parser.parse_args().draws)
    ratio(4, 8, 0.0, 0)  # the first call also pays for imports
    print("| J | m | Noise | Median | Ninth decile |\n|---|---|---|---|---|")
    for case in CASES:
        median, decile = np.quantile([ratio(*case, seed) for seed in seeds], [0.5, 0.9])
        print("| {} | {} | {:g} | {:.1f} | {:.1f} |".format(*case, median, decile), flush=True)


if __name__ == "__main__":
    main()
