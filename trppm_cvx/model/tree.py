"""Walks over CVXPY expressions. None recurses, and a shared node is visited once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import cvxpy as cp

from trppm_cvx.model.cvxpy_internals import PartialProblem, SuppFuncAtom, indicator, support_set

Node: TypeAlias = Any
"""An expression or a constraint. Nodes are told apart by `id`, since == makes a constraint."""


def children(node: Node) -> Sequence[Node]:
    """The expressions and constraints directly below a node."""
    if type(node) is PartialProblem:
        return [node.args[0].objective.expr, *node.args[0].constraints]
    return node.args


def walk(roots: Iterable[Node], below: Callable[[Node], Sequence[Node]] = children) -> list[Node]:
    """Every node, each after those below it, from left to right."""
    order: list[Node] = []
    seen: set[int] = set()
    stack = [(None, iter(roots))]
    while stack:
        for child in stack[-1][1]:
            if id(child) not in seen:
                seen.add(id(child))
                stack.append((child, iter(below(child))))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def rebuild(roots: Sequence[Node], visit: Callable[[Node, list[Node]], Node]) -> list[Node]:
    """The roots, with each node replaced by `visit(node, its replaced children)`."""
    new: dict[int, Node] = {}
    for node in walk(roots):
        new[id(node)] = visit(node, [new[id(child)] for child in children(node)])
    return [new[id(root)] for root in roots]


def with_args(node: Node, args: list[Node]) -> Node:
    """The same operation on other arguments, or the node itself if they are its own."""
    if all(new is old for new, old in zip(args, children(node), strict=True)):
        return node
    return copied(node, args)


def copied(node: Node, args: list[Node]) -> Node:
    """A new node with the same operation, on these arguments."""
    # CVXPY's own `copy` fails on these three.
    if type(node) is indicator:
        return indicator(args)
    if type(node) is SuppFuncAtom:
        return support_set(node)(args[0])
    if type(node) is PartialProblem:
        inner = cp.Problem(type(node.args[0].objective)(args[0]), args[1:])
        return PartialProblem(inner, *node.get_data())
    copy = node.copy(args)
    if isinstance(node, cp.Expression) and copy.shape != node.shape:
        # The copy of a norm along an axis forgets keepdims.
        return cp.reshape(copy, node.shape, order="F")
    return copy
