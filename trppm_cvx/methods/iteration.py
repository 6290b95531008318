"""A method as an iterator of steps."""

from collections.abc import Iterator
from typing import Any

from trppm_cvx.methods.family import Method, check_method
from trppm_cvx.methods.state import State
from trppm_cvx.model import Objective, Point, compiled, warn_once
from trppm_cvx.operators import Step, step
from trppm_cvx.operators.one_step import in_run, read_only


def iterate(f: Objective, x0: Point, method: Method) -> Iterator[Step]:
    """Yield the method's steps from x0, one by one. They end only at a verified minimiser."""
    check_method(method)
    x0 = read_start(f, x0)
    return steps_from(f, x0, f(x0), method)


def read_start(f: Objective, x0: Point) -> Point:
    """A checked copy of x0 that no rule can change."""
    return read_only(compiled(f).space.read(x0))


def steps_from(f: Objective, x0: Point, value: float, method: Method) -> Iterator[Step]:
    """`iterate` on checked arguments, where f(x0) = value."""
    model = compiled(f)
    # Earlier work could change the last digits, and the same run should give the same numbers.
    model.forget()
    k, x = 0, x0
    previous: Step | None = None
    memory: dict[Any, Any] = {}
    # A `with` block cannot stay open across a yield, so the warnings given so far are kept here.
    warned: set[str] = set()
    while previous is None or not previous.stationary:
        if (current := compiled(f)) is not model:
            model, value, memory = current, f(x), {}
        choices = {"radius": method.radius, "lam": method.lam}
        state = State(k, x, x0, value, f, previous, memory, choices)
        with warn_once(warned), in_run():
            previous = step(f, x, radius=state.radius, lam=state.lam)
        yield previous
        k, x, value = k + 1, previous.x, previous.value
