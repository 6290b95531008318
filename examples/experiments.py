"""An experiments section over the bundled problems: four figures and a LaTeX table.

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
NAMES = ["maxquad", "ql", "quadratic", "quartic", "stackloss"] if quick else tr.list_problems()


def target(problem):
    return SHARE * (problem.objective(problem.x0) - problem.objective.f_inf)


def all_methods(problem):
    """The defaults, the baselines, and PPM with the falling lam that TRPPM takes."""
    methods = tr.default_methods(problem)
    radius = methods["BPM"].radius

    def falling(state):
        return tr.critical_lambda(state.objective, state.x, radius=radius) / 2

    return methods | {
        "PPM, λ = λ*/2": tr.PPM(falling),
        "Accelerated PPM": tr.Accelerated(methods["PPM"]),
        "Accelerated BPM": tr.Accelerated(methods["BPM"]),
        "Subgradient": tr.Subgradient(),
    }


def panels(rows, columns, height=4.2):
    return plt.subplots(rows, columns, figsize=(11.5, rows * height), layout="constrained")


def save(figure, name):
    figure.savefig(folder / name, dpi=100, metadata={"Software": None})
    plt.close(figure)


# The indicator starts outside its domain, and so has no first gap.
problems = {name: tr.load_problem(name) for name in NAMES if name != "indicator"}
comparisons = {
    name: tr.compare(
        problem, methods=all_methods(problem), gap_tol=target(problem), max_iter=MAX_ITER
    )
    for name, problem in problems.items()
}
solved = {
    label: [runs[label] for runs in comparisons.values() if runs[label].success]
    for label in comparisons["quartic"]
}
print(f"{'method':16} solved of {len(problems)}   median steps   median ms")
for label, runs in solved.items():
    steps, seconds = median(run.nit for run in runs), median(run.seconds for run in runs)
    print(f"{label:16} {len(runs):12} {steps:14.0f} {1e3 * seconds:11.0f}")
(folder / "table.tex").write_text(comparisons["maxquad"].to_latex(), encoding="utf-8")

figure, axes = panels(2, 2)
for row, name in zip(axes, ("maxquad", "stackloss"), strict=True):
    for ax, against in zip(row, ("steps", "seconds"), strict=True):
        comparisons[name].plot("gap", ax=ax, against=against, bounds=False).set_title(name)
    row[0].set_xlim(-1, 60)
    row[1].set_xlim(0, 5 * comparisons[name]["TRPPM"].seconds)
    row[1].get_legend().remove()
save(figure, "gaps.png")

figure, axes = panels(1, 2, height=5)
for ax, name in zip(axes, ("quartic", "stackloss"), strict=True):
    grid = tr.sweep(problems[name], gap_tol=target(problems[name]), max_iter=MAX_ITER // 2)
    grid.plot("map", ax=ax).set_title(name)
save(figure, "map.png")

figure, axes = panels(1, 2)
for ax, cost in zip(axes, ("steps", "seconds"), strict=True):
    tr.plot_profile(comparisons, gap=SHARE, cost=cost, ax=ax)
axes[0].get_legend().remove()
save(figure, "profile.png")

figure, ax = plt.subplots(figsize=(7, 4.6), layout="constrained")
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
