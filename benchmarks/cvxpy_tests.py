"""The problems that the installed CVXPY's own tests solve, by TRPPM and by plain Clarabel.

    python -m benchmarks.cvxpy_tests HARVEST [NAME ...]

If the file HARVEST does not exist, CVXPY's tests are run once to fill it. They give about 2,200
problems, and the number varies a little. Each is judged on its status, its value and its duals.
"""

import argparse
import pickle
import warnings
from collections import Counter
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr
from benchmarks.public_sets import LEAST_PLAIN_SECONDS, MOST_PLAIN_SOLVES
from benchmarks.tables import header, row
from trppm_cvx.model.guard import reserve_ids
from trppm_cvx.model.tree import walk

# Plain Clarabel's values and duals are about this good.
VALUE_TOLERANCE, DUAL_TOLERANCE = 1e-5, 1e-3
DECIDED = (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED)


class Harvester:
    """A plugin of pytest that keeps each distinct continuous convex problem that is solved."""

    def __init__(self) -> None:
        self.models: dict[str, bytes] = {}
        self._seen, self._test, self._solve = set(), "", cp.Problem.solve

    @pytest.fixture(autouse=True)
    def intercept(self, request, monkeypatch):
        def solve(problem, *arguments, **keywords):
            if not any(keywords.get(kind) for kind in ("gp", "qcp", "nlp")):
                # Whatever cannot be copied or compiled is not a model that Clarabel could solve.
                with suppress(Exception), warnings.catch_warnings(action="ignore"):
                    self._keep(f"{request.path.stem}::{request.node.name}", problem)
            return self._solve(problem, *arguments, **keywords)

        monkeypatch.setattr(cp.Problem, "solve", solve)

    def _keep(self, test: str, problem: cp.Problem) -> None:
        if problem.is_dcp() and problem.variables() and not problem.is_mixed_integer():
            pickled = pickle.dumps((problem.objective, problem.constraints))
            data = unpickled(pickled).get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
            key = (data["A"].data.tobytes(), data["b"].tobytes(), data["c"].tobytes())
            if (key := hash((*key, *map(type, problem.constraints)))) not in self._seen:
                self._seen.add(key)
                self.models[f"{test}#{len(self.models)}"] = pickled


def harvest() -> dict[str, bytes]:
    tests, plugin = Path(cp.__file__).with_name("tests"), Harvester()
    with TemporaryDirectory() as folder, chdir(folder):
        options = [
            "-q",
            "--tb=no",
            "--disable-warnings",
            "-p",
            "no:cacheprovider",
            "-c",
            "/dev/null",
        ]
        pytest.main([*options, *map(str, sorted(tests.glob("test_*.py")))], plugins=[plugin])
    return plugin.models


def unpickled(pickled: bytes) -> cp.Problem:
    objective, constraints = pickle.loads(pickled)
    reserve_ids(walk([objective.expr, *constraints]))
    return cp.Problem(objective, constraints)


def duals_prove_the_value(problem: cp.Problem) -> bool:
    """Whether the duals are feasible, and their Lagrangian is no lower near the solution."""
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    lagrangian, size = sign * problem.objective.expr, 1 + abs(problem.value)
    for constraint in problem.constraints:
        duals = [dual.value for dual in constraint.dual_variables]
        is_relation = isinstance(constraint, (type(cp.Constant(0) <= 0), type(cp.Constant(0) == 0)))
        sides = [constraint.expr] if is_relation else constraint.args
        weight = 1 if is_relation or isinstance(constraint, cp.Zero) else -1
        for dual, side in zip(duals, sides, strict=True):
            term = cp.sum(cp.multiply(np.conj(np.reshape(dual, side.shape)), side))
            lagrangian += weight * (cp.real(term) if term.is_complex() else term)
            size += np.abs(dual).max(initial=0.0)
        if isinstance(constraint, cp.PSD) and np.abs(duals[0] - duals[0].conj().mT).max() > 1e-6:
            return False
    near = [cp.abs(v - v.value) <= 1 for v in problem.variables() if v.size]
    least = cp.Problem(cp.Minimize(lagrangian), near).solve(solver=cp.CLARABEL)
    return bool(least >= sign * problem.value - 10 * VALUE_TOLERANCE * size)


def duals_agree(ours: cp.Problem, plain: cp.Problem) -> bool:
    """Duals need not be unique, so those that differ must prove the value as Clarabel's do."""
    pairs = [
        (mine.value, theirs.value)
        for a, b in zip(ours.constraints, plain.constraints, strict=True)
        for mine, theirs in zip(a.dual_variables, b.dual_variables, strict=True)
        if theirs.value is not None and theirs.size
    ]
    if any(mine is None or np.shape(mine) != np.shape(theirs) for mine, theirs in pairs):
        return False
    if all(np.allclose(*pair, rtol=DUAL_TOLERANCE, atol=DUAL_TOLERANCE) for pair in pairs):
        return True
    with suppress(cp.DCPError, cp.SolverError, TypeError, ValueError):
        return duals_prove_the_value(ours) or not duals_prove_the_value(plain)
    return False


def judge(pickled: bytes) -> tuple[str, str]:
    """The verdict on one model, and its detail."""
    plain, ours, started = unpickled(pickled), unpickled(pickled), process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            plain.solve(solver=cp.CLARABEL)
    except BaseException as error:
        # A panic inside Clarabel is no Exception.
        if isinstance(error, KeyboardInterrupt):
            raise
    if plain.status not in DECIDED:
        return "not decided by Clarabel", ""
    seconds, started = max(process_time() - started, LEAST_PLAIN_SECONDS), process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            ours.solve(method="trppm")
        except Exception as error:
            kind = "refused" if isinstance(error, tr.ModelError) else "RAISES"
            return kind, f"{type(error).__name__}: {str(error)[:90]}"
    cost = (process_time() - started) / seconds
    doubts = [str(w.message)[:90] for w in caught if "could not be ver" in str(w.message)]
    doubts += [str(w.message)[:90] for w in caught if "may not be optimal" in str(w.message)]
    if doubts:
        return "warns", f"{ours.value:.8g} for {plain.solution.opt_val:.8g}: {doubts[0]}"
    if fault := difference(ours, plain):
        return "DIFFERS", fault
    return ("slow", f"{cost:.0f} plain solves") if cost > MOST_PLAIN_SOLVES else ("agrees", "")


def difference(ours: cp.Problem, plain: cp.Problem) -> str:
    if ours.status != plain.status:
        return f"{ours.status} for {plain.status}"
    if ours.status != cp.OPTIMAL:
        return ""
    if abs(ours.value - (value := plain.solution.opt_val)) > VALUE_TOLERANCE * (1 + abs(value)):
        return f"{ours.value:.8g} for {value:.8g}"
    with warnings.catch_warnings(action="ignore"):
        if any(variable.value is None and variable.size for variable in ours.variables()):
            return "a variable has no value"
        return "" if duals_agree(ours, plain) else "the duals"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("harvest", type=Path)
    parser.add_argument("names", nargs="*", help="only the models whose names hold one of these")
    arguments, counts = parser.parse_args(), Counter()
    if not arguments.harvest.exists():
        arguments.harvest.write_bytes(pickle.dumps(harvest()))
    header("model", "verdict", "detail")
    for name, pickled in pickle.loads(arguments.harvest.read_bytes()).items():
        if any(part in name for part in arguments.names or [""]):
            verdict, detail = judge(pickled)
            counts[verdict] += 1
            if detail:
                row(name, verdict, detail)
    header("verdict", "models")
    for verdict, count in counts.most_common():
        row(verdict, count)


if __name__ == "__main__":
    main()
