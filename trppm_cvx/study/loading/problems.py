"""The bundled problems, and a user's own problem file."""

import difflib
import numbers
import os
from pathlib import Path

import numpy as np

from trppm_cvx.errors import InfeasibleError, ModelError, SolverError
from trppm_cvx.model import Objective, Problem, snapshot_of
from trppm_cvx.model.check.limits import solver_for
from trppm_cvx.model.objective import give_name
from trppm_cvx.model.problem import default_start
from trppm_cvx.model.space import Point
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.loading.choice import chosen_objective
from trppm_cvx.study.loading.data_files import kind_of_data
from trppm_cvx.study.loading.formats import (
    READERS,
    is_standard_file,
    plain_name,
    read_standard_file,
)
from trppm_cvx.study.loading.formats.contents import PACKED_ENDINGS
from trppm_cvx.study.loading.formats.lines import warn
from trppm_cvx.study.loading.scripts import Script, run_script

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds the problems inside the package, and a checkout has them beside it.
_IN_WHEEL = _PACKAGE / "problems"
BUNDLED = _IN_WHEEL if any(_IN_WHEEL.glob("*.py")) else _PACKAGE.parent / "problems"


def list_problems() -> list[str]:
    """The names of the bundled problems, which `load_problem` takes.

    Returns:
        The names, in alphabetical order.

    >>> tr.list_problems()[:3]
    ['absolute', 'cb2', 'dem']
    """
    return sorted(path.stem for path in BUNDLED.glob("[!_.]*.py"))


def load_problem(name_or_path: str | os.PathLike[str]) -> Problem:
    """Load a bundled problem by its name, a file in a standard format, or a Python file.

    A Python file is run. It defines `objective` (an `Objective` or a CVXPY expression), `problem`
    (a `cvxpy.Problem`), or just one problem of any name. An expression is subject to `constraints`.
    The file may also define the start `x0`, and the numbers `alpha`, `q`, `mu` and `known_minimum`.
    A whole problem comes before an `objective` that it is built from. The file may read data
    files and import its neighbours, and its `__main__` block is not run.

    A standard file ends in .mps, .qps, .sif, .lp, .dat-s, .sdpa, .cbf or .mat, and then in .gz,
    .bz2 or .xz if it is packed. Any part of it that is left out gets a warning. Its numbers may
    have Fortran's exponents, as in 1.5D+03. In CBF and SDPA, more than 50 cones of one kind and
    size make up one constraint, in the place of the first, whose dual has an axis for the cones.

    Args:
        name_or_path: One of `list_problems()`, or the path of a file.

    Returns:
        The `Problem`. Without `x0` in the file, its start is the point of the domain nearest to the
        variables' values, or to zero. Values that a solve in the file set are ignored.

    Raises:
        ValueError: There is no such problem or file.
        ModelError: The file fails, is malformed or too large, or does not define one clear model.
            The message gives the line.

    >>> tr.load_problem("stackloss").x0.shape
    (4,)
    """
    path = _locate(name_or_path)
    if not is_standard_file(path):
        return _from_python(path)
    with task("Loading"):
        return _from_standard_file(path)


def _from_standard_file(path: Path) -> Problem:
    problem, name = read_standard_file(path), plain_name(path).stem
    # The file cannot name a solver, so blocks that are too large for Clarabel go to SCS.
    try:
        f = Objective.from_problem(problem, solver=solver_for(problem.constraints))
    except ValueError as error:
        raise ModelError(f"{path}: its model cannot be used. {error}") from error
    give_name(f, name, "")
    try:
        x0 = default_start(f)
    except (InfeasibleError, SolverError):
        # The collections hold infeasible problems too. They load, and a run says what is wrong.
        x0 = np.zeros(f.variables[0].shape)
    return Problem(name, "", f, x0, None, None, None, None)


def _from_python(path: Path) -> Problem:
    try:
        script = run_script(path)
    except ModelError as error:
        raise _explained(error, path) from error.__cause__
    try:
        f = chosen_objective(script)
    except ModelError as error:
        raise _explained(error, path, is_python=True) from error.__cause__
    x0 = _start(script, f)
    description = str(script.names.get("__doc__") or "").strip().partition("\n")[0]
    give_name(f, path.stem, description)
    constants = (_number(script.names.get(name)) for name in ("alpha", "q", "mu", "known_minimum"))
    return Problem(path.stem, description, f, x0, *constants)


def _explained(error: ModelError, path: Path, *, is_python: bool = False) -> ModelError:
    """The error of a Python file as it is, and for any other file what it should have been."""
    cure = (
        f"a problem file is Python, or ends in one of {', '.join(READERS)}, and if it is packed in "
        f"one of {', '.join(PACKED_ENDINGS)} after that. Read the data inside a Python file, and "
        "define `objective` or `problem` there."
    )
    if kind := kind_of_data(path):
        return ModelError(f"{path} holds {kind} and no model: {cure}")
    if is_python or path.suffix.lower() in ("", ".py"):
        return error
    return ModelError(f"{path} cannot be loaded: {cure} As Python, it gave: {error}")


def _start(script: Script, f: Objective) -> Point:
    """The file's x0, or else the default start as it would be without the file's solves."""
    try:
        space = snapshot_of(f).space
    except (TypeError, ValueError) as error:
        raise ModelError(f"{script.path}: its model cannot be used. {error}") from error
    if "x0" in script.names:
        try:
            return space.read(script.names["x0"])
        except (TypeError, ValueError) as error:
            raise ModelError(f"{script.place('x0')}: `x0` cannot be used. {error}") from error
    if any(script.solves.set_last(v) for v in f.variables):
        warn(
            f"{script.path} solves its problem, so the start ignores the values that the solve "
            "set. Define `x0` in the file to choose a start."
        )
    values = {v: script.solves.own_value(v) for v in f.variables}
    return f.project({v: 0.0 if value is None else value for v, value in values.items()})


def _locate(name_or_path: str | os.PathLike[str]) -> Path:
    if not isinstance(name_or_path, str | os.PathLike):
        raise TypeError(
            f"load_problem takes a bundled name or a path, not {type(name_or_path).__name__}."
        )
    bundled = list_problems()
    if name_or_path in bundled:
        return BUNDLED / f"{name_or_path}.py"
    given = os.fspath(name_or_path)
    # os.path answers False for a name that no file could have, where pathlib raises.
    path = Path(os.path.expanduser(given))  # noqa: PTH111
    if os.path.isdir(path):  # noqa: PTH112
        raise ValueError(f"{given!r} is a folder. Give a file in it, or one of the bundled names.")
    if os.path.exists(path):  # noqa: PTH110
        return path
    beside = path.parent.glob("*") if os.path.isdir(path.parent) else []  # noqa: PTH112
    files = (file for file in beside if file.suffix == ".py" or is_standard_file(file))
    known = {plain_name(file).stem.lower(): str(file) for file in files}
    if len(path.parts) == 1:
        known |= {name: name for name in bundled if not (path.suffix and name in known)}
    close = difflib.get_close_matches(path.stem.lower(), known, n=1)
    cure = f"The bundled problems are {', '.join(bundled)}."
    if close:
        cure = f"Did you mean {known[close[0]]!r}?"
    raise ValueError(f"There is no bundled problem or file named {given!r}. {cure}")


def _number(value: object) -> float | None:
    """A model's own data may have these names too, as a vector q or mu often does."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return float(value) if isinstance(value, numbers.Real) else None
