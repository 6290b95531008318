"""What is done to a program once, before its first step."""

from trppm_cvx.conic.presolve.equalities import are_independent, reconcile
from trppm_cvx.conic.presolve.operator import Operator, operator_of
from trppm_cvx.conic.presolve.presolved import Presolved
