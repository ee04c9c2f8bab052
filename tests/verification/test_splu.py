"""The factors that `splu` computed."""

import json

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import luqr
from luqr.lab.structures import mesh


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_verify_takes_the_result_of_splu(dtype):
    A = sp.csc_array(mesh(14, wind=5), dtype=dtype)
    lu = splu(A)
    v = luqr.verify(A, lu=lu)
    assert (
        v and v.precision == ("double" if dtype is np.float64 else "single") and v.residual < 1e3 * np.finfo(dtype).eps
    )
    rows, columns = np.argsort(lu.perm_r), np.argsort(lu.perm_c)
    dense = luqr.verify(A, L=lu.L, U=lu.U, perm=rows, perm_columns=columns)
    assert dense.residual <= v.residual and json.loads(v.to_json())["verdict"] == "right" and "rigorous" in repr(v)
    exact = luqr.LU(A[rows][:, columns])
    for name, given in (("L", lu.L), ("U", lu.U)):
        truth = exact.enclosure(name)
        assert (abs(given.toarray() - truth.mid) <= v.error[name].toarray() + truth.rad).all()
        assert v.digits[name] >= (9 if dtype is np.float64 else 5)
    other = A.copy()
    other.data[100] *= 1.001
    wrong = luqr.verify(other, lu=lu)
    assert wrong.verdict == "wrong" and "of the product is off" in repr(wrong) and wrong.residual > 1e-6


def test_verify_finds_growth_and_takes_complex_factors():
    A = sp.csc_array([[1e-14, 1.1], [0.7, 1.3]])
    assert luqr.verify(A, lu=splu(A, "NATURAL", diag_pivot_thresh=0)).verdict == "unstable"
    assert luqr.verify(A * (1 + 2j), lu=splu(A * (1 + 2j)))
