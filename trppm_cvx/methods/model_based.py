"""Steps on a convex model of f, which may change at every step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods.family import Proximal, refuse_method, spelt
from trppm_cvx.methods.rules import CriticalLambda, MinDisplacement, PickedLambda, SharpMinima
from trppm_cvx.methods.state import State
from trppm_cvx.model import Objective, oracle_of
from trppm_cvx.model.norms import NormChoice, read_norm
from trppm_cvx.model.objective import source_of
from trppm_cvx.model.surrogates import Surrogates
from trppm_cvx.model.twins import Twins, global_leaves
from trppm_cvx.operators import Step, step
from trppm_cvx.operators.one_step import confront_stated
from trppm_cvx.operators.record import as_model_step
from trppm_cvx.runtime.forks import fork_safe_lock
from trppm_cvx.runtime.workspace import Workspace

RULES_OF_F = CriticalLambda | MinDisplacement | PickedLambda | SharpMinima

# Runs on several threads may share a model's Parameters. Each sets and reads them under this lock.
_parameters_lock = fork_safe_lock()


@dataclass(frozen=True)
class ModelBased:
    """PPM, BPM or TRPPM on a convex model f_k of f, which may change at every step:

        x+ = argmin { f_k(z) + lam/2 |z - x|^2 : |z - x| <= t }

    The values and gaps are those of f, and the time to evaluate f is not charged to the run. Each
    step's verdict, subgradient and duals are those of f_k. A minimiser of f_k says nothing of f, so
    no step is `stationary`, no theorem applies, and only `gap_tol` can make the run converge.

    The loss on a random batch gives the stochastic proximal point method (Bertsekas, 2011), and the
    larger of a tangent and a lower bound on f gives the truncated model of Asi and Duchi (2019).
    The largest of the tangents so far gives a bundle method without null steps.

    A function for the radius or lam is called after the model. An expression gets the solver and
    the accuracy of f, while an `Objective` has only its own settings and constraints.

    Args:
        method: A `PPM`, `BPM` or `TRPPM`, whose radius and lam are numbers or functions of the
            `State`.
        model: A function of the `State`, such as one from `minibatches`. It returns an `Objective`,
            or a CVXPY expression in the variables of f, which then gets the constraints of f. If it
            sets Parameters and returns the same object again, a DPP model is compiled only once.

    Raises:
        TypeError: The method is none of those three, or `model` is no function.
        ValueError: The radius or lam is left out, or is a built-in rule, since those need f itself.

    >>> z = cp.Variable()
    >>> def tangent(state):  # of z^2, so that this is gradient descent
    ...     return state.value + 2 * state.x * (z - state.x)
    >>> tr.minimize(z**2, 8, tr.ModelBased(tr.PPM(4), tangent), max_iter=3).values.round(9)
    array([64., 16.,  4.,  1.])
    """

    method: Proximal
    model: Callable[[State], Any]

    def __post_init__(self) -> None:
        if not isinstance(self.method, Proximal):
            refuse_method(self.method, "PPM(lam), BPM(radius) or TRPPM(radius, lam) for a model")
        for name in ("radius", "lam"):
            if (choice := getattr(self.method, name)) is None or isinstance(choice, RULES_OF_F):
                fault = "is left out, and picking it" if choice is None else "is a rule that"
                raise ValueError(
                    f"In {self.method!r}, {name} {fault} needs f itself, while ModelBased steps on "
                    f"a model of f. Give {name} a number, or a function of the state."
                )
        if not callable(self.model) or isinstance(self.model, Objective):
            raise TypeError(
                f"model must be a function of the state, not a {type(self.model).__name__}. For a "
                "model that never changes, write lambda state: model."
            )

    @property
    def norm(self) -> NormChoice:
        """The norm of the steps."""
        return self.method.norm

    def __getstate__(self) -> dict[str, Any]:
        # A worker imports the model, and must tell which of its module's objects are those of f.
        # A copy that is passed on keeps the caller's table.
        if "_globals" in vars(self):
            return vars(self)
        return vars(self) | {"_globals": global_leaves()}

    def __repr__(self) -> str:
        return f"ModelBased({self.method!r}, {spelt(getattr(self.model, 'func', self.model))})"


class ModelBasedRun:
    """One run of a `ModelBased` method."""

    def __init__(self, method: ModelBased, f: Objective) -> None:
        self._twins = Twins(source_of(f), vars(method).get("_globals", {}))
        self._model, self._surrogates = method.model, Surrogates(f, self._twins)

    def __call__(self, work: Workspace, state: State) -> Step:
        with _parameters_lock:
            with self._twins.shared_values():
                given = self._made(state)
                radius, lam = state.radius, state.lam
            with _blaming_the_model(state.k):
                surrogate = oracle_of(self._surrogates.objective(given), work)
        # The model may be f itself. The run goes on from its minimiser, which must be the nearest.
        surrogate = replace(surrogate, takes_any_minimiser=False)
        f = oracle_of(state.objective, work)
        norm = read_norm(state.norm).at(f.model)
        with _blaming_the_model(state.k):
            taken = step(surrogate, state.x, radius=radius, lam=lam, norm=norm)
        with work.uncharged():
            taken = as_model_step(taken, f(taken.x))
            confront_stated(f, taken)
        return taken

    def _made(self, state: State) -> Any:
        try:
            return self._model(state)
        except Exception as error:
            error.add_note(f"While making the model at step {state.k}.")
            raise


@contextmanager
def _blaming_the_model(k: int) -> Iterator[None]:
    """The toolkit's errors call any function f, and here the fault is not that of the user's f."""
    try:
        yield
    except TRPPMError as error:
        cause = " ".join(map(str, error.args))
        error.args = (f"The model of step {k}, called f here, cannot be used. {cause}",)
        raise
