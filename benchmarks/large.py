"""How time and memory grow with the number of variables. Each run has a process of its own."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks import loops
from benchmarks.models import LARGE_MODELS
from benchmarks.tables import header, row
from benchmarks.workloads import teaching


def hundred_thousand() -> None:
    _table(100_000, steps=5, seeds=3)


def million() -> None:
    _table(1_000_000, steps=2, seeds=1)


def _table(size: int, steps: int, seeds: int) -> None:
    times = (f"{steps} steps at {size // 10:,} (s)", f"at {size:,}")
    header("model", "seed", *times, "ratio", "peak memory (GiB)")
    for name in LARGE_MODELS:
        for seed in range(seeds):
            runs = (apart(_seconds_and_gibibytes, name, n, seed, steps) for n in (size // 10, size))
            (short, _), (long, memory) = runs
            row(name, seed, f"{short:.2f}", f"{long:.1f}", f"{long / short:.1f}×", f"{memory:.2f}")


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """The result of the work in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_gibibytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


def _seconds_and_gibibytes(name: str, size: int, seed: int, steps: int) -> tuple[float, float]:
    loops.toolkit(teaching())
    seconds = loops.toolkit(LARGE_MODELS[name](size, seed, steps)).seconds
    return seconds, peak_gibibytes()
