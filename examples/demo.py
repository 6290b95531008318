"""Fit Brownlee's stack-loss data by least absolute deviations, with every method and every rule.

python examples/demo.py [REPORT.html]
"""

import sys
from pathlib import Path

import trppm_cvx as tr

report = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "build" / "report.html"

problem = tr.load_problem("stackloss")
f = problem.objective

# f(x) - f_inf >= alpha |x - x*| for every x. The fit passes through four of the days, so the
# subdifferential at x* is a parallelotope, and alpha is at most the distance from 0 to its nearest
# face. The bundled stackloss.py works that out: 0.04613.
alpha = problem.alpha
radius, lam = 4.0, 0.02

methods = {
    "PPM": tr.PPM(lam),
    "BPM": tr.BPM(radius),
    "TRPPM, critical": tr.TRPPM(radius, tr.CriticalLambda(0.5)),
    "TRPPM, sharp": tr.TRPPM(radius, tr.SharpMinima(alpha)),
    "TRPPM, m_f": tr.TRPPM(tr.MinDisplacement(eps=radius, alpha=alpha), lam),
}
runs = tr.compare(f, problem.x0, methods)
print(f"Least absolute deviations on the stack-loss data, with sharpness alpha = {alpha}.\n")
print(runs, end="\n\n")

checks = {label: tr.check_equivalence(f, run) for label, run in runs.items() if "TRPPM" in label}
for label, check in checks.items():
    print(f"{label:17}{check}")

reached = max(run.fun for run in runs.values())
print(f"\nMinimum reached by every method  {reached:.7f}")
print(f"Published minimum                {problem.known_minimum:.7f}")
print(
    "\nPPM needs the fewest steps, since nothing caps them. What TRPPM offers is control of each\n"
    "step's length, and BPM's path from a strongly convex subproblem."
)

report.parent.mkdir(parents=True, exist_ok=True)
runs.to_html(report)
print(f"\nReport: {report.resolve()}")

if not all(run.success for run in runs.values()) or not all(c.holds for c in checks.values()):
    sys.exit("A run did not converge, or an equivalence check did not hold: see above.")
