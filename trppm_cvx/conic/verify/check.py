"""The verdict: whether a point is the step (`accurate`), and whether a minimiser (`stationary`).

No other file grants either. The code that solves hands in primal-dual points. The layers above it
hand in further evidence on a solved step, or have its verdict `withdrawn`.
"""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from trppm_cvx.conic.floats import EPS, ROUNDING, Array, Mask, norm
from trppm_cvx.conic.kkt import KKT, ball_residual
from trppm_cvx.conic.policy import FAST, Precision
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.second_check import Claim
from trppm_cvx.conic.subproblem import Gauge, PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import (
    ACCURATE,
    EXACT,
    LEAST_LENGTH,
    MARGIN,
    MERE_ROUNDING,
    OPTIMAL,
    ROUNDINGS,
    VANISHING_SLOPE,
)
from trppm_cvx.conic.verify.minimiser import optimality
from trppm_cvx.conic.verify.prox import estimate
from trppm_cvx.conic.verify.solution import Solution
from trppm_cvx.conic.verify.width import relative_width

Claimed = TypeVar("Claimed", bound=Any)
"""A `Solution`, or the `Step` that is made from one."""

logger = logging.getLogger("trppm_cvx")


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the checker found at one point."""

    point: PrimalDual
    residual: float
    distance: float
    """The estimated distance from the true step."""
    rounding: float
    """The distance that is put down to the rounding of x."""
    scaling: Scaling
    tolerance: float = ACCURATE
    """The error up to which the point counts as the step."""
    corrected: PrimalDual | None = None
    """The point after the correction that gave the estimate."""
    stationary: bool = False
    to_minimiser: float = math.inf
    """For mu = 0: the estimated distance to any minimiser."""
    resolved: bool = False
    """For mu = 0: whether that estimate stands without a prox to support it."""
    binding: Mask | None = None
    """For mu = 0: the rows whose duals mark the optimal face, if that face is well determined."""

    @property
    def error(self) -> float:
        """The distance with a margin, less the rounding of x, over the step's length."""
        excess, length = MARGIN * (self.distance - ROUNDINGS * self.rounding), norm(self.point.u)
        return 0.0 if excess <= 0 else excess / length if length else math.inf

    @property
    def accurate(self) -> bool:
        """Whether the point is the step, as closely as the toolkit promises."""
        return self.error <= self.tolerance

    @property
    def verified(self) -> bool:
        """Whether the point is the step or a minimiser."""
        return self.accurate or self.stationary

    @property
    def goal(self) -> float:
        """The distance that is worth no more work."""
        return EXACT * norm(self.point.u) + self.rounding

    @property
    def exact(self) -> bool:
        """Whether the point is within that distance of the step or of a minimiser."""
        return self.distance <= self.goal or (self.resolved and self.to_minimiser <= self.goal)

    @property
    def is_near(self) -> bool:
        """Whether the point is about as good as a verified one, so that there is a solution."""
        near = self.to_minimiser <= ACCURATE * self.scaling.length or self.residual <= EXACT
        return self.accurate or (near and self.point.mu == 0)

    def refused(self, stays_minimiser: bool = False) -> "Verdict":
        """The verdict without its estimates, which a measurement has shown to be wrong."""
        unknown = replace(self, residual=max(self.residual, ACCURATE), distance=math.inf)
        if stays_minimiser:
            return unknown
        return replace(unknown, to_minimiser=math.inf, stationary=False)

    @property
    def rank(self) -> tuple[bool, float, float]:
        """The order of merit, the best first. An estimate counts only where it is small."""
        distance = min(self.distance, self.to_minimiser)
        trusted = self.distance < math.inf or distance < ACCURATE * self.scaling.length
        return not self.verified, distance if trusted else math.inf, self.residual


def check(
    kkt: KKT, subproblem: Subproblem, point: PrimalDual, precision: Precision = FAST
) -> Verdict:
    """Check a point. With mu = 0 it claims to be a minimiser, and otherwise the prox at mu."""
    if point.mu == 0:
        verdict = check_minimiser(kkt, subproblem, point)
        if subproblem.lam > 0 and norm(point.u) > ROUNDINGS * verdict.rounding:
            # The quadratic term holds the step back from any minimiser but x itself.
            return Verdict(point, 1.0, math.inf, verdict.rounding, verdict.scaling)
        return confirmed(kkt, subproblem, verdict)
    found = estimate(kkt, subproblem, point, precision)
    now, scaling = found.conditions, found.conditions.scaling
    subgradient = point.mu * np.abs(point.u) * (scaling.column[: point.u.size] / scaling.objective)
    rounding = _rounding(kkt, subproblem, bool(subgradient.max() < VANISHING_SLOPE))
    tolerance = subproblem.accuracy or ACCURATE
    # A step below the rounding of x must still have the right subgradient.
    most = kkt.policy.allowed_residual(max(tolerance, ACCURATE))
    distance = found.distance if now.residual <= most else math.inf
    distance += _mismatch(subproblem, point) + ball_residual(subproblem, point) * norm(point.u)
    verdict = Verdict(point, now.residual, distance, rounding, scaling, tolerance, found.corrected)
    vanishes = (subgradient <= ROUNDING * now.dual_terms[: point.u.size]).all()
    if vanishes and verdict.error <= ACCURATE:
        verdict = replace(verdict, stationary=True)
    return confirmed(kkt, subproblem, verdict)


def confirmed(kkt: KKT, subproblem: Subproblem, verdict: Verdict) -> Verdict:
    """The verdict, less any claim that the second check refuses or that is too wide."""
    if subproblem.is_tie_break:
        # Both hold the point against the user's program, once it is taken as a minimiser.
        return verdict
    point, lam = verdict.point, subproblem.lam
    if verdict.accurate and (point.mu or lam):
        error = max(verdict.error, verdict.residual) if point.mu else 0.0
        if _is_refused(kkt, subproblem, verdict, point.mu or lam, error):
            verdict = verdict.refused(stays_minimiser=verdict.stationary and not point.mu)

    is_minimiser = verdict.stationary or (not point.mu and (verdict.accurate or verdict.exact))
    if not (is_minimiser or (verdict.is_near and not point.mu)):
        return verdict
    width = relative_width(kkt.graph, subproblem.x, point, verdict.scaling)
    free = replace(subproblem, radius=math.inf, lam=0.0)
    if width <= ACCURATE and not (is_minimiser and _is_refused(kkt, free, verdict, 0.0, 0.0)):
        return verdict
    if point.mu:
        return replace(verdict, stationary=False)
    return replace(verdict, residual=max(verdict.residual, width)).refused()


def _is_refused(
    kkt: KKT, subproblem: Subproblem, verdict: Verdict, mu: float, error: float
) -> bool:
    """Whether the second check objects to the point as the prox at mu."""
    program, point = kkt.program, verdict.point

    def objection_to(y: Array) -> str:
        step = subproblem.x, subproblem.radius, subproblem.lam
        claim = Claim(*step, point.w, point.u, program.dual_as_given(y), mu, error)
        return program.second_check.objection(claim)

    if (objection := objection_to(point.y)) and not mu and program.curved:
        # Any dual may prove a minimiser, and the first check used the nearest feasible one.
        objection = objection_to(verdict.scaling.project_dual(program, point.y))
    if objection:
        logger.debug("The second check refuses a point: %s.", objection)
    return bool(objection)


def check_nearest(
    kkt: KKT, subproblem: Subproblem, minimiser: Verdict, projection: Verdict
) -> Verdict:
    """Check a minimiser as the step, given the projection of x onto a set that holds them all.

    That set is the optimal face, or the sublevel set of a prox. No minimiser is nearer to x than
    that projection, so one that lies there is the nearest.
    """
    point = minimiser.point
    apart = norm(point.u - projection.point.u) + max(norm(point.u) - subproblem.radius, 0.0)
    distance = minimiser.to_minimiser + projection.distance + apart
    verdict = replace(minimiser, distance=min(distance, minimiser.distance))
    stationary = verdict.stationary or verdict.error <= ACCURATE
    return confirmed(kkt, subproblem, replace(verdict, stationary=stationary))


def check_beside(kkt: KKT, subproblem: Subproblem, point: PrimalDual, known: Verdict) -> Verdict:
    """Check a point by its distance from one that is known, where f is too flat to say more."""
    apart = norm(point.u - known.point.u) + max(norm(point.u) - subproblem.radius, 0.0)
    moved = replace(known, point=point, to_minimiser=known.to_minimiser + apart)
    return confirmed(kkt, subproblem, replace(moved, distance=known.distance + apart))


def check_value(kkt: KKT, subproblem: Subproblem, verdict: Verdict) -> Verdict:
    """Check a point by its value, where that is all that counts and f is too flat to say more."""
    if verdict.stationary or not verdict.to_minimiser <= ACCURATE * verdict.scaling.length:
        return verdict
    width = relative_width(kkt.graph, subproblem.x, verdict.point, verdict.scaling)
    claim = replace(verdict, residual=width, stationary=True)
    return confirmed(kkt, subproblem, claim) if width <= MERE_ROUNDING else verdict


def check_projection(kkt: KKT, subproblem: Subproblem, projection: Verdict) -> Verdict | None:
    """Check a projection as the nearest minimiser, where f has no cost and so is an indicator."""
    point = replace(projection.point, y=0 * projection.point.y, mu=0.0)
    if not projection.accurate:
        return None
    if relative_width(kkt.graph, subproblem.x, point, projection.scaling) > ACCURATE:
        return None
    return replace(projection, point=point, stationary=True, to_minimiser=0.0)


def check_minimiser(kkt: KKT, subproblem: Subproblem, point: PrimalDual) -> Verdict:
    """Check a point as a minimiser. It may be a prox, whose mu is then dropped."""
    found = optimality(kkt, subproblem.x, point)
    rounding, length = _rounding(kkt, subproblem, near_minimum=True), norm(point.u)
    mismatch = _mismatch(subproblem, point)
    to_minimiser = found.distance + found.uncertainty + mismatch
    resolved = found.resolved or point.mu * length > 0
    # Where the minimum is zero, so are all the terms of the gap, and only the distance can tell.
    moved = min(found.distance if resolved else math.inf, found.to_only_minimiser)
    residual = min(found.residual, MARGIN * moved / found.scaling.length)
    # No step is longer than the distance to a minimiser, so a short one needs no other evidence.
    distance = to_minimiser + length if resolved and length <= rounding else math.inf
    outside = max(length - subproblem.radius, 0.0)
    distance = min(distance, found.to_only_minimiser + mismatch + outside)
    determined = to_minimiser <= OPTIMAL * found.scaling.length
    return Verdict(
        replace(point, mu=0.0),
        residual,
        distance,
        rounding,
        stationary=residual <= OPTIMAL or distance <= ROUNDINGS * rounding,
        scaling=found.scaling,
        corrected=found.corrected,
        to_minimiser=to_minimiser,
        resolved=resolved,
        binding=found.binding if determined else None,
        tolerance=subproblem.accuracy or ACCURATE,
    )


def _rounding(kkt: KKT, subproblem: Subproblem, near_minimum: bool) -> float:
    """Near a minimum the gradient's terms cancel, and the rounding of the data counts too."""
    data = kkt.program.finest_length * (1.0 if near_minimum else EPS)
    return ROUNDING * (max(norm(subproblem.x), data) + LEAST_LENGTH / EPS)


def _mismatch(subproblem: Subproblem, point: PrimalDual) -> float:
    """The conditions hold u, and the user gets z."""
    return norm(point.z - subproblem.x - point.u)


# Evidence on a step that has been solved.


def check_minimum(found: Solution) -> Solution:
    """Check a step as the minimum of f, for which any minimiser is the right answer."""
    return replace(found, accurate=found.stationary)


def check_lifted(found: Solution, lam: float, is_active: bool) -> Solution:
    """A minimiser of the program of a step in another norm, checked as that step.

    By convexity, a point that is lowest in the ball and lies within it is a minimiser of f.
    """
    return replace(found, stationary=found.stationary and lam == 0 and not is_active)


def check_in_norm(
    found: Solution, euclidean: Solution | None, subproblem: Subproblem, gauge: Gauge
) -> Solution:
    """Check a step in another norm against the Euclidean prox, which is None if f is unbounded.

    Neither the nearest minimiser nor a step that stays where it is depends on the norm.
    """
    if euclidean is None:
        is_refuted = found.stationary
    else:
        reach = gauge.length(euclidean.primal_dual.u)
        is_rounding = max(euclidean.length, found.length) <= ROUNDING * np.abs(subproblem.x).max()
        stays = subproblem.lam > 0 and euclidean.accurate and is_rounding
        if (euclidean.stationary or stays) and reach <= subproblem.radius:
            return replace(euclidean.after(found), norm_length=reach)
        # Where the ball is too small to change f's digits, x looks like a minimiser.
        is_stalled = gauge.length(found.primal_dual.u) < ACCURATE * min(subproblem.radius, reach)
        is_refuted = euclidean.accurate and (found.stationary or is_stalled)
    return withdrawn(found, "the Euclidean prox contradicts it") if is_refuted else found


def check_move(move: Claimed, *solves: Solution) -> Claimed:
    """Check a baseline's move by the solves that it rests on. The last is its subgradient, if any.

    The move claims to solve nothing itself, so only they can be wrong, or show a minimiser.
    """
    accurate = all(found.verified for found in solves)
    return replace(move, accurate=accurate, stationary=bool(solves) and solves[-1].stationary)


def check_by_minimum(step: Claimed, least: Solution | None) -> Claimed:
    """Check a step by its value, against a minimum that is verified and is seen to be attained.

    On the domain's edge, a step from a minimiser may be a projection of its rounding. That has a
    subgradient, and only its value can tell.
    """
    is_lowest = least is not None and least.accurate and least.located and step.value <= least.value
    return replace(step, stationary=True) if step.accurate and is_lowest else step


def check_by_next(step: Claimed, staying: Claimed) -> Claimed:
    """Check a step by the next one, which stays where it is. With lam > 0, only that can tell."""
    return replace(step, stationary=staying.stationary)


def withdrawn(
    found: Solution, reason: str, *, error: float = math.inf, may_be_minimiser: bool = False
) -> Solution:
    """The solution without its verdict, for a reason that goes to the log."""
    logger.debug("A verdict is withdrawn: %s.", reason)
    stationary = found.stationary and may_be_minimiser
    return replace(found, accurate=False, stationary=stationary, error=error)
