"""What is done to a program once, before its first step."""

from trppm_cvx.conic.presolve.equalities import reconcile
from trppm_cvx.conic.presolve.presolved import Operator, Presolved, operator

__all__ = ["Operator", "Presolved", "operator", "reconcile"]
