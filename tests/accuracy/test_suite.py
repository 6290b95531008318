"""Every step of the suite against its closed form."""

import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.accuracy.functions import FUNCTIONS
from tests.accuracy.suite import trials
from trppm_cvx.model import oracle_of, snapshot_of

each_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.name)


def steps(function, solver, cold):
    objectives = {}
    for trial in trials(function):
        if trial.scale not in objectives:
            objectives[trial.scale] = trial.objective(solver)
        f = objectives[trial.scale]
        if cold:
            oracle_of(f).warm_starts.clear()
        yield trial, tr.step(f, trial.x, radius=trial.radius, lam=trial.lam)


@each_function
@pytest.mark.parametrize("cold", [True, False], ids=["cold", "after an unrelated step"])
def test_every_step_by_clarabel_is_within_1e_9(function, cold):
    for trial, step in steps(function, "CLARABEL", cold):
        assert step.accurate, trial
        assert trial.error(step.x) <= 1e-9, trial
        assert step.active == (trial.kind in ("BPM", "active", "critical")), trial


@each_function
def test_every_step_by_scs_alone_is_within_1e_9(function):
    for trial, step in steps(function, "SCS", cold=True):
        assert (step.accurate, step.solver) == (True, "SCS"), trial
        assert trial.error(step.x) <= 1e-9, trial


@each_function
def test_a_function_compiles_to_the_cone_that_it_stands_for(function):
    cones = snapshot_of(trials(function)[0].objective("CLARABEL")).program.cones
    curved = {
        "second-order": cones.second_order,
        "power": cones.power,
        "exponential": cones.exponential,
        "semidefinite": cones.semidefinite,
    }
    assert curved.get(function.cone, not any(curved.values()))


def test_the_error_measure_forgives_only_the_rounding_of_x():
    trial = next(t for t in trials(FUNCTIONS[0]) if t.kind == "PPM" and t.x.max() == t.scale == 1)
    truth = trial.x - trial.decrement
    assert trial.error(np.nextafter(truth, 2)) == 0
    assert trial.error(truth + 1e-8 * trial.decrement) == approx(1e-8, rel=1e-6)
