"""A run's random numbers are those of NumPy's generator with its seed."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr

u = cp.Variable()
F, RANDOM = tr.Objective(cp.abs(u)), tr.BPM(lambda state: state.rng.uniform())


def solved(**keywords):
    problem = cp.Problem(cp.Minimize(cp.abs(u)))
    with pytest.warns(UserWarning, match="may not be optimal"):
        problem.solve(method="trppm", x0=9, radius=RANDOM.radius, lam=0, max_iter=3, **keywords)
    return problem.solver_stats.extra_stats.steps


CALLS = {
    "minimize": lambda **given: tr.minimize(F, 9, RANDOM, max_iter=3, **given).steps,
    "iterate": lambda **given: list(islice(tr.iterate(F, 9, RANDOM, **given), 3)),
    "compare": lambda **given: tr.compare(F, 9, {1: RANDOM}, max_iter=3, **given)[1].steps,
}


@pytest.mark.parametrize("call", [*CALLS.values(), solved], ids=[*CALLS, "solve"])
@pytest.mark.parametrize("given", [{}, {"seed": np.int8(7)}, {"seed": 2**80 + 1}])
def test_the_seed_starts_the_generator(call, given):
    expected = np.random.default_rng(given.get("seed", 0)).uniform(size=3)
    assert [step.radius for step in call(**given)] == list(expected)


def test_a_change_of_f_or_a_run_inside_a_rule_does_not_disturb_it():
    p = cp.Parameter(value=0.0)

    def radius(state):
        tr.minimize(F, 9, RANDOM, max_iter=1)
        p.value = p.value + 0.1
        return state.rng.uniform()

    run = tr.minimize(cp.abs(u - p), 9, tr.BPM(radius), max_iter=3, seed=1)
    assert [step.radius for step in run.steps] == list(np.random.default_rng(1).uniform(size=3))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("seed", [None, 1.5, True, -1, np.random.default_rng(0)])
def test_a_seed_that_would_not_repeat_the_run_is_refused(call, seed):
    with pytest.raises((TypeError, ValueError), match="seed must be"):
        CALLS[call](seed=seed)
