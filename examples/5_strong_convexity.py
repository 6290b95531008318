"""Strong convexity needs no ball.

If f is strongly convex with modulus mu, PPM's steps stay long by themselves, and each divides the
gap by at least 1 + mu/lam. A ball adds nothing to that, and can only shorten the steps.
"""

import cvxpy as cp
import matplotlib.pyplot as plt

import trppm_cvx as tr

mu, lam = 0.5, 2.0
x = cp.Variable(2)
f = tr.Objective(cp.norm1(x) + mu / 2 * cp.sum_squares(x - [5.0, 1.0]))
x0 = [-3.0, 4.0]

runs = tr.compare(f, x0, {"PPM": tr.PPM(lam), "TRPPM, t = 0.5": tr.TRPPM(0.5, lam)}, max_iter=30)
print(runs, end="\n\n")

certificate = tr.certify(f, runs["PPM"], mu=mu)
print(f"PPM, with the true μ = {mu}:\n{certificate}\n")

false_claim = tr.certify(f, runs["PPM"], mu=10 * mu)
print(f"A certificate can fail. With the false claim μ = {10 * mu}:\n{false_claim}")

ax = runs.plot("gap")
bound = certificate.bounds["strongly_convex"].values
ax.plot(bound, color="black", linestyle=":", label="PPM's bound\nfrom strong convexity")
ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
plt.show()
