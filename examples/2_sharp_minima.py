"""The sharp-minima rule keeps the ball active without solving for lam*.

If f(x) - f_inf >= alpha * dist(x, minimisers), the slope of f never falls below alpha, and a small
enough lam cannot stop the step short of the ball's edge. The paper's bound on lam needs the gap.
The tight one, alpha / t, needs nothing. Above it, the ball may go slack far from the minimum.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

x = cp.Variable(2)
f = tr.Objective(cp.abs(x[0]) + 3 * cp.abs(x[1]), f_inf=0.0, minimizer=[0.0, 0.0])
x0 = [5.0, 2.0]
alpha = 1.0  # |x1| + 3|x2| >= |x1| + |x2| >= ||x||, with equality along the x1 axis.
radius = 0.6

methods = {
    "the paper's λ": tr.TRPPM(radius, tr.SharpMinima(alpha)),
    "tight λ = α/t": tr.TRPPM(radius, tr.SharpMinima(alpha, tight=True)),
    "λ = 3α/t": tr.TRPPM(radius, 3 * alpha / radius),
}
runs = tr.compare(f, x0, methods)
print(runs, end="\n\n")

slack_at = {}
for label, run in runs.items():
    k = next(k for k, step in enumerate(run.steps) if not step.active)
    slack_at[label] = np.linalg.norm(run.iterates[k])
    print(f"{label:14} The ball first went slack {slack_at[label]:.2f} from the minimiser.")
print(f"\nBoth rules keep it active until the minimiser is within the radius, {radius}.")

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
runs.plot("path", ax=left)
runs.plot("steps", ax=right)
plt.show()
