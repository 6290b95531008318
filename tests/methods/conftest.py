import pytest
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone


@pytest.fixture
def compilations(monkeypatch):
    """A list that grows whenever CVXPY compiles a problem."""
    seen, apply = [], Dcp2Cone.apply
    monkeypatch.setattr(Dcp2Cone, "apply", lambda *given: seen.append(1) or apply(*given))
    return seen
