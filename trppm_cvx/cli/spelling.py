"""Numbers and rules as they are spelt on the command line, such as `sharp:alpha=2,q=1`."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from trppm_cvx.conic import SOLVERS
from trppm_cvx.methods import CriticalLambda, MinDisplacement, SharpMinima
from trppm_cvx.methods.state import CHECKS
from trppm_cvx.model import Objective, Point, Problem, snapshot_of
from trppm_cvx.model.norms import MATRIX_NORMS, NormChoice, known_norm
from trppm_cvx.model.objective import with_solver
from trppm_cvx.model.space import names
from trppm_cvx.spelling import suggestion
from trppm_cvx.study.loading.problems import load_problem

RULES: dict[str, dict[str, Callable[..., Any]]] = {
    "radius": {"mf": MinDisplacement},
    "lam": {"critical": CriticalLambda, "sharp": SharpMinima},
}
# A rule without an example here is shown by its name alone.
EXAMPLES = {"critical": ":fraction=0.5"}
# The value of alpha that sets aside the one in the problem's file.
MEASURED = "measured"
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def examples(option: str) -> str:
    """How each rule for "radius" or "lam" is spelt."""
    return " or ".join(map(_example, RULES[option]))


def _example(name: str) -> str:
    return name + EXAMPLES.get(name, "")


def measured_rules(problem: Problem, *, proven: bool) -> list[str]:
    """The option for each of the paper's rules, spelt so that it measures its constant."""
    flags = ["proven"] * proven
    alpha = [f"alpha={MEASURED}"] * (problem.alpha is not None)
    rules = {"--lam sharp": alpha + flags, "--radius mf": flags}
    return [f"{rule}:{','.join(given)}" if given else rule for rule, given in rules.items()]


def read_problem(name: str, solver: str | None, x0: str | None) -> Problem:
    """The problem, with the start and the solver of the command line, in any letter case."""
    if solver is not None and solver.upper() not in SOLVERS:
        raise ValueError(
            f"--solver {solver}: give {' or '.join(SOLVERS)}.{suggestion(solver, SOLVERS)}"
        )
    problem = load_problem(name)
    f = problem.objective
    if solver is not None and solver.upper() != f.solver:
        f = with_solver(f, solver.upper())
    return replace(problem, objective=f, x0=problem.x0 if x0 is None else _point(x0, f))


def read_norm_option(text: str) -> NormChoice:
    """A number or the name of a matrix norm, in any letter case."""
    if (norm := known_norm(text.strip().lower())) is None:
        raise ValueError(
            f"--norm {text}: give a number that is at least 1, inf, spectral or nuclear."
            + suggestion(text, MATRIX_NORMS)
        )
    return norm.given


def read_choices(problem: Problem, radius: str | None, lam: str | None) -> tuple[Any, Any, str]:
    """The radius and lam, with None for one that is left out, and where alpha came from."""
    t, _ = (None, "") if radius is None else _choice("radius", radius, problem)
    weight, source = (None, "") if lam is None else _choice("lam", lam, problem)
    return t, weight, source


def read_list(option: str, text: str | None) -> list[float] | None:
    """The numbers given for "radius" or "lam" in a sweep, if any."""
    if text is None:
        return None
    try:
        numbers = [float(word) for word in text.split(",") if word.strip()]
    except ValueError:
        raise ValueError(f"--{option} {text}: give numbers and commas, as in 0.5,1,2.") from None
    try:
        return list(map(CHECKS[option], numbers))
    except ValueError as error:
        raise ValueError(f"--{option} {text}: {error}".replace("math.inf", "inf")) from None


def _choice(option: str, text: str, problem: Problem) -> tuple[Any, str]:
    """The number or rule given for "radius" or "lam", and a note if it took the file's alpha."""
    try:
        try:
            number = float(text)
        except ValueError:
            return _rule(option, text, problem)
        return CHECKS[option](number), ""
    except (TypeError, ValueError) as error:
        raise ValueError(f"--{option} {text}: {error}".replace("math.inf", "inf")) from None


def _point(text: str, f: Objective) -> Point:
    """The start given as one number for all entries, or as a number for each in turn."""
    sizes = [variable.size for variable in f.variables]
    try:
        numbers = [complex(word) for word in re.split(r"[,;\s()\[\]]+", text) if word]
    except ValueError:
        raise ValueError(f"--x0 {text}: give numbers and commas, as in 1,-2.5,0.") from None
    if len(numbers) not in (1, sum(sizes)):
        raise ValueError(
            f"--x0 {text}: that is {len(numbers)} numbers, but a point of {names(f.variables)} has "
            f"{sum(sizes)}. Give that many, with each matrix by rows, or one number for them all."
        )
    parts = np.split(np.resize(numbers, sum(sizes)), np.cumsum(sizes)[:-1])
    point = {v: part.reshape(v.shape) for v, part in zip(f.variables, parts, strict=True)}
    try:
        return snapshot_of(f).space.read(point)
    except ValueError as error:
        raise ValueError(f"--x0 {text}: {error}") from None


def _rule(option: str, text: str, problem: Problem) -> tuple[Any, str]:
    name, _, listed = text.partition(":")
    name = name.strip().lower()
    if name not in RULES[option]:
        raise ValueError(_no_such_rule(option, name))
    rule = RULES[option][name]
    parameters = inspect.signature(rule).parameters
    arguments = _arguments(listed, parameters)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise ValueError(f"the rule needs {key}, as in --{option} {_example(name)}.")
    stated = _stated_growth(arguments, problem) if rule is SharpMinima else {}
    return rule(**arguments, **stated), _source(stated, problem)


def _stated_growth(given: Mapping[str, Any], problem: Problem) -> dict[str, float]:
    """What the file adds to the arguments of `sharp`. Its alpha holds only for its own q."""
    if problem.alpha is None or given.get("alpha", problem.alpha) is None:
        return {}
    stated = {"alpha": problem.alpha, "q": problem.q or 1.0}
    if given.get("q", stated["q"]) != stated["q"]:
        return {}
    return {key: value for key, value in stated.items() if key not in given}


def _source(stated: Mapping[str, float], problem: Problem) -> str:
    # A file that states no q has nothing to own up to for the default one.
    taken = [f"{key} = {value:g}" for key, value in stated.items() if getattr(problem, key)]
    if not taken:
        return ""
    cure = f" If that is not a sharpness constant, write --lam sharp:alpha={MEASURED}."
    return (
        f"Took {' and '.join(taken)} from the file of {problem.name}.{cure * ('alpha' in stated)}"
    )


def _no_such_rule(option: str, name: str) -> str:
    for other, rules in RULES.items():
        if name in rules:
            return f"{name} is a rule for --{other}, as in --{other} {_example(name)}."
    return f"give a number such as 0.5, or {examples(option)}.{suggestion(name, RULES[option])}"


def _arguments(listed: str, parameters: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for item in filter(str.strip, listed.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if key not in parameters:
            raise ValueError(
                f"the rule takes {', '.join(parameters)}, each as name=value, and not {key!r}."
                + suggestion(key, parameters)
            )
        if key in arguments:
            raise ValueError(f"{key} is given twice.")
        if key == "alpha" and value.lower() == MEASURED:
            arguments[key] = None
            continue
        is_flag = isinstance(parameters[key].default, bool)
        try:
            arguments[key] = FLAGS[value.lower() if equals else "true"] if is_flag else float(value)
        except (KeyError, ValueError):
            wanted = "true or false" if is_flag else "a number"
            raise ValueError(f"{key} must be {wanted}, not {value!r}.") from None
    return arguments
