"""The two rules of the reader: it drops no number unchecked, and it stops where two readings are likely."""

import csv
import io
import json
import re
import struct
import zipfile
from collections import Counter
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import luqr
from luqr import FileFormatError, read_matrix
from luqr.io import bulk, read_file
from luqr.lab import regression

BODY = "4.5,1.5,0.25\n2.5,5.5,1.75\n0.75,1.25,6.5\n"
LIST = "1 1 5.0\n1 2 -2.0\n2 1 -2.0\n2 2 6.0\n3 3 7.0\n"
WHOLE_LIST = LIST.replace(".0", "")
NODES = "1,1,1,1,4e6\n1,2,1,1,1e5\n1,2,1,2,3e6\n2,1,1,1,-2e6\n2,1,2,1,5e6\n2,2,2,2,6e6\n"

# Each text, and for each reading its options and its shape.
TWO_READINGS = [
    ("2019,2020,2021\n" + BODY, {"header": True}, (3, 3), {"header": False}, (4, 3)),
    ("2021,2019\n523,877\n102,45\n7,8\n", {"header": True}, (3, 2), {"header": False}, (4, 2)),
    ("land,2019,2020\nA,4.5,1\nB,2,3\nC,1,1\n", {"header": True}, (3, 2), {"header": False}, (4, 2)),
    ("1,2,3\n" + BODY, {"header": True}, (3, 3), {"header": False}, (4, 3)),
    ("400,450,500\n" + BODY, {"header": True}, (3, 3), {"header": False}, (4, 3)),
    ("0,1,2\n" + BODY * 2, {"header": True}, (6, 3), {"header": False}, (7, 3)),
    ("0,1\n3,8\n6,5\n2,2\n", {"header": True}, (3, 2), {"header": False}, (4, 2)),
    ("2 2\n1 5\n3 4\n", {"header": True}, (2, 2), {"header": False}, (3, 2)),
    ("0,1,2\n1,4.5,1.5\n2,2.5,5.5\n", {"header": True, "index": True}, (2, 2), {"header": False}, (3, 3)),
    ("0,1.5,2.5\n1,3.5,0.5\n2,4.5,1.5\n3,9.5,2.5", {"index": True}, (4, 2), {"index": False}, (4, 3)),
    ("2019 1.5\n2020 3.5\n2022 4.5\n", {"index": True}, (3, 1), {"index": False}, (3, 2)),
    ("id,x\n101,1.5\n107,3.5\n108,4.5\n", {"index": True}, (3, 1), {"index": False}, (3, 2)),
    ("x\ty\n3\t1.5\t2\n7\t3.5\t1\n9\t4.5\t1\n", {"index": True}, (3, 2), {"index": False}, (3, 3)),
    ('"t","y"\n"1962.25",8.79\n"1962.5",8.8\n', {"index": True}, (2, 1), {"index": False}, (2, 2)),
    ("Sales by year\n2019 2020 2021\n" + BODY.replace(",", " "), {"header": True}, (3, 3), {"header": False}, (4, 3)),
    ("My stiffness matrix\n" + LIST, {"entries": True}, (3, 3), {"entries": False}, (5, 3)),
    (LIST, {"entries": True}, (3, 3), {"entries": False}, (5, 3)),
    (WHOLE_LIST, {"entries": True}, (3, 3), {"entries": False}, (5, 3)),
    ("row col value\n" + LIST, {"entries": True}, (3, 3), {"entries": False}, (5, 3)),
    ("0 0 3 0\n1 0 1 2\n1 1 7 0\n2 1 1 1\n2 2 9 0\n", {"entries": True}, (3, 3), {"entries": False}, (5, 4)),
    ("x;y\n1.200;3.100\n950;2.200\n", {"decimal": ","}, (2, 2), {"decimal": "."}, (2, 2)),
    ("1.200\t3.100\n950\t2.200\n", {"decimal": ","}, (2, 2), {"decimal": "."}, (2, 2)),
    ("1,200;3,100\n950;2,200\n", {"decimal": ","}, (2, 2), {"decimal": "."}, (2, 2)),
    ('a,b\n"12,000 ± 5","3,000 ± 5"\n', {"decimal": ","}, (1, 2), {"decimal": "."}, (1, 2)),
    ("1,5 ± 0,1\n0,3 ± 0,1\n2,5 ± 0,1\n", {"decimal": ","}, (3, 1), {"decimal": "."}, (3, 3)),
    ("y\n1,5\n0,3\n2,5\n", {"decimal": ","}, (3, 1), {"decimal": "."}, (3, 2)),
    ("[1, 2]\n[3, 4]\n[0, 4]\n", {"intervals": True}, (3, 1), {"intervals": False}, (3, 2)),
    ("k,a,b\nA,100.0,50.0\nB,200.0,70.0\nTotal,301.0,120.0\n", {"totals": True}, (2, 2), {"totals": False}, (3, 2)),
    ("k,a,b\nA,1,2\nB,2,2\nTotal,4,4\n", {"totals": True}, (2, 2), {"totals": False}, (3, 2)),
]


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(("text", "first", "first_shape", "second", "second_shape"), TWO_READINGS)
def test_the_message_names_the_option_for_each_reading(
    saved, monkeypatch, is_large, text, first, first_shape, second, second_shape
):
    monkeypatch.setattr(bulk, "FROM_BYTES", 0 if is_large else 2**20)
    with pytest.raises(FileFormatError, match="ambiguous") as caught:
        read_matrix(saved(text))
    for options, shape in ((first, first_shape), (second, second_shape)):
        assert all(f"{name}={value!r}".replace("'", '"') in str(caught.value) for name, value in options.items())
        assert read_matrix(saved(text), **options).shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",1.25,0.5\n1.25,120.75,-2.5\n0.5,-2.5,6.125\n", "labels, or an entry is missing"),
        (NODES, "Four columns of the file look like indices"),
        ("3 3 5\n" + LIST, "look like indices"),
        (LIST + "1 1 0.5\n", "look like indices"),
        ("a,b\n12,000,3,500\n1,000,9,250\n", "12 and 000 are ambiguous"),
        ("z = zeros(5,3);\nz = [\n" + LIST + "];\nM = spconvert(z);\n", "code that may change"),
        ("A = [1 2; 3 4];\nA(2,1) = 7;\n", "code that may change"),
        ("A = np.array([[1, 2], [3, 4]])\nA *= 2\n", "code that may change"),
        ("A = [1 2; 3 4]\nA = A'\n", "code that may change"),
        ("A = np.array([[1, 2], [3, 4]])\nnp.fill_diagonal(A, 0)\n", "code that may change"),
        ("A(1,1) = 5\n1 2 3 4\n3 4 5 6\n", "code that may change"),
        ("A = 1 2\n3 4\n5 7\n", "a title, or a row of the matrix"),
        ("1 2 # times 1000\n3 4\n", "seems to scale"),
        ("A = inv([1 2; 3 4])", "evaluates nothing"),
        ("np.diag([1, 2, 3])", "evaluates nothing"),
        ("# values in thousands\n1 2\n3 4\n", "seems to scale"),
        ("scale = 1e3\n1 2\n3 4\n", "seems to scale"),
        ("% multiply by 250\n1 2\n3 4\n", "seems to scale"),
        ("In millions: \\begin{pmatrix} 1 & 2 \\\\ 3 & 4 \\end{pmatrix}", "seems to scale"),
        ('k,x\n"a,1\nb,2\nc",3\nd,4\n', "quote in row 2 runs over numbers"),
        ("1 3..5\n2 4\n", "Row 1, column 2"),
        ("4..2 1..2\n1..2 3..4\n", "no interval"),
        ("[1e2,2e2]e-3 [0,1]e-3\n", "no interval"),
    ],
)
def test_what_stops_the_reader(saved, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_matrix(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n4 5 6\n7 8 10\n",
        "1 2 3\n4 5 6\n7 8 10\n1 0 1\n",
        "1 2 3\n4 5 6\n7 8 10\n11 12 14\n2 2 5\n",
        "0 1 2\n3 4 5\n6 7 9\n9 10 12\n",
        "1 2 3\n4.5 5.5 6.5\n7.5 8.5 10.5\n",
        "2019 2020\n4.5 5.5\n",
        "1 1.5 2.5\n2 4.5 0.5\n3 8.5 1.5\n",
        "1 1\n1 2\n1 3\n1 4\n",
        "1 1 1\n2 4 8\n3 9 27\n4 16 64\n",
        "0 1\n1 0\n1 1\n0 1\n",
        "1 1 2.5\n1 2 3.1\n1 3 4.9\n1 4 5.2\n",
        "".join(f"{i} {j} {i * j + 7}\n" for i in (1, 2, 3) for j in (1, 2, 3)),
        "1.200 3.100\n2.100 5.000\n",
        "2 1.414\n1.414 3\n",
    ],
)
def test_plain_tables_need_no_option(saved, text):
    assert np.array_equal(read_matrix(saved(text)), np.loadtxt(io.StringIO(text)))


@pytest.mark.parametrize(
    ("text", "expected", "columns"),
    [
        (
            ",a,b,total\na,1,0.2,0.9\nb,0.2,1,0.9\ntotal,0.9,0.9,1\n",
            [[1, 0.2, 0.9], [0.2, 1, 0.9], [0.9, 0.9, 1]],
            "a b total",
        ),
        ("k,a,b\nA,1,5\nB,3,6\nC,8,9\nMedian,3,6\n", [[1, 5], [3, 6], [8, 9]], "a b"),
        ("k,a,b\nA,1,5\nB,3,6\nMedian,7,1\n", [[1, 5], [3, 6], [7, 1]], "a b"),
        ("k,a,b,Total\nA,1.3,2.3,3.5\nB,4.1,6,10.1\nTotal,5.3,8.3,13.6\n", [[1.3, 2.3], [4.1, 6]], "a b"),
        ("k,a,b\nTotal,40,110\nA,10,50\nB,30,60\n", [[10, 50], [30, 60]], "a b"),
        ("k,a\nA,1\nB,2\nSubtotal,3\nC,4\nD,5\nSubtotal,9\nTotal,12\n", [[1], [2], [4], [5]], "a"),
        ("id,a,b\n1,1.5,2\n2,2.5,7\nTotal,4\n", [[1.5, 2], [2.5, 7]], "a b"),
        ("year,a,b,sum\n2019,1,2,3\n2020,4,6,10\n", [[2019, 1, 2], [2020, 4, 6]], "year a b"),
        (
            "dose,block,y\n1,1,2.5\n1,2,3.5\n2,1,4.5\n2,2,1.5\n",
            [[1, 1, 2.5], [1, 2, 3.5], [2, 1, 4.5], [2, 2, 1.5]],
            "dose block y",
        ),
        ('"rownames","y"\n"1962.25",8.79\n"1962.5",8.8\n', [[8.79], [8.8]], "y"),
        (",g,v,w\n0,a,1.5,1\n1,b,2.5,5\n", [[1.5, 1], [2.5, 5]], "v w"),
        ("g,x,y,All\na,1.5,2.5,2.0\nb,3.5,4.5,4.0\nAll,2.5,3.5,3.0\n", [[1.5, 2.5], [3.5, 4.5]], "x y"),
        ("Scale 1,Scale 2\n1,2\n", [[1, 2]], "Scale 1 Scale 2"),
        ("Cholesky factor of 2x2 matrix\n1 2\n0 3\n", [[1, 2], [0, 3]], ""),
        ("rownames,y\n1962.25,8.79\n1962.5,8.8\n", [[8.79], [8.8]], "y"),
        ('"","2019","2020"\n"1",4.5,1\n"2",3,2\n', [[4.5, 1], [3, 2]], "2019 2020"),
        (",2019,2020\n0,4.5,1\n1,3,2\n", [[4.5, 1], [3, 2]], "2019 2020"),
        ("x\ty\n1\t4.5\t1\n2\t3\t2\n", [[4.5, 1], [3, 2]], "x y"),
        ("m,s,v\nkg,m,m/s\n1,2,3\n", [[1, 2, 3]], "m s v"),
        ("Beam, second try\n\nF,y\nkN,m\n1,2\n", [[1, 2]], "F y"),
        ('a,"x\n(m)",y\nkg,m,s\n1,2,3\n', [[1, 2, 3]], "a x (m) y"),
        ('5" pipe,y\n1,2\n', [[1, 2]], '5" pipe y'),
        ("treated,x\nTRUE,1.5\nFALSE,2.5\n", [[1, 1.5], [0, 2.5]], "treated x"),
        ("1.200.000;950\n3.100;2\n", [[1200000, 950], [3100, 2]], ""),
        ("import numpy as np\nn = 2\nA = np.array([[1, 2], [3, 4]])\nprint(A)\n", [[1, 2], [3, 4]], ""),
    ],
)
def test_what_is_checked_is_read(saved, text, expected, columns):
    found = read_file(saved(text))
    assert found.array.tolist() == expected and " ".join(found.columns) == columns


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("[1,2]e-3 [0,1]e-3\n", {}, [(1.5e-3, 5e-4), (5e-4, 5e-4)]),
        ("(1.5 ± 0.5)e-3 (2 +/- 1)E2\n", {}, [(1.5e-3, 5e-4), (200, 100)]),
        ("[1.00 +/- 0.01] [+/- 2e-3]\n", {}, [(1, 0.01), (0, 2e-3)]),
        ('a\n"[1, 2]"\n', {"intervals": True}, [(1.5, 0.5)]),
        ("2..4 -1.5..1\n", {}, [(3, 1), (-0.25, 1.25)]),
        ("1,5 ± 0,1  2,5 ± 0,25\n", {}, [(1.5, 0.1), (2.5, 0.25)]),
        ("[1, 2];2,5..3\n", {"decimal": ",", "intervals": True}, [(1.5, 0.5), (2.75, 0.25)]),
        ('"12,000 ± 1,500","3,000.5 ± 5"\n', {}, [(12000, 1500), (3000.5, 5)]),
    ],
)
def test_an_interval_is_spelled_like_a_number(saved, text, options, expected):
    (row,) = read_matrix(saved(text), exact=True, **options)
    assert [(float(x.mid), float(x.radius)) for x in row] == expected


def solution_of(run, *arguments):
    status, out, err = run("bounds", *arguments, "--json")
    assert status == 0, err
    found = json.loads(out)
    return dict(zip(found["names"], np.round(found["solution"]["mid"], 6).tolist(), strict=True))


def test_a_column_that_is_named_stays(run, saved):
    path = saved("k,a,b,total\nA,1,2,3\nB,4,1,5\nC,2,7,9\nTotal,7,10,17\n")
    assert read_matrix(path).shape == (3, 2) and read_matrix(path, totals=False).shape == (4, 3)
    assert solution_of(run, path, "--rhs", "total") == solution_of(run, path, "--rhs", 3) == {"a": 1, "b": 1}
    for rhs in ("total", 2):
        found = luqr.answer(read_file(path, exact=True), rhs=rhs)
        assert found.shape == (3, 2) and "column 'total'" not in found.words()
    assert regression.read(str(path), ["total"]).names == ("a", "b", "total")
    turned = saved("k,p,q,r\na,1,4,2\nb,2,1,7\ntotal,3,5,9\n", "turned")
    assert solution_of(run, turned, "--transpose", "--rhs", "total") == {"a": 1, "b": 1}
    assert solution_of(run, saved("id,x\n1,2\n2,4\n3,6\n"), "--rhs", "id") == {"x": 0.5}


def test_a_shared_name_chooses_nothing(run, saved):
    path = saved("a,a,y\n1,2,3\n4,1,5\n2,7,8\n")
    assert "several columns" in run("bounds", path, "--rhs", "a")[2]
    with pytest.raises(luqr.InputError, match="not one column"):
        luqr.answer(read_file(path), rhs="a")


def test_a_doubt_about_another_file_has_a_remedy(run, saved):
    status, _, err = run("bounds", saved("4 1\n1 3\n2 2\n"), "--rhs", saved("1 2.5\n2 3.5\n3 1.5\n", "y"))
    assert status == 2 and "give this one a row of names" in err


def workbook(path, rows, formats=None, edit=lambda name, xml: xml):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, form in zip(book.active[1], formats or (), strict=False):
        cell.number_format = form
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, edit(name, source.read(name)))
    return path


@pytest.mark.parametrize("was_computed", [False, True])
def test_a_zero_that_no_spreadsheet_has_computed(tmp_path, was_computed):
    def edit(name, xml):
        xml = re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml)
        return xml.replace(b'fullCalcOnLoad="1"', b"") if was_computed else xml

    path = workbook(tmp_path / "a.xlsx", [[4, 1], ["=A1-4", 5]], edit=edit)
    if was_computed:
        assert read_matrix(path).tolist() == [[4, 1], [0, 5]]
    else:
        with pytest.raises(FileFormatError, match="Row 2, column 1 is '=A1-4', a formula with no computed value"):
            read_matrix(path)


def test_a_cell_has_the_places_of_its_format(tmp_path):
    cells = [
        (4, "0.00", 0.005),
        (4.12678, "#,##0.0;[Red]-0.000", 0.05),
        (0.25, "0.0%", 0.0005),
        (12000, "0.00E+00", 50),
        (12000, "##0.0E+0", 50),
        (1234567, '#,##0, "k"', 500),
        (1.5, "[$€-407]\\ 0.000", 0.0005),
        (1.25, "General", 0.005),
    ]
    values, formats, errors = zip(*cells, strict=True)
    A = read_matrix(workbook(tmp_path / "a.xlsx", [values], formats), exact=True)
    assert A.tolist() == [[Decimal(str(x)) for x in values]]
    assert luqr.answer(A.T, as_printed=True).system.uncertainty.W.ravel() == pytest.approx(errors)


def test_the_bare_ones_of_correlations(saved):
    def found(text):
        return luqr.answer(read_file(saved(text), exact=True), as_printed=True)

    answer = found("1,0.45,0.3\n0.45,1,0.55\n0.3,0.55,1\n")
    assert "positive definite" in answer.verdict and answer.system.uncertainty.W.diagonal() == pytest.approx(0.005)
    assert found("1,2.25\n2.25,1\n").system.uncertainty.W[0, 0] == 0.5
    assert found("1.0,0.25\n0.25,1.0\n").system.uncertainty.W[0, 0] == pytest.approx(0.05)


def test_the_columns_that_leave_no_bound_are_named(run, saved):
    def words(text, *more):
        return run("bounds", saved(text), "--as-printed", "--rhs", "y", "--intercept", "--brief", *more)[1]

    table = "treated,x,y\n0,1.25,2.15\n1,2.45,4.35\n0,3.85,5.05\n1,4.15,6.75\n0,5.65,7.25\n"
    assert "whole numbers in 'treated' count as ± 0.5. If they are exact, name them in --exact-columns" in words(table)
    assert "no bound" not in words(table, "--exact-columns", "treated")
    assert "whole numbers in 'treated'" in repr(regression.read(str(saved(table))).system("y", True, [], None))
    assert "entries in 'x' print fewer decimals" in words("x,y\n1,2.15\n1.25,4.35\n1,5.05\n1.125,6.75\n")
    assert "because" not in words(
        "k,x,z,y\n0,1.25,1.25,2.1\n1,2.45,2.45,4.3\n0,3.85,3.86,5.0\n1,4.15,4.15,6.7\n0,5.65,5.65,7.2\n"
    )


@pytest.mark.parametrize("in_struct", [False, True])
def test_complex_parts_that_are_stored_as_integers(saved, in_struct):
    real, imaginary = np.array([[2**24 + 1, 3], [5, 2**30 + 1], [2**24 + 3, 1], [1, 2**29 + 1]]).T
    Z = (real + 1j * imaginary).reshape(2, 2, order="F")
    scipy.io.savemat(file := io.BytesIO(), {"Z": {"Z": Z} if in_struct else Z})
    data = file.getvalue()
    for part in (real, imaginary):  # as MATLAB stores whole numbers
        data = data.replace(struct.pack("<II4d", 9, 32, *part), struct.pack("<II4i", 5, 16, *part))
    for size in re.finditer(rb"\x0e\0\0\0(.{4})", data, re.S):
        data = data[: size.start(1)] + struct.pack("<I", struct.unpack("<I", size[1])[0] - 32) + data[size.end(1) :]
    assert len(data) == len(file.getvalue()) - 32 and np.array_equal(read_matrix(saved(data, "a.mat")), Z)


def test_single_precision_from_hb_write(tmp_path):
    A = np.random.default_rng(0).standard_normal((6, 6)).astype(np.float32)
    scipy.io.hb_write(tmp_path / "a.hb", scipy.sparse.csc_array(A))
    np.testing.assert_allclose(read_matrix(tmp_path / "a.hb"), A, rtol=1e-7)


WORDS = ["x", "y", "mass", "total", "Mean", "SD", "max", "sum", "m", "kg", "price (€)", "a, b", "x\n(m)", "Größe"]
UNITS = ["kg", "m", "m/s", "N", "°C", "s"]


def drawn_names(rng, count, kinds):
    kind = rng.choice(kinds)
    start = {"years": int(rng.integers(1950, 2030)), "from 0": 0, "from 1": 1}.get(kind)
    if start is not None:
        return [str(start + k) for k in range(count)]
    return [] if kind == "none" else list(rng.choice(WORDS, count, replace=False))


def drawn_table(rng):
    """The text of a table, its numbers, and the names of its columns. None of its numbers is a whole one."""
    m, n = map(int, rng.integers(3, 8, 2))
    names = drawn_names(rng, n, ["words", "words", "words", "years", "from 0", "from 1", "none"])
    labels = drawn_names(rng, m, ["words", "years", "from 0", "from 1", "none", "none"])
    has_words = bool(names) and not names[0].isdigit()
    corner = str(rng.choice(["", "", "id"] if has_words else [""]))
    cells_in_file = m + bool(names), n + bool(labels)
    if cells_in_file[0] == cells_in_file[1] and not has_words and bool(names) != bool(labels):
        return drawn_table(rng)  # a square of numbers is read as it stands
    separator, mark = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")][rng.integers(6)]
    decimals, is_grouped, has_radii = int(rng.integers(1, 5)), rng.random() < 0.3, rng.random() < 0.2
    whole = rng.integers(-(10 ** rng.integers(1, 6)), 10**4, (m, n)) * 10 + rng.integers(1, 10, (m, n))
    A = np.frompyfunc(lambda k: Decimal(k).scaleb(-decimals), 1, 1)(whole)

    def written(x):
        text = f"{x:,f}" if is_grouped else f"{x:f}"
        text += f" ± {Decimal(5).scaleb(-decimals):f}" if has_radii else ""
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    shown, more_names, more_labels = A, [], []
    if has_words and rng.random() < 0.3:
        shown, more_names = np.column_stack([shown, shown.sum(axis=1)]), ["Total"]
    if labels and not labels[0].isdigit() and rng.random() < 0.3:
        shown, more_labels = np.vstack([shown, shown.sum(axis=0)]), ["Total"]
    rows = [list(map(written, row)) for row in shown]
    rows = [[label, *row] for label, row in zip(labels + more_labels, rows, strict=True)] if labels else rows
    header = [[corner] * bool(labels) + names + more_names] if names else []
    if has_words and rng.random() < 0.3:
        header.append([""] * bool(labels) + list(rng.choice(UNITS, shown.shape[1])))
    title = [["Results of the second run"], []] if rng.random() < 0.3 else []
    csv.writer(file := io.StringIO(), delimiter=separator).writerows(title + header + rows)
    return file.getvalue(), A, tuple(" ".join(name.split()) for name in names)


def assert_read_or_stopped(saved, seed, count):
    rng, outcomes = np.random.default_rng(seed), Counter()
    for _ in range(count):
        text, A, names = drawn_table(rng)
        try:
            found = read_file(saved(text), exact=True)
        except FileFormatError:
            outcomes["stopped", bool(names) and not names[0].isdigit()] += 1
            continue
        numbers = [[getattr(x, "mid", x) for x in row] for row in found.array]
        assert numbers == A.tolist() and found.columns == names, text
        outcomes["read"] += 1
    print(outcomes)
    assert outcomes["read"] > 0.6 * count and outcomes["stopped", True] < 0.07 * count


def test_a_random_table_is_read_as_written_or_stops(saved):
    assert_read_or_stopped(saved, 0, 600)


@pytest.mark.slow
def test_many_random_tables(saved):
    assert_read_or_stopped(saved, 1, 50_000)


@pytest.mark.parametrize("seed", range(20))
def test_pandas_with_its_own_labels(saved, seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-9, 10, rng.integers(2, 7, 2)) / rng.choice([1, 4])
    A = A.astype(int) if seed % 2 and not (A % 1).any() else A
    for columns in (None, [f"x{j}" for j in range(A.shape[1])], range(2019, 2019 + A.shape[1])):
        frame = pd.DataFrame(A, columns=columns)
        for text in (frame.to_csv(), frame.to_csv(sep=";", decimal=","), frame.to_string()):
            assert read_matrix(saved(text)).tolist() == A.tolist(), text
