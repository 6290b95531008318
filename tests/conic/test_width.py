"""A claimed minimum is held against a scale that does not grow with its point."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

from trppm_cvx.conic import ConeProgram, Cones, Solver, Stepper
from trppm_cvx.conic.kkt import KKT, Work
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.graph import scaling_graph
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.verify.check import Verdict, check, check_value
from trppm_cvx.conic.verify.width import relative_width

ROOT = math.sqrt(2)


@pytest.fixture(autouse=True)
def _overflow_is_no_error():
    with np.errstate(all="ignore"):
        yield


def program(q, A, b, cones, n):
    """Minimise q'w with b - A w in the cones."""
    A, P = sp.csc_array(np.array(A, float)), sp.csc_array((len(q), len(q)))
    return Presolved(ConeProgram(P, np.array(q, float), 0.0, A, np.array(b, float), cones, n))


def claim(program, w, y):
    kkt, x = KKT(scaling_graph(program), Work()), np.zeros(program.n)
    return kkt, x, PrimalDual(w := np.array(w, float), w[: x.size], np.array(y, float), 0.0)


def width(*parts):
    kkt, x, point = claim(*parts)
    return relative_width(kkt.graph, x, point, kkt.scaling(point))


# |z0 - z1 - 1| <= t, and the same with |z0 - z1 + 1| <= t besides.
ZERO = program([0, 0, 1], [[1, -1, -1], [-1, 1, -1]], [1, -1], Cones(nonneg=2), 2)
ONE = program([0, 0, 1], [[1, -1, -1], [-1, 1, -1]], [-1, -1], Cones(nonneg=2), 2)


@pytest.mark.parametrize(("model", "near"), [(ZERO, [1, 0, 0]), (ONE, [0, 0, 1])])
def test_a_minimiser_that_drifts_only_does_worse(model, near):
    points = [np.add(near, [far, far, 0]) for far in 2.0 ** np.arange(0, 100, 10)]
    widths = [width(model, w, [0.5, 0.5]) for w in points]
    assert widths == sorted(widths) and widths[0] < 1e-14 and widths[-1] > 0.5


def test_the_checker_refuses_a_wrong_value_far_out():
    def is_minimiser(w):
        kkt, x, point = claim(ZERO, w, [0.5, 0.5])
        return check(kkt, Subproblem(x, math.inf, 0.0), point).stationary

    assert is_minimiser([1, 0, 0]) and not is_minimiser([1e20, 1e20, 0])


@pytest.mark.parametrize(
    ("w", "y", "expected"),
    [
        ([0, 0, 1 + 1e-3], [0.5, 0.5], 1e-3),
        # The violation of one row cancels the slack of the other in s'y.
        ([2e-3, 0, 1], [0.5, 0.5], 1e-3),
        ([5, 5, 1], [0.5 + 5e-5, 0.5 - 5e-5], 1e-3),
    ],
    ids=["gap", "violation", "dual residual"],
)
def test_each_failure_adds_to_the_width(w, y, expected):
    assert width(ONE, w, y) == approx(expected, rel=1e-2)


def test_a_dual_outside_its_cone_proves_nothing():
    # The least z with 0 <= z <= 1 is not 1, whatever a negative dual on that bound says.
    box = program([1], [[-1], [1]], [0, 1], Cones(nonneg=2), 1)
    assert width(box, [0], [1, 0]) < 1e-14 and width(box, [1], [0, -1]) > 0.1


def test_a_far_bound_does_not_excuse_a_gap():
    box = program([1, 0], [[-1, 0], [0, 1], [0, -1]], [-1, 1e9, 1e9], Cones(nonneg=3), 2)
    assert width(box, [1.001, 0], [1, 0, 0]) == approx(1e-3, rel=1e-2)


def test_rounding_cannot_hide_a_conflict_of_constraints_with_no_dual():
    # z0 - z1 <= 0 and z0 - z1 >= 1, at a point where the rounding of z0 is far above 1.
    empty = program([0, 0], [[1, -1], [-1, 1]], [0, -1], Cones(nonneg=2), 2)
    assert width(empty, [1e20, 1e20], [0, 0]) > 0.1
    # With room between them, such a point still cannot be told to lie in the domain.
    strip = program([0, 0], [[1, -1], [-1, 1]], [1, 1], Cones(nonneg=2), 2)
    assert width(strip, [1e9, 1e9], [0, 0]) == 0 and width(strip, [1e20, 1e20], [0, 0]) > 0.1


@pytest.mark.parametrize("far", 10.0 ** np.arange(1, 16))
def test_no_point_passes_where_the_domain_is_empty_without_a_ray(far):
    # [[0, 1], [1, z]] is never semidefinite, and (z, 1) is never within the norm z.
    matrix = program([0], [[0], [0], [-1]], [0, ROOT, 0], Cones(semidefinite=(2,)), 1)
    norm = program([0], [[-1], [0], [-1]], [0, 1, 0], Cones(second_order=(3,)), 1)
    assert min(width(matrix, [far], [0, 0, 0]), width(norm, [far], [0, 0, 0])) > 1e-6


def test_a_point_that_is_far_inside_a_cone_passes():
    matrix = program([0], [[-1], [0], [-1]], [0, ROOT, 0], Cones(semidefinite=(2,)), 1)
    assert width(matrix, [1e9], [0, 0, 0]) == 0


@pytest.mark.parametrize("far", 10.0 ** np.arange(1, 16))
def test_no_point_passes_where_a_norm_only_approaches_its_infimum(far):
    # The least t - z with |(1, z)| <= t.
    model = program([-1, 1], [[0, -1], [0, 0], [-1, 0]], [0, 1, 0], Cones(second_order=(3,)), 1)
    assert width(model, [far, math.hypot(1, far)], [1, 0, -1]) > 1e-6


def test_the_projection_that_minimises_an_indicator_is_held_to_its_width_too(monkeypatch):
    indicator = program([0], [[-1]], [-1], Cones(nonneg=1), 1).given
    assert Stepper(indicator, Solver()).minimum().accurate
    monkeypatch.setattr("trppm_cvx.conic.verify.check.relative_width", lambda *_: 0.5)
    assert not Stepper(indicator, Solver()).minimum().accurate


def test_a_far_cone_that_only_gives_the_value_of_a_cost_passes():
    # |z1| is least where z1 >= 1e9 z0 and z0 >= 1, which no single number of the data foretells.
    A = [[-1, 0, 0], [1e9, -1, 0], [0, 0, -1], [0, -1, 0]]
    model = program([0, 0, 1], A, [-1, 0, 0, 0], Cones(nonneg=2, second_order=(2,)), 2)
    model.unit = np.ones(2)
    assert width(model, [1, 1e9, 1e9], [1e9, 1, 1, -1]) < 1e-14


@pytest.mark.parametrize(
    ("gap", "distance", "passes"), [(0, 1e-9, True), (1e-9, 1e-9, False), (0, 1e-3, False)]
)
def test_a_value_alone_passes_if_it_is_exact_and_a_minimiser_is_near(gap, distance, passes):
    kkt, x, point = claim(ONE, [1, 1, 1 + gap], [0.5, 0.5])
    open_verdict = Verdict(point, 1.0, math.inf, 0.0, kkt.scaling(point), to_minimiser=distance)
    assert check_value(kkt, Subproblem(x, math.inf, 0.0), open_verdict).stationary == passes
