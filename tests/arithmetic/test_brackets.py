"""The brackets of 2-norms hold the dense norm."""

import numpy as np
import pytest
import scipy.sparse
from operator_cases import operator
from scipy.sparse.linalg import aslinearoperator

import luqr
from luqr.operators.base import MatrixOperator, full_mask
from luqr.paper import families

NAMES = ("Y_L", "Y_U", "G_R", "H_R")


def assert_contains(bracket, M, rtol=1e-6):
    norm = np.linalg.norm(M, 2)
    assert bracket.lower <= norm <= bracket.upper
    assert bracket.closed and bracket.upper <= bracket.lower * (1 + rtol + 1e-11)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_brackets_contain_the_dense_norm(family):
    for seed, n in enumerate([2, 5, 13, 14, 16]):
        A = families.matrix(family, min(n, 6) if family in ("hilbert", "vandermonde") else n, seed, theta=1.0)
        for name in NAMES:
            op = operator(name, A * 10.0 ** (170 * (seed % 3 - 1)))
            for each in (op, abs(op)):
                assert_contains(luqr.norm2(each), each.toarray())


def wrapped(M):
    return MatrixOperator(
        M.__matmul__, M.T.__matmul__, full_mask(M.shape[1], 1), full_mask(len(M), 1), nonnegative=M.min() >= 0
    )


@pytest.mark.parametrize("kind", ["zero", "reducible", "zero rows", "graded", "clustered", "rank one", "huge", "tiny"])
def test_brackets_on_awkward_operators(kind):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        M = rng.standard_normal((100, 120))
        M = {
            "zero": 0 * M,
            "reducible": M * np.kron(np.diag([1, 1.001, 1e-30, 0]), np.ones((25, 30))),
            "zero rows": M * (rng.random(M.shape) < 0.01),
            "graded": M * 10 ** rng.uniform(-80, 80, (100, 1)) * 10 ** rng.uniform(-80, 80, 120),
            "clustered": np.eye(100, 120) + 1e-5 * M,
            "rank one": np.outer(M[:, 0], M[0]),
            "huge": M * 1e170,
            "tiny": M * 1e-170,
        }[kind]
        for each in (M, abs(M)):
            assert_contains(luqr.norm2(wrapped(each)), each)


def test_an_open_bracket_is_valid_and_says_so():
    M = np.eye(150) + 0.01 * families.matrix("random", 150)
    for each in (M, abs(M)):
        bracket = luqr.norm2(wrapped(each), max_steps=2)
        assert bracket.lower < np.linalg.norm(each, 2) < bracket.upper
        assert not bracket.closed and "not closed" in bracket.method


def test_a_probabilistic_end_is_labelled():
    lu = luqr.LU(families.matrix("random", 30))
    assert "probabilistic" in luqr.norm2(lu.Y_L).method and "probabilistic" not in luqr.norm2(abs(lu.Y_L)).method
    assert "probabilistic" in lu.normwise(1e-14).to_frame().remarks["3.19"]


def test_norm2_of_other_things():
    M = families.matrix("random", 200)
    for thing in (M, scipy.sparse.csr_array(M), aslinearoperator(M)):
        assert_contains(luqr.norm2(thing, 1e-4), M, 1e-4)
    assert_contains(luqr.norm2([[3, 4]]), np.array([[3, 4]]))
