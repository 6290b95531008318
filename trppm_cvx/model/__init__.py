"""The objective and its points. No other package knows CVXPY's compiled form.

A model is read and checked in `check`, turned into cone data in `compile`, and evaluated from its
formula in `evaluate`.
"""

from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import (
    Objective,
    ObjectiveLike,
    as_written,
    check_objective,
    oracle_of,
    snapshot_of,
    with_any_minimiser,
)
from trppm_cvx.model.oracle import Oracle
from trppm_cvx.model.problem import Model, Problem, as_objective, objective_and_start
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Point, Space
