"""No real refactorization exceeds a rigorous bound, and the search shows that the bounds are not idle."""

import numpy as np
import oracle
import pytest

import luqr
from luqr.analysis import distance
from luqr.analysis.truth import true_change
from luqr.arithmetic.dense import measure
from luqr.lab import models, tightness, trials
from luqr.operators import kronecker, notation
from luqr.paper import families, tables
from luqr.theorems import theorem_3_1

ORACLES = {"LU": oracle.lu, "QR": oracle.qr, "Cholesky": oracle.cholesky}


@pytest.mark.parametrize("name", models.MODELS)
def test_seeded_cases(name):
    assert 0.9 < trials.summary([name], 100, seed=10_000)[0]["largest"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", models.MODELS)
def test_thousands_of_seeded_cases(name):
    (row,) = trials.summary([name], 5500 if "QR" in name else 5000)  # their conditions differ most
    print(row)
    assert row["largest"] <= 1 and row["each in at least"] >= 2000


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
    for limit in {bound.limit for bound in bounds(0) if bound.kind == "rigorous"}:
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
    for name in [name for name in models.MODELS if name.endswith("normwise")]:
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


def test_the_entrywise_inequality_holds_with_kronecker_matrices():
    lu = luqr.LU(tables.table_1_matrix(1, 1))
    b = lu.componentwise(0.99 * lu.componentwise(0)["A.L"].limit)
    E_L, E_U = b.entrywise["L"], b.entrywise["U"]
    w = notation.vec(b.size * abs(lu.L) @ abs(lu.U) + E_L @ E_U)
    assert (abs(kronecker.Y_L(lu.L, lu.U)) @ w <= notation.slvec(E_L)).all()
    assert (abs(kronecker.Y_U(lu.L, lu.U)) @ w <= notation.uvec(E_U)).all()
    assert (np.diagonal(E_U) < abs(np.diagonal(lu.U)))[:-1].all()


def test_sharper_bounds_on_tables_2_and_4():
    for A, C in [*map(tables.table_2_matrices, (5, 10, 15, 20, 25)), *map(tables.table_4_matrices, (20, 25))]:
        qr = luqr.QR(A)
        b = qr.componentwise(C, 1e-4 * qr.componentwise(C, 0)["4.23"].limit)
        assert 4 * b.dR < b["4.26"].value and 1 <= b.dR / luqr.worst_case(b, "R").value < 1.2


def test_the_cheap_form_of_result_C_is_named_and_larger(monkeypatch):
    A, C = tables.table_4_matrices(20)
    sharp = luqr.QR(A).componentwise(C, 1e-14)["C"]
    assert "O(mn³) form" in sharp.remarks
    monkeypatch.setattr("luqr.arithmetic.doubles.Doubles.spare_work", 0)
    b = luqr.QR(A).componentwise(C, 1e-14)
    assert "O(mn²) form" in b["C"].remarks and sharp.value < b["C"].value < b["4.24"].value


def test_distances_to_no_factorization():
    lu = luqr.LU([[2.0, 1, 5], [1, 2, 7], [1, 1, 1]])
    assert distance.to_no_lu(lu) == pytest.approx(1)
    assert distance.to_no_lu_componentwise(lu) == pytest.approx(1 / 3)
    with pytest.raises(luqr.ZeroPivotError):
        true_change(lu, [[-0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 0]])
