"""A model at one set of values of its Parameters, with everything that derives from them."""

import math
import threading
from dataclasses import replace
from functools import cached_property

import cvxpy as cp

from trppm_cvx.conic import Array, Solution, Solver, Stepper, enclosing_box
from trppm_cvx.errors import InfeasibleError
from trppm_cvx.model.alerts import vouched
from trppm_cvx.model.cone_form import cone_program
from trppm_cvx.model.evaluation import Formula, has_formula, restrictions
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.limits import check_semidefinite
from trppm_cvx.model.rewrite import PlainModel
from trppm_cvx.model.space import Space

EMPTY_DOMAIN = (
    "The domain of f is empty: no point meets the constraints, the variables' attributes and the "
    "atoms' own domains together. Remove or loosen one of those that conflict."
)


class Compiled:
    """The cone data of f, its values, and one warm stepper for each thread."""

    def __init__(self, model: PlainModel, space: Space, solver: Solver) -> None:
        self.space, self._model, self._solver = space, model, solver
        self.program = cone_program(model.expression, model.constraints + model.links, model.point)
        check_semidefinite(self.program.cones.semidefinite, solver.name)
        self._restrictions = restrictions(model)
        self._formula = None
        if self._restrictions is not None and has_formula(model):
            self._formula = Formula(model, self._restrictions)
        self._box = enclosing_box(self.program)
        self._local = threading.local()
        self._minimum: Solution | None = None
        # A step's point is off by the rounding of its start, which the point alone does not show.
        # So the points handed out are known by their hashes, and f is finite at each of them.
        self._handed_out: dict[int, float] = {}

    def stepper(self) -> Stepper:
        """This thread's stepper, warm from its earlier steps."""
        if not hasattr(self._local, "stepper"):
            self._local.stepper = self._cold.fresh()
        return self._local.stepper

    def forget(self) -> None:
        """Drop this thread's warm state."""
        vars(self._local).clear()

    def value(self, flat: Array) -> float:
        """f at the point with these coordinates."""
        known = self._handed_out.get(hash(flat.tobytes())) if self._handed_out else None
        if known is not None:
            return known
        if self._formula is not None:
            inside = not self._restrictions or self._formula.contains(flat)
            return self._formula.value(flat) if inside else math.inf
        try:
            return float(vouched("The value of f", self._cold.fresh().value(flat)).value)
        except InfeasibleError:
            return math.inf

    def settle(self, solution: Solution) -> Solution:
        """A step's solution, exactly within the simple bounds and with f's own value there."""
        point = solution.point
        value = math.inf if self._formula is None else self._formula.value(point)
        if not math.isfinite(value):
            value = float(solution.value)
            self._handed_out[hash(point.tobytes())] = value
        elif self._restrictions:
            self._handed_out[hash(point.tobytes())] = value
        return replace(solution, point=point, value=value)

    def minimum(self) -> Solution:
        """The least value of f and a point that has it, with a warning if it is unverified."""
        return vouched("The minimum of f", self.quiet_minimum())

    def quiet_minimum(self) -> Solution:
        """`minimum` without its warning. It is solved for once."""
        if self._minimum is None:
            try:
                self._minimum = self.settle(self._cold.fresh().minimum())
            except InfeasibleError:
                raise InfeasibleError(EMPTY_DOMAIN) from None
        return self._minimum

    def project(self, flat: Array) -> Array:
        """The nearest point in the closure of the domain."""
        if self._restrictions == [] or (self._formula and self._formula.contains(flat)):
            return self._box.clip(flat)
        try:
            solution = self._domain.fresh().project(flat)
        except InfeasibleError:
            raise InfeasibleError(EMPTY_DOMAIN) from None
        point = vouched("The projection onto the domain", solution).point
        if self._formula is not None:
            self._handed_out.setdefault(hash(point.tobytes()), self._formula.value(point))
        return point

    @cached_property
    def _cold(self) -> Stepper:
        return Stepper(self.program, self._solver)

    @cached_property
    def _domain(self) -> Stepper:
        """A stepper on the domain alone. With -log(z) left in, z = 0 would never be attained."""
        if self._restrictions is None:
            return self._cold
        model = self._model
        with inside_cvxpy():
            constraints = [*self._restrictions, *model.links]
            return Stepper(cone_program(cp.Constant(0.0), constraints, model.point), self._solver)
