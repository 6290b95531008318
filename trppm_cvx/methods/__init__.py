"""The methods and their rules, their defaults, the iterator, the driver and its Result."""

from trppm_cvx.methods.acceleration import Accelerated
from trppm_cvx.methods.baselines import Baseline, Subgradient
from trppm_cvx.methods.batches import minibatches
from trppm_cvx.methods.defaults import default_methods
from trppm_cvx.methods.driver import minimize
from trppm_cvx.methods.family import BPM, PPM, TRPPM
from trppm_cvx.methods.iteration import Method, check_method, iterate
from trppm_cvx.methods.linearized import Linearized
from trppm_cvx.methods.model_based import ModelBased
from trppm_cvx.methods.result import Result, Status
from trppm_cvx.methods.rules import CriticalLambda, MinDisplacement, SharpMinima
from trppm_cvx.methods.state import State
from trppm_cvx.methods.stopping import Stopping
