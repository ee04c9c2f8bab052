"""What makes large orders cheap changes no result: tiles, pieces, LAPACK's elimination, and unfinished norms."""

import itertools
from collections import Counter

import numpy as np
import pytest

import luqr
from luqr.analysis.truth import true_change
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.brackets import lanczos, norm2
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.kernels import blas, tiles
from luqr.arithmetic.kernels.pieces import in_pieces, largest
from luqr.factorizations import accuracy, held
from luqr.lab import models
from luqr.paper import families


def lone_entries(X):
    rng = np.random.default_rng(X.size)
    return X * (rng.random(X.shape) < 6 / X.size)


PATTERNS = [np.copy, np.triu, np.tril, lambda X: np.tril(np.triu(X, -3), 70), lone_entries, np.zeros_like]
LAYOUTS = [np.ascontiguousarray, np.asfortranarray, lambda X: np.repeat(X, 2, axis=1)[:, ::2]]


def integers(rng, m, n, kind=1.0):
    """Their products are exact in any order."""
    return rng.integers(-9, 10, (m, n)) + rng.integers(-9, 10, (m, n)) * kind


@pytest.mark.parametrize("shape", [(199, 199, 199), (200, 200, 200), (257, 256, 257), (201, 3100, 230)])
def test_products_of_every_pattern(shape):
    (m, k, n), rng = shape, np.random.default_rng(0)
    for left, right in itertools.product(PATTERNS, repeat=2):
        X = LAYOUTS[rng.integers(3)](left(integers(rng, m, k, rng.choice([1, 1, 1j]).item())))
        Y = LAYOUTS[rng.integers(3)](right(integers(rng, k, n)))
        X = X if X.imag.any() else X.real
        assert np.array_equal(blas.matmul(X, Y), truth := X @ Y)
        assert np.array_equal(np.triu(blas.upper_of_product(X, Y)), np.triu(truth))


def test_products_without_the_address_of_gemm(monkeypatch):
    monkeypatch.setattr(tiles, "_gemm", lambda name: None)
    test_products_of_every_pattern((200, 200, 200))


def test_a_triangular_product_takes_a_fraction_of_the_work(monkeypatch):
    work = []
    monkeypatch.setattr(
        tiles,
        "_add_products",
        lambda _, X, Y, blocks: work.extend(X[i, k].size * Y[k, j].shape[1] for i, k, j in blocks),
    )
    blas.matmul(T := np.triu(np.ones((1000, 1000))), T)
    assert 1 / 6 < sum(work) / 1000**3 < 0.23


@pytest.mark.parametrize("bad", [np.nan, np.inf, 5e-324])
def test_one_odd_entry_in_a_tile_of_zeros_is_seen(bad):
    X = np.zeros((210, 210))
    X[77, 209] = bad
    np.testing.assert_equal(blas.matmul(X, np.ones(X.shape))[77], bad)


def test_shapes_that_do_not_fit_never_reach_gemm():
    with pytest.raises(ValueError, match="no product"):
        blas.matmul(np.ones((200, 250)), np.ones((249, 200)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("n", [127, 128, 129, 181, 182, 300])
def test_pieces_and_strips_give_the_whole(layout, n):
    X = layout(integers(np.random.default_rng(n), n, n, 1j))
    X[-1, -1] = 20
    found = in_pieces(lambda X, row, column: X * row + column.real, X, X[0], X[:, :1])
    np.testing.assert_equal(found, X * X[0] + X[:, :1].real)
    assert largest(X) == 20 and Upper(layout(abs(X))).least == 1
    assert np.array_equal(blas.cut(layout(X.copy()), 1), np.triu(X, 1))
    assert np.array_equal(blas.plus_adjoint(layout(X.copy())), X + X.conj().T)


@pytest.mark.parametrize("size", [4, 100, 101, 40_000])
@pytest.mark.parametrize("least", [5e-324, 1e-300, 3.0, np.inf])
def test_the_least_positive_entry_passes_over_zeros_and_nan(size, least):
    X = np.zeros(size)
    X[:2] = np.nan, -0.0
    assert np.isnan(Upper(X).least)
    X[-2:] = 2 * least, least
    assert Upper(X).least == least


@pytest.mark.parametrize("n", [199, 200, 401])
def test_elimination_keeps_the_order_of_the_rows(n):
    A = families.matrix("dominant", n)
    B = A.copy()
    B[-1, 0] = 3 * B[0, 0]
    for X in (A, B):
        L, U = eliminate(X)
        np.testing.assert_allclose(L @ U, X, atol=1e-13 * abs(X).max())
    A[150] = 0
    with pytest.raises(luqr.ZeroPivotError, match="Pivot 151"):
        eliminate(A)


@pytest.fixture
def lanczos_steps(monkeypatch):
    """For each run of Lanczos, its steps; and whether it was finished."""
    runs, whole = [], lanczos.lanczos

    def counted(*args):
        runs.append(run := Counter())
        steps = whole(*args)
        while True:
            try:
                yield next(steps)
            except StopIteration as end:
                run["finished"] = 1
                return end.value
            run["steps"] += 1

    monkeypatch.setattr(norm2, "lanczos", counted)
    return runs


@pytest.mark.parametrize("name", ["LU relative", "LU normwise", "QR relative", "QR normwise", "QR componentwise"])
def test_only_the_leading_norm_of_the_winner_is_closed(lanczos_steps, name):
    b = models.model(name, families.matrix("random", 210))(1e-20)
    assert b.best("L" if "LU" in name else "R").value < np.inf
    assert sum(run["finished"] for run in lanczos_steps) <= 1
    assert all(run["finished"] or run["steps"] < 10 for run in lanczos_steps)


@pytest.mark.parametrize("name", ["LU relative", "QR relative", "QR componentwise", "Cholesky relative"])
def test_an_unfinished_norm_leaves_no_trace(name):
    A = families.matrix("graded", 64, d1=0.9, d2=1.1)
    fresh, used = (models.model(name, A)(1e-17) for _ in range(2))
    for factor in used.exponents:
        used.best(factor), used.limit(factor)
    assert [x.value for x in used] == [x.value for x in fresh]


def test_an_interrupted_norm_starts_again(monkeypatch):
    A, calls = families.matrix("random", 70), itertools.count()
    b, gap = luqr.LU(A, pivot=True).normwise(1e-12), lanczos._gap

    def interrupted(*args):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return gap(*args)

    monkeypatch.setattr(lanczos, "_gap", interrupted)
    with pytest.raises(KeyboardInterrupt):
        b.best("L")
    assert b.dL == luqr.LU(A, pivot=True).normwise(1e-12).dL


def test_the_enclosures_of_a_band_are_bands():
    A = np.triu(np.tril(families.matrix("dominant", 120), 2), -1)
    for F, name, band in [
        (luqr.LU(A), "L", 1),
        (luqr.LU(A), "U", 2),
        (luqr.QR(A), "R", 3),
        (luqr.Cholesky(A + A.T), "R", 2),
    ]:
        assert np.ptp([abs(F.enclosure(name)).values.nonzero()], axis=1).max() == band


def test_no_norm_is_closed_once_the_elimination_has_failed(lanczos_steps):
    assert luqr.LU(families.matrix("random", 210)).relative(1e-3).dL == np.inf
    assert lanczos_steps and not any(run["finished"] for run in lanczos_steps)


@pytest.mark.parametrize("n", [199, 200])
@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR, luqr.Cholesky])
def test_a_refactorization_in_arb_stays_within_the_bounds(kind, n):
    A = np.triu(np.tril(families.matrix("random", n), 3), -2) + 4 * np.eye(n)
    F = kind(A.T @ A if kind is luqr.Cholesky else A)
    b = F.relative(0.5 * F.relative(1e-9).limit(last := list(F.degrees)[-1]))
    change = true_change(F, luqr.worst_case(b, last, steps=1, starts=1).perturbation, exact=True).of
    assert all((abs(change[name]) <= E).all() for name, E in b.entrywise.items())
    assert 0.1 < np.linalg.norm(change[last]) / b.best(last).value <= 1


@pytest.mark.parametrize("factorize", [luqr.LU, luqr.QR, lambda A: luqr.Cholesky(A.T @ A)])
def test_what_is_taken_as_surely_narrow_is_narrow(monkeypatch, factorize):
    """The quick estimate, against the one that applies each operator."""
    skipped = 0
    for seed in range(24):
        n, decades = (2, 4, 9, 14)[seed % 4], seed / 4
        F = factorize(families.matrix("singular_values", n, seed, kappa=10**decades))
        f = F._in_midrad
        if accuracy.width(f) == accuracy._SURELY_NARROW:
            skipped += 1
            with monkeypatch.context() as patch:
                patch.setattr(accuracy, "_SURELY_NARROW", 0)
                assert accuracy.width(f) <= held._NARROW
    assert skipped >= 10


@pytest.mark.parametrize("family", ["random", "dominant"])
@pytest.mark.parametrize("eps", [1e-12, 1e-5, 1e-3])
def test_the_bounds_of_theorem_3_2_are_above_the_floor_at_which_they_are_dropped(family, eps):
    for n in (2, 3, 6):
        b = luqr.LU(families.matrix(family, n)).componentwise(eps)
        assert b.dL == min(bound.value for bound in b.rigorous("L"))
        assert b.dU == min(bound.value for bound in b.rigorous("U"))
        if b["3.43"].applies:
            assert b["3.41"].value <= b["3.37"].value <= b["3.38"].value
            assert b["3.42"].value <= b["3.39"].value <= b["3.40"].value
