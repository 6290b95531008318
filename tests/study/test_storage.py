import io
import json
import math
import pickle
import zipfile
from pathlib import Path
from random import Random

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import trppm_cvx as tr
from tests.study.runs import cone, contents, raising, several, staying
from trppm_cvx.study.storage import archive

# Written in the format version of their names, and never again: every release must read them.
SAMPLE_RESULT = Path(__file__).with_name("samples") / "result_v1.npz"
SAMPLE_COMPARISON = SAMPLE_RESULT.with_name("comparison_v1.npz")
SAMPLE_V2 = SAMPLE_RESULT.with_name("comparison_v2.npz")
SAMPLE_V3 = SAMPLE_RESULT.with_name("comparison_v3.npz")
SAMPLE_V4 = SAMPLE_RESULT.with_name("comparison_v4.npz")

fuzzing = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def complex_model():
    return tr.Objective(cp.norm2(cp.Variable(2, complex=True))), [1 + 2j, -1j]


def outside_model():
    z = cp.Variable()
    return tr.Objective(cp.square(z), [z >= 1]), 0.75


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("storage") / "the file.npz"


def rewrite(path, change, original=SAMPLE_COMPARISON):
    """A sample comparison, after `change(header, arrays)`."""
    with np.load(original) as sample:
        arrays = dict(sample)
    header = json.loads(arrays.pop("header").item())
    change(header, arrays)
    np.savez(path, header=json.dumps(header).encode(), **arrays)


def assert_refused(path, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        tr.load(path)
    assert str(caught.value).startswith(f"Cannot load {path}: ")


@pytest.mark.parametrize("model", [cone, several, complex_model, outside_model])
@pytest.mark.parametrize("steps", [0, 3])
@pytest.mark.parametrize(
    "method", [tr.PPM(), tr.Accelerated(tr.BPM(0.3)), tr.Subgradient(0.1), tr.Baseline(staying)]
)
def test_a_run_comes_back_bit_for_bit_and_prints_as_before(tmp_path, model, steps, method):
    run = tr.minimize(*model(), method, max_iter=steps)
    run.save(tmp_path / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    loaded = tr.load(tmp_path / "run")
    assert type(loaded) is tr.Result
    assert loaded.objective is None
    assert contents(loaded) == contents(run)
    assert str(loaded) == str(run)
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "run").read_bytes()


def test_a_comparison_keeps_its_labels_and_failures(scratch):
    labels = ["../λ\0\ud800", 0.1, math.inf, ("t", 2), np.int64(3), None]
    methods = dict.fromkeys(labels, tr.BPM(2.0)) | {"bad": tr.BPM(raising)}
    compared = tr.compare(*cone(), methods)
    compared.save(scratch)
    loaded = tr.load(scratch)
    assert list(loaded) == list(methods)
    assert [contents(run) for run in loaded.values()] == [contents(r) for r in compared.values()]


@pytest.mark.parametrize(
    ("label", "saved", "printed"),
    [
        (np.longdouble(0.5), 0.5, "0.5"),
        ((np.longdouble(2), np.float16(0.25)), (2.0, 0.25), "(2, 0.25)"),
        (np.uint64(2**64 - 1), 2**64 - 1, str(2**64 - 1)),
        (np.True_, True, "True"),
        (np.clongdouble(1 + 2j), "(1+2j)", "(1+2j)"),
        (np.timedelta64(3, "ns"), "3 nanoseconds", "3 nanoseconds"),
        (np.datetime64(0, "ns"), "1970-01-01T00:00:00.000000000", "1970-01-01"),
        (np.str_("a name"), "a name", "a name"),
    ],
)
def test_a_numpy_label_saves_and_prints(label, saved, printed, scratch):
    compared = tr.compare(*cone(), {label: tr.BPM(2.0)}, max_iter=1)
    compared.save(scratch)
    assert list(tr.load(scratch)) == [saved]
    assert printed in str(compared)


def test_labels_that_only_a_long_double_tells_apart_stay_apart(scratch):
    labels = [np.longdouble(1), 1 + np.finfo(np.longdouble).eps]
    tr.compare(*cone(), dict.fromkeys(labels, tr.BPM(2.0)), max_iter=1).save(scratch)
    assert list(map(np.longdouble, tr.load(scratch))) == labels


@pytest.mark.parametrize("kind", ["gap", "steps", "path"])
def test_a_loaded_run_plots_without_its_model(kind):
    import matplotlib.pyplot as plt

    assert np.ravel(tr.load(SAMPLE_RESULT).plot(kind))[0].has_data()
    plt.close("all")


def test_the_samples_hold_their_known_paths():
    run = tr.load(SAMPLE_RESULT)
    assert (run.status, run.method, run.saved_f_inf) == ("converged", "BPM(radius=2.0)", approx(1))
    assert np.array(run.iterates) == approx(np.outer([5, 3, 1, 0], [0.6, 0.8]), abs=1e-12)
    assert [step.active for step in run.steps] == [True, True, False]
    compared = tr.load(SAMPLE_COMPARISON)
    assert list(compared) == ["PPM", "BPM"]
    assert compared["PPM"].steps[0].radius == math.inf
    assert compared["PPM"].x["M"] == approx(np.arange(6).reshape(2, 3) / 4, abs=1e-12)


def test_format_1_has_nan_where_it_has_no_record_and_is_saved_again_whole(scratch):
    run = tr.load(SAMPLE_RESULT)
    assert np.isnan([*run.times, *run.subproblems]).all()
    assert np.isnan([(s.error, s.solver_calls, s.factorizations) for s in run.steps]).all()
    assert run.gaps == approx([5, 3, 1, 0], abs=1e-12)
    with pytest.raises(ValueError, match="no record"):
        run.plot(against="seconds")
    run.save(scratch)
    assert contents(tr.load(scratch)) == contents(run)


def test_the_sample_of_format_2_holds_its_known_paths():
    runs = tr.load(SAMPLE_V2)
    assert list(runs) == [(2.0, 0.0), "accelerated", "subgradient"]
    plain, accelerated, subgradient = runs.values()
    assert plain.gaps == approx([5, 3, 1, 0], abs=1e-12)
    assert list(plain.subproblems) == [0, 1, 2, 3]
    assert plain.times[0] == 0 and (np.diff(plain.times) > 0).all()
    assert (plain.steps[0].solver_calls, plain.steps[0].centre) == (1, None)
    assert accelerated.steps[0].centre == approx([3, 4])
    assert subgradient.gaps == approx([5, 4.5, 4, 3.5], rel=1e-9)
    assert math.isnan(subgradient.steps[0].lam)


def test_the_sample_of_format_3_holds_its_notes_and_its_norms():
    run = tr.load(SAMPLE_V3)["BPM"]
    assert run.gaps == approx([5, 4.5, 4, 3.5], rel=1e-6)
    assert run.notes == ("Picked t = 0.5: a tenth of the distance to the nearest minimiser.",)
    assert all(older.notes == () for older in tr.load(SAMPLE_V2).values())
    square = tr.load(SAMPLE_V3)["square"]
    assert square.x == approx([0, 1], abs=1e-9) and square.steps[0].norm == "inf"
    assert {step.norm for older in tr.load(SAMPLE_V2).values() for step in older.steps} == {"2"}


def test_the_sample_of_format_4_holds_its_seeds_its_models_and_its_centres():
    runs, f = tr.load(SAMPLE_V4, objective=cone()[0]), cone()[0]
    assert list(runs) == [(label, seed) for label in ("model", "loop") for seed in (0, 1)]
    for seed in (0, 1):
        radii = np.random.default_rng(seed).uniform(size=2)
        assert runs["model", seed].gaps == approx(5 - np.cumsum([0, *radii]))
        assert "on a model of f" in str(tr.certify(f, runs["model", seed]))
    first, second = runs["loop", 1].steps
    assert first.centre is None and second.centre == approx([3, 4])
    assert "medians over 2 seeds" in str(runs)
    assert tr.certify(tr.Objective(f.expression - 1), tr.load(SAMPLE_V3)["BPM"]).holds


def test_numpy_alone_opens_a_file(scratch):
    run = tr.minimize(*several(), tr.PPM(2.0), max_iter=2)
    run.save(scratch)
    with np.load(scratch, allow_pickle=False) as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].item())
    assert (header["version"], header["runs"][0]["variables"]) == (4, ["u", "M", "s"])
    assert arrays["0/iterates/2"] == approx([2, 1, 0.5], rel=1e-9)


def test_variables_are_matched_by_name_in_any_order():
    f, _ = several()
    u, M, s = f.variables
    reordered = tr.Objective(cp.square(s) + cp.sum_squares(M) + cp.sum_squares(u) + 1)
    run = tr.load(SAMPLE_COMPARISON, objective=reordered)["BPM"]
    assert run.objective is reordered
    assert list(run.iterates[0][u]) == [1, 2]
    assert tr.check_equivalence(reordered, run).holds


@pytest.mark.parametrize("names", [(None, None, None), ("x", "x", "x")])
def test_unnamed_and_equally_named_variables_are_matched_in_turn(scratch, names):
    tr.minimize(*several(names), tr.PPM(2.0), max_iter=1).save(scratch)
    assert len(tr.load(scratch).x) == 3
    f, x0 = several(names)
    run = tr.load(scratch, objective=f)
    for variable, start in x0.items():
        assert run.x[variable] == approx(np.array(start) / 2, rel=1e-9)


def test_another_objective_is_noticed():
    with pytest.raises(ValueError, match=r"are u \(2,\), M \(2, 3\), s \(\), but .* z \(2,\)"):
        tr.load(SAMPLE_COMPARISON, objective=cone()[0])
    with pytest.warns(tr.AccuracyWarning, match="does not give the values saved"):
        run = tr.load(SAMPLE_RESULT, objective=tr.Objective(cp.norm1(cp.Variable(2))))
    assert str(run) == str(tr.load(SAMPLE_RESULT))


def test_foreign_files_are_refused(scratch):
    scratch.write_text("k,value\n0,1\n")
    assert_refused(scratch, "not written by trppm_cvx")
    np.savez(scratch, x=np.ones(3))
    assert_refused(scratch, "not written by trppm_cvx")
    assert_refused(scratch.parent, "folder")
    with pytest.raises(FileNotFoundError, match="absent"):
        tr.load(scratch.with_name("absent"))


def test_a_newer_version_is_refused(scratch):
    rewrite(scratch, lambda header, _: header.update(version=5))
    assert_refused(scratch, "version 5.*Upgrade")


def test_a_pickle_is_never_opened(scratch):
    marker = scratch.with_name("unpickled")

    class Touch:
        def __reduce__(self):
            return Path.touch, (marker,)

    rewrite(scratch, lambda _, arrays: arrays.update({"0/values": np.array([Touch()])}))
    assert_refused(scratch, "damaged")
    assert not marker.exists()


def test_absurd_sizes_are_refused_unread(scratch, monkeypatch):
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        claim, {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
    )
    rewrite(scratch, lambda _, arrays: arrays.pop("0/values"))
    with zipfile.ZipFile(scratch, "a") as file:
        file.writestr("0/values.npy", claim.getvalue())
    assert_refused(scratch, "0/values")
    np.savez_compressed(scratch, header=np.zeros(70 * 2**20, dtype=np.uint8))
    assert_refused(scratch, "too large")
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    assert_refused(SAMPLE_RESULT, "too large")
    with pytest.raises(ValueError, match="would pass the limit"):
        tr.minimize(*cone(), tr.BPM(2.0)).save(scratch)


@fuzzing
@given(st.integers(0, SAMPLE_RESULT.stat().st_size - 1))
def test_a_file_cut_anywhere_is_refused(scratch, length):
    scratch.write_bytes(SAMPLE_RESULT.read_bytes()[:length])
    assert_refused(scratch, "cut short")


@fuzzing
@given(seed=st.integers(0))
def test_changed_bytes_are_refused_or_change_nothing(scratch, seed):
    random = Random(seed)
    data = bytearray(SAMPLE_RESULT.read_bytes())
    for _ in range(random.randint(1, 3)):
        data[random.randrange(len(data))] = random.randrange(256)
    scratch.write_bytes(data)
    try:
        loaded = tr.load(scratch)
    except ValueError as error:
        assert str(error).startswith(f"Cannot load {scratch}: ")
    else:
        assert contents(loaded) == contents(tr.load(SAMPLE_RESULT))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner),
    max_leaves=3,
)
odd_arrays = st.builds(
    np.ones,
    st.lists(st.integers(0, 3), max_size=3),
    st.sampled_from(["f8", ">f8", "f2", "c16", "i8", "?", "U2", "S2", "M8[s]"]),
)


@fuzzing
@given(st.data())
def test_a_well_formed_archive_with_wrong_contents_is_refused_or_usable(scratch, data):
    def change(header, arrays):
        target = data.draw(st.sampled_from([header, header["runs"][1], arrays]))
        key = data.draw(st.sampled_from(sorted(target)))
        del target[key]
        if data.draw(st.integers(0, 5)):
            target[key] = data.draw(odd_arrays if target is arrays else json_values)

    rewrite(scratch, change, data.draw(st.sampled_from([SAMPLE_COMPARISON, SAMPLE_V2, SAMPLE_V4])))
    try:
        loaded = tr.load(scratch)
    except ValueError as error:
        assert str(error).startswith(f"Cannot load {scratch}: ")
    else:
        for run in loaded.values():
            assert len(run.iterates) == len(run.values) == run.nit + 1
            assert run.status in str(run)
        assert "steps" in str(loaded)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (2, 0)])
@pytest.mark.parametrize("method", [tr.BPM(1), tr.Accelerated(tr.BPM(1))])
def test_a_run_with_a_variable_of_size_zero_comes_back(scratch, shape, method):
    u, none = cp.Variable(name="u"), cp.Variable(shape, name="none")
    f = tr.Objective(cp.abs(u), [none >= 0])
    run = tr.minimize(f, {u: 2.5, none: np.zeros(shape)}, method, max_iter=3)
    run.save(scratch)
    assert contents(tr.load(scratch, objective=f)) == contents(run)
    first = tr.load(scratch).iterates[1]
    assert first["none"].shape == shape and first["u"] == approx(1.5)


def test_a_pickle_of_the_third_release_opens_whole():
    runs = pickle.loads((SAMPLE_RESULT.with_name("comparison_v3.pickle")).read_bytes())
    saved = tr.load(SAMPLE_RESULT.with_name("comparison_v3.npz"))
    assert str(runs) == str(saved)
    assert list(map(contents, runs.values())) == list(map(contents, saved.values()))
