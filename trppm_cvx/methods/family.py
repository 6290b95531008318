"""The three methods. Each is a way to choose a radius and a lam for every step."""

import math
from dataclasses import dataclass, fields
from typing import ClassVar

from trppm_cvx.methods.state import CHECKS, Choice


class _Method:
    """The checks and the spelling that the three methods share.

    A rule may declare the argument that it `chooses` and the one that it `needs`. A misuse is then
    refused here, before any run.
    """

    radius: Choice
    lam: Choice

    def __post_init__(self) -> None:
        for name in self._arguments():
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        if getattr(self.lam, "needs", None) != "radius":
            return
        if getattr(self.radius, "needs", None) == "lam":
            raise ValueError(
                f"radius={_spelt(self.radius)} and lam={_spelt(self.lam)} each need the other's "
                "value. Make one of them a number."
            )
        if self.radius == math.inf:
            raise ValueError(
                f"lam={_spelt(self.lam)} needs a finite radius, and this method has no ball. "
                "Use TRPPM with a finite radius, or give lam a number."
            )

    def __repr__(self) -> str:
        arguments = (f"{name}={_spelt(getattr(self, name))}" for name in self._arguments())
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _arguments(self) -> list[str]:
        return [field.name for field in fields(self)]  # type: ignore[arg-type]


@dataclass(frozen=True, repr=False)
class PPM(_Method):
    """The proximal point method: x+ = argmin f(z) + lam/2 |z - x|^2.

    `lam`, the inverse of the usual step size, is a number or a function of the `State`. In general

        f(x_K) - f_inf <= d0^2 / (2 sum_k 1 / lam_k).
    """

    radius: ClassVar[float] = math.inf  # type: ignore[misc]
    lam: Choice


@dataclass(frozen=True, repr=False)
class BPM(_Method):
    """The broximal point method: x+ = argmin { f(z) : |z - x| <= t }.

    `radius` is t: a number, a rule, or a function of the `State`. For every convex f

        f(x_K) - f_inf <= prod_k (1 + t_k / d0)^-1 * (f(x_0) - f_inf).
    """

    radius: Choice
    lam: ClassVar[float] = 0.0  # type: ignore[misc]


@dataclass(frozen=True, repr=False)
class TRPPM(_Method):
    """PPM in a trust region: x+ = argmin { f(z) + lam/2 |z - x|^2 : |z - x| <= t }.

    `radius` (t) and `lam` are each a number, a rule, or a function of the `State`. While the ball
    is active the step is BPM's, and so is the bound.
    """

    radius: Choice
    lam: Choice


Method = PPM | BPM | TRPPM


def check_method(method: object) -> Method:
    """The method, if it is one."""
    if isinstance(method, Method):
        return method
    given = f"the class {method.__name__}" if isinstance(method, type) else repr(method)
    raise TypeError(f"method must be PPM(lam), BPM(radius) or TRPPM(radius, lam), not {given}.")


def _checked(name: str, choice: Choice) -> Choice:
    if not callable(choice):
        return CHECKS[name](choice)
    meant_for = getattr(choice, "chooses", name)
    if meant_for != name:
        raise ValueError(
            f"{_spelt(choice)} is a rule for {meant_for}, but was given for {name}. "
            f"Pass it as {meant_for}=."
        )
    if isinstance(choice, type):
        raise TypeError(f"{name} was given the class {choice.__name__}. Add its parentheses.")
    return choice


def _spelt(choice: Choice) -> str:
    """A function goes by its name, since its address differs from run to run."""
    return getattr(choice, "__name__", None) or repr(choice)
