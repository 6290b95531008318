"""The operators that are one step in disguise."""

import math
import numbers

from trppm_cvx.arguments import check_lam
from trppm_cvx.model import ObjectiveLike, Oracle, Point, oracle_of, with_any_minimiser
from trppm_cvx.model.norms import Norm, NormChoice, read_norm
from trppm_cvx.operators.linear import project_in
from trppm_cvx.operators.one_step import step


def prox(f: ObjectiveLike, x: Point, *, lam: float, norm: NormChoice = 2) -> Point:
    """The proximal point, argmin f(z) + lam/2 |z - x|^2.

    Args:
        f: The objective.
        x: The centre, which may lie outside the domain.
        lam: The inverse of the usual step size. The limits are included: 0 gives the nearest
            minimiser, and `math.inf` the nearest point of the domain.
        norm: The norm, as in `step`.

    Returns:
        The point. If it could not be verified, an AccuracyWarning says so.

    Raises:
        InfeasibleError: The domain is empty.
        UnboundedError: lam is 0, and f is unbounded below.

    >>> tr.prox(tr.Objective(cp.norm1(cp.Variable(2))), [3, 0.5], lam=1).round(9)
    array([2., 0.])
    """
    known = _known_limit(oracle := oracle_of(f), x, lam, read := read_norm(norm))
    point = step(oracle, x, radius=math.inf, lam=lam, norm=read).x if known is None else known
    return oracle.space.read(point)


def brox(f: ObjectiveLike, x: Point, *, radius: float, norm: NormChoice = 2) -> Point:
    """The minimiser of f over the ball around x, and the nearest if the ball holds several.

    Args:
        f: The objective.
        x: The centre of the ball.
        radius: Its radius t.
        norm: The norm, as in `step`.

    Returns:
        The point. If it could not be verified, an AccuracyWarning says so.

    Raises:
        InfeasibleError: The ball misses the domain.

    >>> tr.brox(tr.Objective(cp.norm2(cp.Variable(2))), [3, 4], radius=2.5).round(9)
    array([1.5, 2. ])
    """
    oracle = oracle_of(f)
    return oracle.space.read(step(oracle, x, radius=radius, lam=0.0, norm=norm).x)


def displacement(f: ObjectiveLike, x: Point, *, lam: float, norm: NormChoice = 2) -> float:
    """phi(lam, x) = |x - prox(x)|. It falls as lam grows, from the distance to the minimisers.

    Args:
        f: The objective.
        x: The centre.
        lam: The weight of the quadratic term, from 0 to `math.inf`.
        norm: The norm, as in `step`.

    Returns:
        The length of the proximal step.

    Raises:
        InfeasibleError: The domain is empty.
        UnboundedError: lam is 0, and f is unbounded below.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> [round(tr.displacement(f, 3, lam=lam), 9) for lam in (0, 1, 4)]
    [3.0, 1.0, 0.25]
    """
    known = _known_limit(oracle := oracle_of(f), x, lam, read := read_norm(norm))
    if known is None:
        return step(oracle, x, radius=math.inf, lam=lam, norm=read).length
    space = (model := oracle.model).space
    return math.hypot(
        read.length(model, space.flatten(x) - space.flatten(known)), space.distance(x)
    )


def critical_lambda(f: ObjectiveLike, x: Point, *, radius: float, norm: NormChoice = 2) -> float:
    """A lam at which the prox moves exactly one radius, or 0 if a minimiser is within it.

    An active step is the prox at lam + c, so this is the multiplier c of one BPM step.

    Args:
        f: The objective.
        x: The centre.
        radius: The radius t.
        norm: The norm, as in `step`.

    Returns:
        The critical value lam*. Any lam up to it keeps the ball active.

    Raises:
        InfeasibleError: The ball misses the domain.

    >>> round(tr.critical_lambda(tr.Objective(cp.abs(cp.Variable())), 3, radius=0.25), 9)
    4.0
    """
    return step(f, x, radius=radius, lam=0.0, norm=norm).multiplier


def envelope(
    f: ObjectiveLike, x: Point, *, radius: float = math.inf, lam: float = 0, norm: NormChoice = 2
) -> float:
    """The step's optimal value: min { f(z) + lam/2 |z - x|^2 : |z - x| <= radius }.

    It is the Moreau envelope with no ball, and the ball envelope with lam = 0. In the Euclidean
    norm its gradient is the step's `subgradient`, wherever it has one.

    Args:
        f: The objective.
        x: The centre.
        radius: The radius t.
        lam: The weight of the quadratic term.
        norm: The norm, as in `step`.

    Returns:
        The value.

    Raises:
        InfeasibleError: The ball misses the domain.
        UnboundedError: Nothing bounds the step.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> round(tr.envelope(f, 3, lam=1), 9), round(tr.envelope(f, 3, radius=2), 9)
    (2.5, 1.0)
    """
    taken = step(with_any_minimiser(f), x, radius=radius, lam=lam, norm=norm)
    return taken.value + taken.lam / 2 * taken.length**2


def _known_limit(oracle: Oracle, x: Point, lam: float, norm: Norm) -> Point:
    """The prox where it needs no step: at lam = inf, and at lam = 0 with a stated minimiser."""
    space = oracle.space
    # x may play no part in the answer, but a wrong one is still an error.
    flat = norm.centre(space, x)[0]
    if isinstance(lam, numbers.Real) and lam == math.inf:
        return space.unflatten(project_in(norm, oracle, flat))
    return oracle.minimizer if check_lam(lam) == 0 else None
