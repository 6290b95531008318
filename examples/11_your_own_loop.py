"""Loops of your own: a portfolio with a limit on turnover, and a fit that is not convex.

A step is useful outside any run. In the first loop the forecasts change over time, and a ball in
the 1-norm limits what may be traded. Its multiplier says what a looser limit would be worth, and
the duals which assets are held at their cap. The second loop is the prox-linear method on phase
retrieval. The function is not convex, so it is no Objective, but each of its linearisations is.
Its steps are exact, so near a solution the number of right digits doubles at each of them.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

rng = np.random.default_rng(0)

# Six assets with made-up returns, whose forecasts jump after the seventh month.
ASSETS, MONTHS, TURNOVER, CAP = 6, 14, 0.2, 0.4
risk = np.cov(rng.standard_normal((ASSETS, 24)))
forecasts = np.repeat(rng.standard_normal((2, ASSETS)), MONTHS // 2, axis=0)
weights, forecast = cp.Variable(ASSETS), cp.Parameter(ASSETS)
cost = cp.quad_form(weights, risk) - forecast @ weights
portfolio = tr.Objective(cost, [weights <= CAP, weights >= 0, cp.sum(weights) == 1])

held = [np.full(ASSETS, 1 / ASSETS)]
print("month  traded  price of turnover  assets whose cap binds")
for month, forecast.value in enumerate(forecasts, start=1):
    step = tr.step(portfolio, held[-1], radius=TURNOVER, lam=0, norm=1)
    held.append(step.x)
    # The cost would fall by this much for each further unit of turnover.
    price = step.multiplier * step.radius
    capped = np.flatnonzero(step.duals[0] > 1e-9) + 1
    print(f"{month:5}  {step.length:6.3f}  {price:17.3f}  {', '.join(map(str, capped))}")

# A signal of 10 entries from 80 squared measurements, of which 8 are wrong altogether.
A, signal = rng.standard_normal((80, 10)), rng.standard_normal(10)
squares = (A @ signal) ** 2
squares[:8] = rng.uniform(0, 50, 8)
z, residual, jacobian = cp.Variable(10), cp.Parameter(80), cp.Parameter((80, 10))
linearised = tr.Objective(cp.mean(cp.abs(residual + jacobian @ z)))
# The model is never off by more than lam/2 |z - x|^2, so each step lowers the true misfit.
lam = 2 * np.linalg.norm(A, 2) ** 2 / len(A)

points = [signal + 0.7 * rng.standard_normal(10)]
for _ in range(8):
    # (Az)^2 is about (Ax)^2 + 2 (Ax) A (z - x), for z near x.
    Ax = A @ points[-1]
    residual.value, jacobian.value = -(Ax**2) - squares, 2 * Ax[:, None] * A
    points.append(tr.prox(linearised, points[-1], lam=lam))
misfits = np.abs((np.array(points) @ A.T) ** 2 - squares).mean(axis=1)
errors = np.linalg.norm(points - signal, axis=1)
print("\nstep    misfit  distance to the signal")
for k, (misfit, error) in enumerate(zip(misfits, errors, strict=True)):
    print(f"{k:4}  {misfit:8.5f}  {error:22.1e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
left.stackplot(range(MONTHS + 1), np.transpose(held), labels=range(1, ASSETS + 1), alpha=0.8)
left.set(xlabel="month", ylabel="share held", title=f"At most {TURNOVER:.0%} is traded in a month")
left.legend(title="asset", loc="upper left", bbox_to_anchor=(1, 1), reverse=True, frameon=False)
left.margins(0)
right.semilogy(errors, marker="o")
right.set(xlabel="step", ylabel="distance to the signal", title="The prox-linear method")
plt.show()
