"""Points in every form that users give them."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr

z = cp.Variable(3, name="z")
NORM = tr.Objective(cp.norm1(z))

ENTRY_POINTS = {
    "value": lambda f, x: f(x),
    "project": lambda f, x: f.project(x),
    "step": lambda f, x: tr.step(f, x, radius=1, lam=1),
    "prox": lambda f, x: tr.prox(f, x, lam=1),
    "brox": lambda f, x: tr.brox(f, x, radius=1),
    "displacement": lambda f, x: tr.displacement(f, x, lam=1),
    "critical_lambda": lambda f, x: tr.critical_lambda(f, x, radius=1),
    "min_displacement": lambda f, x: tr.min_displacement(f, x, eps=0.1, lam=1),
    "step_problem": lambda f, x: tr.step_problem(f, x, radius=1, lam=1),
    "minimize": lambda f, x: tr.minimize(f, x, tr.PPM(1)),
}


@pytest.mark.parametrize(
    "x",
    [
        [3, 0, -6],
        (3, 0, -6),
        [Fraction(3), 0, -6],
        np.array([3, 0, -6], dtype=np.int8),
        np.array([3, 0, -6], dtype=np.float32),
        np.array([3, 0, -6], dtype=complex),
        np.array([-6.0, 0, 3])[::-1],
        np.array([[3, 0, -6]]).view(np.matrix),
        pd.Series([3, 0, -6], index=[2, 0, 1]),
        pd.DataFrame({"start": [3, 0, -6]}),
        sp.csr_array([[3, 0, -6]]),
        [[3], [0], [-6]],
        [[3, 0, -6]],
        {z: [3, 0, -6]},
    ],
    ids=lambda x: type(x).__name__,
)
def test_each_form_of_a_vector_is_the_same_point(x):
    point = tr.prox(NORM, x, lam=1)
    assert type(point) is np.ndarray
    assert point.dtype == np.float64
    assert point == approx(np.array([2, 0, -5]), abs=1e-9)
    assert NORM(x) == 9


def test_a_scalar_fills_the_shape():
    assert tr.prox(NORM, 3, lam=1) == approx(np.full(3, 2.0), abs=1e-9)


@pytest.mark.parametrize("entry", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        ([1, 2], ValueError, r"\(2,\).*\(3,\)"),
        (np.ones((3, 3)), ValueError, r"\(3, 3\).*\(3,\)"),
        ([1, np.nan, 2], ValueError, "NaN or infinity"),
        ([1, np.inf, 2], ValueError, "NaN or infinity"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), ValueError, "NaN"),
        ([1, 1j, 2], ValueError, "complex"),
        ([[1, 2], [3]], TypeError, "numbers"),
        (["1", "2", "3"], TypeError, "numbers"),
        (z, TypeError, "numbers"),
    ],
)
def test_a_bad_point_gets_the_same_error_everywhere(entry, x, error, message):
    with pytest.raises(error, match=message):
        ENTRY_POINTS[entry](NORM, x)


def test_a_matrix_is_neither_transposed_nor_reshaped_to_fit():
    f = tr.Objective(cp.sum_squares(cp.Variable((2, 3))))
    for shape in [(3, 2), (6,), (3,)]:
        with pytest.raises(ValueError, match=r"\(2, 3\)"):
            f(np.ones(shape))


def test_a_point_of_several_variables_needs_each_and_no_other():
    y = cp.Variable(name="y")
    f = tr.Objective(cp.norm1(z) + cp.abs(y))
    assert f({y: -1, z: [1, 2, 3]}) == f({"y": -1, "z": [1, 2, 3]}) == 7
    with pytest.raises(TypeError, match="dict"):
        f(np.ones(4))
    for point in [{z: 1}, {z: 1, y: 1, cp.Variable(): 1}, {}]:
        with pytest.raises(ValueError, match="z, y"):
            f(point)


def test_no_result_shares_memory_with_the_users_point():
    x = np.array([3.0, 0, -6])
    for point in (NORM.project(x), tr.prox(NORM, x, lam=1), tr.brox(NORM, x, radius=1)):
        point += 1
    assert x.tolist() == [3, 0, -6]


def test_any_string_finds_a_part_and_a_variable_only_one_of_its_shape():
    u, v = cp.Variable(2, name="u"), cp.Variable(name="v")
    point = tr.Objective(cp.norm1(u) + v**2).project(1)
    assert point[np.str_("u")] is point[cp.Variable(2, name="u")] is point[u]
    assert cp.Variable(7, name="u") not in point
