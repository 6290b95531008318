"""CVXPY's compiled form, written out by hand. If one of these fails, that form has changed."""

import math

import cvxpy as cp
import numpy as np
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Cones
from trppm_cvx.model import snapshot_of


def program_of(*model):
    return snapshot_of(tr.Objective(*model)).program


def test_the_objective_is_half_the_quadratic_plus_the_linear_term_and_offset():
    Z = cp.Variable((2, 2))
    program = program_of(3 * cp.sum_squares(Z) + 5 * Z[0, 1] + 7)
    assert program.P.toarray() == approx(6 * np.eye(4))
    assert program.q.tolist() == [0, 5, 0, 0]
    assert (program.offset, program.n, program.cones, program.A.shape) == (7, 4, Cones(), (0, 4))


def test_each_cone_has_its_place_and_its_convention():
    z = cp.Variable(3)
    matrix = np.array([[1, 2, 3], [2, 4, 5], [3, 5, 6]])
    program = program_of(
        0,
        [
            cp.PowCone3D(z[2], z[1], z[0], 0.3),
            cp.ExpCone(z[0], z[1], z[2]),
            z[0] * matrix >> 0,
            cp.SOC(z[1], z[::2]),
            z[:2] <= np.array([np.inf, 4]),
            cp.Zero(z[2] - 9),
        ],
    )
    assert program.cones == Cones(1, 1, (3,), (3,), 1, (0.3,))
    slack, root = program.b - program.A @ np.array([1, 10, 100]), math.sqrt(2)
    assert abs(slack[0]) == 91
    assert slack[1:].tolist() == approx(
        [-6, 10, 1, 100, 1, 2 * root, 3 * root, 4, 5 * root, 6, 1, 10, 100, 100, 10, 1]
    )


def test_a_square_is_a_rotated_cone_and_an_odd_power_is_a_power_cone():
    z = cp.Variable()
    square = program_of(0, z**2 <= 4)
    assert (square.b - square.A @ np.array([3, 10]))[1:].tolist() == [11, 9, 6]
    assert program_of(z**3).cones.power == approx((1 / 3,))


def test_attributes_add_no_columns():
    z = cp.Variable(5, nonneg=True)
    assert program_of(cp.sum_squares(z) + cp.quad_form(z, np.eye(5))).q.size == 5
    assert program_of(cp.trace(cp.Variable((3, 3), PSD=True))).q.size == 6
