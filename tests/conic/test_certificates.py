"""A direction proves that f is unbounded, or has no minimiser, only if every condition holds."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from tests.conic.test_width import program
from trppm_cvx.conic import Cones
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.verify.certificates import proves_not_attained, proves_unbounded

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_a_ray_must_stay_in_the_cones_and_miss_the_quadratic_term():
    # The least -z0 with |z0| <= z1.
    cone = program([-1, 0], [[0, -1], [-1, 0]], [0, 0], Cones(second_order=(2,)), 2)
    assert proves_unbounded(cone, [np.array([1.0, 1])])
    assert not proves_unbounded(cone, [np.array([1.0, 0.999])])
    curved = Presolved(replace(cone.given, P=sp.csc_array(np.diag([0, 1e-9]))))
    assert not proves_unbounded(curved, [np.array([1.0, 1])])


def test_only_an_open_direction_and_a_dual_on_its_cone_prove_that_there_is_no_minimiser():
    # exp(z0) <= t, beside z1 >= 0.
    A, b = [[0, -1, 0], [-1, 0, 0], [0, 0, 0], [0, 0, -1]], [0, 0, 1, 0]
    costly, free = (program([0, 1, c], A, b, Cones(nonneg=1, exponential=1), 2) for c in (1, 0))
    down, dual = np.array([-1.0, 0, 0]), np.array([1.0, 0, 0, 1])
    assert proves_not_attained(costly, down, dual)
    assert not proves_not_attained(free, down, np.array([1.0, 0, 0, 1e-15]))
    assert not proves_not_attained(costly, 0 * down, dual)
    assert not proves_not_attained(costly, np.array([-1.0, -1, 0]), dual)


def test_a_mean_of_zero_has_no_interior_to_open():
    # The least z0 with sqrt(z0 z1) >= v is attained for v = 0, and not for v = 1.
    A, out, dual = [[-1, 0], [0, -1], [0, 0]], np.array([0.0, 1]), np.array([1.0, 0, 0])
    zero, one = (program([1, 0], A, [0, 0, v], Cones(power=(0.5,)), 2) for v in (0, 1))
    assert proves_not_attained(one, out, dual) and not proves_not_attained(zero, out, dual)
