"""Each claim of a diagnosis, against members of the set in exact fractions."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from exact_arithmetic import exactly
from flint import fmpq, fmpq_mat

import luqr
from luqr.answers.witnesses import Proves
from luqr.arithmetic.arrays.balls import ball, uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.residual import norm_of_residual
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import culprits, diagnosis
from luqr.factorizations.held import HeldFactors

fractions = np.frompyfunc(Fraction, 1, 1)
INCONSISTENT = [[1, 0.9, -0.9, 0], [0.9, 1, 0.9, 0], [-0.9, 0.9, 1, 0], [0, 0, 0, 1]]


def real_form(X):
    return np.block([[X.real, -X.imag], [X.imag, X.real]])


def inertia(M):
    """By Descartes' rule, which is exact for real roots."""

    def changes(coefficients):
        signs = [c > 0 for c in coefficients if c]
        return sum(a != b for a, b in zip(signs, signs[1:], strict=False))

    return changes(M.charpoly().coeffs()), changes((-M).charpoly().coeffs())


def drawn(seed):
    """A matrix whose smallest values lie about where its uncertainty ends, and members that push on them."""
    rng = np.random.default_rng(seed)
    is_hermitian, is_complex, n = seed % 2, seed % 5 == 0, int(rng.integers(1, 6))
    m = n if is_hermitian else max(n + int(rng.choice([0, 0, 3, -1])), 1)
    G = rng.standard_normal((2, max(m, n), max(m, n))) + (
        1j * rng.standard_normal((2, max(m, n), 1)) if is_complex else 0
    )
    left, right = np.linalg.qr(G[0, :m, :m])[0], np.linalg.qr(G[1, :n, :n])[0]
    right = left if is_hermitian else right
    size = 10 ** rng.uniform(-17, -1)
    values = rng.choice([1, 1, 1, -1], min(m, n)) * rng.choice([1, 1, 0, size, 3 * size, 0.99 * size], min(m, n))
    A = left[:, : len(values)] * values @ right[:, : len(values)].conj().T
    kind = rng.choice(["within", "relative", "absolute", "parts"])
    units = 2.0 ** rng.integers(-60, 60, n) if kind != "absolute" and seed % 3 == 0 else np.ones(n)
    units = np.outer(units if is_hermitian else np.ones(m), units)
    A, W = A * units, size * rng.random((m, n)) * (rng.random((m, n)) < 0.8) * units * 2 / n
    if is_hermitian:
        A, W = (A + A.conj().T) / 2, (W + W.T) / 2
    if kind == "relative":
        W = size * abs(A)
    pushes = [sign * np.outer(left[:, k], right[:, k].conj()) for k in range(len(values)) for sign in (1, -1)]
    if is_hermitian:
        pushes = [(X + X.conj().T) / 2 for X in pushes]
    options, moves = {
        "within": ({"within": W}, [np.sign(X) * W for X in pushes]),
        "relative": ({"relative": size}, [np.sign(X) * W for X in pushes]),
        "absolute": ({"absolute": size}, [X * size for X in pushes]),
        "parts": ({"parts": [W], "radii": 1}, [W, -W]),
    }[kind]
    return A, options, [0 * A, *(X * (1 - 1e-12) for X in moves)], W


def false_claims(seed):
    A, options, moves, W = drawn(seed)
    d, n = luqr.diagnose(A, **options), A.shape[1]
    exact = exactly(real_form(A))
    members = [exact + exactly(real_form(X)) for X in moves]
    found = {"rank"} if any(M.rank() < 2 * d.rank for M in members) else set()
    for M in members if d.inertia else ():
        if not (np.array(inertia(M)) >= 2 * np.array(d.inertia[:2])).all():
            found.add("inertia")
        if inertia(M + exactly(np.eye(2 * n) * d.shift))[0] < 2 * n:
            found.add("shift")
    for k in range(1, 1 + (n if d.pivot is None else d.pivot)) if len(A) == n else ():
        block = np.r_[:k, n : n + k]
        minors = [fmpq_mat([[M[int(i), int(j)] for j in block] for i in block]).det() for M in members]
        signs = {np.sign(float(fmpq_mat([[M[i, j] for j in range(k)] for i in range(k)]).det() > 0)) for M in members}
        if not all(minors) or (A.dtype.kind != "c" and len(signs) > 1):
            found.add("pivot")
    return found | {"witness" for witness in d._witnesses if not holds(witness, A, W, options, members)}


def holds(witness, A, W, options, members):
    v = exactly(real_form(witness.vector[:, None])[:, :1])
    images = [M * v for M in members]
    forms = [(v.transpose() * image)[0, 0] for image in images] if witness.is_form else None
    if witness.proves >= Proves.ITSELF:
        return max(forms[: None if witness.proves == Proves.ALL else 1]) <= 0 if forms else not any(images[0].entries())
    if witness.proves == Proves.NONE:
        return True
    sizes, m = fractions(abs(witness.vector) * (1 + 1e-15)), len(A)
    squares = [images[0][i, 0] ** 2 + images[0][m + i, 0] ** 2 for i in range(m)]

    def exact(x):
        return fmpq(*x.as_integer_ratio())

    if "absolute" in options:
        room = exact(Fraction(options["absolute"]) * (sizes @ sizes))
        return forms[0] <= room if forms else sum(squares) <= room * exact(options["absolute"])
    room = fractions(W * (1 + 1e-15)) @ sizes
    assert "parts" not in options
    return (
        forms[0] <= exact(sizes @ room)
        if forms
        else all(x <= exact(r) ** 2 for x, r in zip(squares, room, strict=True))
    )


@pytest.mark.parametrize("cases", [150, pytest.param(6000, marks=pytest.mark.slow)])
def test_no_claim_is_false(cases):
    assert {seed: found for seed in range(cases) if (found := false_claims(seed))} == {}


def test_that_search_finds_each_kind_of_false_claim(monkeypatch):
    true_limits = diagnosis.Units.limits
    monkeypatch.setattr(diagnosis.Units, "limits", lambda self, dA: true_limits(self, type(dA)(dA.W * 0.05)))
    monkeypatch.setattr(diagnosis, "norm_of_residual", lambda *_: ball(0))
    monkeypatch.setattr(luqr.uncertainty.kinds, "_as_stated", lambda size: np.asarray(size) * 1e3)
    monkeypatch.setattr(luqr.uncertainty.limits.Limits, "between", lambda self, P, v: (P @ v) * 1e-300)
    found = set().union(*map(false_claims, range(100)))
    assert found >= {"inertia", "shift", "pivot", "witness"}


def test_bad_decompositions_prove_nothing_false(monkeypatch):
    for values, V in (([1.0, 1], np.eye(2)), ([4.0, 1], np.array([[0.5, 0.5], [0.5, 0.5]]) * [1, 0])):
        monkeypatch.setattr(diagnosis, "eigh", lambda *_, values=values, V=V, **__: (np.array(values), V))
        d = luqr.diagnose(np.ones((2, 2)), within=0)
        assert d.rank <= 1 and d.inertia.positive <= 1 and d.shift > 0
    monkeypatch.setattr(diagnosis, "svd", lambda *_, **__: (np.array([[1.0, 0], [2, 0]]), np.ones(2), np.ones((2, 2))))
    monkeypatch.setattr(culprits, "dependent", lambda *_: np.array([1.0, 0.3]))
    d = luqr.diagnose([[1, 1], [2, 2]], within=0)
    assert d.rank <= 1 and d.witness_kind == "estimate"


@uses_balls
def test_the_norm_of_a_residual_is_covered():
    rng = np.random.default_rng(0)
    for scale in (1, 1e-160):
        X, Y = rng.standard_normal((2, 9, 9)) * scale
        gap = fractions(X @ Y) - fractions(X) @ fractions(Y)
        found = norm_of_residual(MidRad(X @ Y), X, Y)
        assert found**2 >= ball(1) * fmpq(*(gap * gap).sum().as_integer_ratio())
    assert norm_of_residual(MidRad(np.eye(1), Upper(np.eye(1))), np.eye(1), np.eye(1)) >= 1


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_dependence_among_forty_columns_is_named_exactly(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((int(rng.choice([40, 60, 300])), 40))
    planted = np.sort(rng.choice(40, 4 if seed < 4 else rng.integers(2, 9), replace=False))
    weights = np.ones(3) if seed < 4 else rng.uniform(0.3, 3, len(planted) - 1)
    X[:, planted[-1]] = X[:, planted[:-1]] @ weights
    table = pd.DataFrame(X * 10.0 ** rng.integers(-6, 6, 40), columns=[f"x{j}" for j in range(40)])
    rounded = table.map(lambda x: float(f"{x:.6g}"))
    for d in (luqr.diagnose(table), luqr.diagnose(rounded, digits=6), luqr.diagnose(table.T @ table, digits=13)):
        assert d.culprits == list(table.columns[planted]) and d.rank == 39 and d.witness.shape == (40,)
    assert luqr.diagnose(rounded, digits=6).witness_kind == "rigorous"


def test_each_trap_of_dummy_variables_is_named():
    table = pd.get_dummies(pd.DataFrame({"day": list("abcabcab"), "sex": list("ffmmfmmm")}))
    d = luqr.diagnose(table.assign(y=range(8)), intercept=True, rhs="y")
    assert sorted(map(len, d.groups)) == [3, 4] and d.rank == 4 and str(d).count("an exact dependence") == 2
    assert not (np.column_stack([np.ones(8), table]) @ d.witness).any()


@pytest.mark.parametrize("within", [0, 1e-12, 1e-3])
@pytest.mark.parametrize("order", [30, 129, 301])
def test_the_shift_is_nearly_the_least_that_the_norm_allows(order, within):
    t = np.linspace(0, 1, order)
    A, W = np.exp(-((t[:, None] - t) ** 2) / 0.02) - 1e-9 * np.eye(order), within * (1 + np.outer(t, t))
    values = np.linalg.eigvalsh(A)
    least, shift = np.linalg.norm(W, 2) - values[0], luqr.diagnose(A, within=W).shift
    assert least <= shift <= 1.01 * least + 3 * order * 2.0**-53 * values[-1]
    np.linalg.cholesky(A - W + shift * np.eye(order))


def test_a_column_of_zeros_is_called_that():
    assert "only zeros in column 2." in str(luqr.diagnose([[1, 0], [2, 0], [3, 0]]))


def test_whether_the_errors_can_explain_the_failure():
    coarse, fine = (luqr.diagnose(INCONSISTENT, within=w, exact_diagonal=True) for w in (0.5, 0.005))
    assert "cannot explain" in str(fine) and fine.inertia == (3, 1, 0) and fine.witness.tolist() == [1, -1, 1, 0]
    assert "may explain" in str(coarse) and coarse.inertia.negative == 0
    assert "can make a factorization fail" in str(luqr.diagnose([[1, 0.99], [0.99, 1]], within=0.02))


@pytest.mark.parametrize("k", [0, 3, 127, 128, 139])
def test_the_first_pivot_that_can_vanish(k):
    A = np.eye(141) + np.eye(141, k=1) / 4
    A[k : k + 2, k : k + 2] = [[1e-7, 1], [2, 0]]
    assert luqr.diagnose(A, absolute=1e-6).pivot == k and luqr.diagnose(A, absolute=1e-9).pivot is None


def test_it_agrees_with_the_bounds_where_those_know_more():
    B = np.eye(6) - np.eye(6, k=1)
    d = luqr.diagnose(B @ B.T, parts=[np.outer(v, v) for v in B.T], radii=0.9)
    assert (d.rank, d.inertia, d.shift, d.witness, d.culprits) == (6, (6, 0, 0), 0, None, [])
    hilbert = [[Fraction(1, i + j + 1) for j in range(15)] for i in range(15)]
    assert luqr.diagnose(hilbert, within=0).inertia == (15, 0, 0)


@pytest.mark.parametrize(
    "A", [[[0]], [[1, 2, 3]], [[1e308, 1e308], [1e308, -1e308]], [[5e-324, 0], [0, 0]], [[0], [0]]]
)
@pytest.mark.parametrize("options", [{}, {"precision": "half"}, {"absolute": 0}, {"within": 1e300}])
def test_odd_matrices_get_words(A, options):
    d = pickle.loads(pickle.dumps(luqr.diagnose(A, **options, name="<b>")))
    assert 0 <= d.rank <= min(np.shape(A)) and "nan" not in str(d) and "<b>" not in d._repr_html_()


def test_errors_and_answers_name_the_culprits():
    C = pd.DataFrame(INCONSISTENT, columns=list("abcd"), index=list("abcd"))
    table = pd.DataFrame({"p": [1, 0, 2, 5], "q": [7, 1, 1, 2], "r": [2, 0, 4, 10]})
    calls = [(luqr.Cholesky, C, "'a', 'b', 'c'"), (luqr.QR, table, "'p', 'r'"), (luqr.answer, table, "'p', 'r'")]
    for call, A, names in [*calls, (lambda X: luqr.QR(X, pivot=True), table, "'p', 'r'")]:
        with pytest.raises(luqr.NoFactorizationError, match=f"down to {names}[ :].*luqr.diagnose"):
            call(A)
    assert "down to 'a', 'b', 'c': see" in luqr.answer(C).reasons["Cholesky"]
    assert "down to 'p', 'r': see" in luqr.answer(table + [0, 0, 1e-3], within=0.01).verdict


def test_an_answer_spares_arb_unless_more_bits_can_help(monkeypatch):
    t = np.linspace(0, 1, 30)
    kernels = [np.exp(-((t[:, None] - t) ** 2) / width) for width in (0.015, 1)]
    assert luqr.answer(kernels[1], relative=1e-40, only="lu").singular == "not singular"
    monkeypatch.setattr(HeldFactors, "factorize_exactly", lambda self: pytest.fail("it went to Arb"))
    assert np.linalg.cond(kernels[0]) > 1e11 and luqr.answer(kernels[0]).results["Cholesky"].dR < 1e-4
    with pytest.warns(luqr.AccuracyWarning, match="More bits would hardly help"):
        assert "luqr.diagnose" in luqr.answer(kernels[1]).words()


def test_the_command(run, saved):
    path = saved("a,b,sum,y\n0.1,0.2,0.3,1\n0.7,0.1,0.8,5\n0.3,0.3,0.6,2\n0.4,0.9,1.3,7\n", "table.csv")
    status, out, _ = run("diagnose", path, "--within", 0, "--rhs", "y", "--no-totals")
    assert status == 0 and "exact dependence among 'a', 'b', 'sum'" in out and "at least 2, for 3 columns" in out
    status, _, error = run("bounds", path, "--rhs", "y", "--no-totals")
    assert status == 2 and "'a', 'b', 'sum': see luqr diagnose" in error and error.count("\n") == 1
    assert run("diagnose", path, "--digits", -1)[0] == 2
