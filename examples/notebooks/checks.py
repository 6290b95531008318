"""The checks of the exercises. Each compares an answer with the toolkit, and says what is wrong."""

import math
from itertools import islice

import cvxpy as cp
import numpy as np

import trppm_cvx as tr

CHECKS = {}


class WrongError(Exception):
    """What is wrong with an answer, in words for the student."""


def check(name, answer, *data):
    """Print whether the answer to this exercise is right. It never raises."""
    try:
        given(answer)
        CHECKS[name](answer, *data)
    except WrongError as wrong:
        print(f"Not yet: {wrong}")
    except Exception as error:
        print(f"Not yet: your answer raised {type(error).__name__}: {error}")
    else:
        print("Correct.")


def exercise(function):
    CHECKS[function.__name__] = function


def given(answer):
    if answer is ... or answer is None:
        raise WrongError("there is no answer. Replace the ... above, and run both cells again.")
    return answer


def compare(case, found, expected, hint, tolerance=1e-6):
    found, expected = np.asarray(given(found), dtype=float), np.asarray(expected, dtype=float)
    if found.shape != expected.shape:
        raise WrongError(f"{case}, yours has the shape {found.shape}, not {expected.shape}. {hint}")
    if not np.allclose(found, expected, rtol=tolerance, atol=1e-9):
        raise WrongError(f"{case}, yours is {found.round(6)}, not {expected.round(6)}. {hint}")


def absolute():
    return tr.Objective(cp.abs(cp.Variable()))


def quartic():
    return tr.Objective(cp.Variable() ** 4 / 4)


@exercise
def soft_threshold(answer):
    for x, lam, hint in [
        (3.0, 1.0, "The prox moves towards 0."),
        (3.0, 4.0, "A larger λ means a shorter step."),
        (-3.0, 0.5, "The slope of |z| is -1 on the left."),
        (0.2, 2.0, "The prox stops at the kink, and does not cross it."),
    ]:
        compare(f"At x = {x} and λ = {lam}", answer(x, lam), tr.prox(absolute(), x, lam=lam), hint)


@exercise
def shrink_factor(answer):
    for sigma, lam in [(1.0, 1.0), (1.0, 3.0), (5.0, 0.5)]:
        factor = tr.prox(tr.Objective(sigma / 2 * cp.Variable() ** 2), 1, lam=lam)
        hint = "Set the derivative σz + λ(z - x) to zero."
        compare(f"At σ = {sigma} and λ = {lam}", answer(sigma, lam), factor, hint)


@exercise
def ppm(answer):
    expected = tr.minimize(quartic(), 2, tr.PPM(3), max_iter=4).iterates
    hint = "Start with x0, and take each prox from the last iterate."
    compare("For four steps on x⁴/4 from 2", answer(quartic(), 2.0, 3.0, 4), expected, hint)


@exercise
def subgradient(answer):
    x_next = float(tr.prox(quartic(), 2, lam=3))
    hint = "It should be f'(x⁺) = (x⁺)³. Mind the sign and the factor λ."
    compare("For the step on x⁴/4 from 2 with λ = 3", answer(2.0, x_next, 3.0), x_next**3, hint)


@exercise
def exponent(answer):
    if answer > 0:
        raise WrongError("the gap falls, so the exponent is negative.")
    if abs(answer + 2) > 0.15:
        raise WrongError(
            f"{answer:.3g} is not the slope of the tail. Take logarithms of both the gap and k, "
            "and use only late steps, such as 100 and 400."
        )


@exercise
def falling_lam(answer):
    run = tr.minimize(quartic(), 2, tr.PPM(lambda state: given(answer(state))), max_iter=5, tol=0)
    hint = "Put x⁺ = x/2 into λ(x - x⁺) = (x⁺)³, and solve for λ."
    compare("For the first iterates from 2", run.iterates, 2 * 0.5 ** np.arange(6), hint)


@exercise
def ball_step(answer):
    f, x = tr.Objective(cp.norm2(cp.Variable(2))), np.array([3.0, 4.0])
    for t, hint in [(2.0, "Move by t towards 0."), (7.0, "This ball holds the minimiser.")]:
        compare(f"At x = {x} and t = {t}", answer(x.copy(), t), tr.brox(f, x, radius=t), hint)


@exercise
def step_length(answer):
    f = quartic()
    for t, lam in [(0.3, 1.0), (0.3, 50.0), (5.0, 1.0)]:
        expected = tr.step(f, 2, radius=t, lam=lam).length
        hint = "The ball can shorten the prox's step, and never lengthen it."
        compare(f"On x⁴/4 from 2 with t = {t}, λ = {lam}", answer(f, 2.0, t, lam), expected, hint)


@exercise
def bisect_critical(answer):
    f = quartic()
    for t in (0.3, 1.5):
        expected = tr.critical_lambda(f, 2, radius=t)
        hint = "φ falls as λ grows, so φ > t means that λ is too small. Halve about 40 times."
        compare(f"On x⁴/4 from 2 with t = {t}", answer(f, 2.0, t), expected, hint, 1e-4)


@exercise
def quartic_critical(answer):
    for x, t, hint in [
        (2.0, 0.5, "The step ends at x - t, where λ* t equals the slope."),
        (3.0, 1.25, "The step ends at x - t, where λ* t equals the slope."),
        (1.0, 2.0, "With the minimiser inside the ball, λ* is 0."),
    ]:
        expected = tr.critical_lambda(quartic(), x, radius=t)
        compare(f"At x = {x} and t = {t}", answer(x, t), expected, hint)


@exercise
def active_steps(answer):
    count = sum(
        step.active for step in tr.minimize(quartic(), 2, tr.TRPPM(0.1, 3), max_iter=30).steps
    )
    if answer != count:
        raise WrongError(
            f"{answer} is too {'many' if answer > count else 'few'}. Step k ends at 2 - 0.1 k, and "
            "is active while the slope there is at least λt."
        )


@exercise
def guaranteed_steps(answer):
    for d0, t, share in [(10.0, 1.0, 0.5), (2.0, 0.1, 1e-3)]:
        count, case = given(answer(d0, t, share)), f"At d0 = {d0}, t = {t} and share = {share}"
        if count != int(count):
            raise WrongError(f"{case}, yours is {count}. Round up to a whole number of steps.")
        if not (1 + t / d0) ** -count <= share < (1 + t / d0) ** (1 - count):
            bound = (1 + t / d0) ** -count
            raise WrongError(
                f"{case}, {count} steps give {bound:.3g}. Find the least that suffice."
            )


@exercise
def sharp_lam(answer):
    for t in (0.5, 2.0):
        f = tr.Objective(3 * cp.abs(cp.Variable()))
        run = tr.minimize(f, 9, tr.TRPPM(t, lambda state: given(answer(state))), max_iter=1)
        if not run.steps[0].active:
            raise WrongError(f"at t = {t} the ball is slack, so your λ is too large.")
        if run.steps[0].multiplier > 1e-6:
            raise WrongError(f"at t = {t} a larger λ would keep the ball active too.")


@exercise
def polyak_radius(answer):
    f = tr.Objective(cp.sum_squares(cp.Variable(2)) + 7)
    run = tr.minimize(f, [3, 4], tr.BPM(lambda state: given(answer(state))), max_iter=2)
    hint = "Divide the gap, state.value - f.f_inf, by the norm of f.subgradient(state.x)."
    compare("On |x|² + 7 from (3, 4)", [step.radius for step in run.steps], [2.5, 1.25], hint)


@exercise
def growth(answer, ratios, counts):
    slope = math.log(counts[-1] / counts[0]) / math.log(ratios[-1] / ratios[0])
    if abs(answer - slope) > 0.06:
        raise WrongError(
            f"{answer:.3g} does not fit the counts. Fit a line to log(counts) against log(ratios)."
        )


@exercise
def quantile_loss(answer, A, b):
    if not isinstance(answer, tr.Objective):
        raise WrongError("wrap the CVXPY expression in tr.Objective.")
    for w in ([0, 0, 0, 0], [60, 0, 0, 0], [-40, 0.8, 0.6, 0]):
        residuals = b - A @ w
        expected = 0.8 * residuals[residuals > 0].sum() - 0.2 * residuals[residuals < 0].sum()
        hint = "A day above the fit costs 0.8 per unit, and a day below it 0.2."
        compare(f"At w = {w}", answer(w), expected, hint)


@exercise
def diminishing(answer):
    f = tr.Objective(5 * cp.norm2(cp.Variable(2)))
    points = [np.array(given(x)) for x in islice(given(answer(f, np.array([6.0, 8.0]))), 3)]
    expected = np.outer(10 - np.cumsum(np.arange(1, 4) ** -0.5), [0.6, 0.8])
    hint = "Yield each new point. Step k = 1, 2, ... has the length 1/√k, whatever the size of g."
    compare("For three steps on 5|x| from (6, 8)", points, expected, hint)
