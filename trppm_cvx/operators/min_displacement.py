"""m_f(eps, lam): the least distance that the prox moves a point eps from the minimisers."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.arguments import check_flag, check_lam, check_number, check_positive
from trppm_cvx.model import ObjectiveLike, Oracle, Point, oracle_of
from trppm_cvx.operators.claim import Sharpness
from trppm_cvx.operators.gaps import reference_at
from trppm_cvx.operators.growth import RULES_RADIUS, Bracket, Growth, Kind, SharpnessBound, measure
from trppm_cvx.operators.growth.extent import Curvature, least_curvature
from trppm_cvx.operators.record import ACTIVE_TOLERANCE
from trppm_cvx.operators.shell import Shell
from trppm_cvx.runtime.progress import task

# The level that bounds m_f best has a radius near one of these shares of eps.
MIDDLE, OUTER, INNER = 0.5, 0.9, 0.1


@dataclass(frozen=True)
class DisplacementBound:
    """m_f, and how well it is known. `float()` of it is its value.

    Attributes:
        value: The number.
        kind: "exact", "lower_bound", or "estimate", which is never below the true value.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> round(float(tr.min_displacement(f, 3, eps=1, lam=4)), 9)
    0.25
    """

    value: float
    kind: Kind

    def __float__(self) -> float:
        return self.value


def min_displacement(
    f: ObjectiveLike,
    x0: Point,
    *,
    eps: float,
    lam: float,
    alpha: float | None = None,
    q: float = 1,
    proven: bool = False,
) -> DisplacementBound:
    """The least phi(lam, x) over the points at least eps from the minimisers that a run can reach.

    Those lie in the ball through x0 around the minimiser nearest to it. The kind is the first of:

    - "exact": lam is 0 or infinite, or f is an indicator, a quadratic with only equalities, or a
      function of one variable;
    - "lower_bound": proven from `alpha` and `q`, where f(x) - f_inf >= alpha dist(x)^q, or with
      `proven` from the growth that `sharpness` measures;
    - "estimate": the least displacement that a search finds, from where f grows most slowly.

    A quadratic is not exact if it couples more than 5,000 variables, or if rounding leaves its
    least curvature in doubt by more than 1e-6. An `alpha` that x0 disproves gives no bound.

    Args:
        f: The objective.
        x0: The start of the run.
        eps: The distance from the minimisers within which a run has arrived.
        lam: The weight of the quadratic term.
        alpha: A sharpness constant that you claim for f.
        q: The order of that growth.
        proven: Whether to measure f for a lower bound, wherever one can be had.

    Returns:
        A `DisplacementBound`.

    Raises:
        ValueError: x0 is within eps of the minimisers.

    >>> f = tr.Objective(cp.sum_squares(cp.Variable(2)) / 2)
    >>> m_f = tr.min_displacement(f, [3, 4], eps=1, lam=3)
    >>> round(m_f.value, 9), m_f.kind
    (0.25, 'exact')
    """
    eps, claim = check_positive("eps", eps), optional_sharpness(alpha, q)
    check_flag("proven", proven)
    if not (isinstance(lam, float | np.floating) and lam == math.inf):
        lam = check_lam(lam)
    model = (oracle := oracle_of(f)).model
    x0 = model.space.read(x0)
    with task("Finding m_f"):
        reference = reference_at(oracle, x0)
        _check_outside(reference.distance, eps)
        if lam in (0, math.inf):
            return DisplacementBound(0.0 if lam else eps, "exact")
        with oracle.work.until_deadline():
            if (curvature := least_curvature(model.program)) is not None:
                return _of_quadratic(curvature, eps, lam)
        shell = Shell(oracle, model.space.flatten(x0), reference, eps, lam)
        if model.space.size == 1:
            return DisplacementBound(shell.least_on_a_line(), "exact")
        if claim is not None:
            if not claim.is_disproved(oracle(x0), reference):
                return DisplacementBound(claim.least_displacement(eps, lam), "lower_bound")
            claim.warn(oracle, x0, oracle(x0), reference)
        if not reference.verified:
            return DisplacementBound(shell.least_found([], is_unique=False), "estimate")
        growth = Growth(oracle, x0)
        if proven and (least := _from_growth(growth, eps, lam)):
            return DisplacementBound(least, "lower_bound")
        # The prox moves least about where f grows most slowly.
        bracket = Bracket(growth, 1, eps, to_zero=False)
        bracket.narrow(searches=True)
        least = shell.least_found(bracket.points(), is_unique=bracket.has_one_minimiser)
        return DisplacementBound(least, "estimate")


def lam_for_displacement(
    oracle: Oracle, x0: Point, eps: float, *, proven: bool = False
) -> tuple[float, DisplacementBound, SharpnessBound]:
    """A lam at which m_f(eps, lam) is eps / 2 or more, what is then known of m_f, and from what.

    If gap >= alpha d from the distance R on, then lam = alpha / (eps - R) gives m_f >= eps - R.
    """
    growth = Growth(oracle, x0)
    _check_outside(growth.d0, eps)
    found = measure(growth, 1, RULES_RADIUS * eps, proven=proven)
    # The prox of an indicator is the same at every lam.
    lam = found.alpha / (eps - found.eps) if found.alpha < math.inf else 1.0
    if not found._is_cut_short and growth.curvature is not None:
        return lam, _of_quadratic(growth.curvature, eps, lam), found
    if oracle.space.size == 1:
        return lam, min_displacement(oracle, x0, eps=eps, lam=lam), found
    kind: Kind = "estimate" if found.kind == "estimate" else "lower_bound"
    return lam, DisplacementBound(eps - found.eps, kind), found


def _of_quadratic(curvature: Curvature, eps: float, lam: float) -> DisplacementBound:
    return DisplacementBound(eps / (1 + lam / curvature.lower), "exact")


def _from_growth(growth: Growth, eps: float, lam: float) -> float:
    """The best min(eps - R, alpha / lam) of a few levels, or 0 if none is proven."""

    def bound(share: float, *, to_zero: bool = False) -> tuple[float, bool]:
        """That minimum, and whether it is held down by alpha."""
        bracket = Bracket(growth, 1, share * eps, to_zero=to_zero)
        bracket.narrow(encloses=True)
        found = bracket.constant()
        moved = found.alpha / lam if found.kind != "estimate" else 0.0
        return min(eps - found.eps, moved), moved < eps - found.eps

    least, is_shallow = bound(MIDDLE, to_zero=True)
    return least if least == eps else max(least, bound(OUTER if is_shallow else INNER)[0])


def _check_outside(d0: float, eps: float) -> None:
    if d0 < eps * (1 - ACTIVE_TOLERANCE):
        raise ValueError(
            f"m_f is undefined: x0 is only {d0:.6g} from the minimisers, which is within "
            f"eps={eps:g}. Take a smaller eps, or start further away."
        )


def optional_sharpness(alpha: float | None, q: float) -> Sharpness | None:
    """The claim that alpha and q make, checked, or None without an alpha."""
    if alpha is not None:
        return Sharpness(alpha, q)
    if q is not None:
        # A problem without a sharpness constant has None for both.
        check_number("q", q, at_least=1)
    return None
