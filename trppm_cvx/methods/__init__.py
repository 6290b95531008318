"""PPM, BPM and TRPPM; the rules; the iterator, the driver and its Result."""

from trppm_cvx.methods.driver import minimize
from trppm_cvx.methods.family import BPM, PPM, TRPPM, Method, check_method
from trppm_cvx.methods.iteration import iterate
from trppm_cvx.methods.progress import check_progress
from trppm_cvx.methods.result import Result, Status
from trppm_cvx.methods.rules import CriticalLambda, MinDisplacement, SharpMinima
from trppm_cvx.methods.state import State
from trppm_cvx.methods.stopping import Stopping

__all__ = [
    "BPM",
    "PPM",
    "TRPPM",
    "CriticalLambda",
    "Method",
    "MinDisplacement",
    "Result",
    "SharpMinima",
    "State",
    "Status",
    "Stopping",
    "check_method",
    "check_progress",
    "iterate",
    "minimize",
]
