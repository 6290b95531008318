"""Numbers and rules as they are spelt on the command line, such as `sharp:alpha=2,q=1`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from trppm_cvx.conic import SOLVERS
from trppm_cvx.methods import CriticalLambda, MinDisplacement, SharpMinima
from trppm_cvx.methods.state import CHECKS
from trppm_cvx.model import Problem
from trppm_cvx.spelling import suggestion

RULES: dict[str, dict[str, Callable[..., Any]]] = {
    "radius": {"mf": MinDisplacement},
    "lam": {"critical": CriticalLambda, "sharp": SharpMinima},
}
# A rule without an example here is shown by its name alone.
EXAMPLES = {"mf": ":eps=0.1", "critical": ":fraction=0.5", "sharp": ":alpha=2,q=1"}
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def examples(option: str) -> str:
    """How each rule for "radius" or "lam" is spelt."""
    return " or ".join(map(_example, RULES[option]))


def _example(name: str) -> str:
    return name + EXAMPLES.get(name, "")


def read_solver(text: str) -> str:
    """The solver's name, in any letter case."""
    if text.upper() not in SOLVERS:
        raise ValueError(
            f"--solver {text}: give {' or '.join(SOLVERS)}.{suggestion(text, SOLVERS)}"
        )
    return text.upper()


def read_choice(option: str, text: str, problem: Problem) -> Any:
    """The number or rule given for "radius" or "lam". A bare `sharp` takes the problem's own."""
    try:
        try:
            number = float(text)
        except ValueError:
            return _rule(option, text, problem)
        return CHECKS[option](number)
    except (TypeError, ValueError) as error:
        raise ValueError(f"--{option} {text}: {error}".replace("math.inf", "inf")) from None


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


def _rule(option: str, text: str, problem: Problem) -> Any:
    name, _, listed = text.partition(":")
    name = name.strip().lower()
    if name not in RULES[option]:
        raise ValueError(_no_such_rule(option, name))
    rule = RULES[option][name]
    parameters = inspect.signature(rule).parameters
    arguments = _arguments(listed, parameters)
    if rule is SharpMinima and problem.alpha is not None and not arguments.keys() & {"alpha", "q"}:
        arguments |= {"alpha": problem.alpha, "q": problem.q or 1}
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise ValueError(f"the rule needs {key}, as in --{option} {_example(name)}.")
    return rule(**arguments)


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
        is_flag = isinstance(parameters[key].default, bool)
        try:
            arguments[key] = FLAGS[value.lower() if equals else "true"] if is_flag else float(value)
        except (KeyError, ValueError):
            wanted = "true or false" if is_flag else "a number"
            raise ValueError(f"{key} must be {wanted}, not {value!r}.") from None
    return arguments
