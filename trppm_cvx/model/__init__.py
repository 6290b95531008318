"""The objective and its points. This is the only room that knows CVXPY's compiled form.

A model passes through `source` (read), `convexity` (checked), `shallow` (cut to a safe depth),
`rewrite` (moved to plain variables) and `cone_form` (compiled). `evaluation` gives its values.
"""

from trppm_cvx.model.alerts import warn, warn_once, warn_unverified
from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import Objective, as_written, check_objective, compiled, stated
from trppm_cvx.model.space import Point, Space

__all__ = [
    "Compiled",
    "Objective",
    "Point",
    "Space",
    "as_written",
    "check_objective",
    "compiled",
    "inside_cvxpy",
    "stated",
    "warn",
    "warn_once",
    "warn_unverified",
]
