"""The subproblem of one step, and a primal-dual point that may solve it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from trppm_cvx.conic.floats import Array
from trppm_cvx.conic.program import ConeProgram


@dataclass(frozen=True, slots=True)
class Gauge:
    """A norm other than the Euclidean one: as cone data, and as a function of a move."""

    program: ConeProgram
    length: Callable[[Array], float] = field(compare=False)


@dataclass(frozen=True, slots=True, eq=False)
class Subproblem:
    """Minimise f(z) + lam/2 |z - x|^2 over |z - x| <= radius."""

    x: Array
    radius: float
    lam: float
    accuracy: float | None = None
    """The relative error at which the user is content with the step, in place of an exact one."""
    nearest: bool = True
    """Whether the minimiser must be the nearest one, if the ball holds several."""
    effort: float = 1.0
    """The share of a step's budget that it is worth."""
    is_tie_break: bool = False
    """Whether its program is an optimal face, whose data are the solver's own rounded numbers."""
    gauge: Gauge | None = None

    def has_step_of(self, other: "Subproblem", mu: float, is_accurate: bool) -> bool:
        """Whether the other's step, which is the prox at mu, is also this one's.

        On the ball, any lam up to mu gives the same step.
        """
        is_on_ball = is_accurate and other.lam < mu and self.lam <= mu
        has_same_ball = self.radius == other.radius and self.gauge == other.gauge
        asks_no_more = self.nearest <= other.nearest and self.effort <= other.effort
        return (
            (is_on_ball or self.lam == other.lam)
            and has_same_ball
            and asks_no_more
            and self.accuracy == other.accuracy
            and np.array_equal(self.x, other.x)
        )


@dataclass(frozen=True, slots=True, eq=False)
class PrimalDual:
    """A primal and dual point of the presolved program, in the units of the model."""

    w: Array
    """All columns, the point z first."""
    u: Array
    """z - x, kept beside z: a short step has digits that z cannot hold, and the other way round."""
    y: Array
    mu: float
    """lam plus the ball's multiplier. The step is the prox at mu, and a minimiser at mu = 0."""

    @property
    def z(self) -> Array:
        """The columns that make up the user's point."""
        return self.w[: self.u.size]

    def moved(self, x: Array, dw: Array, y: Array, mu: float) -> "PrimalDual":
        """The point at w + dw, where the smaller of z and u decides the other in each entry."""
        w = self.w + dw
        z, u = w[: x.size], self.u + dw[: x.size]
        short = np.abs(u) < np.abs(z)
        u = np.where(short, u, z - x)
        np.copyto(z, x + u, where=short)
        return PrimalDual(w, u, y, mu)
