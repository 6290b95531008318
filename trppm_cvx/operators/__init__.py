"""One step, and the operators that come from it."""

from trppm_cvx.operators.growth import SharpnessBound, sharpness
from trppm_cvx.operators.min_displacement import DisplacementBound, min_displacement
from trppm_cvx.operators.one_step import quiet_step, step
from trppm_cvx.operators.plain_problem import step_problem
from trppm_cvx.operators.proximal import brox, critical_lambda, displacement, envelope, prox
from trppm_cvx.operators.record import ACTIVE_TOLERANCE, Step
