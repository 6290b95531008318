"""An experiments section over the bundled problems: five figures and a LaTeX table.

python examples/experiments.py [FOLDER] [--quick]
"""

import argparse
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("folder", nargs="?", type=Path, help="docs/experiments, unless given")
parser.add_argument("--quick", action="store_true", help="a draft: fewer problems and steps")
arguments = parser.parse_args()
quick = arguments.quick
if quick and not arguments.folder:
    parser.error("name a folder for the draft, so that the manual's figures are kept")
folder = arguments.folder or Path(__file__).parents[1] / "docs" / "experiments"
folder.mkdir(parents=True, exist_ok=True)

# A run has solved its problem once this share of the first gap is left.
SHARE, MAX_ITER = 1e-6, 20 if quick else 200
RATIOS = [10, 30, 100] if quick else [10, 30, 100, 300, 1000]
NAMES = ["ql", "quadratic", "quartic", "stackloss"] if quick else tr.list_problems()
SHOWN = NAMES if quick else ["maxquad", "stackloss", "quartic", "lasso"]
RULES = ["TRPPM, sharp", "TRPPM, m_f"]


def target(problem):
    return SHARE * (problem.objective(problem.x0) - problem.objective.f_inf)


def all_methods(problem):
    """The defaults, the baselines, PPM with TRPPM's falling lam, and the paper's two rules."""
    methods = tr.default_methods(problem, rules=True)
    rules = {label: methods.pop(label) for label in RULES}
    radius = methods["BPM"].radius

    def falling(state):
        return tr.critical_lambda(state.objective, state.x, radius=radius) / 2

    methods |= {
        "PPM, λ = λ*/2": tr.PPM(falling),
        "Accelerated PPM": tr.Accelerated(methods["PPM"]),
        "Accelerated BPM": tr.Accelerated(methods["BPM"]),
        "Subgradient": tr.Subgradient(),
    }
    return methods | rules


def compare(name):
    problem = problems[name]
    methods = all_methods(problem)
    return tr.compare(problem, methods=methods, gap_tol=target(problem), max_iter=MAX_ITER)


def only(labels, names):
    return {
        name: tr.Comparison({label: comparisons[name][label] for label in labels}) for name in names
    }


def save(figure, name):
    figure.savefig(folder / name, dpi=130, metadata={"Software": None})
    plt.close(figure)


# The indicator starts outside its domain, and so has no first gap.
problems = {name: tr.load_problem(name) for name in NAMES if name != "indicator"}
comparisons = {name: compare(name) for name in problems}
solved = {
    label: {name: runs[label] for name, runs in comparisons.items() if runs[label].success}
    for label in comparisons["quartic"]
}
print(f"{'method':16} solved of {len(problems)}   medians: steps   subproblems   time over TRPPM's")
for label, runs in solved.items():
    steps = median(run.nit for run in runs.values())
    subproblems = median(run.subproblems[-1] for run in runs.values())
    time = median(run.seconds / comparisons[name]["TRPPM"].seconds for name, run in runs.items())
    print(f"{label:16} {len(runs):12} {steps:16.0f} {subproblems:13.0f} {time:19.1f}")

tr.latex_table(comparisons, folder / "table.tex")

# Nine curves are too many for one plot, so the paper's rules get a figure of their own.
others = [label for label in solved if label not in RULES]
save(tr.plot_panels(only(others, SHOWN), bounds=False, horizon=40), "gaps.png")
save(tr.plot_panels(only(["PPM", "BPM", "TRPPM", *RULES], SHOWN), bounds=False), "rules.png")

grids = {
    name: tr.sweep(problems[name], gap_tol=target(problems[name]), max_iter=MAX_ITER // 2)
    for name in ("quartic", "stackloss")
}
save(tr.plot_panels(grids, "map", figsize=(7, 3.6)), "map.png")

figure, axes = plt.subplots(1, 2, figsize=(8.5, 3.8), layout="constrained")
for ax, cost in zip(axes, ("steps", "seconds"), strict=True):
    tr.plot_profile(only(others, problems), gap=SHARE, cost=cost, ax=ax)
axes[0].get_legend().remove()
save(figure, "profile.png")

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
print(f"\n{'d0 / t':22}", *(f"{ratio:5}" for ratio in RATIOS), " exponent")
for name, colour in zip(
    ("quadratic", "ql", "stackloss"), ("#0072b2", "#d55e00", "#009e73"), strict=True
):
    problem = problems[name]
    d0 = tr.displacement(problem.objective, problem.x0, lam=0)
    plain = [tr.BPM(d0 / ratio) for ratio in RATIOS]
    for kind, methods, style in (
        ("BPM", plain, "s--"),
        ("accelerated", map(tr.Accelerated, plain), "o-"),
    ):
        counts = [
            tr.minimize(problem, method=method, gap_tol=target(problem), max_iter=2000).nit
            for method in methods
        ]
        exponent = np.polyfit(np.log(RATIOS), np.log(counts), 1)[0]
        ax.loglog(RATIOS, counts, style, color=colour, label=f"{name}, {kind}")
        print(f"{name + ', ' + kind:22}", *(f"{count:5}" for count in counts), f"{exponent:9.2f}")
ax.loglog(RATIOS, np.power(RATIOS, 2 / 3), ":", color="black", label="$(d_0/t)^{2/3}$")
ax.set(xlabel="$d_0 / t$", ylabel="steps to a millionth of the first gap")
ax.legend()
save(figure, "acceleration.png")
print(f"\nWrote the figures and table.tex to {folder}")
