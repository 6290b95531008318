"""One file per kind of cone, behind the interface of `base.py`."""

from trppm_cvx.conic.cones.base import Cone, Curved, Face, Jacobian, Regularisation
from trppm_cvx.conic.cones.exponential import Exponential
from trppm_cvx.conic.cones.linear import Linear
from trppm_cvx.conic.cones.power import Power
from trppm_cvx.conic.cones.second_order import SecondOrder, SecondOrderTriples
from trppm_cvx.conic.cones.semidefinite import Semidefinite
from trppm_cvx.conic.cones.symmetric import NesterovTodd, Symmetric
