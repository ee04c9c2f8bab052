"""No value is below its exact formula, whatever double precision loses; and what is not proved is an estimate."""

import contextlib
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import oracle
import pandas as pd
import pytest

import luqr
from luqr import inputs
from luqr.analysis.truth import true_change
from luqr.arithmetic.arrays.balls import enclose
from luqr.lab import models, trials
from luqr.paper import families, tables

TINY = 1e-120


def with_pivot(pivot, seed):
    """A 4 × 4 matrix whose first, second or third pivot is about that small."""
    A, k = families.matrix("random", 4, seed), seed % 3
    if seed % 2:
        A[k, k] = A[k, :k] @ np.linalg.solve(A[:k, :k], A[:k, k]) + pivot
        return A
    A[k, k] = pivot
    return (np.tril(A, -1) + np.eye(4)) @ np.triu(A)


def check(call, formulas, *names):
    for b in (call(False), call(True)):
        for name in names:
            assert formulas[name] <= b[name].value <= 1.001 * formulas[name]
            assert (b[name].kind, b[name].remarks) == ("rigorous", ())


@pytest.mark.parametrize("exponent", range(4, 19))
def test_small_pivots(exponent):
    for seed in range(6):
        A = with_pivot(10.0**-exponent, seed)
        try:
            lu = luqr.LU(A)
        except luqr.ZeroPivotError:
            with pytest.raises(ZeroDivisionError):
                oracle.lu(oracle.exact(A))
            continue
        formulas = oracle.lu_formulas(A, TINY)
        for model, *names in ((lu.normwise, "3.19", "3.22"), (lu.componentwise, "3.37", "3.39")):
            check(lambda certified, model=model: model(TINY, certified=certified), formulas, *names)


@pytest.mark.parametrize("exponent", [0, 6, 10, 13, 14])
def test_ill_conditioned_qr(exponent):
    A, C = families.matrix("singular_values", 4, m=6, kappa=10.0**exponent), families.weights(6)
    qr, formulas = luqr.QR(A), oracle.qr_formulas(A, C, TINY)
    check(lambda certified: qr.normwise(TINY, certified=certified), formulas, "4.11")
    check(lambda certified: qr.componentwise(C, TINY, certified=certified), formulas, "4.24")


def test_a_pivot_that_only_rounding_removes():
    lu = luqr.LU(A := [[1e-18, 1, 1], [1, 1, 2], [1, 2, 1]])
    check(lambda certified: lu.normwise(TINY, certified=certified), oracle.lu_formulas(A, TINY), "3.19", "3.22")


def test_ordinary_matrices_do_not_warn():
    ordinary = [families.matrix(name, 8, seed) for name, seed in families.draws("all", 10)]
    ordinary += [tables.table_1_matrix(d1, d2) for d1 in (0.2, 1, 2) for d2 in (0.2, 1, 2)]
    ordinary += [families.kahan(25), tables.table_4_matrices(55)[0], families.matrix("random", 300)]
    assert [F.warning for A in ordinary for F in (luqr.LU(A), luqr.QR(A))] == [None] * 2 * len(ordinary)


@pytest.mark.parametrize("name", models.MODELS)
def test_certified_agrees_with_the_default_at_order_12(name):
    bounds = models.model(name, families.matrix("graded", 12))
    size = min(bound.limit for bound in bounds(1.0) if bound.limit) / 2
    for x, y in zip(bounds(size), bounds(size, certified=True), strict=True):
        assert y.value == pytest.approx(x.value, rel=1e-4) and not y.probabilistic


@pytest.mark.parametrize("name", [*models.THEOREMS.values(), "Cholesky normwise"])
@pytest.mark.parametrize("n", [20, 75])
def test_certified_is_valid_on_both_sides_of_writing_out(name, n):
    bounds = models.model(name, families.matrix("random", n))
    default, certified = bounds(1e-20), bounds(1e-20, certified=True)
    for y in certified:
        assert 0.98 * default[y.name].value <= y.value < 20 * default[y.name].value and not y.probabilistic


@pytest.mark.parametrize(
    ("call", "factor"),
    [
        (lambda: luqr.QR([[1e-20, 1], [1, 0]]).relative(1e-8), "R"),
        (lambda: luqr.QR([[0, 1e9], [0, 1e-8], [1e-9, 0]]).componentwise([0, 1, 0], 1e-8), "R"),
        (lambda: luqr.QR([[1], [0]]).componentwise([[0, 0], [1e-170, 0]], 1e169), "R"),
        (lambda: luqr.LU([[1e150, 0, 1e-20], [1e-20, 1e150, 0], [0, 0, 1e150]]).relative(1e-8), "U"),
    ],
)
def test_absolute_errors_in_Q_and_underflow(call, factor):
    b = call()
    box = b.perturbations.size * b.perturbations.stated * (1 - 1e-13)
    for signs in itertools.product((-1, 1), repeat=np.count_nonzero(box)):
        dA = box.copy()
        dA[box > 0] *= signs
        found = trials.ratios(b, true_change(b.factorization._engine, dA))
        assert max(found.values()) <= 1
    assert f"E_{factor}" in found


def test_a_tiny_entry_of_a_real_matrix(matrices):
    b = luqr.QR(luqr.read_matrix(matrices / "arc130.rua")).relative(1e-12)
    assert 2.01e-33 <= b.entrywise["R"][67, 122] < 1e-30


def wild(rng, m, n, decades):
    """Entries over many decades, with zeros, subnormals and tiny pivots."""
    scales = [rng.uniform(-decades / 2, decades / 2, shape) for shape in ((m, n), (m, 1), (n,))]
    A = rng.standard_normal((m, n)) * 10 ** scales[rng.integers(3)] * (rng.random((m, n)) < rng.choice([0.6, 1]))
    A[rng.integers(m), rng.integers(n)] *= rng.choice([1, 1e-12, 1e-310])
    return A


def wild_cases(count):
    cases = []
    for seed in range(count):
        rng = np.random.default_rng([seed, 5])
        n, kind = int(rng.integers(1, 6)), seed % 3
        A = wild(rng, n + (kind == 1) * int(rng.integers(3)), n, rng.choice([10, 40, 300]))
        A = A * np.exp(7j * rng.random(A.shape)) if seed % 4 == 3 else A
        with contextlib.suppress(luqr.InputError), np.errstate(all="ignore"):
            F = luqr.LU(A, pivot=seed % 2) if kind == 0 else luqr.QR(A) if kind == 1 else luqr.Cholesky(A.conj().T @ A)
            assert F.warning is None
            cases.append((F, rng))
    return cases


def distance(F, name, X, exponent=0):
    """From X to the factor in Arb's balls."""
    return F._engine.in_balls.arithmetic.run(
        lambda: abs(F._engine.enclosed_factors.arrays[name] * 2.0**exponent - enclose(X))
    )


def assert_no_miss(count):
    enclosed = applied = 0
    for F, rng in wild_cases(count):
        for name in F._engine.degrees if F._engine._in_midrad else ():
            found = F._engine._in_midrad.arrays[name]
            assert not (distance(F, name, found.mid) > enclose(found.rad)).any()
            enclosed += 1
        b = F.relative(float(rng.choice([1e-14, 1e-8, 1e-3])))
        for _ in range(3 * any(x.applies for x in b)):
            found = trials.ratios(b, true_change(F._engine, b.perturbations.sample(F.shape, rng, F.A.dtype)))
            assert all(ratio <= 1 for ratio in found.values()), (F.A, b.size, found)
            applied += 1
    assert enclosed > count / 2 and applied > count


def test_entries_over_300_decades():
    assert_no_miss(150)


@pytest.mark.slow
def test_thousands_of_matrices_over_300_decades():
    assert_no_miss(4000)


def results_of_every_row_of_the_table():
    A = families.matrix("dominant", 4)
    yield from (models.model(name, A)(1e-8) for name in models.MODELS)
    yield from luqr.answer(A[:, 1:], absolute=1e-8, intercept=True).results.values()


def test_a_name_stands_for_one_bound_and_one_condition():
    """A result finds both by name, so a second one would be judged under the condition of the first."""
    for b in results_of_every_row_of_the_table():
        rows = b.problem.theorem.rows
        assert len({row.name for row in rows}) == len(rows) == len(b), b.title
        assert all(b[row.name].condition.text == row.requirement.inequality.text for row in rows), b.title


@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR, luqr.Cholesky])
@pytest.mark.parametrize("n", [24, 25, 40])
def test_enclosures_hold_the_factors_and_are_narrow(kind, n):
    A = families.matrix("singular_values", n, kappa=1e4 if kind is luqr.Cholesky else 1e8)
    F = kind(A.T @ A) if kind is luqr.Cholesky else kind(A, pivot=True)
    for name in F._engine.degrees:
        e = F.enclosure(name)
        assert (distance(F, name, e.mid, F._engine.exponents[name]) <= enclose(e.rad)).all()
    assert np.median(e.rad[e.mid != 0] / abs(e.mid[e.mid != 0])) < 1e-14


def test_what_cannot_be_proved_is_an_estimate():
    A = families.matrix("random", 101)
    A[0, 0] = 1e-14
    for call in (luqr.LU(A).normwise, luqr.BlockLU(np.eye(15), 2).normwise):
        with pytest.warns(luqr.AccuracyWarning, match="estimates"):
            b = call(1e-200)
        assert "rigorous" not in repr(b) and b.best("L").kind == "estimate"
        with pytest.raises(luqr.NotProvedError):
            call(1e-200, certified=True)
    with pytest.raises(luqr.NotProvedError):
        luqr.LU(A).enclosure("U")


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame])
def test_long_integers_are_not_rounded(form):
    A = form([[1, 2**53], [1, 2**53 + 1]])
    for e in (luqr.LU(A).enclosure("U"), luqr.LU([[1.0, 2**53], [1.0, 2**53 + 1]]).enclosure("U")):
        assert (e.mid[1, 1], e.rad[1, 1]) == (1, 0)
    assert luqr.QR(A).enclosure("R").mid[1, 1] == pytest.approx(0.5**0.5)


def test_fractions_and_decimals_are_not_rounded():
    hilbert = [[Fraction(1, i + j + 1) for j in range(14)] for i in range(14)]
    assert luqr.Cholesky(hilbert).enclosure("R").mid[-1, -1] == pytest.approx(27**-0.5 / math.comb(26, 13), rel=1e-14)
    with pytest.raises(luqr.NoFactorizationError, match="singular"):
        luqr.answer([[Decimal("0.1"), Decimal("0.3")], [Decimal("0.3"), Decimal("0.9")]], absolute=1e-20)


def test_sizes_round_up():
    assert all(inputs.gamma(n) >= Fraction(n, 2**53 - n) for n in range(1, 200))
    assert all(
        x <= inputs.size(x, "x") < x * Fraction(1001, 1000) for x in (Fraction(1, 3), Fraction(3, 10), 2**53 + 1)
    )
    assert luqr.LU([[1]]).within(Decimal("0.3")).perturbations.stated[0, 0] >= Fraction(3, 10)
    assert all(luqr.answer([[1]], digits=d, only="LU").results["LU"].size >= Fraction(5, 10**d) for d in range(1, 30))


def test_orthogonal_matrices_are_certified():
    for seed in range(40):
        Q = np.linalg.qr(families.matrix("random", 2 + seed % 9, seed))[0]
        assert luqr.QR(Q).normwise(1e-9, certified=True)["4.18"].limit == pytest.approx(1.5**0.5 - 1)


def test_threads_leave_the_precision_alone():
    def bound(seed):
        return luqr.LU(with_pivot(1e-14, seed)).normwise(TINY).dU

    before, expected = flint.ctx.prec, list(map(bound, range(12)))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bound, range(12))) == expected and flint.ctx.prec == before
