"""Choose the model of a Python file: the one that its author would get from CVXPY, or none."""

import ast
import difflib
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import cvxpy as cp

from trppm_cvx.errors import ModelError
from trppm_cvx.model import Objective
from trppm_cvx.model.check.limits import solver_for
from trppm_cvx.model.cvxpy_internals import PartialProblem
from trppm_cvx.model.tree import walk
from trppm_cvx.study.loading.scripts import Script, assigning_lines

Whole: TypeAlias = cp.Problem | Objective
Formula: TypeAlias = cp.Expression | cp.Minimize | cp.Maximize
SHOWN = 6
# Lists of lists are searched to this depth.
NESTING = 3


def chosen_objective(script: Script) -> Objective:
    """The file's model. It is a ModelError if there is none, or if there could be two."""
    name, model = _choose(script)
    try:
        if isinstance(model, Objective) and name == "problem":
            return model
        if isinstance(model, cp.Problem) or name == "problem":
            return Objective.from_problem(model, solver=_solver(model))
        is_whole, constraints = isinstance(model, Objective), script.names.get("constraints", ())
        f = model if is_whole else Objective(model, constraints, solver=_solver(model, constraints))
    except (TypeError, ValueError) as error:
        raise ModelError(f"{script.place(name)}: `{name}` cannot be used. {error}") from error
    _check_constraints_are_used(script, f, is_whole)
    if not is_whole:
        _check_no_problem_is_hidden(script)
    return f


def _solver(model: Any, constraints: Any = ()) -> str:
    """Only an Objective can name a solver, so blocks that are too large for Clarabel go to SCS."""
    if isinstance(model, cp.Problem):
        model, constraints = model.objective, model.constraints
    parts = [model, *constraints] if isinstance(constraints, list | tuple) else [model, constraints]
    return solver_for([part for part in parts if isinstance(part, Formula | cp.Constraint)])


def _choose(script: Script) -> tuple[str, Any]:
    names, models = script.names, _models(script)
    objective = names.get("objective")
    if isinstance(objective, Objective):
        rivals = [name for name, model in models.items() if _constrains_more(model, objective)]
        if rivals:
            raise _ambiguous(script, ["objective", *rivals], "Remove or `del` all but one.")
        return "objective", objective
    for name in ("problem", "objective"):
        if isinstance(names.get(name), Whole):
            return name, names[name]
    if isinstance(objective, Formula):
        return _beside_objective(script, models)
    if len(models) > 1:
        raise _ambiguous(script, list(models))
    if models:
        return next(iter(models.items()))
    for name in ("objective", "problem"):
        if name in names:
            return name, names[name]
    goals = [name for name, value in names.items() if isinstance(value, cp.Minimize | cp.Maximize)]
    close = goals or difflib.get_close_matches("objective", names, n=1)
    hint = f" Should `{close[0]}` have one of these names?" if close else ""
    raise ModelError(
        f"{script.path} defines neither `objective` (an Objective or a CVXPY expression) nor "
        f"`problem` (a cvxpy.Problem) outside its functions and its `__main__` block.{hint}"
    )


def _beside_objective(script: Script, models: dict[str, Whole]) -> tuple[str, Any]:
    """`objective` is a formula, which may be the model or only a part of one."""
    objective = script.names["objective"]
    formula = objective if isinstance(objective, cp.Expression) else objective.args[0]
    users = {name: m for name, m in models.items() if _contains(_formula(m), formula)}
    listed = _ids(_within(script.names.get("constraints"), cp.Constraint))
    # A file with a start was written for this toolkit, and may solve a problem to find that start.
    has_start = "x0" in script.names
    helpers = [name for name, m in models.items() if has_start and _ids(m.constraints) <= listed]
    rivals = [
        name
        for name, model in models.items()
        if name in users or (name not in helpers and _competes(model, formula))
    ]
    if not rivals:
        return "objective", objective
    if len(users) == 1:
        ((name, model),) = users.items()
        own, adds_terms = _ids(model.constraints), _formula(model) is not formula
        says_the_same = own == listed and not adds_terms
        completes_it = listed <= own and not (adds_terms and has_start)
        if says_the_same or (completes_it and rivals == [name]):
            return name, model
    raise _ambiguous(script, rivals if len(users) > 1 else ["objective", *rivals])


def _models(script: Script) -> dict[str, Whole]:
    """The distinct models by their names, or else those that were solved without a name."""
    found = [
        (name if model is value else f"{name}[{k}]", model)
        for name, value in script.names.items()
        for k, model in enumerate(_within(value, Whole))
    ]
    # A plain name is preferred to a place in a list, and an Objective has options to keep.
    found.sort(key=lambda pair: ("[" in pair[0], isinstance(pair[1], cp.Problem)))
    solved = [(f"solve no. {k}", p) for k, p in enumerate(script.solves.problems, start=1)]
    distinct: dict[object, tuple[str, Whole]] = {}
    for name, model in found or solved:
        maximised = isinstance(getattr(model, "objective", None), cp.Maximize)
        key = (id(_formula(model)), maximised, _ids(model.constraints))
        distinct.setdefault(key, (name, model))
    return dict(distinct.values())


def _competes(model: Whole, formula: cp.Expression) -> bool:
    """Whether the model minimises something else over the formula's variables."""
    is_inner = any(type(part) is PartialProblem for part in walk([formula]))
    return not is_inner and bool(_ids(_formula(model).variables()) & _ids(formula.variables()))


def _constrains_more(model: Whole, f: Objective) -> bool:
    """Whether the model is a CVXPY problem with f's formula and further constraints."""
    same = isinstance(model, cp.Problem) and _contains(f.expression, _formula(model))
    return same and not _ids(model.constraints) <= _ids(f.constraints)


def _check_constraints_are_used(script: Script, f: Objective, is_whole: bool) -> None:
    # An indicator or a partial minimisation holds constraints inside the formula.
    parts = walk([f.expression, *f.constraints])
    used = _ids(part for part in parts if isinstance(part, cp.Constraint))
    variables = _ids(part for part in parts if isinstance(part, cp.Variable))
    unused = [
        name
        for name, value in script.names.items()
        if not name.startswith("_")
        and any(
            constraint.id not in used and _ids(constraint.variables()) & variables
            for constraint in _within(value, cp.Constraint)
        )
    ]
    if unused:
        cure = "Pass them to the Objective" if is_whole else "Put them in a list `constraints`"
        raise ModelError(
            f"{script.place(unused[0])}: the constraints in {_listed(unused)} are not used. "
            f"{cure}, or start their name with an underscore to leave them out."
        )


def _check_no_problem_is_hidden(script: Script) -> None:
    """A function or the `__main__` block may give `objective` constraints, or another sense."""
    plain = {"objective", "Minimize(objective)", "[]"} | (script.names.keys() & {"constraints"})
    for call in ast.walk(script.tree):
        if not (isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] == "Problem"):
            continue
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        names = {n.id for each in arguments for n in ast.walk(each) if isinstance(n, ast.Name)}
        texts = {re.sub(r"^\w+\.", "", ast.unparse(each)) for each in arguments}
        if "objective" in names and not texts <= plain and not _has_own_objective(script, call):
            raise ModelError(
                f"{script.path}, line {call.lineno}: this line makes `objective` into a problem "
                "that the file does not keep. Assign it to `problem`, outside any function or "
                "`__main__` block."
            )


def _has_own_objective(script: Script, call: ast.Call) -> bool:
    """Whether the call stands in a function that assigns to a local `objective`."""
    functions = (node for node in ast.walk(script.tree) if isinstance(node, ast.FunctionDef))
    return any(call in ast.walk(f) and assigning_lines(f, "objective") for f in functions)


def _ambiguous(
    script: Script, names: list[str], cure: str = "Assign the cvxpy.Problem you mean to `problem`."
) -> ModelError:
    return ModelError(f"{script.path} defines more than one model: {_listed(names)}. {cure}")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - SHOWN} more" if len(names) > SHOWN else ""
    return ", ".join(f"`{name}`" for name in names[:SHOWN]) + more


def _formula(model: Whole) -> cp.Expression:
    return model.expression if isinstance(model, Objective) else model.objective.args[0]


def _ids(items: Any) -> frozenset[int]:
    return frozenset(item.id for item in items)


def _within(value: object, kind: Any, depth: int = NESTING) -> Iterator[Any]:
    """The value if it is of that kind, or else such values in its lists and dicts."""
    if isinstance(value, kind):
        yield value
    elif depth and isinstance(value, list | tuple | set | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _within(item, kind, depth - 1)


def _contains(whole: cp.Expression, part: cp.Expression) -> bool:
    return any(node is part for node in walk([whole]))
