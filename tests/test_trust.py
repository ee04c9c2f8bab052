"""What double precision loses is warned about, and certified values are never below the exact formula."""

import warnings

import numpy as np
import oracle
import pytest

import luqr
from luqr.lab import models
from luqr.paper import families, tables

TINY = 1e-120


def with_pivot(pivot, seed):
    """A 4 × 4 matrix whose first, second or third pivot is about that small."""
    A, k = families.matrix("random", 4, seed), seed % 3
    if seed % 2:
        A[k, k] = A[k, :k] @ np.linalg.solve(A[:k, :k], A[:k, k]) + pivot
        return A
    A[k, k] = pivot
    return (np.tril(A, -1) + np.eye(4)) @ np.triu(A)


def check(call, formulas, *names):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        default = call(False)
    certified = call(True)
    assert [w.category for w in caught] == [luqr.AccuracyWarning] * bool(default.warning)
    for name in names:
        exact = formulas[name]
        assert exact <= certified[name].value <= 1.001 * exact and certified[name].remarks == ()
        assert "inaccurate" in default[name].remarks if caught else exact <= default[name].value <= 1.001 * exact
    return bool(caught)


@pytest.mark.parametrize("exponent", range(4, 19))
def test_small_pivots(exponent):
    for seed in range(6):
        A = with_pivot(10.0**-exponent, seed)
        try:
            lu = luqr.LU(A)
        except luqr.ZeroPivotError:
            with pytest.raises(ZeroDivisionError):
                oracle.lu(oracle.exact(A))
            continue
        formulas = oracle.lu_formulas(A, TINY)
        for model, *names in ((lu.normwise, "3.19", "3.22"), (lu.componentwise, "3.37", "3.39")):
            warned = check(lambda certified, model=model: model(TINY, certified=certified), formulas, *names)
            assert not (warned and exponent <= 4)


@pytest.mark.parametrize("exponent", [0, 6, 10, 13, 14])
def test_ill_conditioned_qr(exponent):
    A, C = families.matrix("singular_values", 4, m=6, kappa=10.0**exponent), families.weights(6)
    qr, formulas = luqr.QR(A), oracle.qr_formulas(A, C, TINY)
    warned = check(lambda certified: qr.normwise(TINY, certified=certified), formulas, "4.11")
    check(lambda certified: qr.componentwise(C, TINY, certified=certified), formulas, "4.24")
    assert warned == (exponent > 10)


def test_a_pivot_that_only_rounding_removes():
    lu = luqr.LU(A := [[1e-18, 1, 1], [1, 1, 2], [1, 2, 1]])
    assert check(lambda certified: lu.normwise(TINY, certified=certified), oracle.lu_formulas(A, TINY), "3.19", "3.22")


def test_ordinary_matrices_do_not_warn():
    ordinary = [families.matrix(name, 8, seed) for name, seed in families.draws("all", 10)]
    ordinary += [tables.table_1_matrix(d1, d2) for d1 in (0.2, 1, 2) for d2 in (0.2, 1, 2)]
    ordinary += [families.kahan(25), tables.table_4_matrices(55)[0], families.matrix("random", 300)]
    assert [F.warning for A in ordinary for F in (luqr.LU(A), luqr.QR(A))] == [None] * 2 * len(ordinary)


@pytest.mark.parametrize("name", models.MODELS)
def test_certified_agrees_with_the_default_at_order_12(name):
    bounds = models.model(name, families.matrix("graded", 12))
    size = min(bound.limit for bound in bounds(0)) / 2
    for x, y in zip(bounds(size), bounds(size, certified=True), strict=True):
        assert y.value == pytest.approx(x.value, rel=1e-4) and not y.probabilistic


@pytest.mark.parametrize("name", [*models.THEOREMS.values(), "Cholesky normwise"])
def test_certified_above_the_sharp_range_is_coarser_but_valid(name):
    bounds = models.model(name, families.matrix("random", 20))
    default, certified = bounds(1e-20), bounds(1e-20, certified=True)
    for y in certified:
        assert 0.9999 * default[y.name].value <= y.value < 20 * default[y.name].value and not y.probabilistic
