"""A dozen models of the size that a paper's experiments have, with five kinds of cone."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from sklearn.datasets import load_breast_cancer, load_digits

from benchmarks.models import factor_portfolio
from benchmarks.workloads import breast_cancer_margins


def _regression(samples: int, features: int) -> cp.Expression:
    """The residuals of a fit with heavy-tailed noise."""
    random = np.random.default_rng(features)
    A = random.normal(size=(samples, features))
    b = A @ random.normal(size=features) + random.standard_t(3, samples)
    return A @ cp.Variable(features) - b


def deviations() -> cp.Problem:
    return cp.Problem(cp.Minimize(cp.norm1(_regression(480, 120))))


def census_hinge(people: int = 8000) -> cp.Problem:
    """Hinge loss on one-hot answers, with an l1 penalty. Its vertex is highly degenerate."""
    random = np.random.default_rng(0)
    answers = [7, 16, 7, 14, 6, 5, 2, 41, 8, 8]
    chances = (random.dirichlet(np.ones(count)) for count in answers)
    blocks = [
        sp.eye_array(p.size, format="csr")[random.choice(p.size, people, p=p)] for p in chances
    ]
    X = sp.hstack(blocks, format="csr")
    labels = np.sign(X @ random.normal(size=X.shape[1]) + 1.5 * random.logistic(size=people))
    z = cp.Variable(X.shape[1])
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(labels, X @ z))) + cp.norm1(z)))


def digits_hinge() -> cp.Problem:
    """Even digits against odd ones."""
    pixels, digit = load_digits(return_X_y=True)
    margins, z = (2 * (digit % 2) - 1)[:, None] * pixels / 16, cp.Variable(64)
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margins @ z)) + cp.norm1(z)))


def huber() -> cp.Problem:
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(_regression(400, 100)))))


def lasso() -> cp.Problem:
    random = np.random.default_rng(0)
    A, z = random.normal(size=(200, 500)) / 200**0.5, cp.Variable(500)
    b = A[:, :20] @ random.normal(size=20) + 0.05 * random.normal(size=200)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ z - b) / 2 + 0.1 * cp.norm1(z)))


def ridge_svm() -> cp.Problem:
    z, offset = cp.Variable(30), cp.Variable()
    signs = 2 * load_breast_cancer(return_X_y=True)[1] - 1
    hinge = cp.sum(cp.pos(1 - breast_cancer_margins() @ z - signs * offset))
    return cp.Problem(cp.Minimize(hinge + cp.sum_squares(z) / 2))


def portfolio() -> cp.Problem:
    return factor_portfolio(assets=300, factors=20)


def group_lasso() -> cp.Problem:
    random = np.random.default_rng(7)
    A, z = random.normal(size=(100, 200)), cp.Variable(200)
    b = A[:, :25] @ random.normal(size=25) + 0.1 * random.normal(size=100)
    groups = cp.norm(cp.reshape(z, (40, 5), order="C"), 2, axis=1)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ z - b) / 2 + 10 * cp.sum(groups)))


def logistic() -> cp.Problem:
    z = cp.Variable(30)
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-breast_cancer_margins() @ z)) + cp.norm1(z)))


def poisson() -> cp.Problem:
    random = np.random.default_rng(3)
    A, z = random.normal(size=(1000, 20)), cp.Variable(20)
    counts = random.poisson(np.exp(A @ random.normal(size=20) / 5))
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(A @ z)) - counts @ A @ z))


def matrix_completion() -> cp.Problem:
    """The matrix of least nuclear norm that agrees with half of one of rank two."""
    random = np.random.default_rng(0)
    truth = random.normal(size=(12, 2)) @ random.normal(size=(2, 10))
    seen, X = random.random(truth.shape) < 0.5, cp.Variable(truth.shape)
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == truth[seen]])


def matrix_inequality(variables: int = 40, side: int = 20) -> cp.Problem:
    """A linear cost over a bounded spectrahedron."""
    random = np.random.default_rng(0)
    F = random.normal(size=(variables, side, side))
    F += F.transpose(0, 2, 1)
    F -= np.trace(F, axis1=1, axis2=2)[:, None, None] * np.eye(side) / side
    z = cp.Variable(variables)
    pencil = np.eye(side) + cp.reshape(F.reshape(variables, -1).T @ z, (side, side), order="C")
    return cp.Problem(cp.Minimize(random.normal(size=variables) @ z), [pencil >> 0])


PAPER_MODELS = {
    "deviations, 480 x 120": deviations,
    "L1 hinge, one-hot, 8,000 x 114": census_hinge,
    "L1 hinge, digits, 1,797 x 64": digits_hinge,
    "Huber, 400 x 100": huber,
    "lasso, 200 x 500": lasso,
    "ridge SVM, breast cancer, 569 x 31": ridge_svm,
    "portfolio, 300 assets": portfolio,
    "group lasso, 100 x 200": group_lasso,
    "L1 logistic, breast cancer, 569 x 30": logistic,
    "Poisson, 1,000 x 20": poisson,
    "matrix completion, 12 x 10": matrix_completion,
    "matrix inequality, 40 variables": matrix_inequality,
}
