"""Times the convex-hull bound of integer models against the root node of GCG.

    python benches/gcg.py target/release/levelcut MODEL.mps...

Each model needs a .dec file beside it. Install `pygcgopt==0.4.0` with `pyscipopt==5.2.1`; with the newest
PySCIPOpt it crashes. Both clocks run from the files to the bound, and leave out the start of Python. GCG
runs without presolve, heuristics and cuts, so that it solves the same relaxation and no more. It may
still stop early where the costs are whole.
"""

from __future__ import annotations

import argparse
import json
import math
import multiprocessing
import statistics
import subprocess
import time
from multiprocessing.connection import Connection
from pathlib import Path

import pygcgopt


def run_gcg(path: Path, pipe: Connection) -> None:
    began, model = time.perf_counter(), pygcgopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.readProblem(str(path.with_suffix(".dec")))
    for problem in (model, model.getMasterProb()):
        problem.setHeuristics(pygcgopt.SCIP_PARAMSETTING.OFF)
        problem.setSeparating(pygcgopt.SCIP_PARAMSETTING.OFF)
    model.setParam("presolving/maxrounds", 0)
    model.setParam("limits/nodes", 1)
    model.optimize()
    pipe.send((model.getDualbound(), time.perf_counter() - began))


def time_gcg(path: Path, cap: float) -> tuple[float | None, float]:
    """Its bound and its time. Without a bound, the time is the cap, or NaN if GCG has crashed."""
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=run_gcg, args=(path, theirs))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(cap) else (None, cap)
    except EOFError:
        return None, math.nan
    finally:
        child.kill()
        child.join()


def time_levelcut(program: str, path: Path, cap: float, threads: int) -> tuple[float | None, float]:
    """Its bound and its time. If it has not converged, the time is the cap."""
    words = ["--dec", path.with_suffix(".dec"), "--threads", threads, "--time-limit", cap, "--json", "--quiet"]
    began = time.perf_counter()
    result = json.loads(subprocess.run([program, "solve", path, *map(str, words)], capture_output=True).stdout)
    return result["bound"], time.perf_counter() - began if result["status"] == "optimal" else cap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--cap", type=float, default=20, help="seconds for each solver")
    parser.add_argument("--threads", type=int, default=1, help="for levelcut; GCG uses one")
    args = parser.parse_args()
    ratios = []
    for path in args.models:
        bound, seconds = time_levelcut(args.program, path, args.cap, args.threads)
        peer_bound, peer_seconds = time_gcg(path, args.cap)
        ratio = peer_seconds / seconds
        print(
            f"{path.stem:14} {seconds:6.3f} s {bound}; GCG {peer_seconds:6.3f} s {peer_bound}; {ratio:.1f}x", flush=True
        )
        ratios += [] if math.isnan(ratio) else [ratio]
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}x of {len(ratios)}")


if __name__ == "__main__":
    main()
