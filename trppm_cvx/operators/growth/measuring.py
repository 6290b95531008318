"""`sharpness`, which measures f as closely as it can."""

from dataclasses import replace

from trppm_cvx.arguments import check_flag, check_number, check_time_limit
from trppm_cvx.model import Model, Oracle, Point, objective_and_start, oracle_of
from trppm_cvx.operators.growth.bound import SharpnessBound
from trppm_cvx.operators.growth.bracket import NEAR, NEIGHBOURHOOD, Bracket
from trppm_cvx.operators.growth.survey import Growth
from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import current_workspace


def sharpness(
    f: Model,
    x0: Point = None,
    *,
    q: float = 1,
    eps: float | None = None,
    proven: bool = True,
    time_limit: float | None = None,
) -> SharpnessBound:
    """Measure the constant alpha of f(x) - f_inf >= alpha dist(x)^q, from both sides.

    Every convex f has one outside a neighbourhood of its minimisers. The dual of the minimum proves
    one at any size, if linear constraints, kinks and quadratic terms hold the minimiser in place.
    It is exact for a quadratic, and for a polyhedral f at a nondegenerate vertex. What is measured
    is kept until a Parameter changes.

    Directions in which f is constant, as in a fit with more columns than rows, make no difference.
    If a point is found that lies below a proof, the proof is withdrawn. An order q > 1 is measured
    at several distances, and so costs a few times as much. Ctrl-C stops the measuring.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start of a run, whose distance d0 from the minimisers sets the scale. By default it
            is as in `minimize`.
        q: The order of growth, at least 1.
        eps: The constant must hold from this distance on. By default it is 0 where that can be
            proven, and otherwise d0 / 100.
        proven: Whether to work for a proof where the dual leaves the two bounds apart. That takes
            several solves for each variable, and is tried in up to 100 variables. Otherwise the
            answer is the dual's proof or, where there is none, an estimate from a few steps.
        time_limit: After this many seconds, it gives the best that it has. The solves that place
            the start against the minimisers are always finished.

    Returns:
        The `SharpnessBound`.

    Raises:
        UnboundedError: f has no minimum.
        SolverError: No minimiser could be verified.

    >>> z = cp.Variable(2)
    >>> bound = tr.sharpness(3 * cp.abs(z[0]) + cp.abs(z[1]) / 2, [1, 4])
    >>> round(bound.alpha, 6), bound.eps, bound.kind
    (0.5, 0.0, 'exact')
    """
    q = check_number("q", q, at_least=1)
    eps = None if eps is None else check_number("eps", eps, at_least=0)
    check_flag("proven", proven)
    work = current_workspace()
    with work.time_limited(check_time_limit(time_limit)), task("Measuring"):
        f, x0 = objective_and_start(f, x0)
        return sharpness_from(oracle_of(f, work), x0, q, eps, proven)


def sharpness_from(
    oracle: Oracle, x0: Point, q: float = 1.0, eps: float | None = None, proven: bool = False
) -> SharpnessBound:
    """`sharpness` on checked arguments."""
    growth = Growth(oracle, x0)
    near = eps or NEIGHBOURHOOD * growth.reach
    bracket = Bracket(growth, q, near, to_zero=not eps)
    bracket.narrow(searches=True)
    # The order comes before the proof, which may take all the time that there is.
    order = bracket.order(min(near, NEAR * growth.reach))
    if proven:
        bracket.narrow(encloses=True)
    found = replace(bracket.constant(), order=order)
    if eps == 0 and found.eps:
        return replace(found, alpha=found.upper, eps=0.0, kind="estimate")
    return found
