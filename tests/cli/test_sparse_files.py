"""Sparse matrices from files, and on the command line."""

import json
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import luqr
from luqr.lab.structures import mesh


@pytest.mark.parametrize("suffix", ["mtx", "mat", "npz", "txt"])
def test_a_huge_file_is_read_by_its_entries(tmp_path, suffix):
    n, path = 10**6, tmp_path / f"A.{suffix}"
    A = sp.coo_array(([0.5, 2.0, 3.0, 4.0, 5.0], ([0, 5, 0, 7, n - 1], [0, 0, 5, 7, n - 1])))
    entries = "".join(f"{i + 1} {j + 1} {x}\n" for i, j, x in zip(*A.coords, A.data, strict=True))
    write = {"mtx": scipy.io.mmwrite, "npz": sp.save_npz, "mat": lambda path, A: scipy.io.savemat(path, {"A": A})}
    write.get(suffix, lambda path, A: path.write_text(entries))(path, A)
    found = luqr.read_matrix(path, sparse=True, entries=suffix == "txt" or None)
    assert found.shape == (n, n) and (found != A).nnz == 0
    with pytest.raises(luqr.TooLargeError, match="sparse=True"):
        luqr.read_matrix(path, entries=suffix == "txt" or None)


def test_the_command_line(run, saved, tmp_path, monkeypatch):
    scipy.io.mmwrite(tmp_path / "A.mtx", mesh(12) / 3, precision=4)
    np.savetxt(tmp_path / "y.txt", np.ones(144))
    for size in ["--digits", 8], ["--as-printed"], ["--within", "1e-6"]:
        status, out, _ = run("bounds", tmp_path / "A.mtx", "--sparse", "--rhs", tmp_path / "y.txt", "--json", *size)
        found = json.loads(out)
        assert status == 0 and found["singular"] == "not singular" and max(found["solution"]["rad"]) < 5
        assert "not offered" in found["factorizations"]["QR"]["reason"]
    assert "Sparse QR is not offered" in run("bounds", tmp_path / "A.mtx", "--sparse", "--only", "qr")[2]
    assert "--absolute is not offered" in run("bounds", tmp_path / "A.mtx", "--sparse", "--absolute", 1)[2]

    monkeypatch.setattr("luqr.support.memory.available_bytes", lambda: 2**30)
    scipy.io.mmwrite(tmp_path / "large.mtx", mesh(60, wind=1))
    out = run("bounds", tmp_path / "large.mtx", "--brief")[1]
    assert "too large to be made dense" in out and "sparse LU" in out and "Proved not singular" in out
    tracemalloc.start()
    status, _, err = run(
        "bounds", saved("%%MatrixMarket matrix coordinate real general\n9000 9000 1\n1 1 1\n", "A.mtx")
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 2 and "row 2 is zero" in err and peak < 1e7


def test_the_digits_of_a_file_are_covered(saved):
    text = "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 0.1\n1 2 0.3\n2 1 0.3\n2 2 0.9\n"
    A = luqr.read_matrix(saved(text, "A.mtx"), sparse=True, exact=True)  # singular, but not in doubles
    try:
        assert luqr.answer(A, sparse=True, relative=1e-30).singular != "not singular"
    except luqr.NoFactorizationError as error:
        assert "not proved" in str(error)
