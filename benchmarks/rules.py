"""The paper's two rules with nothing given, and the measuring of f. It prints Markdown.

python -m benchmarks.rules [runs] [reports] [brackets] [soundness] [gallery] [stated]
"""

import re
import sys
import warnings
from collections import Counter
from statistics import geometric_mean, median
from time import perf_counter

import cvxpy as cp

import trppm_cvx as tr
from benchmarks.paper_models import PAPER_MODELS
from benchmarks.solves import plain_seconds
from benchmarks.tables import header, row
from tests.interop.gallery import MODELS
from tests.methods.ruled_runs import RULES, keeps_its_ball_active, try_rule
from tests.operators.known_growth import FAMILIES

REPEATS, SEEDS = 3, 60
# A rule's whole run may take this many default runs: in the geometric mean, and on any model.
MEAN_TARGET, WORST_TARGET = 3.5, 7.0
# A comparison with both rules and its report may take this many plain solves, beyond the drawing.
REPORT_TARGET = 250
METHODS = {
    "default": tr.TRPPM(),
    RULES[0]: tr.TRPPM(lam=tr.SharpMinima()),
    RULES[1]: tr.TRPPM(tr.MinDisplacement()),
}


def kind_in(run: tr.Result) -> str:
    found = re.search(r"\((exact|a proven lower bound|an estimate)", " ".join(run.notes))
    return found[1] if found else ""


def whole_runs() -> bool:
    """Time each call of `minimize` on a new model, so that nothing is left out or shared."""
    header("model", "α is", "default run (s)", "sharp rule", "m_f rule", "steps", "ball active")
    ratios, all_pass = {label: [] for label in RULES}, True
    for name, build in PAPER_MODELS.items():
        times, runs = {label: [] for label in METHODS}, {}
        for _ in range(REPEATS):
            for label, method in METHODS.items():
                problem, started = build(), perf_counter()
                runs[label] = tr.minimize(problem, method=method)
                times[label].append(perf_counter() - started)
        default = median(times["default"])
        for label in RULES:
            ratios[label].append(median(times[label]) / default)
        is_active = all(keeps_its_ball_active(runs[label], label) for label in RULES)
        all_pass &= is_active and all(run.success for run in runs.values())
        cells = f"{default:.2g}", *(f"{ratios[label][-1]:.1f}×" for label in RULES)
        steps = ", ".join(str(run.nit) for run in runs.values())
        row(name, kind_in(runs[RULES[0]]), *cells, steps, is_active)
    means = [geometric_mean(ratios[label]) for label in RULES]
    row("**geometric mean**", "", "", *(f"**{mean:.1f}×**" for mean in means), "", "")
    return all_pass and max(means) <= MEAN_TARGET and max(map(max, ratios.values())) <= WORST_TARGET


def compared(problem: cp.Problem) -> tuple[tr.Comparison, str, float, float]:
    """The five default runs and their report, with the seconds that each of the two took."""
    started = perf_counter()
    f = tr.Objective.from_problem(problem)
    runs = tr.compare(f, methods=tr.default_methods(f, rules=True))
    between, page = perf_counter(), runs.to_html()
    return runs, page, between - started, perf_counter() - between


def reports() -> bool:
    """The time of drawing is taken to be that of the whole report of a problem in one variable."""
    drawing = min(compared(cp.Problem(cp.Minimize(cp.abs(cp.Variable() - 1))))[3] for _ in range(2))
    parts = "PPM's run", "the other runs", "report", "all", "PPM's steps", "plots left out"
    header("model", "plain solve (s)", *parts)
    totals = []
    for name, build in PAPER_MODELS.items():
        with warnings.catch_warnings(action="ignore"):
            plain = plain_seconds(build)
        runs, page, running, reporting = compared(build())
        ppm = runs["PPM"]
        seconds = ppm.seconds, running - ppm.seconds, reporting - drawing
        totals.append(sum(seconds) / plain)
        cells = *(f"{it / plain:.0f}" for it in seconds), f"{totals[-1]:.0f}"
        row(name, f"{plain:.2g}", *cells, ppm.nit, page.count("is left out, since"))
    row("**geometric mean**", *[""] * 4, f"**{geometric_mean(totals):.0f}**", "", "")
    print(f"\nDrawing took {drawing:.1f} s, which the table leaves out.")
    return max(totals) <= REPORT_TARGET


def brackets() -> bool:
    """Print what `sharpness` finds with and without `proven`, and at what cost."""
    header("model", *(f"{way}: {cell}" for way in ("quick", "proven") for cell in ("found", "s")))
    for name, build in PAPER_MODELS.items():
        cells = []
        for proven in (False, True):
            problem, started = build(), perf_counter()
            bound = tr.sharpness(problem, proven=proven, time_limit=60)
            apart = f"{bound.upper / bound.alpha:.3g}× apart"
            cells += [apart if bound.kind == "lower_bound" else bound.kind]
            cells += [f"{perf_counter() - started:.2g}"]
        row(name, *cells)
    return True


def soundness() -> bool:
    """Hold `sharpness` against known constants, in units from 1e-7 to 1e7 and far from 0."""
    header("family", "proven", "exact", "lower bound", "estimate", "no minimiser verified", "wrong")
    wrong = 0
    for name, family in FAMILIES.items():
        for proven in (False, True):
            counts = Counter()
            for known in map(family, range(SEEDS)):
                try:
                    bound = tr.sharpness(known.f, known.x0, q=known.q, proven=proven)
                except tr.SolverError:
                    counts["refused"] += 1
                else:
                    counts.update([bound.kind] + ["wrong"] * bool(known.judge(bound)))
            kinds = "exact", "lower_bound", "estimate", "refused", "wrong"
            row(name, proven, *(counts[kind] for kind in kinds))
            wrong += counts["wrong"]
    return not wrong


def gallery() -> bool:
    """Print each model's outcome under each rule, and say whether all of them pass."""
    header("model", "rule", "constant", "steps to d0/5", "active", "certify", "equivalence")
    outcomes = []
    for name, build in MODELS.items():
        f = tr.Objective.from_problem(build())
        for label in RULES:
            outcomes.append(it := try_rule(f, label))
            checks = (it.active_where_promised, it.certified, it.equivalent)
            row(name, label, kind_in(it.run), it.steps_to_a_fifth, *checks)
    passed, steps = sum(it.passes for it in outcomes), [it.steps_to_a_fifth for it in outcomes]
    print(f"\n{passed} of {len(outcomes)} runs pass, in {min(steps)} to {max(steps)} steps.")
    return passed == len(outcomes)


def stated_constants() -> bool:
    """Print the bracket of each bundled problem that states alpha, and say whether all agree."""
    header("problem", "q", "stated alpha", "measured", "upper", "kind", "order")
    agree = []
    for problem in map(tr.load_problem, tr.list_problems()):
        if problem.alpha is not None:
            bound = tr.sharpness(problem, q=problem.q)
            agree.append(bound.upper >= problem.alpha * (1 - 1e-9))
            numbers = (f"{it:.4g}" for it in (problem.q, problem.alpha, bound.alpha, bound.upper))
            row(problem.name, *numbers, bound.kind, f"{bound.order:.2g}")
    return all(agree)


PARTS = {
    "runs": whole_runs,
    "reports": reports,
    "brackets": brackets,
    "soundness": soundness,
    "gallery": gallery,
    "stated": stated_constants,
}

if __name__ == "__main__":
    passes = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    raise SystemExit(not all(passes))
