"""Hold a run against the paper's bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trppm_cvx.arguments import check_positive
from trppm_cvx.conic import Array
from trppm_cvx.methods import Accelerated, Result
from trppm_cvx.methods.result import inexactness, norm_of_run
from trppm_cvx.model import Model, ObjectiveLike, Oracle, as_objective, with_any_minimiser
from trppm_cvx.model.norms import EUCLIDEAN, known_norm
from trppm_cvx.model.stated import STATED_ROUNDING
from trppm_cvx.operators.gaps import DISTANCE_TOLERANCE, Reference, reference_at
from trppm_cvx.operators.one_step import quiet_step
from trppm_cvx.operators.record import is_unverified
from trppm_cvx.runtime.progress import task
from trppm_cvx.theory import bounds
from trppm_cvx.theory.bounds import Promise, Walk
from trppm_cvx.theory.verdicts import (
    Flags,
    check_run,
    rounding_of_value,
    scope,
    verdict,
    why_foreign,
    why_not_covered,
)


@dataclass(frozen=True, eq=False, repr=False)
class Bound:
    """One bound on the gap, at every iterate. A `Certificate` holds several.

    Attributes:
        values: The bound at each iterate.
        applies: Whether the hypotheses held up to each iterate. x0 counts if the first step does.
        holds: Whether the gaps obey it wherever it applies, or None if that is nowhere.
        verdict: The same in words.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> tr.certify(f, tr.minimize(f, 2.5, tr.BPM(1))).bounds["linear"]
    holds on all 3 steps
    """

    values: Array
    applies: Flags
    holds: bool | None
    verdict: str

    def __repr__(self) -> str:
        return self.verdict


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The measured gaps of a run beside what the theorems promise. `certify` makes it.

    Attributes:
        d0: The distance in the run's norm from x0 to the nearest minimiser, or to another if that
            is in doubt.
        gaps: f - f_inf at each iterate.
        bounds: Each `Bound` by its name.
        objections: Reasons why the gaps themselves are wrong, such as a false f_inf.
        verified: Whether d0 and every step passed verification.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> certificate = tr.certify(f, tr.minimize(f, 2.5, tr.BPM(1)))
    >>> certificate.holds, certificate.d0
    (True, 2.5)
    """

    d0: float
    gaps: Array
    bounds: dict[str, Bound]
    objections: tuple[str, ...]
    verified: bool
    _inexactness: str = ""

    @property
    def holds(self) -> bool | None:
        """False if anything that applies fails, None if nothing applies, and otherwise True."""
        verdicts = {bound.holds for bound in self.bounds.values()}
        if self.objections or False in verdicts:
            return False
        return True if True in verdicts else None

    def __repr__(self) -> str:
        word = {True: "holds", False: "FAILS", None: "is not applicable"}[self.holds]
        width = max(map(len, self.bounds))
        lines = [f"{name:<{width}}  {bound.verdict}" for name, bound in self.bounds.items()]
        heading = (
            f"Certificate {word}: d0 = {self.d0:.6g}, "
            f"gap {self.gaps[0]:.6g} -> {max(self.gaps[-1], 0.0):.3g}"
        )
        return "\n  ".join([heading, *lines, *caveats_of(self)]).strip()


def caveats_of(certificate: Certificate) -> list[str]:
    """The sentences that qualify all of its bounds."""
    doubt = "" if certificate.verified else "d0 or a step is unverified, so this may be wrong."
    return list(filter(None, [*certificate.objections, doubt, certificate._inexactness]))


def certify(f: Model, run: Result, *, mu: float | None = None) -> Certificate:
    """Compare the run's gaps with each bound, on the steps where its hypotheses held.

    The bounds are "linear", "contraction", "ppm" and "path_length", and for an accelerated run
    "accelerated". Of these, only "contraction" holds in a norm other than the Euclidean one. A
    stated f_inf or minimiser is checked against a solve.

    It fails if the run's values are not those of f, to 1e-6 of the value or of their range if that
    is less, or to 1e-4 where variables are minimised out. An unverified step is not compared.

    Args:
        f: The objective of the run, in any form that `minimize` takes.
        run: A `Result`.
        mu: A modulus of strong convexity that you claim for f. It adds the bound "strongly_convex",
            which also fails if an iterate disproves mu itself.

    Returns:
        The `Certificate`, which prints its verdicts.

    Raises:
        UnboundedError: f has no minimum.

    >>> f = tr.Objective(cp.Variable() ** 2)
    >>> run = tr.minimize(f, 4, tr.PPM(1), max_iter=5)
    >>> tr.certify(f, run, mu=2).holds, tr.certify(f, run, mu=20).holds
    (True, False)
    """
    return certificate_of(as_objective(f), run, mu)


def certificate_of(
    f: ObjectiveLike, run: Result, mu: float | None = None, *, at_most: int | None = None
) -> Certificate:
    """`certify`. Where a value of f takes a solve, it confirms `at_most` of the run's values."""
    oracle = with_any_minimiser(f)
    model, space = oracle.model, oracle.space
    check_run(run)
    mu = None if mu is None else check_positive("mu", mu)
    with task("Finding the nearest minimiser"):
        reference, f_inf = reference_at(oracle, run.iterates[0]), oracle.f_inf
    # If the norm is lost, no theorem applies, and any norm will do.
    norm = known_norm(norm_of_run(run)) or EUCLIDEAN
    distances = [norm.length(model, space.flatten(x) - reference.minimiser) for x in run.iterates]
    d0 = reference.distance if norm.has_inner_product else distances[0]
    values = np.asarray(run.values, dtype=float)
    walk = Walk(tuple(run.steps), values - f_inf, np.array([d0, *distances[1:]]))
    rounding = _gap_rounding(oracle, reference, values, walk.distances)
    foreign = why_foreign(oracle, run, at_most)
    objection = foreign or _why_misstated(oracle, run, reference, rounding)
    if not objection:
        rounding += abs(f_inf - reference.minimum)

    uncovered = "the run is not one of f" if foreign else why_not_covered(run)

    def of_paper(promise: Callable[[Walk], Promise], hypothesis: str, disproof: str = "") -> Bound:
        excuse = uncovered
        if not norm.has_inner_product and promise is not bounds.contraction:
            excuse = excuse or f"its proof needs an inner product, and the norm is {norm.name}"
        found = (bounds.silent if excuse else promise)(walk)
        return _compare(found, walk.gaps, rounding, excuse or hypothesis, disproof)

    inside = "x0 is outside the domain" if values[0] == math.inf else ""
    found = {
        "linear": of_paper(bounds.linear, inside or "the first step is not active"),
        "contraction": of_paper(bounds.contraction, inside),
        "ppm": of_paper(bounds.ppm, "the ball holds the first step back"),
        "path_length": of_paper(bounds.path_length, inside),
    }
    if mu is not None:
        disproof = _disprove_modulus(mu, reference, values, walk.distances, rounding)
        found["strongly_convex"] = of_paper(
            partial(bounds.strongly_convex, mu=mu), inside, disproof
        )
    if run._family == Accelerated.__name__:
        promised = (bounds.silent if foreign else bounds.accelerated)(walk)
        found["accelerated"] = _compare(promised, walk.gaps, rounding, uncovered, "")
    verified = reference.verified and not any(map(is_unverified, run.steps))
    objections = (objection,) if objection else ()
    return Certificate(d0, walk.gaps, found, objections, verified, inexactness(run))


def _compare(
    promise: Promise, gaps: Array, rounding: float, hypothesis: str, disproof: str
) -> Bound:
    covers = promise.covers
    passes = gaps[1:] <= promise.values[1:] * (1 + DISTANCE_TOLERANCE) + rounding
    holds = verdict(covers, passes)
    if holds is None:
        words = f"not applicable: {hypothesis if covers.size else 'the run has no steps'}"
    elif disproof:
        holds, words = False, f"FAILS: {disproof}"
    elif holds:
        words = f"holds on {scope(int(covers.sum()), covers.size)}"
    else:
        k = 1 + np.argmax(covers & ~passes)
        words = f"FAILS at iterate {k}: the gap {gaps[k]:.6g} is above {promise.values[k]:.6g}"
    return Bound(promise.values, np.r_[covers[:1].any(), covers], holds, words)


def _gap_rounding(oracle: Oracle, reference: Reference, values: Array, distances: Array) -> float:
    """The rounding of a gap, from the size and slope of f at the first iterate in the domain."""
    first = int(np.argmax(np.isfinite(values)))
    rounding = reference.value_rounding(float(values[first]), float(distances[first]))
    if first:
        # A step from outside may land on a minimiser, and its gap then shows no size of f.
        minimiser, d0 = reference.minimiser, reference.distance
        rounding += rounding_of_value(oracle, minimiser, reference.minimum, d0)
    return rounding


def _why_misstated(oracle: Oracle, run: Result, reference: Reference, rounding: float) -> str:
    """The objection to a stated f_inf or minimiser that is not the least of f, if there is one."""
    if not oracle.stated:
        return ""
    least = min(reference.minimum, *run.values, *_solved_minimum(oracle, reference))
    if math.isclose(oracle.f_inf, least, rel_tol=STATED_ROUNDING, abs_tol=rounding):
        return ""
    return (
        f"f_inf is {oracle.f_inf:.9g}, but the least value of f is {least:.9g}. "
        "Correct the stated f_inf or minimizer, or leave them out."
    )


def _solved_minimum(oracle: Oracle, reference: Reference) -> list[float]:
    """The minimum, if only a stated minimiser stood for it so far, and that is not one.

    A published minimiser is rounded, and at a kink its value is off by as much.
    """
    if oracle.minimizer is None:
        return []
    nearest = quiet_step(oracle, oracle.minimizer, math.inf, 0.0, cold=True)
    is_rounded = nearest.length <= STATED_ROUNDING * np.linalg.norm(reference.minimiser)
    return [nearest.value] if nearest.stationary and not is_rounded else []


def _disprove_modulus(
    mu: float, reference: Reference, values: Array, distances: Array, rounding: float
) -> str:
    """Strong convexity implies gap >= mu/2 |x - x*|^2. Name the first iterate that is lower."""
    for k, (value, distance) in enumerate(zip(values.tolist(), distances.tolist(), strict=True)):
        if reference.falls_short(value + rounding, mu / 2, 2, distance):
            largest = 2 * max(value - reference.minimum, 0.0) / distance**2
            return f"mu={mu:g} is too large, since iterate {k} allows at most {largest:.6g}"
    return ""
