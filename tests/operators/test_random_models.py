"""Steps on random convex models, against the plain problem and the subgradient inequality."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import trppm_cvx as tr

SIZE = 3

# Each takes an affine vector of four entries, all between -1 and 1 at the start.
ATOMS = {
    "linear": cp.sum,
    "norm1": cp.norm1,
    "norm2": cp.norm,
    "norm3": lambda u: cp.pnorm(u, 3),
    "norm_inf": cp.norm_inf,
    "max": cp.max,
    "hinge": lambda u: cp.sum(cp.pos(u)),
    "sum_largest": lambda u: cp.sum_largest(u, 2),
    "squares": cp.sum_squares,
    "quartic": lambda u: cp.sum(u**4),
    "huber": lambda u: cp.sum(cp.huber(u, 0.5)),
    "power": lambda u: cp.sum((u + 1.1) ** 1.5),
    "inv_pos": lambda u: cp.sum(cp.inv_pos(u + 2)),
    "quad_over_lin": lambda u: cp.quad_over_lin(u[1:], u[0] + 2),
    "geo_mean": lambda u: -cp.geo_mean(u + 2),
    "exp": lambda u: cp.sum(cp.exp(u)),
    "logistic": lambda u: cp.sum(cp.logistic(u)),
    "log_sum_exp": cp.log_sum_exp,
    "barrier": lambda u: -cp.sum(cp.log(u + 2)),
    "entropy": lambda u: -cp.sum(cp.entr(u + 2)),
    "lambda_max": lambda u: cp.lambda_max(cp.bmat([[u[0], u[1]], [u[1], u[2]]])),
    "nuclear": lambda u: cp.normNuc(cp.reshape(u, (2, 2), order="F")),
}
CONSTRAINTS = {
    "box": lambda move: cp.abs(move) <= 0.3,
    "ball": lambda move: cp.norm(move - 0.1) <= 0.4,
    "plane": lambda move: cp.sum(move) == 0,
    "orthant": lambda move: move >= 0,
}


@dataclass(frozen=True)
class Recipe:
    """A model that is finite at its start: a sum of maxima of atoms, under constraints."""

    terms: list
    constraints: list
    seed: int

    def build(self, solver):
        rng = np.random.default_rng(self.seed)
        z, x = cp.Variable(SIZE), rng.normal(size=SIZE)

        def piece(name):
            argument = rng.normal(size=(4, SIZE)) @ (z - x) + rng.uniform(-1, 1, 4)
            return rng.uniform(0.2, 2) * ATOMS[name](argument)

        terms = [[piece(name) for name in term] for term in self.terms]
        expression = sum(cp.maximum(*term) if len(term) > 1 else term[0] for term in terms)
        constraints = [CONSTRAINTS[name](z - x) for name in self.constraints]
        return tr.Objective(expression, constraints, solver=solver), x


recipes = st.builds(
    Recipe,
    st.lists(
        st.lists(st.sampled_from(list(ATOMS)), min_size=1, max_size=2), min_size=1, max_size=3
    ),
    st.lists(st.sampled_from(list(CONSTRAINTS)), max_size=2, unique=True),
    st.integers(0, 2**16),
)
radii_and_lambdas = st.sampled_from([(0.1, 0), (1, 0), (0.1, 1), (1, 0.1), (3, 5), (np.inf, 1)])


def check_step(recipe, radius, lam, solver):
    f, x = recipe.build(solver)
    taken = tr.step(f, x, radius=radius, lam=lam)
    assert taken.accurate
    assert np.linalg.norm(taken.x - x) <= radius * (1 + 1e-9)

    plain = tr.step_problem(f, x, radius=radius, lam=lam)
    plain.solve(solver="CLARABEL")
    assert taken.value + lam / 2 * taken.length**2 == approx(plain.solution.opt_val, abs=1e-5)
    if lam > 0:
        assert taken.x == approx(f.variables[0].value, abs=3e-3)

    # Short moves test the subgradient's digits, and moves towards x stay in the domain.
    directions = [x - taken.x, *np.random.default_rng(0).normal(size=(4, SIZE))]
    for move in (size * direction for size in (1, 1e-2, 1e-5) for direction in directions):
        slack = f(taken.x + move) - taken.value - taken.subgradient @ move
        assert slack >= -1e-11 * (1 + abs(taken.value)) - 1e-8 * np.linalg.norm(move)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:.*being approximated")
@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(recipes, radii_and_lambdas)
def test_a_step_on_a_random_model_is_optimal(solver, recipe, radius_and_lam):
    check_step(recipe, *radius_and_lam, solver)
