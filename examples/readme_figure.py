"""Draw the README's figure.

python examples/readme_figure.py [FIGURE.png]
"""

import sys
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt

import trppm_cvx as tr

target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figure.png"

# A valley with a kink along its floor, which flattens towards the minimum as |x|^3 does.
x = cp.Variable(2)
f = tr.Objective(cp.abs(x[0]) ** 3 / 10 + cp.abs(x[1] - x[0] / 4), f_inf=0.0, minimizer=[0.0, 0.0])
radius = 0.6

methods = {
    "PPM, λ = 1": tr.PPM(1.0),
    f"BPM, t = {radius}": tr.BPM(radius),
    f"TRPPM, t = {radius}, λ = λ*/2": tr.TRPPM(radius, tr.CriticalLambda(0.5)),
}
runs = tr.compare(f, [-4.0, 2.0], methods, max_iter=20)

figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.2), layout="constrained")
figure.get_layout_engine().set(wspace=0.06)
runs.plot("path", ax=left).set_title("While the ball is active, TRPPM walks BPM's path")
runs.plot("gap", ax=right).set_title("PPM's steps shrink at a fixed λ, and it slows down")
figure.savefig(target, dpi=150, metadata={"Software": None})
print(target)
