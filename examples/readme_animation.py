"""Draw the README's animation.

python examples/readme_animation.py [ANIMATION.gif]
"""

import sys
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt

import trppm_cvx as tr

target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "animation.gif"

# A valley with a kink along its floor, which flattens towards the minimum as |x|^3 does.
x = cp.Variable(2)
f = cp.abs(x[0]) ** 3 / 10 + cp.abs(x[1] - x[0] / 4)
runs = tr.compare(f, [-4, 2], max_iter=14)

with plt.rc_context({"figure.dpi": 80}):
    runs.animate().save(target)
print(target)
