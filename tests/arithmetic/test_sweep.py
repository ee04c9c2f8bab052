"""Each fast sweep gives what the plain one does."""

import os
import subprocess
import sys

import numpy as np
import pytest

import luqr
from luqr.arithmetic.dense import upper_inverse
from luqr.arithmetic.sweep import Sweep
from luqr.paper import families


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
