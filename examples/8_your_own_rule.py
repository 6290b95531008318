"""A rule of your own: a Polyak-type radius from the last subgradient.

A rule is a function of the state. Each step leaves a subgradient g at its end point, and convexity
gives gap <= |g| * distance. So the radius gap / |g| is never more than the distance to the
minimisers: it follows the scale of the problem, and keeps the ball active. It needs f_inf.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

x = cp.Variable(2)
f = tr.Objective(x[0] ** 4 + 4 * cp.square(x[1]), f_inf=0.0, minimizer=[0.0, 0.0])
x0 = [2.0, 2.0]
FIRST_RADIUS = 0.05


def polyak_radius(state):
    if state.previous is None:
        return FIRST_RADIUS
    gap = state.value - state.objective.f_inf
    return gap / np.linalg.norm(state.previous.subgradient)


methods = {
    "Polyak radius": tr.TRPPM(polyak_radius, tr.CriticalLambda(0.5)),
    "fixed radius": tr.TRPPM(FIRST_RADIUS, tr.CriticalLambda(0.5)),
}
runs = tr.compare(f, x0, methods, max_iter=20)
print(runs, end="\n\n")

run = runs["Polyak radius"]
print(f"The ball was active on {sum(step.active for step in run.steps)} of {run.nit} steps.")
print("The rule recovers from a poor first radius. A well chosen fixed one does well too.\n")
print("The theory covers your rule as it does the built-in ones:")
print(tr.certify(f, run))

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
runs.plot("gap", ax=left)
runs.plot("steps", ax=right)
plt.show()
