"""What makes large orders cheap changes no result: tiles, pieces and LAPACK's elimination."""

import itertools

import numpy as np
import pytest

import luqr
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.kernels import blas, tiles
from luqr.arithmetic.kernels.blas import in_pieces, largest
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
    with pytest.raises(luqr.ZeroPivotError, match="Pivot 150"):
        eliminate(A)
