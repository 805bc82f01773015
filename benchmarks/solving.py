"""How long a solve takes, and how that grows with the number of flights."""

import time

import simulator
from benchmarks import table
from benchmarks.trials import ROUGH, Trial


def solve_times() -> None:
    """From tracks to a result, with the libraries already loaded."""
    scenes = [simulator.throw(), *(simulator.passes(count) for count in (12, 120))]
    trials = [Trial("", scene, simulator.observe(scene, ROUGH)) for scene in scenes]
    trials[0].solve()
    table.header("flights", "found", "frames", "seconds", "seconds a flight")
    for trial in trials:
        started_s = time.perf_counter()
        result = trial.solve()
        took_s, count = time.perf_counter() - started_s, len(trial.scene.flights)
        table.row(count, len(result.flights) if result else 0, len(trial.scene.time_s), took_s, took_s / count)
