"""Solutions, determinants, rank, pivots and digits: from Python and from the command line."""

import itertools
import json
import tracemalloc
from fractions import Fraction

import numpy as np
import oracle
import pytest
import scipy.linalg

import luqr
from luqr.analysis.digits import entry_digits, summary
from luqr.operators import kronecker, notation
from luqr.paper import families


def solved(A, y):
    return oracle.inverse(A.T @ A) @ (A.T @ y)


def search(count):
    """The largest share of its radius by which a solution or a determinant moves, and how many had one."""
    largest, bounded = 0, 0
    for seed in range(count):
        rng, kind = np.random.default_rng([seed, 7]), seed % 4
        n = int(rng.integers(1, 5))
        A = families.matrix("graded", n, seed, m=n + 2 * (kind == 2), d1=4 ** rng.normal(), d2=4 ** rng.normal())
        A = (A.T @ A if kind == 3 else A) * 10 ** rng.uniform(-30, 30)
        F = luqr.Cholesky(A) if kind == 3 else (luqr.QR if kind else luqr.LU)(A, pivot=True)
        A, model = F.ordering.undo(F.A), F.normwise if seed % 3 == 0 else F.relative
        b = model(
            float(rng.choice([0.99, 0.5, 1e-6]))
            * min(luqr.breakdown(model(0)).size, abs(A).max() if seed % 3 == 0 else 1)
        )
        y, w = rng.standard_normal(len(A)), rng.random(len(A)) * rng.choice([0, 1e-3])
        x, inverse = b.solve(y, w), np.linalg.pinv(A)
        bounded += np.isfinite(x.rad).all()
        for i, sign in itertools.product(range(n), (1, -1)):
            gradient = np.outer(y - A @ x.mid, (inverse @ inverse.T)[i]) - np.outer(inverse[i], x.mid)
            for direction in (gradient, inverse.T):
                moved = oracle.exact(A) + oracle.exact(
                    F.ordering.undo(b.perturbations.extreme(F.ordering.apply(sign * direction)))
                )
                if np.isfinite(x.rad).all():
                    true = solved(moved, oracle.exact(y) + sign * w * np.sign(inverse[i]))
                    largest = max(largest, *(abs(true - x.mid) / x.rad))
                if kind != 2 and b.full_rank:
                    true = oracle.mp.log(abs(oracle.mp.det(oracle.mp.matrix(moved.tolist()))))
                    largest = max(largest, abs(true - b.logdet.mid) / b.logdet.rad)
    return largest, bounded


@pytest.mark.parametrize("count", [120, pytest.param(4000, marks=pytest.mark.slow)])
def test_no_solution_or_determinant_leaves_its_interval(count):
    largest, bounded = search(count)
    assert 0.999 < largest <= 1 and bounded > count / 2


def test_filip(matrices):
    data = luqr.read_matrix(matrices / "filip.csv", exact=True)
    y, A = data[:, 0], np.array([[Fraction(x) ** k for k in range(11)] for x in data[:, 1]])
    x = luqr.QR(A).relative(5e-13).solve(y)
    certified = luqr.read_matrix(matrices / "filip_certified.csv", index=True)[:, 0]
    assert (abs(certified - x.mid) <= x.rad).all()
    A, y = (
        np.frompyfunc(lambda v: oracle.mp.mpf(Fraction(v).numerator) / Fraction(v).denominator, 1, 1)(X) for X in (A, y)
    )
    C, true = oracle.inverse(A.T @ A), solved(A, y)
    for i in range(11):
        signs = np.sign((np.outer(y - A @ true, C[i]) - np.outer(A @ C[i], true)).astype(float))
        worst = abs(solved(A + abs(A) * signs * 5e-13, y)[i] - x.mid[i])
        assert worst <= x.rad[i] <= 1.1 * worst


def test_a_long_regression_needs_no_square_of_its_rows():
    A = families.matrix("random", 8, m=30_000)
    tracemalloc.start()
    x = luqr.QR(A).within(1e-6).solve(A @ np.arange(8.0), 1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * A.nbytes and (abs(x.mid - np.arange(8)) <= x.rad).all() and x.rad.max() < 1e-4


def test_stable_pivots_are_stable():
    verdicts = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        A, kind = rng.standard_normal((4, 4)), (luqr.LU, luqr.QR)[seed % 2]
        b = (F := kind(A, pivot=True)).relative(10 ** rng.uniform(-3, -1))
        orders = {
            tuple(kind(A + F.ordering.undo(b.perturbations.sample((4, 4), rng)), pivot=True).perm) for _ in range(20)
        }
        verdicts.add((b.pivots_stable, orders == {tuple(F.perm)}))
    assert (True, False) not in verdicts and {(True, True), (False, False)} <= verdicts


def test_condition_and_influence_against_kronecker():
    A = families.matrix("graded", 5)
    lu = luqr.LU(A, pivot=True)
    Y, w, size = kronecker.Y_L(lu.L, lu.U), notation.vec(abs(lu.A)), np.linalg.norm(lu.L)
    assert lu.condition("L") == pytest.approx(np.linalg.norm(Y, 2) * np.linalg.norm(A) / size)
    assert lu.condition("L", "relative") == pytest.approx(np.linalg.norm(first := abs(Y) @ w) / size)
    shares = notation.vec_inverse(w * (abs(Y).T @ first) / (first @ first))
    np.testing.assert_allclose(lu.relative(1e-8).influence("L")[lu.perm], shares, atol=1e-12)
    worst = notation.vec_inverse(np.linalg.svd(Y)[2][0])
    np.testing.assert_allclose(lu.normwise(1e-8).influence("L")[lu.perm], worst**2, atol=1e-6)
    assert all(luqr.QR(A).relative(1e-8).influence(name).sum() == pytest.approx(1) for name in "QR")


def test_digits_are_those_of_the_factors_handed_back():
    F = luqr.Cholesky(H := scipy.linalg.hilbert(10))
    b, error = F.relative(1e-30), abs(oracle.cholesky(oracle.exact(H))["R"] - F.R).astype(float)
    assert summary(b, "R")["digits"] == int(-np.log10(np.linalg.norm(error) / np.linalg.norm(F.R))) < 15
    assert entry_digits(b, "R")[-1, -1] == pytest.approx(-np.log10(error[-1, -1] / F.R[-1, -1]), abs=0.01)
    found = entry_digits(luqr.LU([[3, 1, 0], [1, 3, 0], [1, 1 / 3, 1]]).relative(1e-8), "L")
    assert found[0, 1] == found[1, 1] == np.inf and found[2, 1] == 0 and 7 < found[1, 0] < 8


PATH = np.eye(30) - np.roll(np.eye(30), 1, axis=1)


@pytest.mark.parametrize("option", ["", "--certified", "--absolute 1e-20", "--precision single"])
@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n4 5 6\n7 8 9",
        "16 2 3 13\n5 11 10 8\n9 7 6 12\n4 14 15 1",
        "0.1 0.3\n0.3 0.9",
        str((PATH.T @ PATH).tolist()),
    ],
    ids=["1 to 9", "magic", "decimals", "Laplacian"],
)
def test_singular_is_said_first(run, saved, text, option):
    status, out, err = run("bounds", saved(text), *option.split())
    assert (status, out) == (2, "") and err.startswith("luqr: matrix.txt: The matrix is singular: its rank is exactly")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "4 1\n1 3",
            "--digits 3",
            "is 2 × 2.\nProved not singular: every matrix within this uncertainty is nonsingular, and",
        ),
        ("1 1\n1 1.001", "--digits 3", "is 2 × 2.\nA singular matrix cannot be excluded: one lies within"),
        ("1 1\n1 1.001", "--digits 3", "To first order, which is no guarantee"),
        ("1 1\n1 1.001", "--digits 3", "From 5 digits on there is a bound"),
        ("1.0 1.0\n1.0 1.1", "--as-printed", "With 1 more digit in each entry"),
        ("1 1\n1 1.001", "--within 0.001", "times this uncertainty there is a bound"),
        (
            "1 2\n2 1",
            "--digits 3",
            "Pivot 2 is negative, -3, so A is not positive definite. The uncertainty cannot explain",
        ),
        (
            "1 1\n1 0.999",
            "--digits 3",
            "negative, -0.001, so A is not positive definite. The uncertainty could explain",
        ),
        ("4 1.0001\n1 3", "", "--symmetrize"),
        ("4 1.0001\n1 3", "--symmetrize", "\nCholesky\n  R: 15 digits"),
        ("7 8 9 1\n1 2 3 0\n4 5 6 0\n0 0 1 1", "--certified", "log|det| = 1.098612288668"),
        ("1 1 1 1\n2 3 2 2\n1 2 5 2", "--transpose", "is 4 × 3.\nProved not rank deficient"),
        (
            "1 2\n-0.9999999 3",
            "--pivot --digits 6",
            "rows 1 and 2 cannot be told apart at step 1. Exchanging them moves U by 41%",
        ),
        ("1 0\n0 1.0000001", "--column-pivoting --digits 6", "columns 2 and 1 cannot be told apart"),
        ("1 300\n300 1", "--precision half", "No LU: In half precision there is overflow"),
        ("1 1\n1 1.001", "--precision half", "Check your computed factors with verify"),
        ("1 1e-6\n1e-3 1", "--precision half", "Some small entries underflow"),
        ("4 1\n1 3", "--sensitivity", "Entries that matter most: (1, 1) 50%, (2, 1) 50%."),
        ("a,y,b\n1,3,2\n1,4,3\n1,6,5", "--rhs y --as-printed --exact-columns a,b", "  b = 1.000 ± 3.58e-01"),
        ("4 1 5\n1 3 4", "--rhs 3 --within 0,0,0.011", "  x1 = 1.00000 ± 4.01e-03"),
    ],
)
def test_what_the_answer_says(run, saved, text, options, expected):
    status, out, _ = run("bounds", saved(text), "--brief", *options.split())
    assert status == 0 and expected in out


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1 1 1\n2 3 2", "", "--transpose"),
        ("4e-8 1e-8\n1e-8 3e-8", "--precision half", "underflow"),
        ("x,y\n1,2\n3,5", "--rhs z", "one of 'x', 'y'"),
        ("4 1\n1 3", "--within 1,2,3", "W is 1 × 3"),
        ("4 1\n1 3", "--within none.csv", "neither numbers nor a file"),
        ("4 1\n1 3", "--exact-columns 1 --absolute 1e-3", "--exact-columns needs an error for each entry"),
    ],
)
def test_what_is_refused(run, saved, text, options, expected):
    status, _, err = run("bounds", saved(text), *options.split())
    assert status == 2 and expected in err


def test_uncertainties_from_files(run, saved):
    def found(*args):
        return json.loads(run("bounds", saved("4.0 1.25e1\n1 -0.300"), "--json", *args)[1])

    expected = luqr.LU([[4, 12.5], [1, -0.3]]).within([[0.05, 0.05], [0.5, 5e-4]])
    for document in (found("--as-printed"), found("--within", saved("0.05,0.05\n0.5,5e-4", "W.csv"))):
        assert document["factorizations"]["LU"]["factors"]["U"]["value"] == pytest.approx(expected.dU)
    document = found("--as-printed", "--rhs", saved("1.0\n2.00", "y.txt"))
    assert document["solution"]["rad"] == pytest.approx(expected.solve([1, 2], [0.05, 0.005]).rad)
    assert document["singular"] == "not singular" and document["logdet"]["mid"] == pytest.approx(np.log(13.7))


def test_single_precision_files(run, tmp_path):
    np.save(tmp_path / "a.npy", np.array([[4, 1], [np.nextafter(np.float32(1), 2), 3]], dtype=np.float32))
    out = run("bounds", tmp_path / "a.npy", "--brief")[1]
    assert "good to single precision" in out and "\nCholesky\n  R: 7 digits" in out and "its upper triangle" in out


def test_latex_is_ready_for_a_paper():
    table = luqr.answer([[4, 1], [1, 3]], digits=6).to_latex()
    assert r"LU & $L$ & $1.75 \times 10^{-6}$ & 5 & entrywise & rigorous \\" in table and "e-0" not in table


@pytest.mark.parametrize("precision", ["bfloat16", 1e-3])
def test_the_model_of_rounding_takes_only_the_types_of_numpy(precision):
    with pytest.raises(luqr.InputError, match="half, single, double"):
        luqr.answer([[2]], precision=precision)
