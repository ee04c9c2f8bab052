"""Complex numbers in text and in files."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import luqr

Z = np.array([[4 + 0.5j, -1j], [2, 1500 - 0.25j]])


HERMITIAN = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 4 0\n2 1 2 1\n"


BOEING = (
    "title\n3 1 1 1\nCUA 2 2 4 0\n(3I2) (4I2) (8F7.2)\n 1 3 5\n 1 2 1 2\n4.00 0.50 2.00 0.00 0.00 -1.00 1500.00 -0.25\n"
)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "4+0.5i,-i\n2,1500-0.25i",
        "(4+0.5j) (-0-1j)\n(2+0j) (1.5e+03-2.5e-01j)",
        "Z =\n 4.0000 + 0.5000i 0.0000 - 1.0000i\n 2.0000 + 0.0000i 1500 - 0.25i",
        "4+0.5i;-1i\n2;1500-0.25i",
        "[4+0.5im -1im; 2 1500 - 0.25im]",
        str(Z),
        repr(Z),
        BOEING,
    ],
    ids=range(8),
)
def test_complex_text(saved, text, exact):
    assert (luqr.read_matrix(saved(text), exact=exact).astype(complex) == Z).all()


def test_complex_files(tmp_path, saved):
    np.save(tmp_path / "a.npy", Z)
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.csr_array(Z))
    scipy.io.savemat(tmp_path / "a.mat", {"Z": Z})
    scipy.io.mmwrite(tmp_path / "a.mtx", Z)
    assert all((luqr.read_matrix(tmp_path / f"a.{kind}") == Z).all() for kind in ("npy", "npz", "mat", "mtx"))
    assert luqr.read_matrix(saved(HERMITIAN)).tolist() == [[4, 2 - 1j], [2 + 1j, 0]]


def test_the_command_line(run, saved):
    found = json.loads(
        run("bounds", saved("2.0 1.0+1.0i\n1.0-1.0i 3.0"), "--as-printed", "--rhs", saved("2\n1-1i", "y"), "--json")[1]
    )
    assert "every Hermitian one is positive definite" in found["verdict"]
    assert found["solution"]["mid"] == pytest.approx([1, 0]) and found["solution"]["imag"] == pytest.approx([0, 0])
    assert "rank is exactly 1" in run("bounds", saved("1 1i\n1i -1"))[2]
