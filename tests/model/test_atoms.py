"""One step on each of CVXPY's convex and concave atoms, and under each kind of constraint."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.model.tree import walk

# CVXPY advises on its approximations and back ends when it solves the reference problem.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::trppm_cvx.AccuracyWarning")

x = cp.Variable(3, name="x")
M = cp.Variable((2, 3), name="M")
S = cp.Variable((3, 3), symmetric=True, name="S")
G = cp.Variable((3, 3), name="G")
T = cp.Variable((2, 2, 2), name="T")
c = cp.Variable(3, complex=True, name="c")
H = cp.Variable((2, 2), hermitian=True, name="H")
s = cp.Variable(nonneg=True, name="s")
inner = cp.Variable(3, name="inner")

P = np.array([[2.0, 0.5, 0.1], [0.5, 1.0, -0.2], [0.1, -0.2, 1.5]])
K = np.array([[2, 0.5 - 0.4j], [0.5 + 0.4j, 1.2]])
STARTS = {
    "x": np.array([0.9, 1.7, 0.5]),
    "M": np.array([[0.6, 1.4, 0.9], [1.8, 0.7, 1.1]]),
    "S": P,
    "G": P + 0.02 * np.triu(P),
    "T": np.arange(1.0, 9).reshape(2, 2, 2) / 4,
    "c": np.array([1 + 1j, -0.5 + 2j, 0.7]),
    "H": K,
    "s": np.array(1.3),
}

ATOMS = {
    "abs": cp.abs(x - 1),
    "cummax": cp.cummax(x),
    "cumsum": cp.abs(cp.cumsum(x) - 2),
    "cvar": cp.cvar(x, 0.5),
    "dotsort": cp.dotsort(x, np.array([2.0, 1.0])),
    "entr": cp.entr(x),
    "exp": cp.exp(x),
    "geo_mean": cp.geo_mean(x),
    "geo_mean, weighted": cp.geo_mean(x, [np.pi, 0, 1]),
    "geo_mean, exact": cp.geo_mean(x, [1, 2, 3], approx=False),
    "geo_mean, axis": cp.geo_mean(M, axis=0),
    "harmonic_mean": cp.harmonic_mean(x),
    "huber": cp.huber(x, 1.0),
    "huber, in a cone": cp.max(cp.huber(x, 1.0)),
    "indicator": cp.sum(x) + indicator([x >= 0.45]),
    "inv_pos": cp.inv_pos(x),
    "inv_prod": cp.inv_prod(x),
    "kl_div": cp.kl_div(M[0], M[1]),
    "lambda_max": cp.lambda_max(S),
    "lambda_max, general": cp.lambda_max(G),
    "lambda_min": cp.lambda_min(S),
    "lambda_sum_largest": cp.lambda_sum_largest(S, 2),
    "lambda_sum_smallest": cp.lambda_sum_smallest(S, 2),
    "log": cp.log(x),
    "log1p": cp.log1p(x),
    "log_det": cp.log_det(S),
    "log_det, general": cp.log_det(G),
    "log_normcdf": cp.log_normcdf(x),
    "log_sum_exp": cp.log_sum_exp(x),
    "log_sum_exp, axis": cp.log_sum_exp(M, axis=1),
    "loggamma": cp.loggamma(x),
    "logistic": cp.logistic(x),
    "matrix_frac": cp.matrix_frac(x, S),
    "matrix_frac, constant": cp.matrix_frac(x, P),
    "max": cp.max(M, axis=0),
    "maximum": cp.maximum(x, 1, -x),
    "min": cp.min(x),
    "minimum": cp.minimum(x, 1),
    "mixed_norm": cp.mixed_norm(M, 2, 1),
    "neg": cp.neg(x - 1),
    "norm1": cp.norm1(M, axis=0, keepdims=True).T,
    "norm2": cp.norm(M, 2, axis=1),
    "norm, Frobenius": cp.norm(M, "fro"),
    "norm, operator 1": cp.norm(M, 1),
    "normNuc": cp.normNuc(M),
    "norm_inf": cp.norm_inf(x),
    "partial_optimize": partial_optimize(
        cp.Problem(cp.Minimize(cp.norm1(inner) + cp.sum_squares(x - inner))), [inner]
    ),
    "perspective": cp.perspective(cp.sum_squares(x), s),
    "pnorm 3": cp.pnorm(x - 1, 3),
    "pnorm 4": cp.pnorm(x - 1, 4),
    "pnorm 0.3": cp.pnorm(x, 0.3),
    "pnorm -2": cp.pnorm(x, -2),
    "pos": cp.pos(x - 1),
    "power 0": cp.power(x, 0) + x,
    "power 1.5": x**1.5,
    "power 3, of a convex base": (cp.abs(x) - 1) ** 3,
    "power 4": (x - 1) ** 4,
    "power 6": x**6 / 20,
    "power 16, of a negative base": cp.minimum(x - 1.5, 0) ** 16,
    "power 0.3": x**0.3,
    "power -2": x**-2,
    "power, exact": cp.power(x - 1, 4, approx=False),
    "ptp": cp.ptp(x),
    "quad_form": cp.quad_form(x - 1, P),
    "quad_form, concave": cp.quad_form(x, -P),
    "quad_form, sparse": cp.quad_form(x, sp.csc_array(P)),
    "quad_form, in a cone": cp.maximum(cp.quad_form(x, P), 1),
    "quad_over_lin": cp.quad_over_lin(x[:2], x[2]),
    "rel_entr": cp.rel_entr(M[0], M[1]),
    "scalene": cp.scalene(x - 1, 2, 3),
    "sigma_max": cp.sigma_max(M),
    "sqrt": cp.sqrt(x),
    "square": cp.square(x),
    "std": cp.std(x),
    "sum_largest": cp.sum_largest(x, 2),
    "sum_smallest": cp.sum_smallest(x, 2),
    "sum_squares": cp.sum_squares(M, axis=0),
    "suppfunc": cp.suppfunc(inner, [cp.norm(inner) <= 1])(x),
    "tr_inv": cp.tr_inv(S),
    "tv": cp.tv(x),
    "tv, image": cp.tv(M),
    "var": cp.var(x),
    "von_neumann_entr": cp.von_neumann_entr(S),
    "xexp": cp.xexp(cp.abs(x)) / 5,
    "affine, N-d": cp.abs(cp.sum(T, axis=(0, 2)) - cp.transpose(T, (2, 0, 1))[1, 0]),
    "affine, sparse": cp.abs(cp.multiply(sp.csr_array(P), G) + sp.eye_array(3) @ G - 1),
    "affine, kron": cp.norm(cp.kron(sp.eye_array(2), M) - 1, "fro"),
    "affine, convolve": cp.abs(cp.convolve(np.array([1.0, -2]), x)),
    "affine, stacks": cp.norm(cp.vstack([M, x])[[0, 2], 1:] - cp.diag(x[:2]), "fro"),
    "complex abs": cp.abs(c - 1j),
    "complex norm": cp.norm(P @ c - 1),
    "complex pnorm": cp.pnorm(c, 3),
    "complex sum_squares": cp.sum_squares(c[:2] @ K + 1j),
    "complex sum_squares, axis": cp.sum_squares(H + 1j, axis=0)[0],
    "complex quad_form": cp.quad_form(c[:2], K),
    "complex lambda_max": cp.lambda_max(H),
    "complex log_det": cp.log_det(H),
    "complex normNuc": cp.normNuc(H - 1j),
    "complex trace": cp.real(cp.trace(K @ H)),
}

CONSTRAINTS = {
    "inequality": (x, [cp.sqrt(x[0]) >= 0.94]),
    "equality": (x, [cp.sum(P @ x) == 5]),
    "NonNeg and Zero": (x, [cp.NonNeg(x - 0.45), cp.Zero(x[0] - 1)]),
    "SOC": (x, [cp.SOC(x[1] - 0.65, x[::2])]),
    "SOC, by rows": (M, [cp.SOC(M[:, 0] + np.array([1.1, -0.4]), M[:, 1:], axis=1)]),
    "PSD": (S, [S >> 0.7 * np.eye(3)]),
    "PSD, complex": (cp.real(H), [H >> 0.8 * np.eye(2)]),
    "ExpCone": (x, [cp.ExpCone(x[2], x[0], x[1])]),
    "PowCone3D": (x, [cp.PowCone3D(x[0], x[1], x[2] + 0.9, 0.3)]),
    "PowConeND": (x, [cp.PowConeND(x, cp.Constant(0.8), np.array([0.2, 0.3, 0.5]))]),
    "RelEntrConeQuad": (x, [cp.RelEntrConeQuad(x[0], x[1], x[2] - 1.05, 3, 3)]),
}

if hasattr(cp, "RSOC"):  # These came with CVXPY 1.10.
    ATOMS |= {
        "huber, with a scale": cp.huber(M, 0.8, s) + s,
        "huber, with a concave scale": cp.huber(x[:2], 1.5, cp.sqrt(x[2])),
        "huber, with a constant scale": cp.huber(x, 0.5, 2),
        "norm, of each matrix": cp.norm(T, "nuc", axis=(0, 2)),
        "affine, block": cp.norm(cp.block([[M], [x]]) - 1, "fro"),
    }
    CONSTRAINTS |= {
        "RSOC": (x, [cp.RSOC(x[0], x[2], x[1:] - 0.85)]),
        "RSOC, by columns": (G, [cp.RSOC(G[0] + 0.7, G[1] + 0.7, G[1:] - 0.3)]),
        "RSOC, by rows": (M, [cp.RSOC(M[:, 0], M[:, 2], M[:, 1:] - 0.4, axis=1)]),
    }

RADIUS, LAM = 0.3, 0.7


def check_against_the_plain_problem(expression, constraints, solver):
    f = tr.Objective(expression, constraints, solver=solver)
    start = {v: STARTS[v.name()] for v in f.variables}
    taken = tr.step(f, start, radius=RADIUS, lam=LAM)
    point = taken.x if isinstance(taken.x, dict) else {f.variables[0]: taken.x}

    for variable in f.variables:
        # With a value left by an earlier solve, CVXPY fails to compile cvar.
        variable.value = None
    reference = tr.step_problem(f, start, radius=RADIUS, lam=LAM)
    # The default back end of CVXPY 1.10.0 takes x**0 for a scalar.
    reference.solve(solver="CLARABEL", canon_backend="SCIPY")
    assert taken.accurate
    # The plain problem's value is good to seven digits, and its point to the root of that.
    least = approx(reference.solution.opt_val, rel=2e-6, abs=2e-6)
    assert taken.value + LAM / 2 * taken.length**2 == least
    for variable in f.variables:
        assert point[variable] == approx(variable.value, abs=1e-3)
    # An objective that has taken no step knows nothing of this point.
    assert tr.Objective(expression, constraints)(taken.x) == approx(taken.value, rel=1e-8)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("name", ATOMS)
def test_a_step_on_each_atom_solves_the_plain_problem(name, solver):
    total = cp.sum(ATOMS[name])
    check_against_the_plain_problem(total if total.is_convex() else -total, [], solver)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_step_under_each_constraint_solves_the_plain_problem(name, solver):
    entries, constraints = CONSTRAINTS[name]
    check_against_the_plain_problem(cp.sum(entries), constraints, solver)


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_f_is_infinite_where_each_constraint_fails(name):
    entries, constraints = CONSTRAINTS[name]
    f = tr.Objective(cp.sum(entries), constraints)
    assert f(-STARTS[f.variables[0].name()]) == np.inf


def test_the_sweep_covers_every_atom_that_cvxpy_compiles():
    swept = {type(node) for node in walk(ATOMS.values())}
    missing = {atom.__name__ for atom in CANON_METHODS.keys() - swept}
    # The logic atoms need boolean variables, and `Pnorm` is what each swept p-norm becomes.
    assert missing <= {"quantum_rel_entr", "And", "Or", "Xor", "Not", "Pnorm"}
