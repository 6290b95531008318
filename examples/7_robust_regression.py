"""Robust regression on real data.

Twenty-one days of a plant that oxidises ammonia (Brownlee, Statistical Theory and Methodology in
Science and Engineering, 2nd edition, 1965). Least squares bends towards a few odd days, and so
hides them. Least absolute deviations leaves them standing out. TRPPM fits it in steps that move
the coefficients by at most a chosen radius. For the fit alone, one call of CVXPY would be quicker.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

loss = [42, 37, 37, 28, 18, 18, 19, 20, 15, 14, 14, 13, 11, 12, 8, 7, 8, 8, 9, 15, 15]
air = [80, 80, 75, 62, 62, 62, 62, 62, 58, 58, 58, 58, 58, 58, 50, 50, 50, 50, 50, 56, 70]
water = [27, 27, 25, 24, 22, 23, 24, 24, 23, 18, 18, 17, 18, 19, 18, 18, 19, 19, 20, 20, 20]
acid = [89, 88, 90, 87, 87, 87, 93, 93, 87, 80, 89, 88, 82, 93, 89, 86, 72, 79, 80, 82, 91]
days = np.arange(1, len(loss) + 1)
A = np.column_stack([np.ones(len(loss)), air, water, acid])

coefficients = cp.Variable(4)
f = tr.Objective(cp.norm1(A @ coefficients - np.array(loss)))
run = tr.minimize(f, np.zeros(4), tr.TRPPM(radius=4.0, lam=tr.CriticalLambda(0.5)))
print(run, end="\n\n")

fits = {"least deviations": run.x, "least squares": np.linalg.lstsq(A, loss, rcond=None)[0]}
residuals = {name: loss - A @ fit for name, fit in fits.items()}
odd_days = {}
print(f"{'':17}{'intercept':>10}{'air':>10}{'water':>10}{'acid':>10}  odd days")
for name, fit in fits.items():
    # For normal errors, 1.4826 times the median size of a residual is their standard deviation.
    deviation = 1.4826 * np.median(np.abs(residuals[name]))
    odd_days[name] = days[np.abs(residuals[name]) > 2.5 * deviation].tolist()
    print(f"{name:17}" + "".join(f"{c:10.4f}" for c in fit) + f"  {odd_days[name]}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
run.plot("gap", ax=left)
for shift, (name, residual) in zip([-0.2, 0.2], residuals.items(), strict=True):
    right.bar(days + shift, residual, width=0.4, label=name)
right.set(xlabel="day", ylabel="residual", xticks=days[::2])
right.legend()
plt.show()
