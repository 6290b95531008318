"""The tolerances of `conic/`, each with its reason. docs/accuracy.md says what they promise.

The second check shares nothing, and so has its own. The limits of double precision are in
`floats.py`, and an algorithm's own tuning, such as a count of iterations, stands beside its use.
"""

import math

from trppm_cvx.conic.floats import EPS, ROUNDING

# The verdict

# What `accurate` promises, as a fraction of the step, and a minimum, as a fraction of its scale.
ACCURATE = 1e-6
# A point is a minimiser if its relative duality gap and infeasibility are below this.
OPTIMAL = 1e-7
# A verified step is usually right to this fraction of its length, so two agree as closely.
STEP_RTOL = 1e-9
# A point whose error is this small is worth no more work.
EXACT = 1e-11
# Newton's correction is 1 / (p - 1) of the error at a minimum as flat as z^p. This covers z^8.
MARGIN = 7.0
# A ray is a certificate if each of its equations holds to this fraction of its own terms.
RAY_RTOL = 64 * ROUNDING

# What is put down to rounding

# This many roundings of x are not counted as error.
ROUNDINGS = 16
# Below this scaled slope a prox is near a minimum, where the rounding of the data counts too.
VANISHING_SLOPE = math.sqrt(ROUNDING)
# One computed number, such as a slack or a length, is right to this many EPS of its terms.
ULPS = 4
# The length may miss the radius by the rounding of x, but never by enough to change `active`.
MOST_BALL_ROUNDING = 1e-10
# A step that its constraints hold has their rounding, and no change of mu can take that away.
HELD_STEP_RTOL = 512 * EPS
# A scaled right-hand side this small may be nothing but the rounding of whatever computed it.
RIGHT_SIDE_ATOL = 16 * ROUNDING
# An iteration, such as Newton's or Clarabel's, leaves up to this fraction of the terms.
MERE_ROUNDING = 1e-12
# So a value of f, or a point, is trusted to the same fraction of the terms that it is summed from.
VALUE_RTOL = MERE_ROUNDING
# A norm or an eigenvalue mixes its entries. At T times the size of the data, a model that has no
# solution misses by only 1 / T. With this as the relative rounding, no T brings both to ACCURATE.
MIXED_ROUNDING = 1e-11
# Data that have passed through single precision are right to this fraction.
ROUNDED_DATA = 1e-7
# A row whose terms are all zero has no rounding. A scaled residual this small hides an error of
# 1e-6 only behind a singular value of 1e-14, which is rounding too.
NEGLIGIBLE = 1e-20

# The active set, and the set of minimisers

# A dual that is this near to its cone's boundary, relatively, is taken to be on it.
DUAL_BOUNDARY_RTOL = 1e-9
# Without strict complementarity, a slack on a curved cone has only half of the digits.
SLACK_BOUNDARY_TOL = math.sqrt(EPS)
# A linear row binds only if its dual is this many times what the regularisation can move it by.
BINDING_MARGIN = 1e3
# An entry of a null direction is near 1 if it is free, and near the regularisation if it is held.
NULL_ATOL = math.sqrt(EPS)
# The constraints hold a step if mu moves less of it than this, since its square is then rounding.
FREE_STEP_RTOL = math.sqrt(ROUNDING)
# Where constraints only touch, a violation v has a dual of 1 / sqrt(v) times the cost.
DIVERGING_DUALS = MERE_ROUNDING**-0.5
# Near its minimum, both the scaled argument of a power and the slope that it causes are below this.
FLAT_TOL = 0.01

# The least scales

# No unit is below this fraction of what it measures, so that rounding stays 1e-7 of a unit.
LEAST_UNIT = 1e-9
# A step of zero from the origin, on a model without constants, has no scale of its own.
LEAST_LENGTH = 1e-100

# Where an iteration ends

# Newton's method and Clarabel end at this scaled residual, a little above the rounding of a sum.
CONVERGED = 1e-13
# SCS only has to come close enough for Newton; further digits cost it thousands of iterations.
SCS_TOL = 1e-7
# A solver's answer is good to about this fraction of its scaling, and resolves a step of the next.
SOLVER_ACCURACY = 1e-4
SOLVER_RESOLUTION = 10 * SOLVER_ACCURACY
# With MINRES, each Newton iteration gains about this factor.
MINRES_RTOL = 1e-9
# The error of a scalar root is about the square of Newton's last move, and then far below rounding.
ROOT_RTOL = 1e-9
# Units need no more than their order of magnitude.
BALANCE_RTOL = 1e-5
