"""The checks of the exercises. The answers are not here.

A check holds an answer against the property that defines it, or against the toolkit's own solve,
and says what is wrong. An answer that should hold for any f, start or constant is tried on several.
"""

import math
import numbers
from itertools import islice, pairwise

import cvxpy as cp
import numpy as np

import trppm_cvx as tr

CHECKS = {}


class WrongError(Exception):
    """What is wrong with an answer, in words for the student."""


class Verdict(int):
    """True or False, with the `message` that was printed. Verdicts add up to a score."""

    message = ""

    def __repr__(self):
        return repr(bool(self))

    def _ipython_display_(self):
        """A notebook shows nothing for it, since `check` has printed the message."""


def check(name, answer, *data):
    """Print whether the answer to this exercise is right, and return that as a `Verdict`.

    It never raises. `assert check(...)` does, unless the answer is right.
    """
    fault = fault_of(name, answer, *data)
    verdict = Verdict(fault is None)
    verdict.message = "Correct." if verdict else f"Not yet: {fault}"
    print(verdict.message)
    return verdict


def fault_of(name, answer, *data):
    """What is wrong with the answer, or None if it is right."""
    if not isinstance(name, str) or name not in CHECKS:
        return f"no exercise is named {name!r}. The names are {', '.join(CHECKS)}."
    try:
        CHECKS[name](given(answer), *data)
    except WrongError as wrong:
        return str(wrong)
    except Exception as error:
        return f"your answer raised {type(error).__name__}: {error}"
    return None


def exercise(function):
    CHECKS[function.__name__] = function


def given(answer):
    if answer is ... or answer is None:
        raise WrongError("there is no answer. Replace the ... above, and run both cells again.")
    return answer


def number(answer):
    if not isinstance(np.asarray(answer)[()], numbers.Real) or not math.isfinite(answer):
        raise WrongError(f"the answer is one finite number, and yours is {answer!r}.")
    return answer


def first_step(f, x, radius, lam):
    return tr.minimize(f, x, tr.TRPPM(radius, lam), max_iter=1).steps[0]


def compare(case, found, expected, hint, tolerance=1e-6):
    try:
        found, expected = np.asarray(given(found), dtype=float), np.asarray(expected, dtype=float)
    except (TypeError, ValueError):
        raise WrongError(f"{case}, yours is {found!r}, and not a number or an array.") from None
    if found.shape != expected.shape:
        raise WrongError(f"{case}, yours has the shape {found.shape}, not {expected.shape}. {hint}")
    if not np.allclose(found, expected, rtol=tolerance, atol=1e-9):
        raise WrongError(f"{case}, yours is {found.round(6)}, not {expected.round(6)}. {hint}")


def levels(power, x, y, within):
    """Whether y / x^p turns from rising to falling as p passes through `power` ± `within`."""

    def trend(p):
        return np.cov(np.log(x), np.log(y) - p * np.log(x))[0, 1]

    return trend(power - within) >= 0 >= trend(power + within)


def tangent(f, x):
    """The plane that touches f at x, in CVXPY."""
    return f(x) + f.subgradient(x) @ (cp.Variable(len(x)) - x)


def absolute():
    return tr.Objective(cp.abs(cp.Variable()))


def quartic():
    return tr.Objective(cp.Variable() ** 4 / 4)


def bowl():
    """A function of two variables whose minimiser is not 0, and whose minimum is not 0 either."""
    z = cp.Variable(2)
    return tr.Objective((z[0] - 1) ** 2 + 4 * (z[1] + 2) ** 2 - 50)


@exercise
def soft_threshold(answer):
    for x, lam, hint in [
        (3.0, 1.0, "Which way does f fall?"),
        (3.0, 4.0, "A larger λ means a shorter step."),
        (-3.0, 0.5, "Mind the slope of |z| on the left."),
        (0.2, 2.0, "Does your point lie on the side of the kink that its case assumed?"),
        (-0.2, 2.0, "The kink matters from the left too."),
        (1.5, 0.5, "How near x must be to reach the kink depends on λ."),
        (-0.8, 4.0, "How near x must be to reach the kink depends on λ."),
        (0.0, 1.0, "The prox of a minimiser is that minimiser."),
    ]:
        compare(f"At x = {x} and λ = {lam}", answer(x, lam), tr.prox(absolute(), x, lam=lam), hint)


@exercise
def shrink_factor(answer):
    for sigma, lam in [(1.0, 1.0), (1.0, 3.0), (5.0, 0.5)]:
        factor = tr.prox(tr.Objective(sigma / 2 * cp.Variable() ** 2), 1, lam=lam)
        hint = "The prox minimises a sum. What does that say of the sum's derivative?"
        compare(f"At σ = {sigma} and λ = {lam}", answer(sigma, lam), factor, hint)


@exercise
def ppm(answer):
    for case, f, x0, lam, steps in [
        ("four steps on x⁴/4 from 2", quartic(), 2.0, 3.0, 4),
        ("two steps on a quadratic from (4, 1)", bowl(), np.array([4.0, 1.0]), 0.5, 2),
    ]:
        expected = tr.minimize(f, x0, tr.PPM(lam), max_iter=steps).iterates
        hint = "Start with x0, and take each prox from the last iterate, with the given f and λ."
        compare(f"For {case}", answer(f, x0, lam, steps), expected, hint)


@exercise
def subgradient(answer):
    for case, f, x, lam, hint in [
        (
            "x⁴/4",
            quartic(),
            2.0,
            3.0,
            "Differentiate the quadratic term with care, and mind the sign.",
        ),
        ("|x|", absolute(), 0.2, 2.0, "It must hold for every f, so use no formula of f."),
        ("a quadratic", bowl(), np.array([-3.0, 1.0]), 0.5, "It must hold for vectors too."),
    ]:
        step = tr.step(f, x, radius=math.inf, lam=lam)
        found = answer(x, step.x, lam)
        compare(f"For the step on {case} from {x} with λ = {lam}", found, step.subgradient, hint)


@exercise
def exponent(answer):
    if number(answer) > 0:
        raise WrongError("the gap falls, so the exponent is negative.")
    gaps = tr.minimize(quartic(), 2, tr.PPM(1), max_iter=400).gaps
    tail = np.arange(200, 401)
    if not levels(answer, tail, gaps[tail], within=0.15):
        raise WrongError(
            f"{answer:.3g} is not the slope of the tail. Both axes are logarithmic, and only the "
            "late steps lie on a line."
        )


@exercise
def falling_lam(answer):
    method = tr.PPM(lambda state: given(answer(state)))
    for x0, hint in [
        (2.0, "Exercise 4 ties λ to the step and a slope. At which point is that slope taken?"),
        (-3.0, "The rule must halve any x, so take it from state.x."),
    ]:
        run = tr.minimize(quartic(), x0, method, max_iter=5, tol=0)
        compare(f"For the first iterates from {x0}", run.iterates, x0 * 0.5 ** np.arange(6), hint)


@exercise
def ball_step(answer):
    for x, t, hint in [
        ([3.0, 4.0], 2.0, "Draw the ball on the contours of f. Where in it is f lowest?"),
        ([3.0, 4.0], 7.0, "This ball holds the minimiser."),
        ([3.0, 4.0], 4.5, "Does this ball reach the minimiser?"),
        ([-0.2, 0.1, 0.2], 0.1, "It must hold for any x, in any dimension."),
    ]:
        expected = tr.brox(tr.Objective(cp.norm2(cp.Variable(len(x)))), x, radius=t)
        compare(f"At x = {x} and t = {t}", answer(np.array(x), t), expected, hint)


@exercise
def step_length(answer):
    hint = "Does the ball or the quadratic term stop this step? Use the given f, x and λ."
    for case, f, x in [("x⁴/4", quartic(), 2.0), ("a quadratic", bowl(), np.array([4.0, 1.0]))]:
        for t, lam in [(0.3, 1.0), (0.3, 90.0), (5.0, 1.0)]:
            expected = tr.step(f, x, radius=t, lam=lam).length
            where = f"On {case} from {x} with t = {t}, λ = {lam}"
            compare(where, answer(f, x, t, lam), expected, hint)


@exercise
def bisect_critical(answer):
    direction = "φ falls as λ grows, so which half holds λ*? Go on until five digits are right."
    bracket = "Start from the interval in the exercise, with the given f and its f.f_inf."
    for case, f, x, t, hint in [
        ("x⁴/4", quartic(), 2.0, 0.3, direction),
        ("x⁴/4", quartic(), 2.0, 1.5, direction),
        ("a quadratic", bowl(), np.array([1.1, -1.8]), 0.001, bracket),
    ]:
        expected = tr.critical_lambda(f, x, radius=t)
        compare(f"On {case} from {x} with t = {t}", answer(f, x, t), expected, hint, 1e-4)


@exercise
def quartic_critical(answer):
    for x, t, hint in [
        (2.0, 0.5, "Where does an active step end, and what does the condition say there?"),
        (3.0, 1.25, "Where does an active step end, and what does the condition say there?"),
        (1.0, 2.0, "This ball holds the minimiser."),
    ]:
        expected = tr.critical_lambda(quartic(), x, radius=t)
        compare(f"At x = {x} and t = {t}", answer(x, t), expected, hint)


@exercise
def active_steps(answer):
    count = sum(
        step.active for step in tr.minimize(quartic(), 2, tr.TRPPM(0.1, 3), max_iter=30).steps
    )
    if number(answer) != int(answer):
        raise WrongError(f"{answer:.4g} is not a whole number of steps.")
    if answer != count:
        raise WrongError(
            f"{answer} is too {'many' if answer > count else 'few'}. Where does each active step "
            "start, and what is λ* there? Exercise 4 helps."
        )


@exercise
def guaranteed_steps(answer):
    for d0, t, share in [(10.0, 1.0, 0.5), (2.0, 0.1, 1e-3), (3.0, 2.0, 0.2)]:
        count, case = given(answer(d0, t, share)), f"At d0 = {d0}, t = {t} and share = {share}"
        if count != int(count):
            raise WrongError(f"{case}, yours is {count}. That is not a whole number of steps.")
        if not (1 + t / d0) ** -count <= share < (1 + t / d0) ** (1 - count):
            bound = (1 + t / d0) ** -count
            raise WrongError(
                f"{case}, {count} steps give {bound:.3g}. Find the least that suffice."
            )


@exercise
def sharp_lam(answer):
    def rule(state):
        return given(answer(state))

    z = cp.Variable()
    for x, t in [(9.0, 0.5), (-5.0, 2.0)]:
        step = first_step(3 * cp.abs(z), x, t, rule)
        if not step.active:
            raise WrongError(f"on 3|x| at t = {t} the ball is slack, so your λ is too large.")
        if step.multiplier > 1e-6:
            raise WrongError(f"on 3|x| at t = {t} a larger λ would keep the ball active too.")
        steeper = first_step(3 * cp.abs(z) + z**2, x, t, rule)
        hint = "The rule knows only α and t, so it is the same for every f with α = 3."
        compare(f"On 3|x| + x² at t = {t}", steeper.lam, step.lam, hint)


@exercise
def paper_lam(answer):
    hint = "What does sharpness say of d, once you know the gap?"
    for alpha, x, t in [(3.0, 4.0, 0.5), (0.5, -7.0, 2.0)]:
        f = tr.Objective(alpha * cp.abs(cp.Variable()))
        expected = first_step(f, x, t, tr.SharpMinima(alpha)).lam
        case = f"At α = {alpha}, gap = {f(x)} and t = {t}"
        compare(case, answer(alpha, f(x), t), expected, hint)


@exercise
def valley_alpha(answer):
    z = cp.Variable(2)
    for a, b in [(3.0, 1.0), (0.5, 2.0), (4.0, 4.0)]:
        expected = tr.sharpness(a * cp.abs(z[0] - z[1]) + b * cp.abs(z[0] + z[1]), [1, 4]).alpha
        hint = "Draw a contour of f. In which direction does f grow least per unit of distance?"
        compare(f"At a = {a} and b = {b}", answer(a, b), expected, hint)


@exercise
def alpha_outside(answer):
    for p, eps in [(2, 0.5), (4, 3.0), (3, 0.2), (1, 2.0)]:
        f = tr.Objective(cp.abs(cp.Variable()) ** p / p)
        alpha, case = number(given(answer(p, eps))), f"At p = {p} and ε = {eps}"
        room = min(1 - alpha * d / f(d) for d in eps * np.geomspace(1, 100, 20))
        if room < -1e-6:
            raise WrongError(
                f"{case}, yours is {alpha:.6g}, and the gap is below αd at some d ≥ ε. "
                "α bounds gap/d, which is not the slope of f."
            )
        if room > 1e-6:
            raise WrongError(f"{case}, yours is {alpha:.6g}, and a larger α would hold too.")


@exercise
def least_move(answer):
    z = cp.Variable(2)
    for a, b, eps, lam in [(2.0, 5.0, 0.5, 3.0), (4.0, 0.5, 3.0, 0.25)]:
        f = tr.Objective((a * z[0] ** 2 + b * z[1] ** 2) / 2)
        expected = tr.min_displacement(f, [10, 10], eps=eps, lam=lam).value
        hint = "φ is the length of the move, and not where it ends. From where is it shortest?"
        case = f"At a = {a}, b = {b}, ε = {eps} and λ = {lam}"
        compare(case, answer(a, b, eps, lam), expected, hint)


@exercise
def polyak_radius(answer):
    method = tr.BPM(lambda state: given(answer(state)))
    z = cp.Variable(2)
    hint = "The minimum need not be 0, the norm is Euclidean, and each point has its own g."
    for case, f in [
        ("|x|² + 7", tr.Objective(cp.sum_squares(z) + 7)),
        ("|x - (3, 0)|⁴ - 1", tr.Objective(cp.norm2(z - [3, 0]) ** 4 - 1)),
    ]:
        run = tr.minimize(f, [3, 4], method, max_iter=2)
        for x, step in zip(run.iterates, run.steps, strict=False):
            # No minimiser is nearer than where the tangent plane comes down to the minimum.
            expected = tr.displacement(tr.Objective(cp.maximum(tangent(f, x), f.f_inf)), x, lam=0)
            compare(f"On {case} at {x.round(6)}", step.radius, expected, hint)


@exercise
def growth(answer, ratios, counts):
    ratios, counts = np.array(ratios), np.array(counts)
    every, ends = slice(None), [0, -1]
    if not any(levels(number(answer), ratios[k], counts[k], 0.01) for k in (every, ends)):
        raise WrongError(
            f"{answer:.3g} does not fit the counts to two decimals. On which axes is a power a "
            "straight line?"
        )


@exercise
def quantile_loss(answer, A, b):
    if not isinstance(answer, tr.Objective):
        raise WrongError("the answer is a tr.Objective, and yours is not one.")
    hint = "Which sign has the residual of a day above the fit? Every day counts in full."
    prices = cp.Variable(len(b))
    for w in ([0, 0, 0, 0], [60, 0, 0, 0], [-40, 0.8, 0.6, 0], [-40, 0.8, 0.6, -0.1]):
        # By duality, the cost is the largest bill that prices within the two rates can make.
        bill = tr.Objective(
            cp.Maximize(prices @ b - prices @ A @ w), [prices >= -0.2, prices <= 0.8]
        )
        compare(f"At w = {w}", answer(w), -bill.f_inf, hint)


@exercise
def diminishing(answer):
    start = np.array([6.0, 8.0])
    for case, f in [("5|x|", tr.Objective(5 * cp.norm2(cp.Variable(2)))), ("a quadratic", bowl())]:
        points = [np.array(given(x)) for x in islice(given(answer(f, start.copy())), 3)]
        if len(points) < 3 or any(x.shape != start.shape for x in points):
            raise WrongError("yield one point after each step, and go on for as long as asked.")
        for k, (x, x_next) in enumerate(pairwise([start, *points]), start=1):
            step, length = f"step {k} on {case} from (6, 8)", math.dist(x, x_next)
            hint = "Yield only new points. The length must not depend on the size of g."
            compare(f"For the length of {step}", length, k**-0.5, hint)
            downhill = tr.brox(tr.Objective(tangent(f, x)), x, radius=length)
            hint = "Go downhill, by a new subgradient of the given f at each point."
            compare(f"For the end of {step}", x_next, downhill, hint)
