"""Regressions, correlation matrices and interval systems, and the words in which they are answered."""

import itertools
import json
import pickle
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from flint import fmpq, fmpq_mat

import luqr
from luqr.answers import shown
from luqr.solutions import enclosures as solutions

LINE = "x,y\n1.0,3.1\n2.1,5.0\n2.9,7.1\n4.2,9.2\n5.0,11.1\n"
HOUSES = pd.DataFrame(
    {"area": [5.1, 7.2, 9.0, 12.4, 6.6], "price": [11.0, 15.5, 19.1, 26.2, 14.0], "rooms": [2, 3, 3, 5, 2]}
)


def exactly(X):
    return fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in np.asarray(X).tolist()])


def exact_solution(A, dA, y, dy):
    B, z = exactly(A) + exactly(dA), exactly(y[:, None]) + exactly(dy[:, None])
    x = (B.transpose() * B).solve(B.transpose() * z)
    return [Fraction(int(entry.p), int(entry.q)) for entry in x.entries()]


def worst_vertex(A, W, y, w, i, sign):
    """Follow the signs of the gradient of entry i."""
    dA, dy = np.zeros(A.shape), np.zeros(len(y))
    for _ in range(6):
        B, z = A + dA, y + dy
        P = np.linalg.pinv(B)
        x = P @ z
        dA = sign * W * np.sign(np.outer(z - B @ x, (P @ P.T)[i]) - np.outer(P[i], x))
        dy = sign * w * np.sign(P[i])
    return dA, dy


def share_used(seed):
    """The largest distance from the midpoint over the radius, for a system near the end of its bounds."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 6))
    m = n + int(rng.choice([0, 0, 1, 30]))
    units = 10 ** rng.uniform(-3, 3, n)
    A = (rng.standard_normal((m, n)) + 2 * np.eye(m, n)) * units
    W = rng.random((m, n)) * (rng.random((m, n)) < 0.8) * units * (rng.random(n) < 0.8)
    y = A @ (rng.standard_normal(n) / units * (rng.random(n) < 0.8)) + rng.choice([0, 1]) * rng.standard_normal(m)
    w = rng.random(m) * rng.choice([0, 0.1, 3])
    f = luqr.QR(A) if m > n else luqr.LU(A, pivot=True)
    W = next(W * size for size in 4 * 0.8 ** np.arange(99) if np.isfinite(f.within(W * size).solve(y, w).rad).all())
    W = W * rng.choice([1, 1, 0.3])
    x = f.within(W).solve(y, w)
    vertices = [worst_vertex(A, W, y, w, i, sign) for i in range(n) for sign in (1, -1)]
    vertices += [(W * rng.choice([-1, 1], (m, n)), w * rng.choice([-1, 1], m)) for _ in range(10)]
    shares = [0]
    for dA, dy in vertices:
        gaps = [abs(truth - Fraction(mid)) for truth, mid in zip(exact_solution(A, dA, y, dy), x.mid, strict=True)]
        shares += [gap / Fraction(rad) for gap, rad in zip(gaps, x.rad, strict=True) if gap]
    return float(max(shares))


@pytest.mark.parametrize("cases", [40, pytest.param(2500, marks=pytest.mark.slow)])
def test_no_solution_lies_outside_its_interval(cases):
    assert 0.999 < max(map(share_used, range(cases))) <= 1


def test_that_search_finds_an_end_that_is_moved_too_far(monkeypatch):
    true_diagonal = solutions._diagonal_from_below
    monkeypatch.setattr(solutions, "_diagonal_from_below", lambda M: true_diagonal(M) * 1.2)
    assert max(map(share_used, range(20))) > 1


def test_never_wider_than_hansen_bliek_and_rohn(matrices):
    boxes = [system for system in json.loads((matrices / "systems.json").read_text()) if "A_lo" in system]
    for system in boxes:
        low, high, y_low, y_high = (np.array(system[key]) for key in ("A_lo", "A_hi", "b_lo", "b_hi"))
        x = luqr.answer(
            (low + high) / 2, within=(high - low) / 2, rhs=(y_low + y_high) / 2, rhs_within=(y_high - y_low) / 2
        ).solution
        peer, hull = np.array(system["hansen_bliek_rohn"]), np.array(system["hull"])
        assert (2 * x.rad <= np.ptp(peer, axis=1) * (1 + 1e-10)).all()
        assert (abs(hull - x.mid[:, None]) <= x.rad[:, None] + 1e-12).all()
    assert len(boxes) == 8


@pytest.mark.parametrize(("columns", "most"), [(10, 1.6), (15, 1.6), (40, 2.5)])
def test_a_thousand_rounded_rows(columns, most):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((1000, columns)).round(1)
    y = (A @ rng.standard_normal(columns) + rng.standard_normal(1000)).round(1)
    x = luqr.QR(A).within(0.05).solve(y, 0.05)
    for i in 0, columns - 1:
        vertices = (worst_vertex(A, 0.05, y, 0.05, i, sign) for sign in (1, -1))
        found = max(abs(np.linalg.lstsq(A + dA, y + dy)[0][i] - x.mid[i]) for dA, dy in vertices)
        assert found <= x.rad[i] <= most * found


def test_many_right_hand_sides_are_each_as_if_alone():
    rng = np.random.default_rng(0)
    A, Y = rng.standard_normal((6, 6)), rng.standard_normal((6, 4)) * [1, 1e-200, 0, 1e200]
    w = np.array([1e-3, 1e200, 0, 0])
    for b in (
        luqr.LU(A).relative(1e-4),
        luqr.LU(A).normwise(1e-4),
        luqr.QR(np.vstack([A[:, :4], A[:, 2:]])[:6]).relative(1e-4),
    ):
        x = b.solve(Y, w)
        for j in 0, 2, 3:
            alone = b.solve(Y[:, j], w[j])
            np.testing.assert_allclose([x.mid[:, j], x.rad[:, j]], [alone.mid, alone.rad], rtol=1e-6, atol=1e-250)


def test_correlation_matrices_with_two_decimals():
    """With w off the diagonal, the box is definite if and only if w sᵀ(C + wI)⁻¹s < 1 for all signs s (after Rohn)."""
    rng = np.random.default_rng(0)
    halves = np.array(list(itertools.product((1.0, -1.0), repeat=10)))
    definite = proved = 0
    for _ in range(75):
        C = np.corrcoef(rng.standard_normal((20, 34))).round(2)
        M = 0.005 * np.linalg.inv(C + 0.005 * np.eye(20))
        first, last = (((halves @ X) * halves).sum(axis=1) for X in (M[:10, :10], M[10:, 10:]))
        is_definite = (first[:, None] + 2 * halves @ M[:10, 10:] @ halves.T + last).max() < 1
        is_proved = luqr.Cholesky(C).within(0.005 * (1 - np.eye(20))).full_rank
        assert is_definite or not is_proved
        definite, proved = definite + is_definite, proved + is_proved
    print(definite, proved)
    assert 26 < definite < 70 and proved >= definite * 24 / 26


@pytest.mark.parametrize("seed", range(30))
def test_no_vertex_of_a_box_called_definite_is_not(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    X, W, units = (
        rng.standard_normal((n, n + 1)),
        rng.random((n, n)) * (rng.random((n, n)) < 0.7),
        10 ** rng.uniform(-9, 9, n),
    )
    C, W = X @ X.T, W + W.T + 1e-3
    f = luqr.Cholesky(C * np.outer(units, units))
    size = next(size for size in 30 * 0.97 ** np.arange(999) if f.within(W * np.outer(units, units) * size).full_rank)
    vertices = [C - size * W * np.outer(s, s) for s in itertools.product((1, -1), repeat=n)]
    assert np.linalg.eigvalsh(vertices).min() > 0
    logdet = f.within(W * np.outer(units, units) * size).logdet
    assert (abs(np.linalg.slogdet(vertices)[1] + 2 * np.log(units).sum() - logdet.mid) <= logdet.rad).all()


@pytest.mark.parametrize("kind", ["LU", "QR", "Cholesky", "parts", "complex"])
def test_the_spread_is_that_of_a_sample(kind):
    rng = np.random.default_rng(1)
    m, n, draws = (7 if kind in ("QR", "parts") else 3), 3, 20_000
    A, y = rng.standard_normal((m, n)) * [1, 10, 100], rng.standard_normal(m) * 1e3
    W, w = 1e-6 * rng.random((m, n)) * [1, 10, 100], 1e-4 * rng.random(m)
    dA, dy = rng.uniform(-1, 1, (draws, m, n)), w * rng.uniform(-1, 1, (draws, m))
    if kind == "Cholesky":
        A, W, dA, dy, w = A.T @ A, W + W.T, np.triu(dA) + np.triu(dA, 1).mT, 0 * dy, 0
    if kind == "complex":
        A, dA, dy, w = A * (1 + 1j), np.sqrt(abs(dA)) * np.exp(2j * np.pi * rng.random(dA.shape)), 0 * dy, 0
    if kind == "parts":
        parts, y_parts, p = rng.standard_normal((2, m, n)), rng.standard_normal((2, m)) * 1e3, 1e-6 * dA[:, 0, :2]
        x = luqr.QR(A).varying(1e-6, parts).solve(y, w, y_parts)
        moved, dy = A + np.tensordot(p, parts, 1), dy + p @ y_parts
    else:
        f = luqr.LU(A, pivot=True) if kind in ("LU", "complex") else getattr(luqr, kind)(A)
        x, moved = f.within(W).solve(y, w), A + W * dA
    sample = (np.linalg.pinv(moved) @ (y + dy)[..., None])[..., 0]
    np.testing.assert_allclose(pickle.loads(pickle.dumps(x)).spread, sample.std(axis=0), rtol=0.02)
    assert (x.spread < x.rad).all() and luqr.QR(A).normwise(1e-6).solve(y).spread is None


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
    np.testing.assert_allclose(solution_of(run, box, "--rhs", y)["rad"], 14)  # Barth and Nuding's system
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
