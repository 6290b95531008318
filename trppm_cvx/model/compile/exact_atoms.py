"""Exact forms for the atoms that CVXPY would compile to an approximation or another function."""

import math

import cvxpy as cp
import numpy as np

from trppm_cvx.model.cvxpy_internals import all_weights
from trppm_cvx.model.tree import Node, with_args

# With these exponents CVXPY's second-order cones are exact, and cheaper than a power cone.
SECOND_ORDER_EXPONENTS = (2, 4, 8, 0.5, -1)
# Weights such as 1/3 are met exactly by CVXPY's fractions, but for the rounding of the division.
WEIGHT_ROUNDING = 1e-15


def exact_atom(node: Node, args: list[Node], constraints: list[cp.Constraint]) -> Node:
    """The node on these arguments, in exact form. Any domain that it loses joins `constraints`."""
    if isinstance(node, cp.Power):
        return _power(node, args[0], constraints)
    if isinstance(node, cp.PnormApprox) and node.original_p not in SECOND_ORDER_EXPONENTS:
        exact = cp.pnorm(args[0], float(node.original_p), approx=False)
        return cp.reshape(exact, node.shape, order="F") if node.shape else exact
    if isinstance(node, cp.GeoMeanApprox) and node.approx_error > WEIGHT_ROUNDING:
        weights = all_weights(node)
        return cp.geo_mean(args[0], weights, approx=False, axis=node.axis, keepdims=node.keepdims)
    if isinstance(node, cp.von_neumann_entr):
        return cp.von_neumann_entr(args[0])
    if isinstance(node, cp.PowCone3DApprox):
        return cp.PowCone3D(*args, node.alpha, constr_id=node.id)
    if isinstance(node, cp.PowConeND):
        # CVXPY takes weights that sum to 1 within 1e-6, and its cones use only their ratios.
        weights = node.alpha.value / node.alpha.value.sum(axis=node.axis, keepdims=True)
        return cp.PowConeND(*args, weights, axis=node.axis, constr_id=node.id)
    return with_args(node, args)


def _power(node: cp.Power, base: cp.Expression, constraints: list[cp.Constraint]) -> Node:
    p = float(node.p.value)
    if p == 0:
        return cp.Constant(np.ones(node.shape))
    if p == 1:
        return base
    if p in SECOND_ORDER_EXPONENTS and isinstance(node, cp.PowerApprox):
        return with_args(node, [base])
    if p > 1 and p % 2 == 0 and not base.is_constant():
        # The power cone gives an even power the whole line. CVXPY's default form gives it to
        # powers of two alone, which it also knows to decrease on the left.
        if math.log2(p).is_integer():
            base = -base if base.is_nonpos() and not base.is_convex() else base
        elif isinstance(node, cp.PowerApprox) and base.is_affine():
            constraints.append(base >= 0)
    return cp.power(base, p, approx=False)


def corrected(node: Node, args: list[Node]) -> Node:
    """The node on these arguments, in a form whose cone data agree with its value."""
    if isinstance(node, cp.Pnorm) and node.axis is not None and args[0].ndim > 2:
        # A second-order cone knows only the two axes of a matrix.
        norms = cp.pnorm(_fibres(args[0], node.axis), node.original_p, axis=0)
        return cp.reshape(norms, node.shape, order="F")
    if isinstance(node, cp.SOC) and args[1].ndim > 2:
        return cp.SOC(args[0], _fibres(args[1], node.axis))
    # The k largest of fewer than k numbers are all of them, but their cone form is unbounded.
    if isinstance(node, cp.sum_largest) and node.k * node.size > args[0].size > 0:
        return cp.sum(args[0], axis=node.axis, keepdims=node.keepdims)
    if isinstance(node, cp.lambda_sum_largest) and node.k > args[0].shape[-1]:
        return cp.lambda_sum_largest(args[0], args[0].shape[-1])
    if isinstance(node, cp.quad_over_lin) and args[0].is_complex():
        # CVXPY stacks the two parts in a way that suits vectors and matrices without an axis.
        real, imaginary = cp.real(args[0]), cp.imag(args[0])
        return with_args(node, [real, args[1]]) + with_args(node, [imaginary, args[1]])
    return with_args(node, args)


def _fibres(array: cp.Expression, axis: int | tuple[int, ...]) -> cp.Expression:
    """A matrix with one column for each line of the array along the axis, in Fortran order."""
    axes = [axis] if isinstance(axis, int) else list(axis)
    length = math.prod(array.shape[k] for k in axes)
    moved = cp.moveaxis(array, axes, list(range(len(axes))))
    return cp.reshape(moved, (length, array.size // length), order="F")
