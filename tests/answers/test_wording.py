"""The words in which regressions, correlation matrices and interval systems are answered."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from exact_arithmetic import exactly

import luqr
from luqr.answers import shown

LINE = "x,y\n1.0,3.1\n2.1,5.0\n2.9,7.1\n4.2,9.2\n5.0,11.1\n"


HOUSES = pd.DataFrame(
    {"area": [5.1, 7.2, 9.0, 12.4, 6.6], "price": [11.0, 15.5, 19.1, 26.2, 14.0], "rooms": [2, 3, 3, 5, 2]}
)


def test_columns_have_names():
    found = luqr.answer(HOUSES, rhs="price", within=0.05, exact_columns=["rooms"], intercept=True)
    A = np.column_stack([np.ones(5), HOUSES.area, HOUSES.rooms])
    expected = luqr.QR(A).within([0, 0.05, 0]).solve(HOUSES.price.to_numpy(), 0.05)
    assert found.labels == ("intercept", "area", "rooms") and "rooms = " in found.words()
    assert np.array_equal([found.solution.mid, found.solution.rad], [expected.mid, expected.rad])
    by_labels = pd.Series({"rooms": 0, "price": 0.05, "area": 0.05})
    for within in by_labels, [0.05, 0.05, 0]:
        assert np.array_equal(luqr.answer(HOUSES, rhs=1, within=within, intercept=True).solution.rad, expected.rad)
    assert luqr.answer(HOUSES, rhs=["price", "rooms"], digits=3).solution.mid.shape == (1, 2)
    with pytest.raises(luqr.InputError, match="'cost'.*'area', 'price', 'rooms'"):
        luqr.answer(HOUSES, rhs="cost")


def test_an_intercept_is_exact_under_relative_errors_too():
    found = luqr.answer(HOUSES[["area", "price"]], rhs="price", relative=1e-3, intercept=True)
    A, y = np.column_stack([np.ones(5), HOUSES.area]), HOUSES.price.to_numpy()
    np.testing.assert_allclose(found.solution.rad, luqr.QR(A).within(A * [0, 1e-3]).solve(y, 1e-3 * y).rad, rtol=1e-9)
    hopeless = luqr.answer([[1, 1], [1, 1.001]], relative=0.1, exact_columns=[0], only="QR").words()
    assert 1e-4 < float(re.search(r"Up to ε = (\S+) ", hopeless)[1]) < 1e-3


def solution_of(run, *args):
    return json.loads(run("bounds", *args, "--json")[1])["solution"]


def test_a_fit_through_the_origin_says_so(run, saved):
    assert "passes through the origin. If it need not, give --intercept" in run("bounds", saved(LINE), "--rhs", "y")[1]
    assert "intercept=True" in luqr.answer(HOUSES, rhs="price").words()
    assert "origin" not in run("bounds", saved(LINE), "--rhs", "y", "--intercept")[1]
    found = solution_of(run, saved(LINE), "--rhs", "y", "--as-printed", "--intercept")
    np.testing.assert_allclose(found["mid"], [1.048, 1.991], atol=5e-4)


def test_exact_columns_leave_y_uncertain_unless_it_is_named(run, saved):
    path, y = saved(LINE), saved("3.1\n5.0\n7.1\n9.2\n11.1\n", "y.txt")
    for rhs, file in (("y", path), (y, saved("1.0\n2.1\n2.9\n4.2\n5.0\n", "x.txt"))):
        assert solution_of(run, file, "--rhs", rhs, "--within", 0.05, "--exact-columns", 1)["rad"][0] > 0.01
    assert solution_of(run, path, "--rhs", "y", "--within", 0.05, "--exact-columns", "x,y")["rad"][0] < 1e-14


def test_two_right_hand_sides_in_the_file(run, saved):
    found = solution_of(run, saved("4 1 5 1\n1 3 4 3\n"), "--rhs", "3,4")
    np.testing.assert_allclose(found["mid"], [[1, 0], [1, 1]], atol=1e-14)


def test_the_diagonal_of_a_correlation_matrix(run, saved):
    path = saved("1 0.35 -0.12\n0.35 1 0.60\n-0.12 0.60 1\n")
    assert "--exact-diagonal" in run("bounds", path, "--as-printed")[1]
    out = run("bounds", path, "--as-printed", "--exact-diagonal")[1]
    assert "positive definite" in out and "--exact-diagonal" not in out


def test_a_file_states_its_own_uncertainty(run, saved):
    box, y = saved("[2, 4]  [-2, 1]\n[-1, 2]  [2, 4]\n"), saved("[-2, 2]\n[-2, 2]\n", "y.txt")
    assert all(4 < rad < 5.7 for rad in solution_of(run, box, "--rhs", y)["rad"])  # Barth and Nuding's hull is ±4
    assert "own uncertainty" in run("bounds", box, "--digits", 3)[2]
    with pytest.raises(luqr.InputError, match="holds intervals"):
        luqr.LU(luqr.read_matrix(box, exact=True))
    found = solution_of(run, saved("a,b\n2 ± 0.5,4.0 +/- 1\n", "pm.csv"), "--rhs", "b")
    np.testing.assert_allclose(np.add(found["mid"], np.multiply([-1, 1], found["rad"])), [3 / 2.5, 5 / 1.5])


def test_the_words_come_alone_unless_the_tables_are_asked_for(run, saved):
    path, found = saved("4 1\n2 3\n"), luqr.answer([[4, 1], [2, 3]], digits=4)
    assert repr(found) == found.words() and "S-norm" in found.words_and_tables()
    assert "<table" not in found._repr_html_() and "<table" in found.tables()._repr_html_()
    for options, has_tables in ((), False), (("--tables",), True):
        out = run("bounds", path, "--digits", "4", *options)[1]
        assert ("S-norm" in out, "ellipsoid" in out, len(out.splitlines()) > 30) == (has_tables,) * 3
        assert re.search(r"4\.00 +1\.00\n +0 +2\.50\n", out) and "det = 10.00" in out


@pytest.mark.parametrize("seed", range(12))
def test_a_printed_entry_is_right_to_a_unit_and_so_is_the_determinant(seed):
    rng = np.random.default_rng(seed)
    n, eps = int(rng.integers(1, 5)), 10 ** rng.uniform(-14, -4)
    A = rng.standard_normal((n, n)) * 10 ** rng.uniform(-8, 8)
    found = luqr.answer(A, relative=eps, only="LU", pivot=True)
    (b,) = found.results.values()
    worst = luqr.worst_case(b, "U")
    moved = (exactly(b.factorization.A) + exactly(worst.perturbation)).det() * round(
        np.linalg.det(np.eye(n)[b.factorization.perm])
    )
    mid, rad = re.search(r"^det = (\S+) ± (\S+),", found.words(), re.M).groups()
    assert abs(Fraction(int(moved.p), int(moved.q)) - Fraction(mid)) <= Fraction(rad)
    truth = np.ldexp(worst.change.factors.doubles("U"), b.exponents["U"])
    cells = [row.split() for row in shown.factor_rows(b, "U")]
    for text, x in zip(np.ravel(cells), truth.ravel(), strict=True):
        assert text == "?" or abs(Decimal(text) - Decimal(x)) <= Decimal(10) ** Decimal(text).as_tuple().exponent * (
            text != "0"
        )


@pytest.mark.parametrize(
    ("text", "options", "arguments", "in_shell", "in_python"),
    [
        ("1 2 3\n4 5 7\n", "", {}, "--rhs 3", "rhs=2"),
        ("1 2 3 4\n4 5 7 8\n", "", {}, "--transpose", "A.T"),
        ("1 2\n2 1\n", "--only cholesky", {"only": "Cholesky"}, "LU", "SignedCholesky"),
        ("0 1\n1 0\n", "--only cholesky", {"only": "Cholesky"}, "LU", "LU"),
        ("1 2\n2 1\n", "--only cholesky --sparse", {"only": "Cholesky", "sparse": True}, "Use LU", "SparseLU"),
        ("2 1\n1.001 2\n", "--only cholesky", {"only": "Cholesky"}, "--symmetrize", "symmetrize=True"),
        ("2 1\n1 2\n", "--radii 1", {"radii": 1}, "--parts", "`parts`"),
        (
            "2 1\n1 2\n",
            "--absolute 1 --exact-diagonal",
            {"absolute": 1, "exact_diagonal": True},
            "--within",
            "`within`",
        ),
    ],
)
def test_a_message_names_the_remedy_of_its_reader(run, saved, text, options, arguments, in_shell, in_python):
    status, _, err = run("bounds", saved(text), *options.split())
    assert status == 2 and in_shell in err and not re.search(r"Signed|Sparse[LC]|\w=|`|A\.T", err)
    with pytest.raises(luqr.InputError, match=re.escape(in_python)) as caught:
        luqr.answer(luqr.read_matrix(saved(text)), **arguments)
    assert "--" not in str(caught.value)
