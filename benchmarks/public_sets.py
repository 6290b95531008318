"""Real problems from public collections, beside a plain Clarabel solve. It prints Markdown.

    python -m benchmarks.public_sets FOLDER [NAME ...]

`COLLECTIONS` names the 80 problems, which are no part of this project. Put their files into the
folder, at any depth, from these GitHub repositories:

    CBLIB, by the Zuse Institute Berlin     oxfordcontrol/ClarabelBenchmarks        CBF
    Maros and Mészáros's problems           qpsolvers/maros_meszaros_qpbenchmark    MATLAB
    Netlib, kept by David Gay               coin-or-tools/Data-Netlib               MPS
    SDPLIB, by Brian Borchers               vsdp/SDPLIB                             sparse SDPA

The script says which are missing. It also runs any other standard file in the folder, and sums
those up apart. docs/accuracy.md says what makes a problem clean.

If the folder holds `optima.csv`, with the columns `file` and `optimum`, errors are measured from
those values, and otherwise from Clarabel's. The manual's errors are from the published optima,
which have about seven digits, and twelve for Netlib. For CBLIB they are from values on which
Clarabel and SCS agree.
"""

import argparse
import csv
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import process_time

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks.tables import header, row
from trppm_cvx.study.loading.formats import (
    READERS,
    is_standard_file,
    plain_name,
    read_standard_file,
)

COLLECTIONS = {
    "CBLIB": """
        beck751 bss2 car demb761 demb763 demb782 fiac81a fiac81b gp_dave_1 gptest mra01 rijc783
        rijc784 rijc786
    """,
    "Maros–Mészáros": """
        CVXQP1_M CVXQP1_S CVXQP2_S CVXQP3_S DUAL1 DUAL2 DUAL4 DUALC1 DUALC5 GENHS28 GOULDQP2 HS118
        HS21 HS268 HS35 HS51 HS53 HS76 LASER MOSARQP2 PRIMAL2 PRIMAL4 PRIMALC1 PRIMALC5 QADLITTL
        QAFIRO QBEACONF QBRANDY QE226 QFFFFF80 QGFRDXPN QGROW22 QPCBLEND QPCBOEI1 QRECIPE QSC205
        QSCFXM2 QSCORPIO QSCSD6 QSHARE1B
    """,
    "Netlib": """
        afiro agg boeing1 boeing2 etamacro gfrd-pnc israel lotfi sc105 sc50a scagr7 scfxm1 scorpion
        sctap1 share1b share2b stair standata stocfor1 tuff
    """,
    "SDPLIB": """
        control2 theta1 truss1 truss2 truss5 truss7
    """,
}
COLLECTION_OF = {name: title for title, names in COLLECTIONS.items() for name in names.split()}

VALUE_TOLERANCE = 1e-6
MOST_PLAIN_SOLVES = 100
# A quicker solve is mostly CVXPY's overhead, and too short to time.
LEAST_PLAIN_SECONDS = 0.02


@dataclass(frozen=True)
class Outcome:
    """What the toolkit and plain Clarabel made of one problem. Errors are relative."""

    plain_error: float
    minimum_error: float
    run_error: float
    plain_solves: float
    steps: int
    nearest_verified: bool
    trouble: str
    """The first exception or warning, or the status of a run that did not converge."""

    @property
    def clean(self) -> bool:
        right = max(self.minimum_error, self.run_error) <= VALUE_TOLERANCE
        return right and not self.trouble and self.plain_solves <= MOST_PLAIN_SOLVES


def attempt(problem: cp.Problem, optimum: float | None) -> Outcome:
    """Project a start, find the minimum, and run TRPPM with about eight steps to go."""
    (z,) = problem.variables()
    started = process_time()
    with warnings.catch_warnings(action="ignore"):
        plain = problem.solve(solver=cp.CLARABEL, accept_unknown=True)
    plain_seconds = max(process_time() - started, LEAST_PLAIN_SECONDS)
    optimum = plain if optimum is None else optimum
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1

    minimum, run, troubles = math.inf, None, []
    started = process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            f = tr.Objective.from_problem(problem)
            x0 = f.project(np.linspace(-1, 2, z.size))
            minimum = f.f_inf
            radius = max(np.linalg.norm(z.value - x0) / 8, 1e-3)
            run = tr.minimize(f, x0, tr.TRPPM(radius, tr.CriticalLambda(0.5)), max_iter=100)
        except tr.TRPPMError as error:
            troubles.append(type(error).__name__)
    seconds = process_time() - started
    troubles += [str(warning.message).partition(" (")[0] for warning in caught]
    troubles += [run.status] if run and not run.success else []

    def error(value: float) -> float:
        return abs(value - optimum) / max(1.0, abs(optimum))

    return Outcome(
        plain_error=error(plain),
        minimum_error=error(sign * minimum),
        run_error=error(sign * run.fun) if run else math.inf,
        plain_solves=seconds / plain_seconds,
        steps=run.nit if run else 0,
        nearest_verified=bool(run) and nearest_is_verified(f, x0),
        trouble=troubles[0] if troubles else "",
    )


def nearest_is_verified(f: tr.Objective, x0: np.ndarray) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            return tr.step(f, x0, radius=math.inf, lam=0).accurate
        except tr.TRPPMError:
            return False


def read_optima(folder: Path) -> dict[Path, float]:
    table = folder / "optima.csv"
    entries = csv.DictReader(table.read_text().splitlines()) if table.exists() else []
    return {folder / entry["file"]: float(entry["optimum"]) for entry in entries}


def name_of(path: Path) -> str:
    return plain_name(path).stem


def print_missing(paths: list[Path]) -> None:
    """Say which problems of each collection are not among these files."""
    found = set(map(name_of, paths))
    for title, names in COLLECTIONS.items():
        if missing := [name for name in names.split() if name not in found]:
            print(f"Missing from {title}: {', '.join(missing)}.")


def summarise(name: str, outcomes: list[Outcome]) -> None:
    if not outcomes:
        return
    costs = [outcome.plain_solves for outcome in outcomes]
    row(
        name,
        len(outcomes),
        sum(outcome.clean for outcome in outcomes),
        sum(outcome.nearest_verified for outcome in outcomes),
        f"{median(costs):.0f}",
        f"{max(costs):.0f}",
        f"{max(outcome.minimum_error for outcome in outcomes):.0e}",
        f"{max(outcome.plain_error for outcome in outcomes):.0e}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only the files whose paths hold one of these")
    arguments = parser.parse_args()
    files = list(filter(is_standard_file, sorted(arguments.folder.rglob("*"))))
    print_missing(files)
    paths = [path for path in files if any(name in str(path) for name in arguments.names or [""])]
    if not paths:
        parser.error(f"{arguments.folder} holds no such file with an ending in {list(READERS)}")
    optima, outcomes = read_optima(arguments.folder), {}

    errors = ("error of f_inf", "of the run", "of Clarabel")
    header("problem", "clean", "nearest verified", "steps", "plain solves", *errors, "trouble")
    for path in paths:
        outcomes[path] = it = attempt(read_standard_file(path), optima.get(path))
        verdicts = ("yes" if flag else "no" for flag in (it.clean, it.nearest_verified))
        sizes = (f"{error:.0e}" for error in (it.minimum_error, it.run_error, it.plain_error))
        row(name_of(path), *verdicts, it.steps, f"{it.plain_solves:.0f}", *sizes, it.trouble)

    costs = ("plain solves, median", "most")
    errors = ("largest error of f_inf", "of Clarabel")
    header("set", "problems", "clean", "nearest verified", *costs, *errors)
    titled = [(COLLECTION_OF.get(name_of(path)), it) for path, it in outcomes.items()]
    for collection in COLLECTIONS:
        summarise(collection, [it for title, it in titled if title == collection])
    summarise("**all**", [it for title, it in titled if title])
    summarise("other files", [it for title, it in titled if not title])


if __name__ == "__main__":
    main()
