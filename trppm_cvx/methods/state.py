"""What a rule knows when it chooses a radius or a lam."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trppm_cvx.arguments import check_lam, check_radius
from trppm_cvx.model import Objective, Point
from trppm_cvx.operators import Step

CHECKS = {"radius": check_radius, "lam": check_lam}


@dataclass(frozen=True, eq=False)
class State:
    """The run before step k, which leads from `x` to the next iterate. The first step has k = 0.

    `gap` is f(x) - f_inf. A function for `lam` may read `radius`, and a function for `radius`
    may read `lam`. Each is chosen when it is first read, so either may depend on the other, but
    not both at once.

    Attributes:
        k: The number of steps taken so far.
        x: The centre of this step.
        x0: The start of the run.
        value: f(x).
        objective: The function f.
        previous: The last `Step`, or None before the first.
        memory: A dict in which a rule keeps what it learns in one run. It is emptied when a
            Parameter changes.
        norm: The run's norm, as a text that every operator takes as its `norm`.
        rng: The run's own random generator, which the `seed` of `minimize` starts.

    >>> method = tr.BPM(lambda state: 1 / (state.k + 1))
    >>> tr.minimize(cp.abs(cp.Variable()), 5, method, max_iter=2).values.round(9)
    array([5. , 4. , 3.5])
    """

    k: int
    x: Point
    x0: Point = field(repr=False)
    value: float
    objective: Objective = field(repr=False)
    previous: Step | None = field(repr=False)
    memory: dict[Any, Any] = field(repr=False)
    _choices: dict[str, "Choice"] = field(repr=False)
    _choosing: list[str] = field(default_factory=list, repr=False)
    norm: str = field(default="2", repr=False)
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0), repr=False)
    _lasting: dict[Any, Any] = field(default_factory=dict, repr=False)
    """Like `memory`, for what does not depend on the Parameters of f."""

    @property
    def gap(self) -> float:
        """f(x) - f_inf. The minimum is solved for on first need."""
        return self.value - self.objective.f_inf

    @property
    def radius(self) -> float:
        """The radius of this step."""
        return self._choose("radius")

    @property
    def lam(self) -> float:
        """The weight of the quadratic term in this step."""
        return self._choose("lam")

    def _choose(self, name: str) -> float:
        choice = self._choices[name]
        if not callable(choice):
            return choice
        if name in self._choosing:
            raise ValueError(self._circle(name))
        self._choosing.append(name)
        try:
            answer = ask(choice, self)
        except Exception as error:
            error.add_note(f"While choosing {name} at step {self.k}.")
            raise
        finally:
            self._choosing.pop()
        try:
            value = self._choices[name] = CHECKS[name](answer)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"The function for {name} returned a bad value at step {self.k}: {error}"
            ) from None
        return value

    def _circle(self, name: str) -> str:
        if self._choosing[-1] == name:
            return (
                f"The function for {name} reads state.{name}, which it has yet to choose. Was it "
                f"given for the wrong argument? The last step's value is state.previous.{name}."
            )
        return (
            "The functions for radius and lam each need the other's value. "
            "Make one of them a number, or let it read state.previous instead."
        )


Choice = float | Callable[[State], float]


def norm_in(state: State) -> str:
    """The state's norm. A state that was made by hand may have none."""
    return getattr(state, "norm", "2")


def ask(rule: Callable[[State], float], state: State) -> float:
    """The rule's answer. If it takes the state for the step's number, the error says so."""
    try:
        answer = rule(state)
        if isinstance(answer, State):
            raise TypeError("it returned the State itself")
    except (TypeError, LookupError) as error:
        if not _mistakes_its_argument(rule, error):
            raise
        raise TypeError(
            f"A rule is called with one argument, the State, and this one failed on it ({error}). "
            "For the step's number, use state.k, as in: lambda state: 1 / (state.k + 1)."
        ) from error
    return answer


def _mistakes_its_argument(rule: Callable[..., float], error: Exception) -> bool:
    # NumPy does not name the type of a wrong index.
    if re.search(r"\bState\b|^only integers", str(error)):
        return True
    try:
        inspect.signature(rule).bind(None)
    except (TypeError, ValueError) as mismatch:
        return isinstance(mismatch, TypeError)
    return False
