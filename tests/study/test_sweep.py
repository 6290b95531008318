import multiprocessing
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import cvxpy as cp
import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pytest import approx

import trppm_cvx as tr
from tests.methods import fits
from tests.study import runs
from trppm_cvx.study.compare.relay import Recorder

METHODS = {
    "PPM": tr.PPM(4.0),
    "BPM": tr.BPM(runs.shrinking),
    0.5: tr.TRPPM(0.5, tr.CriticalLambda(0.5)),
}


def process_pool(workers):
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with process_pool(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def cluster():
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    # The scheduler serves HTTP even without a dashboard; this keeps it on a free loopback port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **loopback
        ) as local,
        Client(local) as client,
    ):
        yield client.get_executor()


@pytest.fixture(params=[None, "threads", "processes", "cluster"])
def executor(request):
    return request.param and request.getfixturevalue(request.param)


def test_every_executor_gives_the_answers_of_minimize_in_the_callers_variables(executor):
    f, x0 = runs.several(names=(None, "twin", "twin"))
    compared = tr.compare(f, x0, METHODS, executor=executor, max_iter=4)
    assert list(compared) == list(METHODS)
    for label, method in METHODS.items():
        alone = tr.minimize(*runs.several(), method, max_iter=4)
        assert runs.contents(compared[label], timed=False) == runs.contents(alone, timed=False)
        assert compared[label].objective is f
    # A prox of |z|^2 at lam = 4 multiplies by 2/3.
    for variable, start in x0.items():
        assert compared["PPM"].x[variable] == approx(np.array(start) * (2 / 3) ** 4, rel=1e-9)


def test_a_sweep_and_the_baselines_run_on_every_executor(executor):
    grid = tr.sweep(*runs.cone(), radius=[2, np.inf], lam=[0], executor=executor)
    assert {label: run.nit for label, run in grid.items()} == {(2, 0): 3, (np.inf, 0): 1}
    methods = {"own": tr.Baseline(runs.halving), "fixed": tr.Subgradient(2.0)}
    compared = tr.compare(*runs.cone(), methods, executor=executor, max_iter=2)
    assert [run.fun for run in compared.values()] == approx([2.25, 2], rel=1e-9)


def test_a_rule_may_hold_one_of_the_callers_variables(executor):
    f, x0 = runs.several(names=(None, None, None))
    method = tr.BPM(partial(runs.half_of, f.variables[2]))
    run = tr.compare(f, x0, {"BPM": method}, executor=executor, max_iter=1)["BPM"]
    assert [step.radius for step in run.steps] == [1], run.message


def test_workers_see_the_present_value_of_a_parameter(executor):
    z, target = cp.Variable(), cp.Parameter()
    f = tr.Objective(cp.abs(z - target))
    for target.value in (1.0, -2.0):
        run = tr.compare(f, 0, {"BPM": tr.BPM(5.0)}, executor=executor)["BPM"]
        assert run.x == approx(target.value, rel=1e-9)


def test_a_method_that_raises_fails_alone_and_keeps_its_steps(executor):
    compared = tr.compare(
        *runs.cone(), {"bad": tr.BPM(runs.raising), "good": tr.BPM(2.0)}, executor=executor
    )
    assert compared["bad"].status == "failed"
    assert "RuntimeError: no third radius" in compared["bad"].message
    assert compared["bad"].values == approx([6, 5.5, 5], rel=1e-9)
    assert compared["good"].success


def test_a_warning_in_a_run_reaches_the_caller(executor):
    methods = {"noisy": tr.BPM(runs.warning), "quiet": tr.BPM(2.0)}
    with pytest.warns(tr.AccuracyWarning, match="doubtful radius"):
        assert tr.compare(*runs.cone(), methods, executor=executor, max_iter=3)["noisy"].nit == 3
    with (
        warnings.catch_warnings(action="error", category=tr.AccuracyWarning),
        pytest.raises(tr.AccuracyWarning),
    ):
        tr.compare(*runs.cone(), methods, executor=executor, max_iter=3)


def test_a_start_out_of_one_methods_reach_fails_that_method():
    z = cp.Variable()
    compared = tr.compare(tr.Objective(z, [z >= 3]), 0, {"short": tr.BPM(1), "long": tr.BPM(4)})
    assert (compared["short"].status, compared["short"].nit) == ("failed", 0)
    assert "InfeasibleError" in str(compared)
    assert compared["long"].x == approx(3, rel=1e-9)


def test_a_method_that_cannot_reach_a_process_fails_alone(processes):
    methods = {
        "lambda": tr.BPM(lambda state: 1.0),
        "notebook": tr.BPM(runs.Unreadable()),
        "good": tr.BPM(2.0),
    }
    compared = tr.compare(*runs.cone(), methods, executor=processes)
    assert [run.status for run in compared.values()] == ["failed", "failed", "converged"]
    assert "cannot be pickled" in compared["lambda"].message
    assert "a_name_that_only_the_caller_has" in compared["notebook"].message
    assert list(compared["lambda"].values) == [6]


def test_dask_takes_lambdas_and_reports_a_dead_worker(cluster):
    f, x0 = runs.cone()
    assert tr.compare(f, x0, {"a": tr.BPM(lambda state: 2.0)}, executor=cluster)["a"].nit == 3
    dead = tr.compare(f, x0, {"dead": tr.BPM(runs.dying)}, executor=cluster)["dead"]
    assert dead.status == "failed"
    assert "KilledWorker" in dead.message


def test_a_dead_process_leaves_the_finished_runs():
    methods = {"first": tr.BPM(2.0), "dead": tr.BPM(runs.dying), "late": tr.BPM(2.0)}
    with process_pool(1) as pool:
        compared = tr.compare(*runs.cone(), methods, executor=pool)
    assert [run.status for run in compared.values()] == ["converged", "failed", "failed"]
    assert "worker died" in compared["dead"].message


def test_ctrl_c_keeps_the_runs_so_far():
    def interrupt(state):
        if state.k == 1:
            raise KeyboardInterrupt
        return 1.0

    methods = {"done": tr.BPM(2.0), "cut": tr.BPM(interrupt), "never": tr.BPM(2.0)}
    with pytest.raises(KeyboardInterrupt) as caught:
        tr.compare(*runs.cone(), methods)
    so_far = {label: (run.status, run.nit) for label, run in caught.value.result.items()}
    assert so_far == {"done": ("converged", 3), "cut": ("stopped", 1)}


def test_ctrl_c_cancels_the_jobs_that_wait():
    futures = [Future(), Future(), Future()]
    futures[2].set_exception(KeyboardInterrupt())

    class SecondOnly(Executor):
        coming = iter(futures)

        def submit(self, work):
            future = next(self.coming)
            if future is futures[1]:
                future.set_result(work())
            return future

    with pytest.raises(KeyboardInterrupt) as caught:
        tr.compare(*runs.cone(), dict.fromkeys("abc", tr.BPM(2.0)), executor=SecondOnly())
    assert list(caught.value.result) == ["b"]
    assert futures[0].cancelled()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"f": "abs(z)"}, TypeError, "Objective"),
        ({"x0": [1, 2, 3]}, ValueError, "shape"),
        ({"methods": [tr.BPM(1)]}, TypeError, "dict from label to method"),
        ({"methods": {}}, ValueError, "nothing to compare"),
        ({"methods": {"a": tr.BPM}}, TypeError, "'a': method must be"),
        ({"methods": {1: tr.BPM(1), "1": tr.BPM(1)}}, ValueError, "print alike"),
        ({"executor": 2}, TypeError, "get_executor"),
        ({"max_iter": -1}, ValueError, "max_iter"),
        ({"maxiter": 5}, TypeError, "no keyword 'maxiter'.*max_iter"),
    ],
)
def test_a_mistake_in_the_call_is_raised(change, error, message):
    f, x0 = runs.cone()
    with pytest.raises(error, match=message):
        tr.compare(**{"f": f, "x0": x0, "methods": METHODS, **change})


def test_overlapping_jobs_keep_their_warnings_apart(threads):
    class LocalWarning(UserWarning):
        pass

    recorder, together = Recorder(), threading.Barrier(2, timeout=60)

    def job(text):
        with recorder.recording() as notices:
            together.wait()
            warnings.warn(text, LocalWarning, stacklevel=1)
            together.wait()
        return notices

    before = list(warnings.filters), warnings.showwarning
    assert list(threads.map(job, "ab")) == [[(UserWarning, "a")], [(UserWarning, "b")]]
    assert (warnings.filters, warnings.showwarning) == before


def stochastic_methods():
    batches = tr.minibatches(fits.loss, fits.A, fits.b, size=4)
    norms = 2, np.inf, fits.ellipsoid
    methods = {k: tr.ModelBased(tr.TRPPM(0.3, 1, norm=it), batches) for k, it in enumerate(norms)}
    return methods | {
        "shared Parameter": tr.ModelBased(tr.BPM(fits.length_of_slope), fits.noisy_gradient)
    }


@pytest.mark.parametrize("pool", ["threads", "processes", "cluster"])
@pytest.mark.parametrize("variables", ["one", "unnamed", "named", "a Parameter"])
def test_steps_on_a_model_have_the_same_numbers_on_any_executor(pool, variables, request):
    f, methods = tr.Objective(fits.loss(fits.A, fits.b), [fits.x <= 0.7]), stochastic_methods()
    if variables == "named":
        f, methods = fits.NAMED, {"block": tr.ModelBased(tr.PPM(1), fits.one_block)}
    if variables == "unnamed":
        f, methods = fits.PAIR, {"pair": tr.ModelBased(tr.PPM(1), fits.noisy_pair)}
        methods["block"] = tr.ModelBased(tr.PPM(1), fits.only_one)
    if variables == "a Parameter":
        # A worker imports the Parameter with another value.
        fits.weight.value = 2.0
        f = tr.Objective(fits.penalised(fits.A, fits.b), f.constraints)
        models = tr.minibatches(fits.penalised, fits.A, fits.b, size=4), fits.reads_the_weight
        methods = {k: tr.ModelBased(tr.PPM(9), model) for k, model in enumerate(models)}
    serial, spread = (
        tr.compare(f, 0, methods, seeds=2, max_iter=6, executor=executor)
        for executor in (None, request.getfixturevalue(pool))
    )
    assert list(spread) == list(serial)
    for label, run in spread.items():
        assert run.nit == 6
        assert runs.contents(run, timed=False) == runs.contents(serial[label], timed=False)
        assert (run.steps[-1].duals[0] == serial[label].steps[-1].duals[0]).all()
    assert len({run.fun for run in spread.values()}) == len(spread)


def test_a_model_in_another_variable_fails_on_any_executor(executor):
    f, method = fits.loss(fits.A, fits.b), tr.ModelBased(tr.PPM(1), fits.in_a_stranger)
    failed = tr.compare(f, 0, {1: method}, executor=executor)[1]
    assert failed.status == "failed" and "It has the variables" in failed.message
