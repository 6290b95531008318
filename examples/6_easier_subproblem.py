"""Does lam make the subproblem easier?

The paper's case for lam > 0 is that the subproblem becomes strongly convex. It does not measure
this, so we do: the same step goes to two solvers, cold, as a plain CVXPY problem. Up to lam* the
answer is the same point, so the counts compare like with like. Beyond lam* the step is shorter.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

FRACTIONS = [0.0, 0.01, 0.1, 0.5, 0.9, 1.0, 2.0, 10.0]
SAME_STEP = FRACTIONS.index(1.0) + 1
SOLVERS = ["CLARABEL", "SCS"]

random = np.random.default_rng(0)
A, b = random.normal(size=(20, 40)), random.normal(size=20)
x = cp.Variable(40)
stackloss = tr.load_problem("stackloss")
problems = {
    "stack loss": (stackloss.objective, stackloss.x0),
    "lasso": (tr.Objective(cp.sum_squares(A @ x - b) / 2 + cp.norm1(x)), np.ones(40)),
}


def cold_iterations(f, x0, radius, lam, solver):
    problem = tr.step_problem(f, x0, radius=radius, lam=lam)
    problem.solve(solver=solver, warm_start=False)
    return problem.solver_stats.num_iters


iterations = {}
for name, (f, x0) in problems.items():
    radius = tr.displacement(f, x0, lam=0) / 10
    critical = tr.critical_lambda(f, x0, radius=radius)
    for solver in SOLVERS:
        counts = [cold_iterations(f, x0, radius, share * critical, solver) for share in FRACTIONS]
        iterations[name, solver] = counts

print(f"{'iterations at λ/λ* =':22}" + "".join(f"{share:7g}" for share in FRACTIONS))
for (name, solver), counts in iterations.items():
    print(f"{name:12}{solver:10}" + "".join(f"{count:7}" for count in counts))

print("\nFor the same step, with 0 < λ ≤ λ*, the solver needed this share of its count at λ = 0:")
for (name, solver), counts in iterations.items():
    shares = np.array(counts[1:SAME_STEP]) / counts[0]
    print(f"{name:12}{solver:10} {shares.min():.0%} to {shares.max():.0%}")
print("These are two problems at the solvers' default tolerances: a measurement, not a theorem.")

figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, solver in zip(axes, SOLVERS, strict=True):
    for name, style in zip(problems, ["o-", "s--"], strict=True):
        ax.plot([f"{share:g}" for share in FRACTIONS], iterations[name, solver], style, label=name)
    ax.axvspan(-0.3, SAME_STEP - 1, color="0.93", zorder=0, label="the same step")
    ax.set(title=solver, xlabel="λ / λ*", ylabel="iterations from a cold start", ylim=(0, None))
    ax.legend()
plt.show()
