"""Weak sharp minima, f(x) - f_inf >= alpha dist(x)^q: what follows from them, and their check.

Let the prox p of x move by r, and let d be dist(x). Since lam (x - p) is a subgradient at p,

    alpha dist(p)^q <= f(p) - f_inf <= lam r dist(p),        and dist(p) >= d - r.

So either p is a minimiser, or lam r >= alpha (d - r)^(q - 1). Two results follow.

With d > t and lam <= alpha (d - t)^(q - 1) / t, both cases force r >= t, so the ball is active.
That lam is at least the paper's, since d + t >= 2 t. Once d <= t, either rule for q = 1 has
lam <= alpha / d. Then r < d would give lam r < alpha, so the step lands on a minimiser.

With d >= eps, r is at least the root of lam r = alpha (eps - r)^(q - 1), which thus bounds m_f.
"""

import math
from dataclasses import dataclass

from scipy.optimize import brentq
from scipy.special import expit, log_expit

from trppm_cvx.alerts import warn
from trppm_cvx.arguments import check_number, check_positive
from trppm_cvx.errors import TRPPMError
from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators.gaps import Reference
from trppm_cvx.operators.growth.measuring import sharpness_from
from trppm_cvx.spelling import rounded_down

# expit is exactly 0 and 1 beyond this, so the bracket holds every root that a float can tell.
LOGIT_RANGE = 750.0
# A measured order is the slope between a few levels, and may be off by this much.
ORDER_TOLERANCE = 0.25


@dataclass(frozen=True)
class Sharpness:
    """The claim that f(x) - f_inf >= alpha dist(x)^q everywhere."""

    alpha: float
    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_positive("alpha", self.alpha))
        object.__setattr__(self, "q", check_number("q", self.q, at_least=1))

    def least_displacement(self, eps: float, lam: float) -> float:
        """The root r of lam r = alpha (eps - r)^(q - 1), a lower bound on m_f(eps, lam)."""
        if self.q == 1:
            return min(eps, self.alpha / lam)
        level = math.log(lam) - math.log(self.alpha) + (2 - self.q) * math.log(eps)

        def excess(u: float) -> float:
            """The equation in logarithms at r = eps expit(u), where no power overflows."""
            return level + log_expit(u) - (self.q - 1) * log_expit(-u)

        if excess(LOGIT_RANGE) <= 0:
            return eps
        if excess(-LOGIT_RANGE) >= 0:
            return 0.0
        return float(eps * expit(brentq(excess, -LOGIT_RANGE, LOGIT_RANGE, xtol=1e-15)))

    def is_disproved(self, value: float, reference: Reference) -> bool:
        """Whether f, which has this value at the reference's point, is too low for the claim."""
        return reference.falls_short(value, self.alpha, self.q, reference.distance)

    def warn(self, oracle: Oracle, x0: Point, value: float, reference: Reference) -> None:
        """Say that this value disproves the claim, and measure f to say what holds instead."""
        gap, d = max(value - reference.minimum, 0.0), reference.distance
        warn(
            oracle.work,
            "alpha",
            f"alpha={self.alpha:g} is too large for q={self.q:g}: at distance {d:.6g} from the "
            f"minimisers the gap is only {gap:.6g}. The ball may go slack early, and the linear "
            f"rate is lost. {self._cure(oracle, x0)}",
        )

    def _cure(self, oracle: Oracle, x0: Point) -> str:
        measuring = "Leave alpha out to have it measured"
        try:
            found = sharpness_from(oracle, x0)
            if found.order > self.q + ORDER_TOLERANCE:
                return (
                    f"f grows with order {found.order:.2g}, so for this q no alpha holds near its "
                    f"minimisers. {measuring} outside a neighbourhood of them."
                )
            found = found if self.q == 1 else sharpness_from(oracle, x0, self.q)
        except TRPPMError:
            return f"{measuring}."
        if found.kind == "estimate":
            return f"{measuring} and guarded: it is at most {found.upper:.3g}."
        # What is proven only from some distance on needs a margin for the rest of the way.
        safe = rounded_down(found.alpha / 2 if found.eps else found.alpha)
        return f"{measuring}, or give alpha={safe:g}."
