"""TRPPM on a grid of radii and lams."""

import itertools
import math
from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from trppm_cvx.methods import TRPPM
from trppm_cvx.methods.defaults import Picked, Picker
from trppm_cvx.methods.state import Choice
from trppm_cvx.model import Model, Objective, Point, objective_and_start, oracle_of
from trppm_cvx.model.norms import Norm, NormChoice, read_norm
from trppm_cvx.operators import displacement
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.compare.comparison import Comparison
from trppm_cvx.study.compare.running import check_call, compare
from trppm_cvx.study.labels import brief

# The default lists, as multiples of the default radius t and of the critical lam at that radius.
RADII = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, math.inf)
LAMS = (0.0, 0.001, 0.01, 0.1, 1.0, 10.0)


def sweep(
    f: Model,
    x0: Point = None,
    *,
    radius: Iterable[Choice] | Choice | None = None,
    lam: Iterable[Choice] | Choice | None = None,
    norm: NormChoice = 2,
    executor: Executor | None = None,
    **minimize_keywords: Any,
) -> Comparison:
    """Run TRPPM with every pair of a radius and a lam. `plot("map")` shows the steps needed.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start. By default it is as in `minimize`.
        radius: The radii, which may include `math.inf` and rules. By default they span the
            problem's scale.
        lam: The values of lam, which may include 0 and rules. They have such a default too.
        norm: The norm of every run, as in `step`.
        executor: A `concurrent.futures.Executor` to spread the runs on.
        **minimize_keywords: Any of `max_iter`, `tol`, `gap_tol`, `time_limit`, `callback`,
            `progress` and `seed`, for every run.

    Returns:
        A `Comparison` whose labels are the pairs (t, lam), each a float or the rule itself. A
        pair that makes no method, such as no ball with a rule that needs one, is left out.

    Raises:
        ValueError: A list is empty, holds a number that is out of range, or has the other's rule.

    >>> runs = tr.sweep(cp.abs(cp.Variable()), 3.5, radius=[1, 2], lam=[0, 2])
    >>> {label: run.nit for label, run in runs.items()}
    {(1.0, 0.0): 4, (1.0, 2.0): 7, (2.0, 0.0): 2, (2.0, 2.0): 7}
    """
    check_call("sweep", executor, minimize_keywords, "radius", "lam", "norm")
    radii, lams = _choices("radius", radius), _choices("lam", lam)
    methods, norm = Picked(), read_norm(norm)
    with task("Picking t and λ", minimize_keywords.get("progress")):
        f, x0 = objective_and_start(f, x0)
        if not (radii and lams):
            radii, lams, methods.notes = _spanning(f, x0, radii, lams, norm)
    _add_pairs(methods, radii, lams, norm)
    return compare(f, x0, methods, executor=executor, **minimize_keywords)


def _choices(name: str, given: Any) -> list[Any]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = list(
        np.ravel(given) if isinstance(given, np.ndarray) else given if several else [given]
    )
    if not listed or any(choice is None for choice in listed):
        raise ValueError(
            f"{name} is an empty list or holds None. Give numbers or rules, or leave it out."
        )
    return [getattr(TRPPM(**{name: choice}), name) for choice in listed]


def _add_pairs(methods: Picked, radii: list[Choice], lams: list[Choice], norm: Norm) -> None:
    refusals = []
    for t, lam in itertools.product(radii, lams):
        try:
            methods[_label(t), _label(lam)] = TRPPM(t, lam, norm=norm)
        except ValueError as error:
            refusals.append(error)
    if not methods:
        raise refusals[0]
    methods.notes += tuple(dict.fromkeys(f"Left out a pair: {brief(error)}" for error in refusals))


def _label(choice: Choice) -> Hashable:
    return choice if isinstance(choice, Hashable) else str(choice)


def _spanning(
    f: Objective, x0: Point, radii: list[Choice], lams: list[Choice], norm: Norm
) -> tuple[list[Choice], list[Choice], tuple[str, ...]]:
    """The two lists, with the defaults in place of an empty one, and how those were picked."""
    picker = Picker(oracle_of(f), x0, norm=norm)
    scale, notes = picker.scale, []
    if not radii:
        outside = displacement(f, x0, lam=math.inf, norm=norm)
        radii = [t for share in RADII if (t := _rounded(share * scale.radius)) > outside]
        notes.append(f"Picked the radii around t = {scale.radius:.3g}: {scale.reason}.")
    if not lams:
        critical = picker.critical(scale.radius)[0]
        reason = "the critical value at x0" if critical else "any value would do from this start"
        lams = [_rounded(share * (critical or 1.0)) for share in LAMS]
        notes.append(f"Picked the lams around {critical or 1.0:.3g}: {reason}.")
    return radii, lams, tuple(notes)


def _rounded(number: float) -> float:
    """Three digits, so that a user who types a printed label gets that run."""
    return float(f"{number:.3g}")
