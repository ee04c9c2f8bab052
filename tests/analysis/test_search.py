"""No real refactorization exceeds a rigorous bound, and the search shows that the bounds are not idle."""

import numpy as np
import oracle
import pytest

import luqr
from luqr.analysis.truth import true_change
from luqr.arithmetic.dense import measure
from luqr.extensions import sharper_lu
from luqr.extensions.elimination import Majorant
from luqr.lab import models, tightness, trials
from luqr.operators import kronecker, notation
from luqr.paper import families, tables
from luqr.theorems import theorem_3_1

WITHIN = [name for name in models.MODELS if name.endswith("within")]
ORACLES = {"LU": oracle.lu, "QR": oracle.qr, "Cholesky": oracle.cholesky}


@pytest.mark.parametrize("name", models.MODELS)
def test_seeded_cases(name):
    cases, attained = (12, 0.5) if name.endswith(("varying", "spectral")) else (40, 0.9)
    assert attained < trials.summary([name], cases, seed=10_000)[0]["largest"] <= 1


@pytest.mark.parametrize("name", [name for name in models.MODELS if name in WITHIN or name == "QR componentwise"])
def test_seeded_cases_in_tiles_and_pieces(as_if_large, name):
    assert 0.5 < trials.summary([name], 12, seed=20_000)[0]["largest"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", models.MODELS)
def test_thousands_of_seeded_cases(name):
    cases = each = 0
    while cases < 5000 or each < 2000:  # a bound with a strict condition needs more cases to apply that often
        (row,) = trials.summary([name], 1000, seed=cases)
        cases, each = cases + 1000, each + row["each in at least"]
        assert row["largest"] <= 1 and cases < 60_000
    print(f"{name}: {cases} cases, each bound in at least {each}")


@pytest.mark.parametrize("name", WITHIN)
def test_seeded_cases_of_higher_order(name):
    assert trials.summary([name], 3, orders=(13, 34))[0]["largest"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", WITHIN)
@pytest.mark.parametrize(("cases", "orders"), [(40, (13, 70)), (6, (70, 151))])
def test_more_seeded_cases_of_higher_order(name, cases, orders):
    (row,) = trials.summary([name], cases, seed=100, orders=orders)
    print(row)
    assert 0.5 < row["largest"] <= 1


def test_the_trials_catch_a_remainder_that_is_too_small(monkeypatch):
    right = sharper_lu.lu_majorant
    monkeypatch.setattr(sharper_lu, "lu_majorant", lambda G: Majorant(*(X * 0.9 for X in right(G))))
    with pytest.raises(AssertionError, match="E_[LU]"):
        trials.summary(["LU within"], 100)


def test_the_trials_catch_a_bound_that_is_too_small(monkeypatch):
    monkeypatch.setattr(theorem_3_1, "sqrt", lambda x: x.sqrt() * 1.002)
    with pytest.raises(AssertionError, match="3.19"):
        trials.summary(["LU normwise"], 100)


def test_the_trials_catch_a_nan(monkeypatch):
    monkeypatch.setattr(trials, "measure", lambda X, kind: np.nan)
    with pytest.raises(AssertionError, match="nan"):
        trials.summary(["LU normwise"], 1)


@pytest.mark.parametrize("name", [name for name in models.MODELS if name.split()[0] in ORACLES])
@pytest.mark.parametrize("family", ["random", "graded", "kahan", "wilkinson"])
def test_against_mpmath(name, family):
    bounds = models.model(name, families.matrix(family, 4, m=6 if "QR" in name else 4))
    for limit in {min(bound.limit, 1e3) for bound in bounds(1.0) if bound.kind == "rigorous"}:
        b = bounds(0.99 * limit)
        for factor in b.exponents:
            worst = luqr.worst_case(b, factor)
            truth = oracle.changes(ORACLES[name.split()[0]], b.factorization.A, worst.perturbation)
            assert worst.value == pytest.approx(measure(truth[factor]), rel=1e-12, abs=1e-80)
            assert all(measure(truth[x.factor], x.norm) <= x.value + 1e-80 for x in b if x.kind == "rigorous")
            assert all(E is None or (abs(truth[key]) <= E + 1e-80).all() for key, E in b.entrywise.items())


@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_search_reaches_the_normwise_bounds(family):
    A = families.matrix(family, 4)
    for name in [name for name in models.MODELS if name.endswith("normwise") and "complex" not in name]:
        bounds = models.model(name, A)
        b = bounds(1e-6 * min(bound.limit for bound in bounds(0)))
        for row in {"LU normwise": ["3.19", "3.22"], "QR normwise": ["4.11", "Q"]}.get(name, b.exponents):
            worst = luqr.worst_case(b, b[row].factor)
            assert (0.7 if "downdating" in name else 0.99) * b[row].value <= worst.value <= b[row].value, (name, row)
            assert "downdating" in name or np.linalg.norm(worst.perturbation) <= b.size


def test_downdating_is_sharp_in_each_perturbation():
    F = luqr.CholeskyDowndate(luqr.QR(A := families.matrix("random", 5)).R, A[:2] / 2)
    for b in (F.normwise(1e-9, 0), F.normwise(0, 1e-9)):
        assert luqr.worst_case(b, "U").value == pytest.approx(b.dU, rel=0.01)


def test_m_norm_bounds_are_attained():
    ratios = tightness.attained("all", 6).set_index("family").replace("cannot move", 1.0)
    np.testing.assert_allclose(ratios.astype(float), 1, rtol=1e-4)


def test_a_smaller_delta_1():
    qr = luqr.QR(families.matrix("random", 4, m=7))
    b = qr.normwise(1e-6, 1e-8)
    worst = luqr.worst_case(b, "R")
    assert np.linalg.norm(qr.Q.T @ worst.perturbation) <= 1.000001e-8 and np.linalg.norm(worst.perturbation) <= 1e-6
    assert 0.99 * b.dR < worst.value <= b.dR < qr.normwise(1e-6).dR / 50


def test_the_search_above_the_certified_limit_is_an_estimate():
    b = luqr.LU(families.matrix("dominant", 101)).normwise(1e-14)
    worst = luqr.worst_case(b, "U")
    assert 0.97 * b.dU < worst.value <= b.dU and "estimate" in repr(worst)


def test_sharper_bounds_on_table_1():
    gains = []
    for d1 in (0.2, 1, 2):
        for d2 in (0.2, 1, 2):
            lu = luqr.LU(tables.table_1_matrix(d1, d2))
            b, delta = lu.componentwise(2e-4), lu.normwise(0)["3.18"].limit
            assert not b["3.36"].applies and max(b.dL, b.dU) < np.inf
            assert max((b := lu.normwise(2 * delta)).dL, b.dU) < np.inf
            gains.append(lu.normwise(1000 * delta).dL < np.inf)
    assert sum(gains) >= 5


def test_the_entrywise_bound_lies_between_its_first_term_and_its_formula():
    lu = luqr.LU(tables.table_1_matrix(1, 1))
    W = abs(lu.A) * (0.9 * lu.relative(0)["entrywise L"].limit)
    b, G = lu.within(W), abs(np.linalg.inv(lu.L)) @ W @ abs(np.linalg.inv(lu.U))
    X_L, X_U = (np.eye(10) - X.astype(float) for X in oracle.lu(oracle.exact(np.eye(10) - G)).values())
    for name, Y, stack, remainder in (
        ("L", kronecker.Y_L, notation.slvec, abs(lu.L) @ notation.slt(X_L @ X_U)),
        ("U", kronecker.Y_U, notation.uvec, notation.ut(X_L @ X_U) @ abs(lu.U)),
    ):
        first, found = abs(Y(lu.L, lu.U)) @ notation.vec(W), stack(b.entrywise[name])
        assert (first <= found).all() and (found <= (first + stack(remainder)) * (1 + 1e-6)).all()
    assert b["entrywise L"].limit == pytest.approx(1 / max(abs(np.linalg.eigvals(G[:-1, :-1]))), rel=2e-3)


def test_within_takes_the_order_in_which_A_was_given():
    A, W = families.matrix("random", 5, 3), families.weights(5) * 1e-6
    lu, qr = luqr.LU(A, pivot=True), luqr.QR(A, pivot=True)
    np.testing.assert_allclose(qr.Q @ qr.R, A[:, qr.perm], atol=1e-14)
    assert (np.diff(np.diagonal(qr.R)) <= 0).all() and list(qr.perm) != sorted(qr.perm) != list(lu.perm)
    assert lu.within(W).dU == pytest.approx(luqr.LU(A[lu.perm]).within(W[lu.perm]).dU)
    assert qr.within(W[0]).dR == pytest.approx(luqr.QR(A[:, qr.perm]).within(np.tile(W[0, qr.perm], (5, 1))).dR)
    assert qr.within(1e-6 * abs(A)).dQ == pytest.approx(qr.relative(1e-6).dQ, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("cage5.mtx", 0.1),
        ("bcsstk01.rsa", 6e-4),
        ("west0067.mtx", 5.6e-3),
        ("arc130.rua", 6.5e-2),
        ("494_bus.mtx", 1.1e-5),
    ],
)
def test_real_matrices_have_sharp_bounds_nearly_up_to_breakdown(matrices, name, limit):
    A = luqr.read_matrix(matrices / name)
    for F in (luqr.LU(A, pivot=True), luqr.QR(A), *([luqr.Cholesky(A)] if (A == A.T).all() else [])):
        b = F.relative(5e-6)
        for factor in b.exponents:
            assert b.best(factor).value < (1.25 * luqr.worst_case(b, factor).value if len(A) <= 130 else np.inf)
        assert (0.8 * limit if factor == "R" else 0) < b.limit(factor) <= luqr.breakdown(b).size


@pytest.mark.parametrize("n", [61, 201])
def test_large_orders_skip_only_bounds_that_cannot_win(n):
    for name in ("LU relative", "LU normwise", "QR componentwise", "Cholesky relative"):
        bounds = models.model(name, families.matrix("dominant" if n > 200 else "random", n))
        for size in (1e-16, 0.5 * bounds(1.0).limit("U" if name.startswith("LU") else "R")):
            b = bounds(size)
            for factor in b.exponents:
                assert b.best(factor).value <= 1.0002 * min(x.value for x in b.rigorous(factor))
                assert n < 200 or luqr.worst_case(b, factor, steps=1, starts=1).value <= b.best(factor).value
                assert b.limit(factor) == max(x.limit for x in b.rigorous(factor))


def test_sharper_bounds_on_tables_2_and_4():
    for A, C in [*map(tables.table_2_matrices, (5, 10, 15, 20, 25)), *map(tables.table_4_matrices, (20, 25))]:
        qr = luqr.QR(A)
        b = qr.componentwise(C, 1e-4 * qr.componentwise(C, 0)["4.23"].limit)
        assert 4 * b.dR < b["4.26"].value and 1 <= b.dR / luqr.worst_case(b, "R").value < 1.2


def test_the_cheap_form_of_result_C_is_named_and_larger(monkeypatch):
    A, C = tables.table_4_matrices(20)
    sharp = luqr.QR(A).componentwise(C, 1e-14)["C"]
    assert "O(mn³) form" in sharp.remarks
    monkeypatch.setattr("luqr.arithmetic.kinds.proved.Proved.spare_work", 0)
    b = luqr.QR(A).componentwise(C, 1e-14)
    assert "O(mn²) form" in b["C"].remarks and sharp.value < b["C"].value < b["4.24"].value


def test_distances_to_no_factorization():
    lu = luqr.LU([[2.0, 1, 5], [1, 2, 7], [1, 1, 1]])
    assert luqr.breakdown(lu.normwise(0)).size == pytest.approx(1)
    assert luqr.breakdown(lu.componentwise(0)).size == pytest.approx(1 / 3)
    with pytest.raises(luqr.ZeroPivotError):
        true_change(lu, [[-0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 0]])


@pytest.mark.parametrize("name", [*WITHIN, "LU normwise", "QR normwise", "Cholesky normwise"])
def test_a_breakdown_is_admissible_and_real(name):
    for seed in range(8):
        bounds = models.model(name, families.matrix("graded", 5, seed, m=5 + seed % 2 * ("QR" in name)), seed)
        found = luqr.breakdown(b := bounds(1.0))
        assert max(x.limit for x in b if x.kind == "rigorous") <= found.size
        if found.vector is not None:
            dA, x, A = found.perturbation / (found.size * (1 + 1e-9)), found.vector, b.factorization.A
            assert (abs(dA) <= b.perturbations.W).all() if name in WITHIN else np.linalg.norm(dA) <= 1
            image = (A + found.perturbation)[: len(x) if "LU" in name else None, : len(x)] @ x
            assert abs(x.conj() @ image if "Cholesky" in name else image).max() <= 1e-9 * abs(A).max() * max(
                abs(x) @ abs(x), abs(x).max()
            )
            assert luqr.worst_case(bounds(1.01 * found.size), list(b.exponents)[-1]).value == np.inf
