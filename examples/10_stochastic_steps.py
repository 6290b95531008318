"""Stochastic steps on real data with outliers, with and without a ball.

The record times of 35 Scottish hill races in 1984 (Atkinson, Statistical Science 1, 1986, as in
the MASS package of Venables and Ripley), fitted by least squares on distance and climb. One time
seems to be an hour too long, and a few races are far longer or steeper than the rest. Each step
sees four races. At a small lam, PPM fits those four and forgets the others, while the ball bounds
what one batch can do. So the ball makes lam easy to choose, but a well chosen lam needs no ball.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

# fmt: off
miles = [
    2.5, 6, 6, 7.5, 8, 8, 16, 6, 5, 6, 28, 5, 9.5, 6, 4.5, 10, 14, 3, 4.5, 5.5, 3, 3.5, 6, 2, 3, 4,
    6, 5, 6.5, 5, 10, 6, 18, 4.5, 20,
]
feet = [
    650, 2500, 900, 800, 3070, 2866, 7500, 800, 800, 650, 2100, 2000, 2200, 500, 1500, 3000, 2200,
    350, 1000, 600, 300, 1500, 2200, 900, 600, 2000, 800, 950, 1750, 500, 4400, 600, 5200, 850,
    5000,
]
minutes = [
    16.083, 48.35, 33.65, 45.6, 62.267, 73.217, 204.617, 36.367, 29.75, 39.75, 192.667, 43.05, 65,
    44.133, 26.933, 72.25, 98.417, 78.65, 17.417, 32.567, 15.95, 27.9, 47.633, 17.933, 18.683,
    26.217, 34.433, 28.567, 50.5, 20.95, 85.583, 32.383, 170.25, 28.1, 159.833,
]
# fmt: on
columns = np.column_stack([miles, feet])
A = np.column_stack([np.ones(35), (columns - columns.mean(axis=0)) / columns.std(axis=0)])
hours = np.array(minutes) / 60
x = cp.Variable(3)


def loss(A, b):
    return cp.sum_squares(A @ x - b) / len(b)


LAMS, RADIUS, SEEDS, STEPS = (0.01, 0.1, 1, 10, 100), 0.05, 5, 70
batches = tr.minibatches(loss, A, hours, size=4)
methods = {}
for lam in LAMS:
    methods[f"PPM, λ = {lam}"] = tr.ModelBased(tr.PPM(lam), batches)
    methods[f"TRPPM, λ = {lam}"] = tr.ModelBased(tr.TRPPM(RADIUS, lam), batches)
runs = tr.compare(loss(A, hours), 0, methods, seeds=SEEDS, max_iter=STEPS)
print(runs, end="\n\n")

# One iterate is a noisy measure, so each run is judged by the mean gap of its last 30.
settled = {
    name: [[runs[f"{name}, λ = {lam}", s].gaps[-30:].mean() for s in range(SEEDS)] for lam in LAMS]
    for name in ("PPM", "TRPPM")
}
medians = {name: np.median(gaps, axis=1) for name, gaps in settled.items()}
print("The mean gap of the last 30 steps, as the median of the seeds:")
print("λ    " + "".join(f"{lam:9}" for lam in LAMS))
for name, row in medians.items():
    best = f"   best at λ = {LAMS[row.argmin()]}"
    print(f"{name:5}" + "".join(f"{gap:9.4f}" for gap in row) + best)
print("\nThe mean counts PPM's rare bad steps, which its final gap above mostly misses.")

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
shown = ("PPM, λ = 0.01", "TRPPM, λ = 0.01", "PPM, λ = 10")
tr.Comparison({key: run for key, run in runs.items() if key[0] in shown}).plot("gap", ax=left)
for (name, gaps), line in zip(settled.items(), left.lines, strict=False):
    low, middle, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=1)
    right.loglog(LAMS, middle, color=line.get_color(), marker=line.get_marker(), label=name)
    right.fill_between(LAMS, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
right.set(xlabel="λ", ylabel="mean gap of the last 30 steps")
right.legend(title=f"t = {RADIUS} in TRPPM")
plt.show()
