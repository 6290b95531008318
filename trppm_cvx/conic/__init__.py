"""One step as cone data: how it is solved, and how it is checked."""

from trppm_cvx.conic.floats import Array
from trppm_cvx.conic.presolve.bounds import enclosing_box
from trppm_cvx.conic.program import ConeProgram, Cones
from trppm_cvx.conic.solve.solvers import SOLVERS, Solver
from trppm_cvx.conic.solve.stepper import Stepper
from trppm_cvx.conic.subproblem import Gauge
from trppm_cvx.conic.tolerances import ACCURATE, STEP_RTOL, VALUE_RTOL
from trppm_cvx.conic.verify.solution import Solution
