"""The paper's claims, checked on a run."""

from trppm_cvx.theory.certificate import Bound, Certificate, certify
from trppm_cvx.theory.equivalence import Equivalence, check_equivalence
