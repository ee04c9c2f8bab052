"""What collections ship, and files large enough for the fast readers."""

import bz2
import gzip
import io
import itertools
import lzma
import tarfile
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from luqr import FileFormatError, TooLargeError, read_matrix
from luqr.io import bulk, limits, read_file

A = np.array([[3.0, 1], [2, 7]])


def market(matrix, **options):
    scipy.io.mmwrite(out := io.BytesIO(), matrix, **options)
    return out.getvalue()


def tar(files):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            (info := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda x: tar({"a": x}), lambda x: zipped({"a": x})]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files(saved, tmp_path, monkeypatch, pack):
    assert (read_matrix(saved(pack(market(A)))) == A).all() and len(list(tmp_path.iterdir())) == 1
    with pytest.raises(FileFormatError):
        read_matrix(saved(pack(market(A))[:-30]))
    monkeypatch.setattr(limits, "MAX_EXPANDED_BYTES", 2**20)
    with pytest.raises(TooLargeError):
        read_matrix(saved(pack(b"0 " * 2**20)))


@pytest.mark.parametrize("pack", [tar, zipped])
def test_the_member_of_an_archive(saved, pack):
    path = saved(pack({"beam/beam_b.mtx": market(A[:, :1]), "beam/beam.mtx": market(A), "beam/README": b"1"}))
    assert (read_matrix(path) == A).all() and read_matrix(path, "beam_b").shape == (2, 1)
    with pytest.raises(FileFormatError, match=r"'K\.csv', 'M\.csv'.*`name`"):
        read_matrix(saved(pack({"K.csv": b"1", "M.csv": b"2"})))


def test_matrix_market_as_scipy_writes_it(saved):
    assert b"unsigned-integer" in (text := market(A.astype(np.uint32))) and (read_matrix(saved(text)) == A).all()
    with pytest.raises(FileFormatError, match="too long"):
        read_matrix(saved("%%MatrixMarket matrix array real skew-symmetric\n2 2\n0\n3\n0\n"))


@pytest.mark.parametrize(
    ("form", "field"), [("(3(1P,E12.4))", "{:12.4E}"), ("(3(2X,F6.2))", "  {:6.2f}"), ("(1P,3D12.4)", "{:12.4E}")]
)
def test_fortran_formats(saved, form, field):
    counts = "".join(f"{k:14}" for k in (3, 1, 1, 1, 0))
    head = f"Beam\n{counts}\n{'RSA':14}{2:14}{2:14}{3:14}{0:14}\n{'(1X,3I2)':16}{'(2X,3I1)':16}{form:20}\n"
    text = head + "  1 3 4\n  122\n" + "".join(map(field.format, (3, -1.5, 7)))
    assert read_matrix(saved(text)).tolist() == [[3, -1.5], [-1.5, 7]]


B = np.random.default_rng(0).standard_normal((40, 40)).round(3)
SPARSE = scipy.sparse.coo_array(B + B.T)
LARGE = {
    "csv": pd.DataFrame(B).to_csv(header=False, index=False),
    "pandas": pd.DataFrame(B).to_csv(),
    "labels": "Title\n" + pd.DataFrame(B).rename(index="r{}".format, columns="c{}".format).to_csv(sep="\t"),
    "array": market(B).decode(),
    "symmetric": market(SPARSE, symmetry="symmetric").decode(),
    "hermitian": market(SPARSE + 1j * scipy.sparse.coo_array(B - B.T), symmetry="hermitian").decode(),
}


@pytest.mark.parametrize("form", LARGE)
def test_the_fast_readers_agree_with_the_careful_ones(saved, monkeypatch, form):
    def outcome(text, size):
        monkeypatch.setattr(bulk, "FROM_BYTES", size)
        try:
            found = read_file(saved(text))
        except FileFormatError as error:
            return str(error)
        return found.array.tolist(), found.columns

    monkeypatch.setattr(bulk, "FROM_BYTES", 0)
    assert read_file(saved(LARGE[form]), exact=None).rounded is not None  # only the fast readers give it
    lines = LARGE[form].splitlines()
    last, rest = lines[-1], lines[-1][lines[-1].find("\t" if form == "labels" else ",") + 1 :]
    for ending in ([last], [last, last], [], [last + "x"], [last + " 1"], ["#" + last], [last[:-1] + "e999"], [rest]):
        text = "\n".join(lines[:-1] + ending)
        assert outcome(text, 0) == outcome(text, 2**30), ending


def test_a_large_file_says_which_entries_it_rounded(saved, monkeypatch):
    monkeypatch.setattr(bulk, "FROM_BYTES", 0)
    for cells in (["0.1", "7", "0"], ["3.0000000000000000001", "9007199254740993", "1e-400"]):
        found = read_file(saved(",".join(cells)), exact=None)
        wrong = np.array([Decimal(cell) != x for cell, x in zip(cells, found.array[0], strict=True)])
        assert (found.rounded[0] == wrong).all()


def test_a_damaged_mat_file_never_ends_the_process(saved):
    scipy.io.savemat(out := io.BytesIO(), {"A": 1j * A, "P": {"B": scipy.sparse.csc_array(A), "name": "x"}})
    data, refused = out.getvalue(), 0
    for position, byte, name in itertools.product(range(128, len(data), 2), (0, 8, 14), ("A", "P.B")):
        try:
            read_matrix(saved(data[:position] + bytes([byte]) + data[position + 1 :]), name)
        except (FileFormatError, TooLargeError):
            refused += 1
    assert refused > 100 and (read_matrix(saved(data), "P.B") == A).all()
