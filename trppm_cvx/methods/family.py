"""The three methods. Each is a way to choose a radius and a lam for every step."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NoReturn, TypeVar

from trppm_cvx.methods.state import CHECKS, Choice, State
from trppm_cvx.model import oracle_of
from trppm_cvx.model.norms import NormChoice, check_euclidean, read_norm
from trppm_cvx.operators import Step, step
from trppm_cvx.runtime.workspace import Workspace


class Chooser:
    """The checks and the spelling that the methods with a radius or a lam share.

    A rule may declare the argument that it `chooses` and the one that it `needs`, and that it
    `is_euclidean`. A misuse is then refused here, before any run.
    """

    radius: Choice | None
    lam: Choice | None
    norm: NormChoice
    _picks: tuple[str, ...] = ()
    """How its numbers were picked, if they were."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "norm", read_norm(self.norm).given)
        for name in self._arguments():
            if (choice := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(name, choice))
            if getattr(choice, "is_euclidean", False):
                check_euclidean(type(choice).__name__, self.norm)
        if getattr(self.lam, "needs", None) != "radius":
            return
        if getattr(self.radius, "needs", None) == "lam":
            raise ValueError(
                f"radius={spelt(self.radius)} and lam={spelt(self.lam)} each need the other's "
                "value. Make one of them a number."
            )
        if self.radius == math.inf:
            raise ValueError(
                f"lam={spelt(self.lam)} needs a finite radius, and this method has no ball. "
                "Use TRPPM with a finite radius, or give lam a number."
            )

    def __repr__(self) -> str:
        arguments = (f"{name}={spelt(getattr(self, name))}" for name in self._arguments())
        return f"{type(self).__name__}({', '.join([*arguments, *spelt_norm(self.norm)])})"

    def _arguments(self) -> list[str]:
        return [each.name for each in fields(self) if not each.kw_only]  # type: ignore[arg-type]


@dataclass(frozen=True, repr=False)
class PPM(Chooser):
    """The proximal point method: x+ = argmin f(z) + lam/2 |z - x|^2.

    For every convex f,

        f(x_K) - f_inf <= d0^2 / (2 sum_k 1 / lam_k).

    Args:
        lam: The inverse of the usual step size: a number, or a function of the `State`. By default
            it is picked when a run starts, as by `default_methods`.
        norm: The norm, as in `step`. The bound above is for the Euclidean one.

    Raises:
        ValueError: lam is negative or not finite, or is a rule that needs a ball.

    >>> f = tr.Objective(cp.Variable() ** 2 / 2)
    >>> tr.minimize(f, 8, tr.PPM(1), max_iter=3).values.round(9)
    array([32. ,  8. ,  2. ,  0.5])
    """

    radius: ClassVar[float] = math.inf  # type: ignore[misc]
    lam: Choice | None = None
    norm: NormChoice = field(default=2, kw_only=True)


@dataclass(frozen=True, repr=False)
class BPM(Chooser):
    """The ball-proximal method: x+ = argmin { f(z) : |z - x| <= t }.

    For every convex f,

        f(x_K) - f_inf <= prod_k (1 + t_k / d0)^-1 * (f(x_0) - f_inf).

    Args:
        radius: The radius t: a number, a rule, or a function of the `State`. By default it is
            picked when a run starts, as by `default_methods`.
        norm: The norm, as in `step`. The bound above is for the Euclidean one.

    Raises:
        ValueError: The radius is not positive, or is a rule for lam.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> tr.minimize(f, 2.5, tr.BPM(1)).values.round(9)
    array([2.5, 1.5, 0.5, 0. ])
    """

    radius: Choice | None = None
    lam: ClassVar[float] = 0.0  # type: ignore[misc]
    norm: NormChoice = field(default=2, kw_only=True)


@dataclass(frozen=True, repr=False)
class TRPPM(Chooser):
    """PPM in a trust region: x+ = argmin { f(z) + lam/2 |z - x|^2 : |z - x| <= t }.

    While the ball is active the step is BPM's, and so is the bound. What you leave out is
    picked when a run starts, as by `default_methods`. Beside `MinDisplacement`, lam is picked so
    that m_f is eps / 2 or more.

    Args:
        radius: The radius t: a number, a rule, or a function of the `State`.
        lam: The weight of the quadratic term, in any of the same forms.
        norm: The norm, as in `step`.

    Raises:
        ValueError: A number is out of range, or a rule is given for the wrong argument or norm.

    >>> f = tr.Objective(cp.Variable() ** 4 / 4)
    >>> run = tr.minimize(f, 2.2, tr.TRPPM(0.5, tr.CriticalLambda(0.5)))
    >>> run.status, run.nit
    ('converged', 5)
    """

    radius: Choice | None = None
    lam: Choice | None = None
    norm: NormChoice = field(default=2, kw_only=True)


Proximal = PPM | BPM | TRPPM


M = TypeVar("M", bound=Any)


def proximal_step(work: Workspace, state: State) -> Step:
    """The step of PPM, BPM or TRPPM."""
    radius, lam = state.radius, state.lam
    return step(oracle_of(state.objective, work), state.x, radius=radius, lam=lam, norm=state.norm)


def annotated(method: M, *picks: str) -> M:
    """The same method, whose runs have these sentences as their first notes."""
    method = replace(method)
    object.__setattr__(method, "_picks", tuple(filter(None, picks)))
    return method


def own_notes(method: object) -> tuple[str, ...]:
    """Those sentences, also for a method that is accelerated."""
    return getattr(getattr(method, "method", method), "_picks", ())


def refuse_method(method: object, kinds: str) -> NoReturn:
    """Raise the TypeError for something that is not one of these kinds of method."""
    given = f"the class {method.__name__}" if isinstance(method, type) else repr(method)
    raise TypeError(f"method must be {kinds}, not {given}.")


def _checked(name: str, choice: Choice) -> Choice:
    if not callable(choice):
        return CHECKS[name](choice)
    meant_for = getattr(choice, "chooses", name)
    if meant_for != name:
        raise ValueError(
            f"{spelt(choice)} is a rule for {meant_for}, but was given for {name}. "
            f"Pass it as {meant_for}=."
        )
    if isinstance(choice, type):
        raise TypeError(f"{name} was given the class {choice.__name__}. Add its parentheses.")
    return choice


def spelt_norm(given: NormChoice) -> list[str]:
    """The keyword in a method's text, which has none for the Euclidean norm."""
    if (norm := read_norm(given)).has_inner_product:
        return []
    return [f"norm={given!r}" if isinstance(given, str) else f"norm={norm.name}"]


def spelt(choice: Choice | None) -> str:
    """A function goes by its name, since its address differs from run to run."""
    return getattr(choice, "__name__", None) or repr(choice)
