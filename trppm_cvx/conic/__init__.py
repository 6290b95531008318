"""One step as cone data: scaling, solvers, refinement and verification."""

from trppm_cvx.conic.program import Array, ConeProgram, Cones, Solution
from trppm_cvx.conic.refinement.conditions import ACCEPTABLE
from trppm_cvx.conic.solvers import SOLVERS, Solver
from trppm_cvx.conic.stepper import Stepper

__all__ = [
    "ACCEPTABLE",
    "SOLVERS",
    "Array",
    "ConeProgram",
    "Cones",
    "Solution",
    "Solver",
    "Stepper",
]
