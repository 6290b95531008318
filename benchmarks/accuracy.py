"""The accuracy suite, by the toolkit and by a hand-written CVXPY step. It prints Markdown.

    python -m benchmarks.accuracy [--unit-scale]

The functions have a prox that is known in closed form or by a scalar root, and they cover the
linear, second-order, power, exponential and semidefinite cones. Each is multiplied by 1e-6, 1 and
1e6, with x from 1e-6 to 1e3, or from 1e-4 to 3 with exponentials. Each takes a cold step of PPM,
of BPM, and of TRPPM with the ball active, slack, exactly critical, and 1e12 times the step.

"By hand" is the same step as a `cp.Problem`, at the solver's default settings. A step is "called
right" if it is `accurate`, or by hand if its status is "optimal".

The first table has the steps at unit scale, and the second has all of them. The second takes about
ten minutes, most of it in SCS by hand.
"""

import argparse
import io
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks.tables import header, row
from tests.accuracy.functions import FUNCTIONS
from tests.accuracy.suite import Trial, trials


@dataclass(frozen=True)
class Outcome:
    """A step's error, infinite if there is no point, and whether it was said to be right."""

    error: float
    claimed: bool
    fell_back: bool = False


def by_toolkit(trial: Trial, solver: str) -> Outcome:
    try:
        step = tr.step(trial.objective(solver), trial.x, radius=trial.radius, lam=trial.lam)
    except tr.TRPPMError:
        return Outcome(np.inf, claimed=False)
    return Outcome(trial.error(step.x), step.accurate, step.solver != solver)


def by_hand(trial: Trial, solver: str) -> Outcome:
    z = trial.function.variable()
    move = cp.vec(z - trial.x, order="F")
    objective = trial.scale * trial.function.expression(z) + trial.lam / 2 * cp.sum_squares(move)
    ball = [cp.norm(move) <= trial.radius] if trial.radius < np.inf else []
    problem = cp.Problem(cp.Minimize(objective), trial.function.constraints(z) + ball)
    try:
        # SCS prints its doubts, which would break up the table.
        with redirect_stdout(io.StringIO()):
            problem.solve(solver=solver)
    except cp.SolverError:
        return Outcome(np.inf, claimed=False)
    error = np.inf if z.value is None else trial.error(z.value)
    return Outcome(error, claimed=problem.status == cp.OPTIMAL)


def is_unit_scale(trial: Trial) -> bool:
    """Whether f is not rescaled, and the largest entry of x is between 1 and 3."""
    return trial.scale == 1 and 1 <= np.abs(trial.x).max() <= 3


def print_table(title: str, suite: list[Trial]) -> None:
    print(f"\n{title}: {len(suite)} steps on {len(FUNCTIONS)} functions")
    sizes = "within 1e-9", "median error", "largest error"
    counts = "over 1e-6, called right", "over 1%, called right", "no point", "by the other solver"
    header("step", *sizes, *counts)
    for name, way in (("toolkit", by_toolkit), ("by hand", by_hand)):
        for solver in ("CLARABEL", "SCS"):
            outcomes = [way(trial, solver) for trial in suite]
            errors = np.array([outcome.error for outcome in outcomes])
            claimed = errors[[outcome.claimed for outcome in outcomes]]
            row(
                f"{name}, {solver}",
                f"{np.mean(errors <= 1e-9):.1%}",
                f"{np.median(errors):.0e}",
                f"{errors[errors < np.inf].max():.0e}",
                np.sum(claimed > 1e-6),
                np.sum(claimed > 0.01),
                np.sum(errors == np.inf),
                sum(outcome.fell_back for outcome in outcomes),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--unit-scale", action="store_true", help="only the steps at unit scale")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    suite = [trial for function in FUNCTIONS for trial in trials(function)]
    print_table("At unit scale", list(filter(is_unit_scale, suite)))
    if not arguments.unit_scale:
        print_table("At all scales", suite)


if __name__ == "__main__":
    main()
