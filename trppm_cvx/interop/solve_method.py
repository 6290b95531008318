"""TRPPM behind CVXPY's own `problem.solve(method="trppm")`."""

import math
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import SOLVERS, Solution
from trppm_cvx.errors import (
    AccuracyWarning,
    InfeasibleError,
    ModelError,
    SolverError,
    TRPPMError,
    UnboundedError,
)
from trppm_cvx.methods import TRPPM, Result
from trppm_cvx.methods.defaults import Picker
from trppm_cvx.methods.driver import drive
from trppm_cvx.methods.family import Proximal
from trppm_cvx.methods.iteration import Iteration
from trppm_cvx.methods.stopping import (
    NO_INTERIOR,
    NO_MINIMISER,
    RUN_KEYWORDS,
    UNVERIFIED_LANDINGS,
    Stopping,
    read_keywords,
)
from trppm_cvx.model import Objective, Oracle, Point, oracle_of, snapshot_of
from trppm_cvx.model.cvxpy_internals import set_solution
from trppm_cvx.model.problem import current_value, default_start
from trppm_cvx.model.space import names
from trppm_cvx.runtime.progress import task
from trppm_cvx.spelling import check_keywords

# The model is compiled with its Parameters' values, so these change nothing.
WITHOUT_EFFECT = ("ignore_dpp", "enforce_dpp", "canon_backend")
UNSUPPORTED = {
    "gp": "Take logarithms, so that the program is convex",
    "qcp": "The method needs a convex function",
    "nlp": "The method needs a convex function",
    "requires_grad": "Solve with CVXPY's own method to differentiate",
    "bibtex": "The README has the citation",
}

_objectives: WeakKeyDictionary[cp.Problem, tuple[str, Objective]] = WeakKeyDictionary()


class RunFailedError(SolverError, cp.SolverError):
    """A failed run, which a handler written for either library catches."""


class OtherSolverError(ValueError, cp.SolverError):
    """A solver that the toolkit cannot use. CVXPY's `solver_path` goes on to the next one."""


def solve(
    problem: cp.Problem,
    solver: str | None = None,
    *,
    radius: Any = None,
    lam: Any = None,
    x0: Point = None,
    solver_options: Mapping[str, Any] | None = None,
    accuracy: float | None = None,
    warm_start: bool = True,
    verbose: bool = False,
    **keywords: Any,
) -> float:
    """Run TRPPM, set the problem's solution as CVXPY's own methods do, and return its value.

    With a radius and a value for every variable, the first ball is centred exactly there. If it
    misses a domain that is not empty, InfeasibleError gives the distance, and the status stays.
    """
    if isinstance(solver, str) and solver.upper() not in SOLVERS:
        raise OtherSolverError(f'solver must be "CLARABEL" or "SCS", not {solver!r}.')
    (stopping, seed), started = _for_minimize(keywords), time.perf_counter()
    if not any(variable.size for variable in problem.variables()):
        return problem.solve()
    settings = {"solver_options": solver_options, "accuracy": accuracy}
    with task("Preparing", stopping.progress):
        f = _objective(problem, solver=solver or "CLARABEL", **settings)
    if len({variable.id for variable in f.variables}) < len(f.variables):
        raise ModelError(
            f"Two of the variables {names(f.variables)} have one id, so CVXPY takes them for one. "
            "They came from different processes: make one of them anew."
        )
    try:
        with task("Solving", stopping.progress):
            x0 = _start(f, radius, warm_start) if x0 is None else x0
            run = Iteration(f, x0, _method(f, x0, radius, lam), seed)
            # This ending gets one warning, below.
            run.work.warned.add(NO_INTERIOR)
            with task("Running") as shown:
                result = drive(run, stopping, shown)
    except (UnboundedError, InfeasibleError) as error:
        with task("Explaining", stopping.progress):
            return _without_solution(problem, f, error, started, verbose)
    if verbose:
        print(result)
    if NO_MINIMISER in result.message or result.message in (UNVERIFIED_LANDINGS, NO_INTERIOR):
        status = cp.OPTIMAL_INACCURATE
    elif result.status == "failed":
        raise RunFailedError(result.message)
    else:
        status = cp.OPTIMAL if result.success else cp.USER_LIMIT
    with task("Finding the duals", stopping.progress):
        value = _with_solution(problem, run.oracle, status, result, started)
    if status != cp.OPTIMAL:
        category = UserWarning if status == cp.USER_LIMIT else AccuracyWarning
        warnings.warn(f"The solution may not be optimal. {result.message}", category, stacklevel=3)
    return value


def _objective(problem: cp.Problem, **settings: Any) -> Objective:
    """A problem with Parameters is solved again and again, so it keeps its objective."""
    known, f = _objectives.get(problem, ("", None))
    if f is None or known != repr(settings):
        f = Objective.from_problem(problem, **settings)
        if problem.parameters():
            _objectives[problem] = repr(settings), f
    return f


def _for_minimize(keywords: Mapping[str, Any]) -> tuple[Stopping, int]:
    """The keywords that are for `minimize`. Any that are for nobody raise TypeError."""
    for name, cure in UNSUPPORTED.items():
        if keywords.get(name):
            raise TypeError(f'solve(method="trppm") does not support {name}=True. {cure}.')
    kept = {k: v for k, v in keywords.items() if k not in (*UNSUPPORTED, *WITHOUT_EFFECT)}
    cure = " A solver's own settings go into solver_options."
    own = ("radius", "lam", "x0", "solver", "solver_options", "accuracy", "warm_start", "verbose")
    check_keywords('solve(method="trppm")', kept, (*own, *RUN_KEYWORDS), cure)
    return read_keywords(**kept)


def _start(f: Objective, radius: Any, warm: bool) -> Point:
    values = {variable: current_value(variable) for variable in f.variables}
    # With both a radius and a start of their own, the user decides where the first ball lies.
    if warm and radius is not None and all(value is not None for value in values.values()):
        return values
    return default_start(f, warm=warm)


def _method(f: Objective, x0: Point, radius: Any, lam: Any) -> Proximal:
    picker = Picker(oracle_of(f), x0, steps=3)
    method = picker.completed(TRPPM(radius, lam))
    if picker.unbounded:
        raise picker.unbounded
    return method


def _without_solution(
    problem: cp.Problem, f: Objective, error: Exception, started: float, verbose: bool
) -> float:
    """Set the status, with the error that explains it as the solver's `extra_stats`."""
    status, minimum, duals = cp.UNBOUNDED, -math.inf, {}
    if isinstance(error, InfeasibleError):
        model = snapshot_of(f)
        try:
            model.domain.nearest(np.zeros(model.space.size))
        except InfeasibleError as empty:
            status, minimum, error = cp.INFEASIBLE, math.inf, empty
        else:
            error.add_note("Or set the variables' values to None, to start inside the domain.")
            raise error
        if (certificate := model.cold.fresh().certificate()) is not None:
            duals = model.duals(certificate)
    if verbose:
        print(error)
    seconds = time.perf_counter() - started
    return _set(problem, status, minimum, {}, duals, setup_time=seconds, extra_stats=error)


def _with_solution(
    problem: cp.Problem, oracle: Oracle, status: str, result: Result, started: float
) -> float:
    model, variables, duals = oracle.model, oracle.space.variables, {}
    point = dict(result.x) if len(variables) > 1 else {variables[0]: result.x}
    if result.success and (minimiser := _minimiser(oracle, result)):
        duals = model.duals(minimiser.dual())
    if len(problem.variables()) > len(point):
        with suppress(TRPPMError):
            at_end = model.cold.value(model.space.flatten(result.x))
            point |= model.unpacker.inner_values(at_end.primal_dual.w)
    # The run may have been charged for measuring that was done before this call.
    setup = max(time.perf_counter() - started - result.seconds, 0.0)
    stats = {"solve_time": result.seconds, "num_iters": result.nit, "extra_stats": result}
    return _set(problem, status, result.fun, point, duals, setup_time=setup, **stats)


def _set(
    problem: cp.Problem,
    status: str,
    minimum: float,
    point: Mapping[Any, Any],
    duals: dict[int, Any],
    **stats: Any,
) -> float:
    value = -minimum if isinstance(problem.objective, cp.Maximize) else minimum
    stats = {"solver_name": "TRPPM", "solve_time": 0.0, "num_iters": 0} | stats
    # What CVXPY would say here, of sparse variables and of NaN, is about our use of it.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        # Projecting takes off the rounding that would leave a value outside its attributes.
        values = {variable.id: variable.project(part) for variable, part in point.items()}
        set_solution(problem, status, value, values, duals, **stats)
    return value


def _minimiser(oracle: Oracle, result: Result) -> Solution | None:
    """The last step, if it reached a minimiser, and else the minimum."""
    if result.steps and (last := result.steps[-1]).stationary and oracle.accuracy is None:
        # The stepper still holds this step, and gives it again without any work.
        centre = oracle.space.flatten(result.iterates[-2])
        return oracle.stepper().step(centre, last.radius, last.lam, nearest=False)
    return oracle.known_minimum()
