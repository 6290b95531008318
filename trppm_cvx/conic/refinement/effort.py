"""How hard one run of Newton's method tries. All numbers are in the units of a frame."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    """The settings of one run."""

    ridge: float
    """Regularises the system, since neither duals nor auxiliary columns need be unique."""
    point_ridge: float
    """The least curvature that the system gives the point itself."""
    pivoting: bool
    patience: int
    """How many iterations may pass without halving the residual."""
    least_slack: float
    """A curved cone whose slack is far below this, with its dual inside, is at its vertex."""


# A fixed elimination order is stable with a ridge near sqrt(eps); pivoting allows one near eps.
QUICK = Effort(ridge=1e-8, point_ridge=1e-8, pivoting=False, patience=6, least_slack=1.0)
CAREFUL = Effort(ridge=1e-13, point_ridge=1e-13, pivoting=True, patience=10, least_slack=1e-5)
# For a start that has a cheap fallback.
HASTY = replace(QUICK, patience=3)
# With exact residuals there is no noise for a ridge on the point to hold down.
SHARP = replace(CAREFUL, point_ridge=1e-17)
# A minimiser is often the vertex of a cone.
SETTLING = replace(CAREFUL, least_slack=1.0)
