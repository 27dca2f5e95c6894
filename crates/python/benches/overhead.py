"""What a portfolio solve costs from Python, as a multiple of the same call in Rust.

The calls take turns on the same generated data. scripts/bench-python builds both sides.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from levelcut import Portfolio

RISK_AVERSION = 5.0
GOAL = 1.2


def generate(assets: int, factors: int) -> dict[str, Any]:
    random = np.random.default_rng(0)
    exposures = random.normal(size=(assets, factors))
    exposures[:, 0] = 1 + 0.3 * exposures[:, 0]
    return {
        "expected_returns": random.normal(0.06, 0.03, assets),
        "exposures": exposures,
        "factor_covariance": np.diag([0.16, *random.uniform(0.01, 0.05, factors - 1)]) ** 2,
        "specific_variances": random.uniform(0.15, 0.5, assets) ** 2,
        "upper": np.full(assets, 10 / assets),
        "holdings": random.dirichlet(np.full(assets, 2)),
        "trade_costs": random.uniform(5e-4, 5e-3, assets),
    }


def labelled(arrays: dict[str, Any], order: Literal["C", "F"]) -> dict[str, Any]:
    """The same data in pandas, with the exposures stored by row ("C") or by column ("F")."""
    exposures = np.asarray(arrays["exposures"], order=order)
    assets, factors = (pd.Index([f"n{place}" for place in range(count)]) for count in exposures.shape)
    return {name: pd.Series(array, assets) for name, array in arrays.items() if array.ndim == 1} | {
        "exposures": pd.DataFrame(exposures, assets, factors, copy=False),
        "factor_covariance": pd.DataFrame(arrays["factor_covariance"], factors, factors),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rust_call", type=Path)
    parser.add_argument("--assets", type=int, default=100_000)
    parser.add_argument("--factors", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=21)
    args = parser.parse_args()
    arrays = generate(args.assets, args.factors)
    inputs = {"NumPy": arrays, "pandas, by row": labelled(arrays, "C"), "pandas, by column": labelled(arrays, "F")}
    seconds: dict[str, list[float]] = {name: [] for name in ("Rust", *inputs)}
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            array.tofile(Path(folder, name))
        pipe = subprocess.PIPE
        with subprocess.Popen([args.rust_call, folder], stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdout is not None
            for _ in range(args.rounds):
                print(RISK_AVERSION, file=rust.stdin, flush=True)
                took, objective = map(float, rust.stdout.readline().split())
                seconds["Rust"].append(took)
                for name, data in inputs.items():
                    began = time.perf_counter()
                    result = Portfolio(**data, risk_aversion=RISK_AVERSION).solve()
                    seconds[name].append(time.perf_counter() - began)
                    assert (result.status, result.objective) == ("optimal", objective)
    print(f"{args.assets} assets, {args.factors} factors, median of {args.rounds} calls; the goal is {GOAL}x")
    for name, times in seconds.items():
        median = statistics.median(times)
        print(f"{name:18} {1e3 * median:7.1f} ms  {median / statistics.median(seconds['Rust']):.2f}x")


if __name__ == "__main__":
    main()
