"""A record of every solve, with which to show that a change to `conic/` has changed no result.

    python -m benchmarks.record BEFORE.json [FOLDER]
    python -m benchmarks.record AFTER.json [FOLDER] --against BEFORE.json

It covers the accuracy suite, the bundled problems, the gallery, and any folder that
`benchmarks.public_sets` reads. For each solve it keeps the logged route, counts and error, and for
each step its verdict and a checksum of its point.
"""

import argparse
import json
import logging
import math
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from logging.handlers import BufferingHandler
from pathlib import Path

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from tests.accuracy.functions import FUNCTIONS, Function
from tests.accuracy.suite import trials
from tests.interop.gallery import MODELS
from trppm_cvx.model import snapshot_of
from trppm_cvx.study.loading.formats import is_standard_file, read_standard_file


def verdict(f: tr.Objective, step: tr.Step) -> str:
    checksum = zlib.crc32(snapshot_of(f).space.flatten(step.x).tobytes())
    return f"accurate={step.accurate} stationary={step.stationary} point={checksum:08x}"


def suite_steps(function: Function) -> Iterator[str]:
    for trial in trials(function):
        f = trial.objective("CLARABEL")
        yield verdict(f, tr.step(f, trial.x, radius=trial.radius, lam=trial.lam))


def runs(load: Callable[[], cp.Problem | tr.Problem], labels: list[str]) -> Iterator[str]:
    model = load()
    f = model.objective if isinstance(model, tr.Problem) else tr.Objective.from_problem(model)
    x0 = model.x0 if isinstance(model, tr.Problem) else None
    yield f"f_inf={f.f_inf!r}"
    methods = tr.default_methods(f, x0)
    for label in labels:
        yield from (
            verdict(f, step) for step in tr.minimize(f, x0, methods[label], max_iter=25).steps
        )


@cache
def cases(folder: Path | None) -> dict[str, Callable[[], Iterator[str]]]:
    bundled = {name: partial(tr.load_problem, name) for name in tr.list_problems()}
    paths = [path for path in sorted(folder.rglob("*")) if is_standard_file(path)] if folder else []
    return {
        **{p.name: partial(runs, partial(read_standard_file, p), ["TRPPM"]) for p in paths},
        **{f"suite {each.name}": partial(suite_steps, each) for each in FUNCTIONS},
        **{f"bundled {n}": partial(runs, load, ["PPM", "BPM"]) for n, load in bundled.items()},
        **{f"gallery {n}": partial(runs, load, ["PPM", "BPM"]) for n, load in MODELS.items()},
    }


def record(folder: Path | None, name: str) -> list[str]:
    logger, log, lines = logging.getLogger("trppm_cvx"), BufferingHandler(math.inf), []
    logger.setLevel(logging.DEBUG)
    logger.handlers = [log]
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            lines.extend(cases(folder)[name]())
        except tr.TRPPMError as error:
            lines.append(type(error).__name__)
    return [entry.getMessage() for entry in log.buffer] + lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--against", type=Path, help="an earlier record, which this one must equal")
    arguments = parser.parse_args()
    names = list(cases(arguments.folder))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(names, pool.map(partial(record, arguments.folder), names), strict=True))
    arguments.output.write_text(json.dumps(found, indent=0))
    if arguments.against:
        before = json.loads(arguments.against.read_text())
        changed = [name for name in names if found[name] != before.get(name)]
        print(*changed, f"{len(changed)} of {len(names)} cases have changed.", sep="\n")
        raise SystemExit(bool(changed))


if __name__ == "__main__":
    main()
