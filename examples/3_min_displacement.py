"""The m_f rule: keep lam fixed, and choose the radius to suit it.

m_f(eps, lam) is the shortest step that PPM can take from a point at least eps from the minimisers.
A radius no larger keeps the ball active until the run is within eps, and so certifies a linear
rate. The price is that every step is as short as PPM's shortest.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

curvatures = np.array([1.0, 5.0])
x = cp.Variable(2)
f = tr.Objective(curvatures @ cp.square(x) / 2, f_inf=0.0, minimizer=[0.0, 0.0])
x0 = [4.0, 2.0]
eps, lam = 0.5, 1.0

m_f = tr.min_displacement(f, x0, eps=eps, lam=lam)
formula = curvatures.min() * eps / (curvatures.min() + lam)
print(f"m_f = {m_f.value:.6g} ({m_f.kind}). For a quadratic, σ ε / (σ + λ) = {formula:.6g}.\n")

methods = {"TRPPM, t = m_f": tr.TRPPM(tr.MinDisplacement(eps), lam), "PPM, same λ": tr.PPM(lam)}
runs = tr.compare(f, x0, methods, max_iter=24)
print(runs, end="\n\n")
print(tr.certify(f, runs["TRPPM, t = m_f"]), end="\n\n")

arrival = {}
for label, run in runs.items():
    arrival[label] = next(k for k, point in enumerate(run.iterates) if np.linalg.norm(point) < eps)
    print(f"{label:15} Within ε after {arrival[label]} steps.")
print("\nThe rule buys steps of a known length. At the same λ, PPM's step lowers f no less.")

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
runs.plot("gap", ax=left)
runs.plot("steps", ax=right)
plt.show()
