"""Clarabel and SCS behind one call."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
import scs

from trppm_cvx.conic.floats import Array, Indices
from trppm_cvx.conic.program import ConeProgram, Cones
from trppm_cvx.conic.tolerances import ACCURATE, CONVERGED, MERE_ROUNDING, SCS_TOL
from trppm_cvx.runtime.interrupts import is_from_signal, stop_callback
from trppm_cvx.runtime.scs_signals import solve_with_scs

SOLVERS = ("CLARABEL", "SCS")

# Clarabel holds a dense matrix of side^4 / 4 entries for each semidefinite block.
CLARABEL_SIDE = 120

SCS_DEFAULTS = {"verbose": False, "eps_abs": SCS_TOL, "eps_rel": SCS_TOL, "max_iters": 5000}
# Clarabel's last digits cost a few iterations, and they decide the active set.
CLARABEL_DEFAULTS = {
    "verbose": False,
    "tol_gap_abs": CONVERGED,
    "tol_gap_rel": CONVERGED,
    "tol_feas": CONVERGED,
    # Its pool of threads does not survive a fork, and the child would wait for it for ever.
    "max_threads": 1,
}


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's primal and dual point. Its status is not kept, since only the checker decides."""

    primal: Array
    dual: Array


@dataclass(frozen=True)
class Solver:
    """A back end, one of `SOLVERS`, with the user's options for it."""

    name: str = "CLARABEL"
    options: Mapping[str, Any] = field(default_factory=dict)

    def check_options(self) -> None:
        """Raise ValueError if the back end refuses the options."""
        if not self.options:
            return
        one = sp.csc_array(np.ones((1, 1)))
        trivial = ConeProgram(one, np.ones(1), 0.0, one, np.ones(1), Cones(nonneg=1), 1)
        try:
            BACK_ENDS[self.name](trivial, self.options)
        except Exception as error:
            if is_from_signal(error):
                raise
            raise ValueError(
                f"{self.name} refuses solver_options={dict(self.options)!r}: {error}. "
                "Check the names and values against that solver's settings."
            ) from None

    def other(self) -> "Solver":
        """The other back end, with its default options."""
        return Solver(next(name for name in SOLVERS if name != self.name))

    def can_hold(self, program: ConeProgram) -> bool:
        """Whether the back end has the memory for the program's semidefinite blocks."""
        return self.name == "SCS" or fits_clarabel(program.cones.semidefinite)

    def solve(self, program: ConeProgram) -> Answer | None:
        """Minimise the program over all of its columns, for as long as digits come."""
        data = (program.P.data, program.q, program.A.data, program.b)
        if not all(np.isfinite(part).all() for part in data):
            return None
        try:
            answer = BACK_ENDS[self.name](program, self.options)
            if answer and np.isfinite(answer.primal @ answer.primal + answer.dual @ answer.dual):
                return answer
        except BaseException as error:
            # A Rust panic inside Clarabel arrives as a BaseException that cannot be imported.
            is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
            if not is_failure or is_from_signal(error):
                raise
        return None


def fits_clarabel(sides: Sequence[int]) -> bool:
    """Whether these semidefinite blocks together take no more memory than one at the limit."""
    return sum(side**4 for side in sides) <= CLARABEL_SIDE**4


def _clarabel(program: ConeProgram, options: Mapping[str, Any]) -> Answer | None:
    settings = clarabel.DefaultSettings()
    if program.cones.semidefinite:
        # With it, the duals that come back need not solve the program that was given.
        settings.chordal_decomposition_enable = False
    else:
        # Much faster than the default on dense data, though not on semidefinite blocks.
        settings.direct_solve_method = "qdldl"
    for name, value in {**CLARABEL_DEFAULTS, **options}.items():
        setattr(settings, name, value)
    cones = program.cones
    rows = _clarabel_rows(cones, program.b.size)
    solver = clarabel.DefaultSolver(
        sp.csc_matrix(sp.triu(program.P)),
        program.q,
        sp.csc_matrix(program.A[rows] if cones.semidefinite else program.A).sorted_indices(),
        program.b[rows],
        [
            clarabel.ZeroConeT(cones.zero),
            clarabel.NonnegativeConeT(cones.nonneg),
            *map(clarabel.SecondOrderConeT, cones.second_order),
            *map(clarabel.PSDTriangleConeT, cones.semidefinite),
            *(clarabel.ExponentialConeT() for _ in range(cones.exponential)),
            *map(clarabel.PowerConeT, cones.power),
        ],
        settings,
    )
    with stop_callback(_stall_test()) as should_stop:
        solver.set_termination_callback(should_stop)
        result = solver.solve()
    dual = np.empty(program.b.size)
    dual[rows] = result.z
    return None if "Infeasible" in str(result.status) else Answer(np.array(result.x), dual)


def _stall_test() -> Callable[[Any], bool]:
    """Whether a feasible iterate's small gap has stopped falling, so that only rounding is left.

    At a minimum of zero, that rounding may be above the tolerance. Clarabel would then go on, and
    drift without limit along any direction in which f is constant.
    """
    before = math.inf

    def has_stalled(info: Any) -> bool:
        nonlocal before
        has_fallen, before = info.gap_abs < before, info.gap_abs
        is_feasible = max(info.res_primal, info.res_dual) <= MERE_ROUNDING
        # A larger gap may rise for an iteration, and then fall again.
        return is_feasible and info.gap_rel <= ACCURATE and not has_fallen

    return has_stalled


def _clarabel_rows(cones: Cones, count: int) -> Indices:
    """The row order for Clarabel, which reads a lower triangle by rows and not by columns."""
    rows = np.arange(count)
    start = cones.zero + cones.nonneg + sum(cones.second_order)
    for side in cones.semidefinite:
        column, row = np.triu_indices(side)
        rows[start : start + row.size] = start + np.lexsort((column, row))
        start += row.size
    return rows


def _scs(program: ConeProgram, options: Mapping[str, Any]) -> Answer | None:
    cones, A, b = program.cones, program.A, program.b
    if b.size == 0:
        # SCS needs a constraint, so it gets 0 <= 1.
        cones, A, b = Cones(nonneg=1), sp.csc_array((1, program.q.size)), np.ones(1)
    data = {
        "P": sp.csc_matrix(sp.triu(program.P)),
        "A": sp.csc_matrix(A).sorted_indices(),
        "b": b,
        "c": program.q,
    }
    sizes = {
        "z": cones.zero,
        "l": cones.nonneg,
        "q": list(cones.second_order),
        "s": list(cones.semidefinite),
        "ep": cones.exponential,
        "p": list(cones.power),
    }
    result = solve_with_scs(data, sizes, **{**SCS_DEFAULTS, **options})
    rays = scs.INFEASIBLE, scs.INFEASIBLE_INACCURATE, scs.UNBOUNDED, scs.UNBOUNDED_INACCURATE
    if result is None or result["info"]["status_val"] in rays:
        return None
    return Answer(result["x"], result["y"][: program.b.size])


BACK_ENDS = {"CLARABEL": _clarabel, "SCS": _scs}
