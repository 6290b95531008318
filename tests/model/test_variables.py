"""Each kind of variable, against a closed form in the norm of its full value."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

RNG = np.random.default_rng(0)
PATTERN = np.array([[1, 0, 1], [0, 1, 0.0]])


def complex_normal(*shape):
    return RNG.normal(size=shape) + 1j * RNG.normal(size=shape)


def mirrored(matrix):
    return matrix + np.swapaxes(matrix, -1, -2).conj()


def clipped(matrix, low, high):
    values, vectors = np.linalg.eigh(mirrored(matrix) / 2)
    return vectors * np.clip(values, low, high) @ vectors.conj().T


@pytest.mark.parametrize(
    ("attributes", "target"),
    [
        ({}, np.array(-3.0)),
        ({}, RNG.normal(size=(3, 1))),
        ({}, RNG.normal(size=(2, 3))),
        ({}, RNG.normal(size=(2, 3, 2))),
        ({"symmetric": True}, mirrored(RNG.normal(size=(3, 3)))),
        ({"symmetric": True}, mirrored(RNG.normal(size=(2, 3, 3)))),
        ({"diag": True}, np.diag([1.0, -2, 3])),
        ({"sparsity": np.nonzero(PATTERN)}, PATTERN * RNG.normal(size=(2, 3))),
        ({"complex": True}, complex_normal(2, 3)),
        ({"complex": True}, np.array(3 + 4j)),
        ({"imag": True}, 1j * RNG.normal(size=3)),
        ({"hermitian": True}, mirrored(complex_normal(3, 3))),
    ],
    ids=str,
)
def test_bpm_walks_straight_towards_a_target(attributes, target):
    z = cp.Variable(target.shape, **attributes)
    distance = np.linalg.norm(target)
    taken = tr.step(tr.Objective(cp.sum_squares(z - target)), 0, radius=distance / 4, lam=0)
    assert taken.x.shape == target.shape
    assert taken.x == approx(target / 4, abs=1e-9)
    assert taken.value == approx((0.75 * distance) ** 2, rel=1e-9)
    assert taken.subgradient == approx(-1.5 * target, abs=1e-8)


SQUARE = np.array([[1.0, -3], [-1, -0.5]])
COMPLEX = SQUARE + 1j * SQUARE.T


@pytest.mark.parametrize(
    ("attributes", "x", "nearest"),
    [
        ({"nonneg": True}, SQUARE, np.maximum(SQUARE, 0)),
        ({"nonpos": True}, SQUARE, np.minimum(SQUARE, 0)),
        ({"pos": True}, SQUARE, np.maximum(SQUARE, 0)),
        ({"bounds": [-2, 0.5]}, SQUARE, np.clip(SQUARE, -2, 0.5)),
        ({"bounds": [np.array([[-np.inf, 0], [0, -1]]), None]}, SQUARE, [[1, 0], [0, -0.5]]),
        ({"symmetric": True}, SQUARE, mirrored(SQUARE) / 2),
        ({"diag": True}, SQUARE, np.diag([1, -0.5])),
        ({"diag": True, "nonneg": True}, SQUARE, np.diag([1, 0])),
        ({"PSD": True}, SQUARE, clipped(SQUARE, 0, np.inf)),
        ({"NSD": True}, SQUARE, clipped(SQUARE, -np.inf, 0)),
        ({"PSD": True, "complex": True}, COMPLEX, clipped(COMPLEX, 0, np.inf)),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_an_attribute_is_part_of_the_domain(attributes, x, nearest):
    f = tr.Objective(0, variables=cp.Variable((2, 2), **attributes))
    nearest = np.array(nearest)
    taken = tr.step(f, x, radius=100, lam=2)
    assert f(x) == math.inf
    assert f(nearest) == f(f.project(x)) == f(taken.x) == 0
    assert f.project(x) == approx(nearest, abs=1e-9)
    assert taken.x == approx(nearest, abs=1e-9)
    assert taken.length == approx(np.linalg.norm(x - nearest), rel=1e-9)
    assert taken.subgradient == approx(2 * (x - nearest), abs=1e-8)


def test_the_ball_stays_centred_on_a_start_that_is_not_symmetric():
    f = tr.Objective(-cp.trace(cp.Variable((2, 2), symmetric=True)))
    skew = np.array([[0, 3], [-3, 0]]) / math.sqrt(2)
    assert tr.brox(f, skew, radius=5) == approx(4 * np.eye(2) / math.sqrt(2), abs=1e-9)
    with pytest.raises(tr.InfeasibleError, match=r"x is 3\.0 from the domain"):
        tr.brox(f, skew, radius=2)


def test_a_sign_that_convexity_relies_on_is_kept():
    z = cp.Variable(nonneg=True)
    f = tr.Objective(cp.square(cp.maximum(z, 2 * z - 10)))
    assert tr.prox(f, 3, lam=1) == approx(1, abs=1e-9)


def test_several_variables_share_one_ball():
    u, V = cp.Variable(), cp.Variable((2, 2))
    point = tr.brox(tr.Objective(3 * u + 2 * cp.sum(V)), {u: 0, V: 0}, radius=5)
    assert point[u] == approx(-3, abs=1e-9)
    assert point[V] == approx(np.full((2, 2), -2.0), abs=1e-9)


def test_a_variable_may_appear_in_the_constraints_alone():
    u, v = cp.Variable(), cp.Variable()
    point = tr.prox(tr.Objective(u, u == v), {u: 0, v: 0}, lam=1)
    assert [point[u], point[v]] == approx([-0.5, -0.5], abs=1e-9)


def test_slack_variables_are_minimised_out():
    z, t = cp.Variable(2), cp.Variable(2)
    f = tr.Objective(cp.sum(t), [z <= t, -z <= t, t <= 5], variables=[z])
    assert f([3, -0.5]) == approx(3.5, rel=1e-9)
    assert f([5, 0]) == approx(5, rel=1e-9)
    assert f([5.001, 0]) == math.inf
    assert tr.prox(f, [3, -0.5], lam=1) == approx(np.array([2, 0]), abs=1e-9)
    assert f.project([7, -1]) == approx(np.array([5, -1]), abs=1e-9)
    assert f(f.project([7, -1])) == approx(6, rel=1e-9)
    assert f.f_inf == approx(0, abs=1e-9)


def test_no_call_changes_a_variables_value():
    z, t = cp.Variable(2, nonneg=True, value=np.array([7.0, 8])), cp.Variable()
    for f in (tr.Objective(cp.norm1(z)), tr.Objective(t, cp.max(z) <= t, variables=z)):
        f([1, 2]), f.project([-1, 2]), f.f_inf, tr.step_problem(f, 1, radius=1, lam=1)
        tr.check_equivalence(f, tr.minimize(f, [1, 2], tr.TRPPM(1, 0.1)))
    assert z.value.tolist() == [7, 8]
    assert t.value is None
