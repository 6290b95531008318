"""Steps on a linear function, within the domain of f or free of it."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.alerts import warned_of
from trppm_cvx.conic import Array, ConeProgram, Cones, Stepper
from trppm_cvx.model import Oracle, Snapshot
from trppm_cvx.model.norms import Norm


def on_domain(model: Snapshot, g: Array) -> Stepper:
    """A stepper on the linear function <g, z>, within the domain of f."""
    domain = model.domain.stepper.program
    return Stepper(replace(domain, q=np.r_[g, np.zeros(domain.q.size - g.size)]), model.solver)


def project_in(norm: Norm, oracle: Oracle, x: Array) -> Array:
    """The point of the domain that is nearest in this norm. It raises if the domain is empty."""
    nearest = oracle.project(x)
    if norm.has_inner_product or np.array_equal(nearest, x):
        return nearest
    found = on_domain(oracle.model, 0 * x).step(x, math.inf, 1.0, gauge=norm.ball(oracle.model))
    return oracle.project(warned_of(oracle.work, "The projection onto the domain", found).point)


def steepest(model: Snapshot, norm: Norm, g: Array, error: Array | float = 0.0) -> Array:
    """The nearest v in the unit ball that maximises <g, v>, for a g with this error."""
    if (known := norm.steepest(model.space, g, error) if g.any() else g) is not None:
        return known
    n = model.space.size
    free = ConeProgram(sp.csc_array((n, n)), -g, 0.0, sp.csc_array((0, n)), np.zeros(0), Cones(), n)
    return Stepper(free, model.solver).step(0 * g, 1.0, 0.0, gauge=norm.ball(model)).point
