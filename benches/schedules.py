"""Compares `levelcut power --schedule` with HiGHS on seeded small systems with tight ramps.

    python benches/schedules.py target/release/levelcut CHECKERS [--seeds FIRST END]

CHECKERS is the folder of the independent checkers. Its `power.py` writes the published model for HiGHS,
and recomputes each schedule's cost. HiGHS is asked for a schedule that is cheaper by over 0.1%, unless
levelcut has proven that there is none.
"""

from __future__ import annotations

import argparse
import importlib
import json
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from types import ModuleType
from typing import Any

NEAR = 1e-3


def draw_unit(dice: random.Random) -> dict[str, Any]:
    most = 10 * dice.randint(5, 40)
    least, ramp = int(most * dice.uniform(0.25, 0.65)), max(1, int(most * dice.uniform(0.1, 0.35)))
    is_on, middle, slope = dice.random() < 0.6, (least + most) // 2, dice.randint(12, 60)
    base = round(least * slope * dice.uniform(1, 1.4), 1)
    down, start = dice.randint(1, 6), int(most * dice.uniform(10, 40))
    at_middle = base + slope * (middle - least)
    curve = [(least, base), (middle, at_middle), (most, at_middle + 1.2 * slope * (most - middle))]
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "ramp_up_limit": ramp,
        "ramp_down_limit": ramp,
        "ramp_startup_limit": min(most, least + dice.choice([0, 0, ramp // 2])),
        "ramp_shutdown_limit": min(most, least + dice.choice([0, 0, ramp // 2])),
        "time_up_minimum": dice.randint(1, 6),
        "time_down_minimum": down,
        "power_output_t0": dice.randint(least, most) if is_on else 0,
        "unit_on_t0": int(is_on),
        "time_up_t0": dice.randint(1, 8) if is_on else 0,
        "time_down_t0": 0 if is_on else dice.randint(1, 8),
        "startup": [{"lag": down, "cost": start}, {"lag": down + 3, "cost": 2 * start}],
        "piecewise_production": [{"mw": power, "cost": round(cost, 1)} for power, cost in curve],
    }


def draw_system(seed: int) -> dict[str, Any]:
    """Demand begins at the units' initial output, and joins a daily wave within six periods."""
    dice = random.Random(seed)
    count, periods = dice.randint(3, 15), dice.randint(12, 24)
    units = [draw_unit(dice) for _ in range(count)]
    capacity, initial = (sum(unit[key] for unit in units) for key in ("power_output_maximum", "power_output_t0"))
    phase = dice.uniform(0, 6.28)
    shares = [0.5 + 0.16 * math.sin(phase + t * math.pi / 12) + dice.uniform(-0.02, 0.02) for t in range(periods)]
    wave = [round(capacity * share) for share in shares]
    demand = [max(0, round(own + (initial - wave[0]) * max(0, 1 - t / 6))) for t, own in enumerate(wave)]
    return {
        "time_periods": periods,
        "demand": demand,
        "reserves": [round(0.03 * own) for own in demand],
        "thermal_generators": {f"g{index}": unit for index, unit in enumerate(units)},
        "renewable_generators": {},
    }


def judge(checker: ModuleType, system: dict[str, Any], schedule: dict[str, Any] | None, cap: float) -> str:
    if schedule:
        units = {name: [{**plan, "weight": 1}] for name, plan in schedule["units"].items()}
        if not math.isclose(
            checker.mix_cost(system, {**schedule, "units": units}, False), schedule["cost"], rel_tol=1e-6
        ):
            return "WRONG cost"
        if schedule["cost"] <= (1 + NEAR) * schedule["bound"]:
            return "near, by its own bound"
    peer, cutoff = checker.whole_model(system)[0].highs(relax=False), math.inf
    peer.setOptionValue("time_limit", cap)
    if schedule:
        cutoff = schedule["cost"] / (1 + NEAR)
        peer.setOptionValue("objective_bound", cutoff)
    peer.run()
    if peer.getInfo().primal_solution_status == 2 and peer.getObjectiveValue() < cutoff:
        return "too dear" if schedule else "MISSED"
    if peer.getModelStatus().name == "kTimeLimit":
        return "not beaten in time"
    return "near, by HiGHS" if schedule else "infeasible"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("checkers")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 200), metavar=("FIRST", "END"))
    parser.add_argument("--cap", type=float, default=60, help="seconds for HiGHS")
    args = parser.parse_args()
    sys.path.insert(0, args.checkers)
    checker, tally = importlib.import_module("power"), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "system.json")
        for seed in range(*args.seeds):
            system = draw_system(seed)
            path.write_text(json.dumps(system))
            command = [args.program, "power", path, "--schedule", "--threads", "1", "--json", "--quiet"]
            result = json.loads(subprocess.run(command, capture_output=True).stdout)
            verdict = judge(checker, system, result.get("schedule"), args.cap)
            print(f"seed {seed}: {verdict}", flush=True)
            tally[verdict] += 1
    print(dict(tally))


if __name__ == "__main__":
    main()
