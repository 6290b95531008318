"""Whole problems for `solve(method="trppm")`, and the models that are grown to a large size."""

from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from benchmarks.workloads import Workload, noisy_blocks


def factor_portfolio(assets: int = 600, factors: int = 30) -> cp.Problem:
    """Mean and variance on the simplex, with a risk model of a few dense rows."""
    random = np.random.default_rng(1)
    loadings, own = random.normal(size=(assets, factors)), random.uniform(0.1, 0.9, assets)
    w = cp.Variable(assets)
    risk = cp.sum_squares(loadings.T @ w) + cp.sum_squares(cp.multiply(own, w))
    gain = np.abs(random.normal(size=assets)) @ w
    return cp.Problem(cp.Maximize(gain - risk), [cp.sum(w) == 1, w >= 0])


def huber_regression(samples: int = 1000, features: int = 50) -> cp.Problem:
    random = np.random.default_rng(2)
    A = random.normal(size=(samples, features))
    b = A @ random.normal(size=features) + random.standard_t(1.5, samples)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(A @ cp.Variable(features) - b))))


def wide_box(samples: int = 100, features: int = 1000) -> cp.Problem:
    """Least squares with more unknowns than data, most of which end on a bound."""
    random = np.random.default_rng(3)
    A, z = random.normal(size=(samples, features)), cp.Variable(features)
    b = 100 * random.normal(size=samples)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ z - b)), [z >= 0, z <= 0.5])


def minimax_fit(samples: int = 1000, features: int = 40) -> cp.Problem:
    random = np.random.default_rng(4)
    A = random.normal(size=(samples, features))
    b = A @ random.normal(size=features) + random.uniform(-1, 1, samples)
    return cp.Problem(cp.Minimize(cp.norm_inf(A @ cp.Variable(features) - b)))


def picture(side: int) -> np.ndarray:
    """A disc and a bar on a gentle slope."""
    y, x = np.mgrid[:side, :side] / side
    disc, bar = np.hypot(x - 0.35, y - 0.4) < 0.22, (np.abs(x - 0.75) < 0.1) & (y > 0.25)
    return 0.2 * x + 0.7 * disc + 0.5 * bar


def denoising(side: int = 64) -> cp.Problem:
    noisy = picture(side) + 0.1 * np.random.default_rng(5).normal(size=(side, side))
    U = cp.Variable((side, side))
    return cp.Problem(cp.Minimize(cp.sum_squares(U - noisy) / 2 + 0.1 * cp.tv(U)))


def inpainting(side: int = 64) -> cp.Problem:
    known, U = np.random.default_rng(6).random((side, side)) < 0.4, cp.Variable((side, side))
    return cp.Problem(cp.Minimize(cp.tv(U)), [U[known] == picture(side)[known]])


def flat_disc(side: int = 48) -> cp.Problem:
    """Inpainting a picture of two levels, whose minimisers are many and degenerate."""
    y, x = np.mgrid[:side, :side] / side
    disc, U = np.hypot(x - 0.5, y - 0.5) < 0.3, cp.Variable((side, side))
    known = np.random.default_rng(7).random((side, side)) < 0.4
    return cp.Problem(cp.Minimize(cp.tv(U)), [U[known] == disc[known]])


def entropic_value_at_risk(days: int = 100, assets: int = 4) -> cp.Problem:
    """Ahmadi-Javid's measure of risk at the level 0.05, for a portfolio on the simplex."""
    losses = -np.random.default_rng(8).normal(0.001, 0.02, (days, assets))
    w, t, s, u = cp.Variable(assets), cp.Variable(), cp.Variable(), cp.Variable(days)
    cones = cp.ExpCone(losses @ w - t, s * np.ones(days), u)
    risk = t - s * np.log(0.05 * days)
    return cp.Problem(cp.Minimize(risk), [cones, cp.sum(u) <= s, cp.sum(w) == 1, w >= 0])


WHOLE_PROBLEMS = {
    "factor portfolio, 600 assets": factor_portfolio,
    "Huber regression, 1,000 x 50": huber_regression,
    "wide box, 100 x 1,000": wide_box,
    "minimax fit, 1,000 x 40": minimax_fit,
    "denoising, 64 x 64": denoising,
    "inpainting, 64 x 64": inpainting,
    "flat disc, 48 x 48": flat_disc,
    "flat disc, 56 x 56": partial(flat_disc, 56),
    "entropic value at risk, 100 days": entropic_value_at_risk,
    "entropic value at risk, 300 days": partial(entropic_value_at_risk, 300),
}


def disc_on_a_line(cost: Callable[[cp.Variable], cp.Expression]) -> cp.Problem:
    y = cp.Variable(2)
    return cp.Problem(cp.Minimize(cost(y)), [cp.norm(y - [0, 2]) <= 2, y[1] <= 0])


def two_balls() -> cp.Problem:
    y = cp.Variable(3)
    balls = [cp.norm(y - [0, side, 0]) <= 100 for side in (100, -100)]
    return cp.Problem(cp.Minimize(y[0] + 2 * y[2]), balls)


def exponential_on_its_tangent() -> cp.Problem:
    y = cp.Variable(2)
    return cp.Problem(cp.Minimize(y[0]), [cp.exp(y[0]) <= y[1], y[1] <= 1 + y[0]])


def singular_matrix() -> cp.Problem:
    y = cp.Variable()
    return cp.Problem(cp.Minimize(y), [cp.bmat([[0, y], [y, 1]]) >> 0])


# In each of these, the constraints touch at one point.
ONE_POINT = {
    "a disc on a line": partial(disc_on_a_line, lambda y: y[0]),
    "the same, with squares": partial(disc_on_a_line, lambda y: cp.sum_squares(y - [3, 1])),
    "two balls": two_balls,
    "exp on its tangent": exponential_on_its_tangent,
    "a singular matrix": singular_matrix,
}


def robust_denoising(size: int, seed: int, steps: int) -> Workload:
    """L1 total variation of a signal with Laplace noise."""
    random = np.random.default_rng(seed)
    signal = np.repeat(random.normal(size=size // 50), 50) + 0.3 * random.laplace(size=size)
    return _from_zero(lambda z: cp.norm1(z - signal) + 2 * cp.tv(z), size, steps)


def banded_lasso(size: int, seed: int, steps: int) -> Workload:
    """Sparse spikes from their blurred and noisy trace."""
    random = np.random.default_rng(seed)
    blur = sp.diags_array([0.1, 0.25, 0.5, 0.25, 0.1], offsets=range(-2, 3), shape=(size, size))
    spikes = 4 * random.normal(size=size) * (random.random(size) < 0.05)
    trace = blur @ spikes + 0.05 * random.normal(size=size)
    return _from_zero(lambda z: cp.sum_squares(blur @ z - trace) + 0.05 * cp.norm1(z), size, steps)


def bounded_trend(size: int, seed: int, steps: int) -> Workload:
    """A Huber fit with a smoothness penalty, within bounds."""
    signal = noisy_blocks(size, seed)

    def model(z: cp.Variable) -> cp.Expression:
        fit = cp.sum(cp.huber(z - signal, 0.3)) + cp.sum_squares(cp.diff(z))
        return fit + cp.transforms.indicator([z >= -0.05, z <= 1])

    return _from_zero(model, size, steps)


def _from_zero(model, size: int, steps: int) -> Workload:
    """Steps that move each entry alike at every size."""
    return Workload("", model, np.zeros(size), radius=0.025 * size**0.5, lam=0.01, steps=steps)


LARGE_MODELS = {
    "L1 total variation": robust_denoising,
    "deconvolution": banded_lasso,
    "bounded Huber trend": bounded_trend,
}
