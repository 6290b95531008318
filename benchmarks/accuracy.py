"""The accuracy suite, by the toolkit and by a hand-written CVXPY step. It prints Markdown.

python -m benchmarks.accuracy
"""

import io
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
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


def main() -> None:
    warnings.simplefilter("ignore")
    suite = [trial for function in FUNCTIONS for trial in trials(function)]
    print(f"{len(suite)} steps on {len(FUNCTIONS)} functions\n")
    print(
        "| step | within 1e-9 | median error | largest error | over 1e-6, called right "
        "| over 1%, called right | no point | by the other solver |\n" + "|---" * 8 + "|"
    )
    for name, way in (("toolkit", by_toolkit), ("by hand", by_hand)):
        for solver in ("CLARABEL", "SCS"):
            outcomes = [way(trial, solver) for trial in suite]
            errors = np.array([outcome.error for outcome in outcomes])
            claimed = errors[[outcome.claimed for outcome in outcomes]]
            print(
                f"| {name}, {solver} | {np.mean(errors <= 1e-9):.1%} | {np.median(errors):.0e} "
                f"| {errors[errors < np.inf].max():.0e} | {np.sum(claimed > 1e-6)} "
                f"| {np.sum(claimed > 0.01)} | {np.sum(errors == np.inf)} "
                f"| {sum(outcome.fell_back for outcome in outcomes)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
