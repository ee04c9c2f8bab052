"""The bounds that take one step at a time, against their formulas and against refactorizations."""

import benchmark_reach as formulas
import numpy as np
import oracle
import pytest

import luqr
from luqr.arithmetic import partial_sums
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import steps
from luqr.factorizations import theories
from luqr.lab import trials
from luqr.lazy import statement
from luqr.paper import families

COMPLEX = families.matrix("random", 9, 1) + 1j * families.matrix("random", 9, 2)
MATRICES = [*formulas.matrices(9), COMPLEX]
MODELS = [f"{F} {kind}{model}" for F in ("LU", "QR") for kind in ("", "complex ") for model in ("normwise", "within")]


@pytest.mark.parametrize("A", MATRICES)
def test_lu_in_a_ball_reaches_the_breakdown(A):
    delta = min(np.linalg.svd(A[:k, :k], compute_uv=False)[-1] for k in range(1, 9))
    assert 0.99 * delta <= luqr.LU(A).normwise(0).limit("L") <= delta * (1 + 1e-9)
    for share in (0.5, 0.98):
        b = luqr.LU(A).normwise(share * delta)
        for factor, value in formulas.lu_in_ball(A, share * delta).items():
            assert b[f"stepwise {factor}"].value == pytest.approx(value, rel=0.02)
            assert b.best(factor).value <= 1.05 * value and b.entrywise[factor] is not None


@pytest.mark.parametrize("A", MATRICES)
def test_lu_in_a_box_is_at_most_its_formula(A):
    eps = formulas.limit_in_box(A, abs(A))
    assert luqr.LU(A).relative(0).limit("U") >= 0.98 * eps
    for factor, E in formulas.lu_in_box(A, 0.9 * eps * abs(A)).items():
        assert (luqr.LU(A).relative(0.9 * eps).entrywise[factor] <= E * (1 + 1e-6)).all()


@pytest.mark.parametrize("A", [*MATRICES, COMPLEX[:, :5], MATRICES[0][:, :5]])
@pytest.mark.parametrize("share", [0.3, 0.99])
def test_r_in_a_ball_is_its_formula(A, share):
    delta = share * np.linalg.svd(A, compute_uv=False)[-1]
    b = luqr.QR(A).normwise(delta)
    assert b["stepwise R"].value == pytest.approx(formulas.r_in_ball(A, delta), rel=0.02)
    assert b.dR <= b["stepwise R"].value and b.entrywise["R"].max() <= b["stepwise R"].value


@pytest.mark.parametrize("A", MATRICES)
def test_a_set_within_a_ball_gets_the_bound_for_the_radius_of_that_ball(A):
    delta, qr = np.linalg.svd(A, compute_uv=False)[-1] / 2, luqr.QR(A)
    in_ball = min(qr.normwise(delta)[name].value for name in ("4.11", "path R", "stepwise R"))
    for b in (qr.relative(delta / np.linalg.norm(A)), qr.within(delta / 9), qr.normwise(delta / 3, norm=2)):
        assert b["normwise R"].value == pytest.approx(in_ball, rel=0.02)


def test_the_phase_of_a_complex_column_counts():
    """The first column turns by a phase, which moves the large entry beside it and has no real counterpart."""
    A, dA = np.array([[1, 100], [0, 1], [0, 0]], complex), np.zeros((3, 2), complex)
    dA[0, 0] = 1e-4j
    change = oracle.frobenius(abs(oracle.changes(oracle.qr, A, dA)["R"]))
    assert 0.3 < change / luqr.QR(A).normwise(1e-4)["stepwise R"].value <= 1


@pytest.mark.parametrize("A", [np.eye(3), *MATRICES])
def test_q_and_r_have_bounds_wherever_the_rank_is_full(A):
    qr, proved = luqr.QR(A), 0
    for model in (qr.normwise, qr.relative, lambda size: qr.normwise(size, norm=2), lambda size: qr.within(size)):
        for share in (0.3, 0.7, 0.97):
            b = model(share * luqr.breakdown(model(1.0)).size)
            proved += b.full_rank
            assert not b.full_rank or (b.dR < np.inf and b.dQ <= 2 * np.sqrt(len(A)) * (1 + 1e-15))
    assert proved >= 8


@pytest.mark.parametrize("exact_up_to", [300, 1])
@pytest.mark.parametrize("A", MATRICES)
def test_partial_sums_hold_every_step(A, exact_up_to, monkeypatch):
    monkeypatch.setattr(partial_sums, "EXACT_UP_TO", exact_up_to)
    monkeypatch.setattr(partial_sums, "_GROUPS", 3)
    X, Y = A * np.logspace(-40, 40, 9), MATRICES[1] * np.logspace(40, -40, 9)[:, None]
    sums = [oracle.exact(X[:, :k]) @ oracle.exact(Y[:k]) for k in range(1, 9)]
    norms = [np.linalg.norm(S.astype(complex), 2 if exact_up_to > 1 else "fro") for S in sums]
    found = partial_sums.norms(X, Y).values[1:]
    assert (norms <= found).all() and found == pytest.approx(norms, rel=1e-3)
    for group, bound in zip(partial_sums.groups(9), partial_sums.magnitudes(X, Y), strict=True):
        assert all((abs(sums[k - 1]) <= bound.values).all() for k in group)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("cases", [8, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_forms_for_large_orders_are_not_exceeded(name, cases, monkeypatch):
    monkeypatch.setattr(partial_sums, "EXACT_UP_TO", 1)
    monkeypatch.setattr(partial_sums, "_GROUPS", 3)
    assert 0.3 < trials.summary([name], cases, seed=30_000)[0]["largest"] <= 1


def test_the_trials_catch_steps_that_are_too_small(monkeypatch):
    right = steps._growth
    monkeypatch.setattr(steps, "_growth", lambda *arguments: right(*arguments) * 0.8)
    with pytest.raises(AssertionError, match="T.[LU]|E_[LU]"):
        trials.summary(["LU normwise"], 100)


@pytest.mark.parametrize("share", [1e-6, 0.1, 0.5, 0.9, 0.99])
def test_a_floor_saves_work_and_changes_no_entry(share, monkeypatch):
    A = np.random.default_rng(0).standard_normal((7, 5))
    size = share * luqr.QR(A).relative(0).limit("R")
    found = dict(luqr.QR(A).relative(size).entrywise)
    smaller = statement._smaller
    monkeypatch.setattr(statement, "_smaller", lambda one, other, floor, at: smaller(one, other, None, at))
    for factor, E in luqr.QR(A).relative(size).entrywise.items():
        np.testing.assert_array_equal(found[factor], E)


def test_a_small_entrywise_bound_needs_no_proof_of_the_rank(monkeypatch):
    monkeypatch.delattr(theories, "determinant_radius")
    qr = luqr.QR(np.random.default_rng(0).standard_normal((7, 5)))
    assert qr.relative(1e-8).entrywise["R"].max() < 1e-6
    with pytest.raises(NameError):
        qr.relative(0.5).entrywise["R"]


@pytest.mark.parametrize("flaw", ["left radii", "right radii", "cancellation", "underflow"])
def test_the_norms_of_large_partial_sums_hold_radii_and_rounding(flaw, monkeypatch):
    """Each case has S₂ = X[:, :2] Y[:2] with one nonzero entry, of which the plain sum of squares is too small."""
    monkeypatch.setattr(partial_sums, "EXACT_UP_TO", 0)
    X, Y, radii = np.zeros((3, 3, 3))
    X[0, :2], Y[:2, 0] = ([1, 1], [1, 2.0**-30 - 1]) if flaw == "cancellation" else ([1, 0], [1, 0])
    X *= 1e-200 if flaw == "underflow" else 1
    radii[0, 0] = 1
    left, right = (MidRad(M, Upper(radii * (flaw == name))) for M, name in ((X, "left radii"), (Y, "right radii")))
    exact = {"cancellation": 2.0**-30, "underflow": 1e-200}.get(flaw, 2)
    assert exact <= partial_sums.norms(left, right).values[2] <= max(exact * 1.01, 1e-6)
