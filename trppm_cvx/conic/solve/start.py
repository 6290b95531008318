"""Where Newton's method begins, and where it has got to."""

import math
from dataclasses import dataclass

from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.subproblem import PrimalDual


@dataclass(frozen=True, slots=True, eq=False)
class Iterate:
    """A point, with its residual in the scaling in which it was reached."""

    point: PrimalDual
    scaling: Scaling
    residual: float = math.inf


@dataclass(frozen=True, slots=True, eq=False)
class Start:
    """A first iterate, and the solver that it descends from. The route is only for the log."""

    iterate: Iterate
    solver: str
    route: str
    is_warm: bool = False
    is_answer: bool = False
    """Whether it is a solver's answer, just as it came."""
    is_guess: bool = False
