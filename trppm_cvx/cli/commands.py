"""The commands `list`, `analyze`, `run`, `compare` and `sweep`."""

import math
import shlex
from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from json import dumps
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import trppm_cvx as tr
from trppm_cvx.cli import spelling
from trppm_cvx.cli.outputs import WRITERS, Outputs
from trppm_cvx.cli.terminal import (
    FAILED,
    INTERRUPTED,
    as_json,
    plain_messages,
    stdout_reserved,
    tell,
)
from trppm_cvx.methods import Stopping
from trppm_cvx.methods.defaults import pick_methods
from trppm_cvx.methods.family import Proximal, annotated, own_notes
from trppm_cvx.study.analysis import analyse
from trppm_cvx.study.tables.display import picked_and_measured
from trppm_cvx.study.text import printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # Plain messages keep a user's brackets as they are, and never wrap a path inside a box.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

PROBLEM = typer.Argument(
    metavar="PROBLEM",
    help="A name from `trppm list`, a Python file, or an MPS, QPS, LP, SDPA, CBF or MAT file.",
)
RADIUS = typer.Option(
    metavar="T", help=f"A number, inf for no ball, or {spelling.examples('radius')}."
)
LAM = typer.Option(metavar="L", help=f"A number, or {spelling.examples('lam')}.")
RADII = typer.Option(metavar="T,T,...", help="The radii, which may include inf.")
LAMS = typer.Option(metavar="L,L,...", help="The values of lam, which may include 0.")
SOLVER = typer.Option(metavar="S", help="CLARABEL or SCS, in place of the problem's own.")
MAX_ITER = typer.Option(metavar="N", min=0, help="The most steps that a run may take.")
BASELINES = typer.Option(
    "--baselines",
    help="Add the subgradient method, and accelerated PPM and BPM or, in a norm other than 2, "
    "the linearised step.",
)
JSON = typer.Option("--json", help="Print one strict JSON object, and nothing else.")
SAVE = typer.Option(metavar="FILE", help="Keep the steps in a file for trppm_cvx.load.")
CSV = typer.Option(metavar="FILE.csv", help="Write the table with every digit.")
REPORT = typer.Option(
    metavar="[FILE.html]", help="Write a page with plots and verdicts, by default report.html."
)
FIGURE = typer.Option(
    metavar="FILE", help="Draw the paths and gaps as PDF, PNG or SVG, or play the paths as GIF."
)
GROWTH = typer.Option(metavar="FILE", help="Draw the growth of f as PDF, PNG or SVG.")
PROVEN = typer.Option("--proven", help="Work for a proof where there would be an estimate. Slow.")
RULES = typer.Option("--rules", help="Add TRPPM with each of the paper's two rules.")
NORM = typer.Option(metavar="P", help="The norm: a number p >= 1, inf, spectral or nuclear.")
X0 = typer.Option("--x0", metavar="X,X,...", help="The start: each entry, or one number for all.")
TOL = typer.Option(metavar="E", help="A run converges once its subgradient is this small.")
MAP = typer.Option(metavar="FILE", help="Draw the heat map as PDF, PNG or SVG.")


class BareReportCommand(TyperCommand):
    """Lets --report go without a file name. Typer has no option whose value is optional."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        valued = {
            name
            for option in self.params
            for name in option.opts
            if name.startswith("-") and not getattr(option, "is_flag", False)
        }
        has_problem = any(
            not word.startswith("-") and before not in valued
            for before, word in pairwise(["", *args])
        )

        def is_bare(following: str) -> bool:
            # With no other problem on the line, the word after --report must be the problem.
            is_output = following.lower().endswith(tuple(WRITERS))
            return following.startswith("-") or not (has_problem or is_output)

        filled = [
            "--report=report.html" if word == "--report" and is_bare(following) else word
            for word, following in pairwise([*args, "--"])
        ]
        return super().parse_args(ctx, filled)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"trppm {tr.__version__}")
        raise typer.Exit


VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version."
)


@app.callback()
def options(version: Annotated[bool, VERSION] = False) -> None:
    """Run and compare PPM, BPM and TRPPM on a CVXPY model."""


@app.command("list")
def list_command() -> None:
    """List the bundled problems."""
    with plain_messages():
        names = tr.list_problems()
        width = max(map(len, names))
        for name in names:
            print(f"{name:{width}}  {tr.load_problem(name).description}")


@app.command("analyze")
def analyze_command(
    problem: Annotated[str, PROBLEM],
    x0: Annotated[str | None, X0] = None,
    solver: Annotated[str | None, SOLVER] = None,
    json: Annotated[bool, JSON] = False,
    figure: Annotated[str | None, GROWTH] = None,
    proven: Annotated[bool, PROVEN] = False,
) -> None:
    """Measure how f grows from its minimisers, and print the constants of the paper's rules."""
    with plain_messages():
        outputs = Outputs(problem, "analyze", figure=figure)
        with stdout_reserved() if json else nullcontext():
            loaded = spelling.read_problem(problem, solver, x0)
            fields, text = analyse(loaded.objective, loaded.x0, proven=proven)
        if json:
            print(dumps(fields), flush=True)
        else:
            given = {"--x0": x0, "--solver": solver}
            words = [problem, *(f"{key}={word}" for key, word in given.items() if word is not None)]
            print(text, "", "To run each rule with these constants:", sep="\n")
            for rule in spelling.measured_rules(loaded, proven=proven):
                print(f"    trppm run {printable(shlex.join(words))} {rule}", flush=True)
        outputs.write(loaded, proven=proven)


@app.command("run", cls=BareReportCommand)
def run_command(
    problem: Annotated[str, PROBLEM],
    radius: Annotated[str | None, RADIUS] = None,
    lam: Annotated[str | None, LAM] = None,
    norm: Annotated[str, NORM] = "2",
    x0: Annotated[str | None, X0] = None,
    solver: Annotated[str | None, SOLVER] = None,
    max_iter: Annotated[int, MAX_ITER] = 1000,
    tol: Annotated[float, TOL] = Stopping.tol,
    report: Annotated[str | None, REPORT] = None,
    figure: Annotated[str | None, FIGURE] = None,
    json: Annotated[bool, JSON] = False,
    save: Annotated[str | None, SAVE] = None,
    csv: Annotated[str | None, CSV] = None,
) -> None:
    """Run one method: --radius inf is PPM, and --lam 0 is BPM. What you leave out is picked."""

    def work() -> tr.Result:
        p, loaded = spelling.read_norm_option(norm), spelling.read_problem(problem, solver, x0)
        t, weight, source = spelling.read_choices(loaded, radius, lam)
        # TRPPM refuses a rule for lam beside an infinite radius, and says why.
        method: Proximal = tr.TRPPM(t, weight, norm=p)
        if t == math.inf:
            method = tr.PPM(weight, norm=p)
        elif weight == 0:
            method = tr.BPM(t, norm=p)
        return tr.minimize(loaded, method=annotated(method, source), max_iter=max_iter, tol=tol)

    _carry_out(work, json, problem, "run", save=save, csv=csv, report=report, figure=figure)


@app.command("compare", cls=BareReportCommand)
def compare_command(
    problem: Annotated[str, PROBLEM],
    radius: Annotated[str | None, RADIUS] = None,
    lam: Annotated[str | None, LAM] = None,
    rules: Annotated[bool, RULES] = False,
    baselines: Annotated[bool, BASELINES] = False,
    norm: Annotated[str, NORM] = "2",
    x0: Annotated[str | None, X0] = None,
    solver: Annotated[str | None, SOLVER] = None,
    max_iter: Annotated[int, MAX_ITER] = 200,
    tol: Annotated[float, TOL] = Stopping.tol,
    report: Annotated[str | None, REPORT] = None,
    figure: Annotated[str | None, FIGURE] = None,
    json: Annotated[bool, JSON] = False,
    save: Annotated[str | None, SAVE] = None,
    csv: Annotated[str | None, CSV] = None,
) -> None:
    """Run PPM, BPM and TRPPM. A radius or lam that you leave out is picked from the problem."""

    def work() -> tr.Comparison:
        p, loaded = spelling.read_norm_option(norm), spelling.read_problem(problem, solver, x0)
        t, weight, source = spelling.read_choices(loaded, radius, lam)
        methods = pick_methods(loaded.objective, loaded.x0, t, weight, rules=rules, norm=p)
        if source:
            methods["TRPPM"] = annotated(methods["TRPPM"], *own_notes(methods["TRPPM"]), source)
        if baselines:
            methods["Subgradient"] = tr.Subgradient()
        if baselines and p != 2:
            t = methods["BPM"].radius
            methods["Linearized"] = tr.Linearized(t if t < math.inf else None, norm=p)
        elif baselines:
            methods |= {
                f"Accelerated {name}": tr.Accelerated(methods[name]) for name in ("PPM", "BPM")
            }
        return tr.compare(loaded, methods=methods, max_iter=max_iter, tol=tol)

    _carry_out(work, json, problem, "compare", save=save, csv=csv, report=report, figure=figure)


@app.command("sweep")
def sweep_command(
    problem: Annotated[str, PROBLEM],
    radius: Annotated[str | None, RADII] = None,
    lam: Annotated[str | None, LAMS] = None,
    norm: Annotated[str, NORM] = "2",
    x0: Annotated[str | None, X0] = None,
    solver: Annotated[str | None, SOLVER] = None,
    max_iter: Annotated[int, MAX_ITER] = 200,
    tol: Annotated[float, TOL] = Stopping.tol,
    figure: Annotated[str | None, MAP] = None,
    json: Annotated[bool, JSON] = False,
    save: Annotated[str | None, SAVE] = None,
    csv: Annotated[str | None, CSV] = None,
) -> None:
    """Run TRPPM on a grid of radii and lams. A list that you leave out is picked."""

    def work() -> tr.Comparison:
        radii, lams = spelling.read_list("radius", radius), spelling.read_list("lam", lam)
        p, loaded = spelling.read_norm_option(norm), spelling.read_problem(problem, solver, x0)
        return tr.sweep(loaded, radius=radii, lam=lams, norm=p, max_iter=max_iter, tol=tol)

    _carry_out(work, json, problem, "sweep", save=save, csv=csv, figure=figure)


def _carry_out(
    work: Callable[[], tr.Result | tr.Comparison],
    json: bool,
    problem: str,
    command: str,
    **files: str | None,
) -> None:
    """Do the work, then print and keep what there is of it, even after Ctrl-C."""
    with plain_messages():
        outputs = Outputs(problem, command, **files)
        with stdout_reserved() if json else nullcontext():
            try:
                outcome, interrupted = work(), False
            except KeyboardInterrupt as interrupt:
                if (so_far := getattr(interrupt, "result", None)) is None:
                    raise
                outcome, interrupted = so_far, True
        try:
            for note in picked_and_measured(outcome) if json else ():
                tell(note)
            print(as_json(outcome) if json else outcome, flush=True)
        finally:
            # A reader that closes the pipe early, as `head` does, must not cost the files.
            outputs.write(outcome)
    if interrupted:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED)
    runs = outcome.values() if isinstance(outcome, tr.Comparison) else [outcome]
    if any(run.status == "failed" for run in runs):
        raise typer.Exit(FAILED)
