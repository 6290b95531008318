"""PPM's slow tail on x^4/4, and how to escape it.

Near its minimum x^4/4 is so flat that PPM's steps at a fixed lam shrink faster than the distance
left, and the gap falls only as 1/k^2. Steps that stay a quarter of that distance give a linear
rate. They need lam to fall: the ball caps a step, and never lengthens one.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import trppm_cvx as tr

x = cp.Variable()
f = tr.Objective(x**4 / 4, f_inf=0.0, minimizer=0.0)
STEPS = 30


def quarter_of_the_distance(state):
    return abs(state.x) / 4


trppm = tr.TRPPM(radius=quarter_of_the_distance, lam=tr.CriticalLambda(0.5))
lams = [step.lam for step in tr.minimize(f, 2.0, trppm, max_iter=STEPS, tol=0).steps]

methods = {
    "PPM, λ = 1": tr.PPM(lam=1.0),
    "BPM": tr.BPM(radius=quarter_of_the_distance),
    "TRPPM": trppm,
    "PPM at TRPPM's λ": tr.PPM(lam=lambda state: lams[state.k]),
}
runs = tr.compare(f, 2.0, methods, max_iter=STEPS, tol=0)
print(runs, end="\n\n")

for label, run in runs.items():
    print(f"{label:17} The last step kept {run.values[-1] / run.values[-2]:.1%} of the gap.")
print("\nThe rate comes from long steps. Given the same falling λ, PPM needs no ball for it.")

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 4.8), layout="constrained")
runs.plot("gap", ax=left, bounds=False)
# The bounds of `certify` use the first distance d0 throughout, and so hide the rate of shrinking
# steps. These two use what each run keeps fixed: lam, or the step's share of the distance left.
k = np.arange(STEPS + 1)
fixed_lam = 2.0**2 / (2 * k[1:])
fixed_share = f(2.0) * (1 + 1 / 3) ** -k
left.plot(k[1:], fixed_lam, "k-.", linewidth=1.2, label="bound at a fixed λ: sublinear")
left.plot(k, fixed_share, "k--", linewidth=1.2, label="bound at a fixed share: linear")
left.legend(loc="lower left")
runs.plot("steps", ax=right)
plt.show()
