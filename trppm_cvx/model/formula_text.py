"""A model or an expression as short text, close to how its user wrote it.

CVXPY's own text prints whole arrays, its internal names and every default argument, and it omits
parentheses that matter.
"""

import re

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.model.tree import Node, children

SHOWN_NODES, SHOWN_ENTRIES, SHOWN_CHARACTERS = 200, 4, 200

# How tightly an operation binds. An operand that binds less tightly needs parentheses.
RELATION, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)
OPERATORS = {
    "Inequality": ("<=", RELATION),
    "Equality": ("==", RELATION),
    "MulExpression": ("@", PRODUCT),
    "multiply": ("*", PRODUCT),
    "DivExpression": ("/", PRODUCT),
}


def describe(node: Node) -> str:
    """The node on one short line, with only the shapes of its larger data."""
    stack, count = [node], 0
    while stack and count < SHOWN_NODES:
        stack.extend(children(stack.pop()))
        count += 1
    text = f"{_name(node)}(...)" if stack else " ".join(_text(node, RELATION).split())
    return text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + " ..."


def _text(node: Node, least: int) -> str:
    text, binding = _spelt(node)
    return text if binding >= least else f"({text})"


def _spelt(node: Node) -> tuple[str, int]:
    kind, args = type(node).__name__, node.args
    if isinstance(node, cp.Constant):
        text = _constant(node)
        if node.ndim == 0 and np.iscomplexobj(node.value):
            return text, SUM
        return text, SIGN if text.startswith("-") else ATOM
    if not args:
        return str(node), ATOM
    if kind in OPERATORS:
        symbol, binding = OPERATORS[kind]
        return f"{_text(args[0], binding)} {symbol} {_text(args[1], binding + 1)}", binding
    if kind == "AddExpression":
        terms = (_text(arg, SUM) for arg in args)
        return " + ".join(terms).replace(" + -", " - "), SUM
    if kind == "NegExpression":
        text = _text(args[0], PRODUCT)
        return (f"-({text})" if text.startswith("-") else f"-{text}"), PRODUCT
    if kind in ("Promote", "broadcast_to"):
        return _spelt(args[0])
    if kind in ("index", "special_index"):
        is_plain = kind == "index" and (key := re.search(r"\[[^\[\]]*\]$", str(node)))
        return _text(args[0], ATOM) + (key[0] if is_plain and key else "[...]"), ATOM
    if kind == "transpose" and node.ndim == 2:
        return f"{_text(args[0], ATOM)}.T", ATOM
    if _name(node) == "power":
        return f"{_text(args[0], ATOM)} ** {_text(node.p, SIGN)}", POWER
    return _call(node), ATOM


def _call(node: Node) -> str:
    name, parts = _name(node), [_text(arg, RELATION) for arg in children(node)]
    if name == "quad_over_lin" and parts[1] == "1":
        name, parts = "sum_squares", parts[:1]
    if name == "pnorm":
        name, parts = "norm", [*parts, f"{float(node.original_p):g}"]
    if name == "HuberPerspective":
        name = "huber"
    if name in ("huber", "sum_largest", "lambda_sum_largest"):
        parts.insert(1, _text(cp.Expression.cast(node.get_data()[0]), RELATION))
    if name == "reshape":
        parts.append(str(node.shape))
    if isinstance(node, cp.Expression) and getattr(node, "axis", None) is not None:
        parts.append(f"axis={node.axis}")
    return f"{name}({', '.join(parts)})"


def _name(node: Node) -> str:
    """The class by the name of the function that makes it, such as quad_form for QuadForm."""
    name = type(node).__name__.removesuffix("Approx").removesuffix("Atom")
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    return plain if name[0].isupper() and callable(getattr(cp, plain, None)) else name


def _constant(node: cp.Constant) -> str:
    value = node.value
    if node.size > SHOWN_ENTRIES or sp.issparse(value):
        name = node.name() if node.size <= SHOWN_CHARACTERS else ""
        return name if name.isidentifier() else f"<{'×'.join(map(str, node.shape))} array>"
    return np.array2string(np.asarray(value), separator=", ", formatter={"all": "{:.6g}".format})
