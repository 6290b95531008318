"""The choices that trade time against digits. They are made here, and only read elsewhere."""

import math
from dataclasses import dataclass

from trppm_cvx.conic.tolerances import ACCURATE

# With fewer rows than this, a whole solve costs about as much as a few iterations in NumPy.
MANY_ROWS = 100
# Among more curved cones than this, as in an image, some are always close to their vertex.
MANY_CONES = 700


@dataclass(frozen=True)
class Precision:
    """How finely the optimality conditions are linearised and solved."""

    pivots: bool
    regularisation: float
    """Neither duals nor auxiliary columns need be unique, so the linear system needs one."""
    exact_residuals: bool
    """Whether the checker sums its residuals without rounding."""
    handovers: tuple[float, ...]
    """The levels of tau at which the interior path hands its point to Newton's method."""
    path_length: int


# A fixed elimination order is stable with a regularisation near sqrt(eps), and pivoting with one
# near eps. The path then goes on far below where a solver stops.
FAST = Precision(False, 1e-8, False, (1e-7, 1e-11), 20)
FINE = Precision(True, 1e-13, True, (1e-14, 1e-18, 1e-22, 1e-26), 60)


@dataclass(frozen=True)
class Policy:
    """How the steps of one program are sought. The defaults are those of a small one."""

    patience: int = 3
    """Newton's method ends after this many iterations that have not halved the residual."""
    enough: float = 0.0
    """The error at which a step is left, if that is not rounding."""
    smoothing: float = 0.0
    """That of `cones.Regularisation`."""
    paths: tuple[Precision, ...] = (FINE,)
    """The precisions at which the interior path is followed from a solver's answer."""
    warm_path: bool = False
    """Whether it is also followed from the last step."""
    pivots_warm_starts: bool = True
    rests_failed_starts: bool = False
    """Whether a warm start that has failed sits out, since it would likely fail again."""
    polishes_rounding: bool = True
    """Whether a prox whose error is only the rounding of x is still checked with pivots."""
    always_breaks_ties: bool = True
    """Whether the nearest minimiser is sought even where any would do."""

    # Shares of a step's budget.
    loop_share: float = 2 / 3
    solver_share: float = 1 / 3
    face_share: float = 1 / 3
    stage_share: float = 1 / 4
    unbounded_share: float = 1 / 3
    empty_share: float = 1 / 6
    tie_share: float = 2.0
    """For telling the nearest minimiser from one that is known. Within a ball, it is halved."""
    digits_share: float = 0.05
    """For digits beyond the promise, once a step is accurate."""
    minimiser_share: float = 0.15
    """Likewise, once a minimiser is verified."""

    @classmethod
    def of(cls, rows: int, inequalities: int, curved_cones: int, is_condensed: bool) -> "Policy":
        """The policy for a program of this size. If it is condensed, pivots cost ten times more."""
        is_large, has_many_cones = rows > MANY_ROWS, curved_cones > MANY_CONES
        return cls(
            patience=cls.patience * (2 if curved_cones else 1),
            # Among many cones the last digits come one bit at a time, a solver's call costs less
            # than a few pivoted factorisations, and a tie-break costs dozens of solves.
            enough=ACCURATE if has_many_cones else 0.0,
            paths=(FAST, FINE) if has_many_cones or is_condensed else (FINE,),
            pivots_warm_starts=not has_many_cones,
            always_breaks_ties=not has_many_cones,
            # On images, Newton's correction matches the true error from a smoothing of 10 on.
            smoothing=20.0 if has_many_cones else 0.0,
            # Without inequalities, the smoothed Newton's method has done all that the path could.
            warm_path=is_large and (inequalities > 0 or not has_many_cones),
            rests_failed_starts=is_large,
            polishes_rounding=not is_condensed,
            tie_share=1 / 2 if is_large else 2.0,
        )

    def allowed_residual(self, error: float) -> float:
        """The residual is the worst entry's. Among many cones, it is up to 30 times the error."""
        return min(30 * error, math.sqrt(error)) if self.enough else error
