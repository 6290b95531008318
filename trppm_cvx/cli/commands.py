"""The commands `list`, `run` and `compare`."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from trppm_cvx.cli.spelling import read_choice, read_solver
from trppm_cvx.cli.terminal import (
    FAILED,
    INTERRUPTED,
    as_json,
    plain_messages,
    stdout_reserved,
    tell,
)
from trppm_cvx.methods import BPM, PPM, TRPPM, Method, Result, minimize
from trppm_cvx.model import Objective, stated
from trppm_cvx.study.comparison import Comparison
from trppm_cvx.study.problems import Problem, list_problems, load_problem
from trppm_cvx.study.sweep import compare
from trppm_cvx.study.tuning import tune

app = typer.Typer(
    help="Run and compare PPM, BPM and TRPPM on a CVXPY model.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain messages keep a user's brackets as they are, and never wrap a path inside a box.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

PROBLEM = typer.Argument(
    metavar="PROBLEM", help="A name from `trppm list`, or a Python file with objective and x0."
)
RADIUS = typer.Option(metavar="T", help="A number, inf for no ball, or mf:eps=0.1.")
LAM = typer.Option(metavar="L", help="A number, critical:fraction=0.5, or sharp:alpha=2,q=1.")
SOLVER = typer.Option(metavar="S", help="CLARABEL or SCS, in place of the problem's own.")
MAX_ITER = typer.Option(metavar="N", min=0, help="The most steps that a run may take.")
JSON = typer.Option("--json", help="Print one strict JSON object, and nothing else.")
SAVE = typer.Option(metavar="FILE", help="Keep the steps in a file for trppm_cvx.load.")
REPORT = typer.Option(
    metavar="[FILE.html]", help="Write a page with plots and verdicts, by default report.html."
)


class BareReportCommand(TyperCommand):
    """Lets --report go without a file name. Typer has no option whose value is optional."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        filled = [
            "--report=report.html" if word == "--report" and following.startswith("-") else word
            for word, following in pairwise([*args, "--"])
        ]
        return super().parse_args(ctx, filled)


@app.command("list")
def list_command() -> None:
    """List the bundled problems."""
    with plain_messages():
        names = list_problems()
        width = max(map(len, names))
        for name in names:
            print(f"{name:{width}}  {load_problem(name).description}")


@app.command("run")
def run_command(
    problem: Annotated[str, PROBLEM],
    radius: Annotated[str, RADIUS],
    lam: Annotated[str, LAM],
    solver: Annotated[str | None, SOLVER] = None,
    max_iter: Annotated[int, MAX_ITER] = 1000,
    json: Annotated[bool, JSON] = False,
    save: Annotated[str | None, SAVE] = None,
) -> None:
    """Run one method: --radius inf is PPM, and --lam 0 is BPM."""

    def work() -> Result:
        _check_outputs(problem, save)
        loaded, f = _load(problem, solver)
        method = _method(read_choice("radius", radius, loaded), read_choice("lam", lam, loaded))
        return minimize(f, loaded.x0, method, max_iter=max_iter)

    _carry_out(work, json, save)


@app.command("compare", cls=BareReportCommand)
def compare_command(
    problem: Annotated[str, PROBLEM],
    radius: Annotated[str | None, RADIUS] = None,
    lam: Annotated[str | None, LAM] = None,
    solver: Annotated[str | None, SOLVER] = None,
    max_iter: Annotated[int, MAX_ITER] = 200,
    report: Annotated[str | None, REPORT] = None,
    json: Annotated[bool, JSON] = False,
    save: Annotated[str | None, SAVE] = None,
) -> None:
    """Run PPM, BPM and TRPPM. A radius or lam that you leave out is picked from the problem."""

    def work() -> Comparison:
        _check_outputs(problem, save, report)
        loaded, f = _load(problem, solver)
        return compare(f, loaded.x0, _three_methods(f, loaded, radius, lam), max_iter=max_iter)

    _carry_out(work, json, save, report)


def _check_outputs(problem: str, *outputs: str | None) -> None:
    """Refuse before the run a file that could not be written after it, or should not be."""
    taken = {Path(problem).resolve()} if problem not in list_problems() else set()
    for output in outputs:
        if output is None:
            continue
        path = Path(output).resolve()
        if path.is_dir():
            raise ValueError(f"{output!r} is a folder. Give the name of a file to write.")
        if not path.parent.is_dir():
            raise ValueError(f"The folder of {output} does not exist. Create it first.")
        if path in taken:
            raise ValueError(f"{output} is named twice, and would be overwritten. Choose another.")
        taken.add(path)


def _load(problem: str, solver: str | None) -> tuple[Problem, Objective]:
    name = None if solver is None else read_solver(solver)
    loaded = load_problem(problem)
    f = loaded.objective
    if name is None or name == f.solver:
        return loaded, f
    # The file's solver_options were meant for the other solver, and stay behind.
    facts = {"variables": f.variables, "f_inf": stated(f).f_inf, "minimizer": f.minimizer}
    return loaded, Objective(f.expression, f.constraints, solver=name, **facts)


def _method(radius: Any, lam: Any) -> Method:
    if radius == math.inf:
        return PPM(lam)
    return BPM(radius) if lam == 0 else TRPPM(radius, lam)


def _three_methods(
    f: Objective, problem: Problem, radius: str | None, lam: str | None
) -> dict[str, Method]:
    """A rule goes to TRPPM alone, since it needs both a ball and a quadratic term."""
    texts = {"radius": radius, "lam": lam}
    given = {k: read_choice(k, text, problem) for k, text in texts.items() if text is not None}
    numbers: dict[str, Any] = {key: value for key, value in given.items() if not callable(value)}
    picks = []
    if len(numbers) < len(texts):
        tuning = tune(f, problem.x0)
        for key, pick, plain in (("radius", tuning.radius, "BPM"), ("lam", tuning.lam, "PPM")):
            if key not in numbers:
                numbers[key] = pick.value
                user = f" for {plain}" if key in given else ""
                picks.append(f"Picked --{key} {pick.value:g}{user}: {pick.reason}.")
    trppm = TRPPM(**numbers | given)
    for line in picks:
        print(line, flush=True)
    return {"PPM": PPM(numbers["lam"]), "BPM": BPM(numbers["radius"]), "TRPPM": trppm}


def _carry_out(
    work: Callable[[], Result | Comparison], json: bool, save: str | None, report: str | None = None
) -> None:
    """Do the work, then print and keep what there is of it, even after Ctrl-C."""
    with plain_messages():
        # A user's file may change the working folder.
        save_to, report_to = (path and Path(path).absolute() for path in (save, report))
        with stdout_reserved() if json else nullcontext():
            try:
                outcome, interrupted = work(), False
            except KeyboardInterrupt as interrupt:
                if (so_far := getattr(interrupt, "result", None)) is None:
                    raise
                outcome, interrupted = so_far, True
        try:
            print(as_json(outcome) if json else outcome, flush=True)
        finally:
            # A reader that closes the pipe early, as `head` does, must not cost the files.
            if save_to:
                outcome.save(save_to)
                tell(f"Saved {save}")
            if report_to and isinstance(outcome, Comparison):
                outcome.to_html(report_to)
                tell(f"Wrote {report}")
    if interrupted:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED)
    runs = outcome.values() if isinstance(outcome, Comparison) else [outcome]
    if any(run.status == "failed" for run in runs):
        raise typer.Exit(FAILED)
