"""Factors that someone else computed."""

import json

import numpy as np
import oracle
import pytest
import scipy.linalg

import luqr
from luqr.cli import main
from luqr.lab import rounding
from luqr.paper import families

A = families.matrix("random", 12, 1).astype(np.float32)
GRAM = A.T @ A + np.eye(12, dtype=np.float32)


class Tensor:
    def __init__(self, X):
        self.X = X

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.X, dtype)


def assert_sharp(v, given, truth):
    assert v.correct and v.precision == "single" and 0 < v.residual < 1e-6
    for name, X in given.items():
        error = abs(oracle.exact(X) - truth[name]).astype(float)
        assert (error <= v.error[name] + 1e-90).all() and np.linalg.norm(v.error[name]) <= 1.01 * np.linalg.norm(error)
        assert v.digits[name] == int(-np.log10(np.linalg.norm(error) / np.linalg.norm(X)))


def test_lu_in_each_convention():
    (P, L, U), p, (lu, piv) = scipy.linalg.lu(A), scipy.linalg.lu(A, p_indices=True)[0], scipy.linalg.lu_factor(A)
    truth = oracle.lu(oracle.exact(P.T @ A))
    for options in ({"P": P}, {"P": p}, {"perm": np.argsort(p)}, {"L": P @ L}, {"L": Tensor(L), "P": Tensor(P)}):
        assert_sharp(luqr.verify(A, **{"L": L, "U": U} | options), {"L": L, "U": U}, truth)
    for swaps in (piv, piv + 1):
        assert_sharp(luqr.verify(A, lu=lu, piv=swaps), {"U": np.triu(lu)}, truth)
    v = luqr.verify(A, L=L, U=U, P=P.T)
    assert not v.correct and "other convention" in repr(v)


def test_qr_and_cholesky_with_any_signs():
    tall = A[:, :7]
    for options in ({"mode": "economic"}, {"mode": "full"}, {"mode": "economic", "pivoting": True}):
        Q, R, *perm = scipy.linalg.qr(tall, **options)
        truth, signs = (
            oracle.qr(oracle.exact(tall[:, perm[0]] if perm else tall)),
            np.sign(np.diagonal(R)).astype(float),
        )
        truth = {"Q": truth["Q"] * signs, "R": truth["R"] * signs[:, None]}
        assert_sharp(luqr.verify(tall, Q=Q, R=R, P=perm[0] if perm else None), {"Q": Q[:, :7], "R": R[:7]}, truth)
    R, truth = scipy.linalg.cholesky(GRAM), oracle.cholesky(oracle.exact(np.triu(GRAM) + np.triu(GRAM, 1).T))["R"]
    assert_sharp(luqr.verify(GRAM, R=-R), {"R": -R}, {"R": -truth})
    assert_sharp(luqr.verify(GRAM, L=R.T), {"L": R.T}, {"L": truth.T})


def test_dust_is_tolerated_and_wrong_factors_are_wrong():
    Q, R = scipy.linalg.qr(A)
    dusty = luqr.verify(A, Q=Q, R=R + np.tril(np.full_like(R, 1e-7), -1))
    assert dusty.correct and dusty.error["R"][5, 0] == pytest.approx(1e-7)
    for wrong in ({"Q": Q.T, "R": R}, {"Q": Q * 2, "R": R / 2}, {"Q": np.eye(12, dtype="f4"), "R": A}):
        assert not (v := luqr.verify(A, **wrong)).correct and "wrong" in repr(v) and min(v.digits.values()) == 0
    assert "would fit single" in repr(luqr.verify(A, Q=Q.astype(float), R=R.astype(float)))
    assert luqr.verify([[1, 2], [2, 1]], R=np.eye(2)).error["R"].min() == np.inf


def test_half_precision():
    B = families.matrix("dominant", 6).astype(np.float16)
    L, U = (X.astype(np.float16) for X in rounding.eliminate(B))
    v = luqr.verify(B, L=L, U=U)
    assert (v.correct, v.precision, v.digits["U"]) == (True, "half", 3)


@pytest.mark.parametrize("given", [{}, {"U": A}, {"L": A, "R": A}, {"L": A, "U": A[:3]}, {"R": A, "perm": range(12)}])
def test_what_is_no_factorization(given):
    with pytest.raises(luqr.InputError):
        luqr.verify(A, **given)


def test_from_factors_takes_its_eps_from_the_type():
    P, L, U = scipy.linalg.lu(A)
    lu = luqr.LU.from_factors(L, U, P=P)
    assert lu.componentwise().dU > np.linalg.norm(luqr.verify(A, L=L, U=U, P=P).error["U"]) > 1e-7
    assert list(luqr.LU.from_factors(lu.L, lu.U, perm=lu.perm).perm) == list(lu.perm)
    Q, R, perm = scipy.linalg.qr(A, pivoting=True)
    qr = luqr.QR.from_factors(Q, R, perm=perm)
    assert qr.componentwise().size == 144 * 2.0**-24 and abs(qr.A - A[:, qr.perm]).max() < 1e-5


def test_the_command(tmp_path, capsys):
    P, L, U = scipy.linalg.lu(A)
    np.savez(path := tmp_path / "all.npz", A=A, P=P, L=L, U=U)
    np.savetxt(order := tmp_path / "order.txt", P.argmax(axis=0) + 1)
    command = ["verify", str(path), "--name", "A", "--L", f"{path}:L", "--U", f"{path}:U"]
    assert main([*command, "--P", f"{path}:P", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["factors"]["U"]["digits"] == luqr.verify(A, L=L, U=U, P=P).digits["U"]
    assert main([*command, "--perm", str(order)]) == 0 and main(command) == 1
