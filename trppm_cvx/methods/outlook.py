"""The warning, at a run's first step, that m_f is too small for it ever to arrive."""

import math
import warnings

from trppm_cvx.alerts import level_of_user
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods.family import Proximal
from trppm_cvx.methods.rules import NEIGHBOURHOOD, MinDisplacement
from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators import Step
from trppm_cvx.operators.gaps import distance_from_start
from trppm_cvx.operators.min_displacement import lam_for_displacement
from trppm_cvx.spelling import rounded_down

# With nothing given, the rule takes up to this many steps. Any fewer are no fault of m_f.
USUAL_STEPS = 2 / NEIGHBOURHOOD


def foresee(method: object, oracle: Oracle, x0: Point, first: Step, max_iter: int) -> None:
    """Warn if steps like the first cannot come within eps of the minimisers in `max_iter`."""
    if not (isinstance(method, Proximal) and isinstance(rule := method.radius, MinDisplacement)):
        return
    if not first.active or (callable(method.lam) and not hasattr(method.lam, "for_rule")):
        return
    with oracle.work.uncharged():
        try:
            d0 = distance_from_start(oracle, x0)[0]
            eps = rule.eps or NEIGHBOURHOOD * d0
            if (needed := (d0 - eps) / first.radius) <= max(max_iter, USUAL_STEPS):
                return
            cure = _cure(oracle, x0, eps, d0 / rule.theta, first.lam, max_iter)
        except TRPPMError:
            return
    message = (
        f"With lam = {first.lam:.3g} the radius is only {first.radius:.3g}, so the run needs at "
        f"least {math.ceil(needed):,} steps to come within eps = {eps:.3g} of the minimisers, and "
        f"max_iter is {max_iter:,}. {cure}"
    )
    oracle.work.note(message)
    warnings.warn(message, stacklevel=level_of_user())


def _cure(oracle: Oracle, x0: Point, eps: float, way: float, lam: float, max_iter: int) -> str:
    """The `way` is d0 / theta, which steps of m_f must cover."""
    if way / eps > max_iter:
        return "No lam would do, since m_f is at most eps. Raise eps, theta or max_iter."
    better, m_f, _ = lam_for_displacement(oracle, x0, eps)
    steps = math.ceil(way / m_f.value)
    if better >= lam:
        return "Raise eps, theta or max_iter."
    more = ", so raise max_iter too" * (steps > max_iter)
    return (
        f"Take lam = {rounded_down(better):g}, or leave lam out to have it picked: m_f is then "
        f"{m_f.value:.3g}, which takes about {steps:,} steps{more}."
    )
