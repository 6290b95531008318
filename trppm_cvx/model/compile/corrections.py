"""Atoms that CVXPY compiles to another function than the one that it evaluates."""

import math

import cvxpy as cp

from trppm_cvx.model.tree import Node, with_args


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
