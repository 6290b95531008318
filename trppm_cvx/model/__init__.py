"""The objective and its points. This is the only room that knows CVXPY's compiled form."""

from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.objective import Objective, compiled
from trppm_cvx.model.space import Point, Space

__all__ = ["Compiled", "Objective", "Point", "Space", "compiled"]
