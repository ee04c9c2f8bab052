"""Each claim of a diagnosis, against members of the set in exact fractions."""

import json
import pickle
import re
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from exact_arithmetic import exactly
from flint import fmpq, fmpq_mat
from scipy.linalg import block_diag

import luqr
from luqr.answers.witnesses import Proves
from luqr.arithmetic.arrays.balls import ball, uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.residual import norm_of_residual
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import culprits, diagnosis
from luqr.factorizations.engine import Engine
from luqr.inputs import mirror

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
    extreme = {3: 2.0**1015, 5: 2.0**-1000, 6: 2.0**-1040}.get(seed % 7, 1) if (units == 1).all() else 1
    units, size_of_ball = units * extreme, size * extreme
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
        "absolute": ({"absolute": size_of_ball}, [X * size_of_ball for X in pushes]),
        "parts": ({"parts": [W], "radii": 1}, [W, -W]),
    }[kind]
    return A, options, [0 * A, *(X * (1 - 1e-12) * (abs(X) > 1e-305) for X in moves)], W


def false_claims(seed):
    A, options, moves, W = drawn(seed)
    d, n = luqr.diagnose(A, **options), A.shape[1]
    exact = exactly(real_form(A))
    members = [exact + exactly(real_form(X)) for X in moves]
    found = {"rank"} if any(M.rank() < 2 * d.rank for M in members) else set()
    for M in members if d.symmetric else ():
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
    of_A = [witness for witness in d._witnesses if d.symmetric or not witness.is_form]  # and not of one triangle
    return found | {"witness" for witness in of_A if not holds(witness, A, W, options, members)}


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
    monkeypatch.setattr(diagnosis.Units, "limits", lambda self, dA: true_limits(self, dA * 0.05))
    monkeypatch.setattr(diagnosis, "norm_of_residual", lambda *_: ball(0))
    monkeypatch.setattr(luqr.answers.stated.kinds, "_as_stated", lambda size: np.asarray(size) * 1e3)
    for module in (diagnosis, luqr.answers.witnesses):
        monkeypatch.setattr(module, "between", lambda P, dA, v: (P @ v) * 1e-300)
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
    assert "only zeros in column 1." in str(luqr.diagnose([[1, 0], [2, 0], [3, 0]]))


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
    monkeypatch.setattr(Engine, "factorize_exactly", lambda self: pytest.fail("it went to Arb"))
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


def lopsided(seed):
    """A Hermitian case whose lower triangle is then moved by a rounding error, by its uncertainty, or by more."""
    A, options, moves, _ = drawn(2 * seed + 1)
    noise = np.tril(np.random.default_rng(seed).uniform(-1, 1, A.shape), -1)
    return A * (1 + noise * [2e-16, 1e-13, 1e-7, 1e-3][seed % 4]), options, moves


@pytest.mark.parametrize("cases", [40, pytest.param(2000, marks=pytest.mark.slow)])
def test_no_claim_on_a_nearly_symmetric_matrix_is_false(cases):
    for seed in range(cases):
        A, options, moves = lopsided(seed)
        d, n = luqr.diagnose(A, **options), len(A)
        steps = [exactly(real_form(X * 0.99)) for X in moves]
        assert all((exactly(real_form(A)) + step).rank() >= 2 * d.rank for step in steps), seed
        assert d.symmetric == np.array_equal(A, A.conj().T) and re.search("It is (not )?(symmetric|Hermitian)", str(d))
        upper, lower = (exactly(real_form(mirror(X))) for X in (A, A.conj().T))
        for step in steps if d.inertia else ():
            assert (np.array(inertia(upper + step)) >= 2 * np.array(d.inertia[:2])).all(), seed
            shifted = step + exactly(np.eye(2 * n) * d.shift)
            assert all(inertia(M + shifted)[0] == 2 * n for M in (upper, lower)), seed


def false_sentences_of_answer(seed, order):
    """With an `order`, A is the leading block of a matrix that Arb does not reach."""
    A, options, moves = lopsided(seed) if seed % 4 == 3 else drawn(seed)[:3]
    (m, n), more = A.shape, order and order - len(A)
    whole = block_diag(A, np.eye(more) * (abs(A).max() or 1))
    padded = {key: np.pad(value, (0, more)) for key, value in options.items() if key == "within"}
    padded |= {"parts": [np.pad(X, (0, more)) for X in options["parts"]]} if "parts" in options else {}
    y = np.pad(A[:, 0], (0, more))
    try:
        with warnings.catch_warnings(action="ignore", category=luqr.AccuracyWarning):
            found = luqr.answer(whole, **options | padded, rhs=y, rhs_within=0)
    except luqr.NoFactorizationError:
        return set()
    members = [exactly(real_form(A)) + exactly(real_form(X * 0.99)) for X in moves]
    false = {"rank"} if found.singular == "not singular" and any(M.rank() < 2 * n for M in members) else set()
    reason = found.reasons.get("Cholesky", "")
    symmetric = (
        [exactly(real_form(mirror(A))) + exactly(real_form(X * 0.99)) for X in moves] if "definite" in reason else []
    )
    if "no matrix within it is" in reason and any(inertia(M)[0] == 2 * n for M in symmetric):
        false.add("no definite matrix")
    for k in map(int, re.findall(r"^Pivot (\d+) is negative,", reason)):
        blocks = (exactly(real_form(mirror(A)[:j, :j])) for j in (k, k + 1))
        false |= {"pivot"} if list(map(inertia, blocks)) != [(2 * k, 0), (2 * k, 2)] else set()
    x = found.solution
    for M in members if m == n and x.kind == "rigorous" and np.isfinite(x.rad).all() else ():
        gap = M.solve(exactly(real_form(A)[:, :1])) - exactly(real_form(x.mid[:n, None])[:, :1])
        radii = exactly(x.rad[:n, None])
        false |= {"solution" for i in range(n) if gap[i, 0] ** 2 + gap[n + i, 0] ** 2 > radii[i, 0] ** 2}
    return false


@pytest.mark.parametrize(
    ("cases", "order"),
    [(28, 0), (8, 101), pytest.param(2000, 0, marks=pytest.mark.slow), pytest.param(400, 101, marks=pytest.mark.slow)],
)
def test_no_sentence_of_an_answer_is_false(cases, order):
    assert {seed: found for seed in range(cases) if (found := false_sentences_of_answer(seed, order))} == {}


def test_an_overflow_proves_nothing():
    A = np.diag([1297.0, 1297, 1297, 1297, 609])
    A[4, :4] = A[:4, 4] = -288, -432, 576, -432
    assert np.linalg.eigvalsh(A)[0] > 0 and "No matrix" not in str(luqr.diagnose(A * 2.0**1011, within=2.0**1011))
    for mid, rad in ((-np.inf, 1), (np.inf, 1), (np.nan, 1), (-1, np.nan), (-1, np.inf), (-np.inf, np.inf)):
        x = MidRad(np.array([float(mid)]), Upper(np.array([float(rad)])))
        assert not x.is_at_most_zero()[0] and uses_balls(x.least_magnitude)()[0] == 0


def test_only_a_proved_pivot_is_called_negative_or_zero():
    A = block_diag([[18, 11], [11, 121 / 18]], np.eye(18), -1)
    assert Fraction(121 / 18) > Fraction(121, 18)
    with warnings.catch_warnings(action="ignore", category=luqr.AccuracyWarning):
        reason = luqr.answer(A).reasons["Cholesky"]
    assert reason.startswith("A is not positive definite.") and "Pivot 1 is negative," not in reason
    assert (
        luqr.answer(block_diag([[4, 8], [8, 4]], np.eye(110)))
        .reasons["Cholesky"]
        .startswith("Pivot 1 is negative, -12,")
    )
    with pytest.raises(luqr.ZeroPivotError) as caught:
        luqr.LU(np.eye(120)[::-1])
    assert "Pivot 0 is zero" in str(caught.value) and "not proved" not in str(caught.value)
    with pytest.raises(luqr.ZeroPivotError, match="not proved"):
        luqr.LU(block_diag([[3, 1], [1, 1 / 3]], np.eye(110)))


@pytest.mark.parametrize(
    ("A", "symmetric", "has_inertia"),
    [([[1e30, 1], [-1, 0]], False, False), ([[4, 1], [1.001, 3]], False, True), ([[4, 1], [2, 3]], False, False)],
)
def test_symmetry_is_judged_entry_by_entry(A, symmetric, has_inertia):
    d = luqr.diagnose(A)
    assert (d.symmetric, d.inertia is not None) == (symmetric, has_inertia) and "It is not symmetric" in str(d)
    assert luqr.diagnose(A, symmetrize=True).inertia is not None


def test_each_triangle_has_its_own_verdict():
    words = str(luqr.diagnose([[9, 3 - 1e-12], [3 + 4e-13, 1]]))
    assert re.search("upper triangle.*: Every symmetric one is positive", words)
    assert re.search("lower triangle, which NumPy reads: .* 1 surely negative", words)
    assert luqr.diagnose([[1, 2.1], [1.9, 1]], within=0.1).inertia == (1, 1, 0)


@pytest.mark.parametrize("seed", range(6))
def test_dropping_the_columns_that_it_names_gives_full_rank(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(-9, 10, (int(rng.choice([8, 40])), 12)) * 1.0
    X = np.hstack([X, X @ rng.integers(-1, 2, (12, 9))])[:, rng.permutation(21)]
    options = [{}, {"digits": 4}, {"absolute": 1e-3}][seed % 3]
    d = luqr.diagnose(X, **options)
    kept = np.delete(X, d.redundant, axis=1)
    assert kept.shape[1] == np.linalg.matrix_rank(X) == luqr.diagnose(kept, **options).rank
    assert f"That is 5 of up to {21 - d.rank} dependences" in str(d) and str(d.redundant[-1]) in str(d).split("drop")[1]


def test_each_check_that_it_offers_comes_out_as_it_says():
    seen = set()
    for seed in range(80):
        A, options, _, W = drawn(seed)
        checks = re.findall(r"To check: (.*?) for v", str(d := luqr.diagnose(A, **options)))
        if len(checks) != 1 or len(d.groups) != 1 or A.dtype.kind == "c" or (d.inertia and not d.symmetric):
            continue
        A, W, v, delta = fractions(A), fractions(W), fractions(d.witness), Fraction(options.get("absolute", 0))
        form, room = (v @ A @ v, abs(v) @ W @ abs(v)) if d.inertia else (0, 0)
        as_said = {"vᵀAv + |v|ᵀW|v| ≤ 0": form + room <= 0, "vᵀAv − |v|ᵀW|v| ≤ 0": form - room <= 0}
        as_said |= {"vᵀAv + δvᵀv ≤ 0": form + delta * (v @ v) <= 0, "vᵀAv − δvᵀv ≤ 0": form - delta * (v @ v) <= 0}
        as_said |= {"vᵀAv ≤ 0": form <= 0, "Av = 0": not any(A @ v), "|Av| ≤ W|v|": all(abs(A @ v) <= W @ abs(v))}
        as_said |= {"‖Av‖₂ ≤ δ‖v‖₂": sum((A @ v) ** 2) <= delta**2 * (v @ v)}
        assert checks[0].endswith("is small") or as_said[checks[0]], seed
        seen.add(checks[0])
    assert len(seen) >= 4


def test_the_shift_in_mixed_units_is_nearly_the_least():
    units = np.array([3e4, 10, 2])
    A = np.array(INCONSISTENT)[:3, :3] * np.outer(units, units)
    shift, least = luqr.diagnose(A, digits=6).shift, -np.linalg.eigvalsh(A)[0]
    assert least < shift < 1.05 * least


def test_each_faulty_block_is_named():
    d = luqr.diagnose(block_diag(*[INCONSISTENT] * 2), digits=6)
    assert sorted(d.groups) == [[0, 1, 2], [4, 5, 6]] and "may be more" not in str(d)
    assert "may be more" in str(luqr.diagnose(block_diag(*[INCONSISTENT] * 6), digits=6))


def test_an_exact_gram_matrix_is_called_semidefinite():
    X = np.random.default_rng(0).integers(-5, 6, (3, 7))
    assert "positive semidefinite, of rank 3." in str(luqr.diagnose(X.T @ X))
    assert "semidefinite" not in str(luqr.diagnose(np.diag([1, 0, -1e-300]), absolute=1e-9))


def test_printed_decimals_that_could_explain_an_eigenvalue(run, saved):
    assert "--as-printed" in run("diagnose", saved("0.3333 0.5773\n0.5773 1.0000\n"))[1]
    assert "--as-printed" not in run("diagnose", saved("1 0.5\n0.5 1\n"))[1]


@pytest.mark.parametrize(
    ("name", "options"),
    [("bcsstk01.rsa", ["--digits", 3]), ("longley.csv", ["--as-printed", "--rhs", 1, "--intercept"])],
)
def test_bounds_and_diagnose_share_one_finding(run, matrices, name, options):
    found = json.loads(run("diagnose", matrices / name, *options, "--json")[1])
    verdict = json.loads(run("bounds", matrices / name, *options, "--json")[1])["verdict"]
    names = ", ".join(repr(x) if isinstance(x, str) else str(x + 1) for x in found["culprits"])
    assert "one lies within" in verdict and found["witness_kind"] == "rigorous" and f"{names}: see" in verdict


def test_columns_are_given_as_a_mask_or_by_their_positions():
    A = [[1, 2, 3], [4, 5, 7], [1, 0, 1]]
    assert "no error in column 1." in luqr.answer(A, within=0.01, exact_columns=[False, True, False]).assumption
    assert luqr.diagnose(A, rhs=[0, 1]).shape == luqr.diagnose(A, rhs=np.array([0, 1])).shape == (3, 1)
    for wrong in ({"exact_columns": [True]}, {"exact_columns": [True, 0, 1]}, {"rhs": True}):
        with pytest.raises(luqr.InputError, match="True or False"):
            luqr.answer(A, **wrong)


def test_a_complex_matrix_of_subnormal_numbers():
    assert luqr.answer(np.array([[2, 1j], [0, 3]]) * 1e-310).singular == "not singular"
