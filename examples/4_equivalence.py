"""TRPPM is BPM while the ball is active.

On the ball's edge the term lam/2 |z - x|^2 is constant, so it cannot change which point there is
best. Every lam up to lam* therefore gives BPM's step. A larger lam stops the step inside the ball,
and from there the paths part.
"""

import cvxpy as cp
import matplotlib.pyplot as plt

import trppm_cvx as tr

x = cp.Variable(2)
f = tr.Objective(cp.square(x[0]) / 4 + cp.abs(x[1] - x[0] / 4) + cp.square(x[1]))
x0 = [-4.0, 3.0]
radius = 0.8

methods = {
    "BPM": tr.BPM(radius),
    "TRPPM, λ = λ*/2": tr.TRPPM(radius, tr.CriticalLambda(0.5)),
    "TRPPM, λ = 4": tr.TRPPM(radius, 4.0),
}
runs = tr.compare(f, x0, methods, max_iter=12)
print(runs, end="\n\n")

checks = {label: tr.check_equivalence(f, runs[label]) for label in list(methods)[1:]}
for label, check in checks.items():
    print(f"{label}: {check}")

print("\nAt λ = 4, step by step:\n  k  φ ≥ t  distance from BPM's step, in radii")
fixed = checks["TRPPM, λ = 4"]
for k in range(5):
    print(f"{k + 1:3}  {'yes' if fixed.applies[k] else 'no':5}  {fixed.errors[k]:.1e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.8), layout="constrained")
runs.plot("path", ax=left)
tr.plot_displacement(f, x0, radius=radius, ax=right)
plt.show()
