"""Fit Brownlee's stack-loss data by least absolute deviations: three methods, then three rules.

python examples/demo.py [REPORT.html]
"""

import sys
from pathlib import Path

import trppm_cvx as tr

report = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "build" / "report.html"

problem = tr.load_problem("stackloss")
f = problem.objective

print("Least absolute deviations on the stack-loss data.\n")
print("1. The three methods take the same first step. Then PPM's steps shrink.\n")
defaults = tr.compare(problem, max_iter=200)
print(defaults)

# f(x) - f_inf >= alpha |x - x*| for every x. The bundled stackloss.py works that constant out.
alpha = problem.alpha
radius, lam = 4.0, 0.02

methods = {
    "TRPPM, critical": tr.TRPPM(radius, tr.CriticalLambda(0.5)),
    "TRPPM, sharp": tr.TRPPM(radius, tr.SharpMinima(alpha)),
    "TRPPM, m_f": tr.TRPPM(tr.MinDisplacement(eps=radius, alpha=alpha), lam),
}
print(f"\n2. Each of the three rules keeps the ball active. The sharpness alpha is {alpha}.\n")
runs = tr.compare(problem, methods=methods)
print(runs, end="\n\n")

checks = {label: tr.check_equivalence(f, run) for label, run in runs.items()}
for label, check in checks.items():
    print(f"{label:17}{check}")

reached = max(run.fun for run in runs.values())
print(f"\nMinimum reached by every rule  {reached:.7f}")
print(f"Published minimum              {problem.known_minimum:.7f}")

report.parent.mkdir(parents=True, exist_ok=True)
defaults.to_html(report)
print(f"\nReport on the first comparison: {report.resolve()}")

if not all(run.success for run in runs.values()) or not all(c.holds for c in checks.values()):
    sys.exit("A run did not converge, or an equivalence check did not hold: see above.")
