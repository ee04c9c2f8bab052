import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import luqr
from luqr.arithmetic.dense import upper_inverse
from luqr.arithmetic.sweep import Sweep
from luqr.operators import kronecker, notation
from luqr.operators.base import MatrixOperator, full_mask
from luqr.paper import families

NAMES = ("Y_L", "Y_U", "G_R", "H_R")


def operator(name, A):
    return getattr(luqr.LU(A) if name[0] == "Y" else luqr.QR(A), name)


def literal(name, A):
    factors = ((lu := luqr.LU(A)).L, lu.U) if name[0] == "Y" else (luqr.QR(A).R,)
    return getattr(kronecker, name)(*factors)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("family", ["random", "graded", "kahan"])
@pytest.mark.parametrize("n", [1, 2, 7, 17, 27])
def test_matrix_free_equals_kronecker(name, family, n):
    A = 37 * families.matrix(family, n, seed=n, theta=1.0)
    op, M = operator(name, A), literal(name, A)
    x, y = np.random.default_rng(0).standard_normal(M.shape[1]), np.random.default_rng(1).standard_normal(len(M))
    for free, dense in ((op, M), (abs(op), abs(M)), (abs(op.T).T, abs(M))):
        assert free.shape == dense.shape
        assert np.linalg.norm(free.toarray() - dense) <= 1e-11 * np.linalg.norm(dense)
        assert np.linalg.norm(free @ x - dense @ x) <= 1e-10 * np.linalg.norm(dense)
        assert np.linalg.norm(free.T @ y - dense.T @ y) <= 1e-10 * np.linalg.norm(dense)


def all_operators(n):
    A = families.matrix("dominant", n)
    for name in NAMES:
        yield from (op := operator(name, A), abs(op))
    tall, gram = families.matrix("random", n, m=n + 4), A.T @ A
    others = [
        luqr.QR(tall),
        luqr.QR(A),
        luqr.SR(tall),
        luqr.BlockLU(A, 3),
        luqr.SignedCholesky(A + A.T),
        luqr.SkewCholesky(A - A.T),
    ]
    for F in [*others, luqr.CholeskyDowndate(luqr.Cholesky(gram).R, A[:2] / 2)]:
        yield from (F.scaled_factors.derivative(factor) for factor in F.degrees)


@pytest.mark.parametrize("n", [4, 70, 270])
def test_dot(n):
    rng = np.random.default_rng(n)
    for op in all_operators(n):
        x, y = rng.standard_normal(op.shape[1]), rng.standard_normal(op.shape[0])
        assert abs(y @ (op @ x) - (op.T @ y) @ x) <= 1e-11 * np.linalg.norm(op @ x) * np.linalg.norm(y)


def test_tiles_give_the_formulas():
    lu, qr, X = luqr.LU(A := families.matrix("dominant", 301)), luqr.QR(A), families.weights(301)
    L_inv, U_inv, R_inv = map(np.linalg.inv, (lu.L, lu.U, qr.R))
    K = L_inv @ X @ U_inv
    for op, expected in [
        (lu.Y_L, notation.slvec(lu.L @ notation.slt(K))),
        (lu.Y_U, notation.uvec(notation.ut(K) @ lu.U)),
        (qr.G_R, notation.uvec(notation.up(X @ R_inv + R_inv.T @ X.T) @ qr.R)),
        (qr.H_R, notation.uvec(notation.up(R_inv.T @ X @ R_inv) @ qr.R)),
    ]:
        assert np.linalg.norm(op @ notation.vec(X) - expected) <= 1e-13 * np.linalg.norm(expected)


@pytest.mark.parametrize("n", [1, 2, 7, 15, 16, 33, 64, 65, 129, 257])
@pytest.mark.parametrize("theta", [0, 0.5, 1])
@pytest.mark.parametrize("band", [3, 1000])
def test_each_fast_sweep_equals_the_plain_one(n, theta, band):
    T, W = np.tril(luqr.QR(families.matrix("random", n)).R, band), families.weights(n)
    sweep, Y = Sweep(T, upper_inverse(T), theta), np.triu(W, int(theta == 1))
    np.testing.assert_allclose(sweep.forward(W), sweep.plain_forward(W), rtol=1e-11)
    norms = np.zeros((n, n))
    for i, K in sweep.blocks():
        K[i, 0] *= theta != 0
        norms[i, i:] = np.linalg.norm(K, axis=0)
    np.testing.assert_allclose(sweep.block_norms().values, norms, rtol=1e-11, atol=1e-140)
    np.testing.assert_allclose(sweep.backward(Y), sweep.plain_backward(Y), rtol=1e-11)


@pytest.mark.parametrize("n", [7, 17])
def test_row_norms_and_cheap_bounds(n):
    A = families.matrix("graded", n, m=n + 2, d1=0.9, d2=1.1)
    f, g = luqr.LU(A[:n]).scaled_factors, luqr.QR(A).scaled_factors
    for op in (f.Y_U, f.Y_L_mirror, g.H_R, g.G_R):
        M = op.toarray()
        np.testing.assert_allclose(
            notation.pack(op.row_norms().values, op.image), np.linalg.norm(M, axis=1), rtol=1e-10
        )
        if op is not g.G_R:
            assert 1 <= np.linalg.norm(op.envelope(), 2) / np.linalg.norm(M, 2) < 4
    W, M = abs(A), kronecker.G_R(g.R) @ np.kron(np.eye(n), g.Q.T)
    np.testing.assert_allclose(notation.uvec(g.abs_G_Qt(W)), abs(M) @ notation.vec(W), rtol=1e-10)


def test_right_inverses():
    A = np.arange(9.0).reshape(3, 3)
    assert (notation.vec_inverse(notation.vec(A)) == A).all()
    assert (notation.uvec_inverse(notation.uvec(A)) + notation.slvec_inverse(notation.slvec(A)) == A).all()
    with pytest.raises(ValueError, match="triangle"):
        notation.uvec_inverse([1, 2])


def test_kronecker_form_refuses_a_large_order():
    with pytest.raises(luqr.TooLargeError, match="GB.*matrix-free"):
        kronecker.G_R(np.eye(500))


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


@pytest.mark.parametrize("fault", ["damaged", "full"])
def test_the_sweep_compiles_without_its_cache(tmp_path, fault):
    code = "import luqr, numpy; print(luqr.LU(numpy.eye(20) + 1).relative(1e-8).dU)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    if fault == "damaged":
        subprocess.run([sys.executable, "-c", code], env=environment, check=True, capture_output=True)
        assert [path.write_bytes(b"") for path in tmp_path.rglob("*.nb[ic]")]
    else:
        pytest.importorskip("resource")
        code = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100)); {code}"
    found = float(subprocess.check_output([sys.executable, "-B", "-c", code], env=environment))
    assert found == pytest.approx(luqr.LU(np.eye(20) + 1).relative(1e-8).dU, abs=0)
