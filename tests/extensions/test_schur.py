"""Each step of the proofs for parameters and for sparse matrices, in exact fractions and with bad proposals.

In real use the radii, the rests and the residuals are a few roundings, and a bound without them would still pass.
Here they are large.
"""

import itertools
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import oracle
import pytest
import scipy.sparse as sp

import luqr
from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import definite, parameters, schur
from luqr.factorizations import entrywise
from luqr.lab.structures import mesh
from luqr.solutions import enclosures as solutions
from luqr.solutions import parametric as parametric_solutions
from luqr.sparse import determinant, superlu
from luqr.sparse.certificates import Prover
from luqr.sparse.covers import Cover, Spread
from luqr.sparse.pattern import times
from luqr.sparse.sides import Side, misfit
from luqr.sparse.solutions import Solver, _diagonal_of_inverse

KINDS = {luqr.LU: oracle.lu, luqr.QR: oracle.qr, luqr.Cholesky: oracle.cholesky}


def exact(X):
    return np.frompyfunc(Fraction, 1, 1)(X.toarray() if sp.issparse(X) else X)


def is_semidefinite(X):
    while len(X):
        if X[0, 0] <= 0:
            return False
        X = X[1:, 1:] - np.outer(X[1:, 0], X[0, 1:]) / X[0, 0]
    return True


def sparse_factors(name, seed=0):
    rng = np.random.default_rng(seed)
    A = mesh(3, wind=name == "LU").toarray() * rng.uniform(0.8, 1, (9, 9)) + np.eye(9)
    return getattr(luqr, f"Sparse{name}")(A if name == "LU" else A + A.T).scaled_factors


def listed(mid, rad):
    rows, columns = np.indices(np.shape(mid)).reshape(2, -1)
    return SparseEntries(np.shape(mid), rows, columns, MidRad(np.ravel(mid) * 1.0, Upper(np.ravel(rad) * 1.0)))


@pytest.mark.parametrize("flaw", ["none", "radii", "L", "U"])
@pytest.mark.parametrize("name", ["Cholesky", "LU"])
def test_the_residual_of_sparse_factors_is_covered(name, flaw):
    f = sparse_factors(name)
    off_diagonal = f.pattern.columns != f.pattern.along_rows(np.arange(9))
    if flaw == "radii":
        f = replace(f, A=replace(f.A, data=f.A.data.widened(abs(f.A.data) * 0.01)))
    elif flaw != "none":
        factor = flaw if name == "LU" else "R"
        f = replace(f, triangles=f.triangles | {factor: f.triangles[factor] * (1 + 0.01 * off_diagonal)})
    triangles = [exact(f.pattern.matrix(f.triangles[factor])) for factor in (("L", "U") if name == "LU" else "RR")]
    gap = abs(exact(f.A.mid()) - triangles[0].T @ triangles[1]) + exact(f.A.rad())
    y, x = exact(f.scaling.y), exact(f.scaling.x)
    of_rows, of_columns = (exact(cover.values) for cover in f.rounding)
    assert (gap @ x / y <= of_rows).all() and (y @ gap / x <= of_columns).all()


def test_a_residual_that_rounds_to_zero_is_covered():
    f = sparse_factors("Cholesky")
    R, ones = f.triangles["R"], Upper(np.ones(9))
    side = Side.of(R, f.pattern)
    gap = abs(exact(side.M + sp.triu(side.M, 1).T) - exact(f.pattern.matrix(R)).T @ exact(f.pattern.matrix(R)))
    assert (gap.sum(axis=1) <= exact(misfit(side.M, R, f.pattern, ones).values)).all()
    assert (gap @ exact(side.x) <= exact(side.error.values)).all() and gap.any()


@pytest.mark.parametrize("flaw", ["none", "in M", "in C", "in BBᵀ"])
def test_a_lowered_side_has_the_room_that_it_claims(flaw, monkeypatch):
    f = sparse_factors("Cholesky")
    side, B = Side.of(f.triangles["R"], f.pattern), sp.csr_array(np.eye(9) * 0.3)
    true_factor, true_gram = superlu.cholesky, Cover.gram
    if flaw == "in M":
        side = replace(side, M=side.M + sp.eye_array(9) * 1e-4, error=side.error + Upper(side.x) * 1.1e-4)
    if flaw == "in C":
        monkeypatch.setattr(superlu, "cholesky", lambda *args: true_factor(*args) * (1 + 1e-5))
    if flaw == "in BBᵀ":
        monkeypatch.setattr(Cover, "gram", lambda self, x: (true_gram(self, x)[0] * 0.99, x * 0.001))
    found = side.lowered(Cover(Upper(np.full(9, 0.01)), B, 0.1), 0.5, np.zeros(9))
    V, C = (exact(f.pattern.matrix(X)) for X in (found.V, found.C))
    claimed = Fraction(found.weight) * exact(B) @ exact(B).T + np.diag(exact(found.room))
    assert is_semidefinite(V.T @ V - C.T @ C - claimed)


def test_a_residual_far_above_the_expected_one_gets_room(monkeypatch):
    f = sparse_factors("Cholesky")
    side = Side.of(f.triangles["R"], f.pattern)
    true_factor = superlu.cholesky
    monkeypatch.setattr(superlu, "cholesky", lambda *args: true_factor(*args) * (1 + 1e-9))
    found = side.lowered(Cover(Upper(np.zeros(9))), 1, np.zeros(9))
    V, C = (exact(f.pattern.matrix(X)) for X in (found.V, found.C))
    assert is_semidefinite(V.T @ V - C.T @ C - np.diag(exact(found.room)))


def test_a_side_with_no_room_is_refused(monkeypatch):
    f = sparse_factors("Cholesky")
    side = Side.of(f.triangles["R"], f.pattern)
    with pytest.raises(luqr.NotProvedError, match="overflow"):
        side.lowered(Cover(Upper(np.full(9, np.inf))), 1, np.zeros(9))
    monkeypatch.setattr(superlu, "cholesky", lambda *args: side.V * 1.1)
    with pytest.raises(luqr.NotProvedError, match="no room"):
        side.lowered(Cover(Upper(np.full(9, 0.01))), 1, np.zeros(9))


@pytest.mark.parametrize("scale", [1, 1e-170])
def test_sparse_products_are_rounded_up(scale):
    rng = np.random.default_rng(0)
    B, x = sp.csr_array(rng.random((9, 9)) * scale), rng.random(9)
    assert (exact(times(B, Upper(x * scale)).values) >= exact(B) @ exact(x * scale)).all()
    G, error = Cover(Upper(x), B, 1.0).gram(Upper(x))
    assert (abs(exact(G + sp.triu(G, 1).T) - exact(B) @ exact(B).T) @ exact(x) <= exact(error.values)).all()


@pytest.mark.parametrize("seed", range(5))
def test_differences_of_squares_are_rounded_up(seed):
    f = sparse_factors("Cholesky", seed)
    V = f.triangles["R"]
    C = V * np.random.default_rng(seed).uniform(0.5, 1.2, len(V))
    dense_V, dense_C = (f.pattern.matrix(X).toarray() for X in (V, C))
    lost = np.cumsum((exact(dense_V) ** 2 - exact(dense_C) ** 2)[::-1], axis=0)[::-1]
    on_pattern = f.pattern.matrix(f.pattern.lost_squares(V, C, below_only=False).values)
    assert (exact(on_pattern) >= lost)[dense_V != 0].all()
    assert (exact(schur._lost_squares(MidRad(dense_V), MidRad(dense_C)).values) >= lost).all()
    assert (exact(schur.square_root(Upper(abs(V))).values) ** 2 >= exact(abs(V))).all()


def test_the_radii_of_sparse_terms_go_into_the_box():
    spread = Spread.of(listed([[9]], [[1]]), listed([[2]], [[1]]), listed([[4]], [[2]]), symmetric=False)
    assert spread.W[0, 0] >= 10 + (3 * 6 - 2 * 4)
    outside = Spread.of(
        listed(np.zeros((2, 2)), np.zeros((2, 2))).only([0]), *[listed(np.ones((2, 2)), np.eye(2))] * 2, symmetric=False
    )
    assert outside.structure.nnz == 4


@pytest.mark.parametrize("flaw", ["none", "radii", "box"])
def test_the_residual_of_a_sparse_solution_is_covered(flaw):
    f = sparse_factors("LU")
    f = replace(f, A=replace(f.A, data=f.A.data.widened(abs(f.A.data) * (0.01 * (flaw == "radii")))))
    spread = Spread.of(f.A, None, None, symmetric=False)
    size = 0.01 * (flaw == "box")
    x = np.random.default_rng(0).standard_normal(9)
    y = f.A.mid() @ x
    found = Solver.at(Prover(f, spread), size)._residual(x, MidRad(y))
    moved = (exact(f.A.rad()) + Fraction(size) * exact(spread.W)) @ abs(exact(x))
    assert (abs(exact(y) - exact(f.A.mid()) @ exact(x)) + moved <= exact(found.values)).all()


def test_both_ends_of_the_diagonal_of_an_inverse(monkeypatch):
    pattern = sparse_factors("Cholesky").pattern
    monkeypatch.setattr(type(pattern), "diagonal_of_inverse", lambda self, error: (np.ones(1), error))
    low, high = _diagonal_of_inverse(pattern, 0.5)
    assert 0 < Fraction(low[0]) <= Fraction(2, 3) and high.values[0] >= 2
    with pytest.raises(luqr.NotProvedError):
        _diagonal_of_inverse(pattern, 1.5)


def test_the_logarithm_of_a_long_product():
    numbers = np.random.default_rng(0).uniform(0.5, 1.6, 3000)
    truth = sum(map(oracle.mp.log, oracle.exact(numbers)))
    found = uses_balls(determinant._log_of_product)(numbers)
    low, high = (oracle.mp.mpf(int(end.p)) / int(end.q) for end in (found.lower().fmpq(), found.upper().fmpq()))
    assert low <= truth <= high


@pytest.mark.parametrize("name", ["Cholesky", "LU"])
def test_a_sparse_bound_is_about_the_exact_factor_and_not_the_computed_one(name):
    """With a pivot that is 1% off, the change is at most the sum of two distances from the computed factor."""
    F = getattr(luqr, f"Sparse{name}")([[1.0]])
    f, factor = F.scaled_factors, list(F.exponents)[-1]
    F.scaled_factors = replace(f, triangles=f.triangles | {factor: f.triangles[factor] * 0.99})
    b = F.relative(1e-3)
    x = b.solve([1.0])
    assert b.entrywise[factor][0, 0] >= 0.02 and abs(1 / 0.999 - x.mid[0]) <= x.rad[0]
    assert abs(np.log(1.001) - b.logdet.mid) <= b.logdet.rad


def test_the_box_around_terms_holds_each_kind():
    B, C, rest = MidRad(np.array([[1.0, 2, 4]])), MidRad(np.ones((3, 1))), Upper(np.full((1, 1), 8.0))
    for owner in ([0, 1, 2], [0, 1, 1], [0, 0, 0]):
        terms = Terms(B, C, np.array(owner), np.ones(3), rest)
        member = terms.member(np.ones(3))
        assert abs(terms).values[0, 0] >= 15 and abs(member).values[0, 0] >= 15


def test_a_congruence_keeps_the_signs_of_the_terms():
    B = MidRad(np.array([[1.0, 2], [0, 1]]))
    for signs in ([1, 1], [1, -1]):
        terms = Terms(B, B.T * np.array([signs]).T, np.zeros(2, int), np.ones(1), Upper(np.zeros((2, 2))))
        found = terms.congruent(B).member(np.ones(1))
        assert (abs(found.mid - B.mid.T @ (B.mid * signs) @ B.mid.T @ B.mid) <= found.rad).all()


@pytest.mark.parametrize("share", [0.02, 0.3, 0.9])
@pytest.mark.parametrize("route", ["small", "large", "no Schur complements"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_large_rest_beside_the_parameters(kind, route, share, monkeypatch):
    """The rest is what the terms of rank one miss. Here it is half of the perturbation."""
    if route == "large":
        monkeypatch.setattr(parameters, "_EXACT_WORK", 0)
        monkeypatch.setattr(parametric_solutions, "_SMALL", 0)
    if route == "no Schur complements":
        monkeypatch.setattr(schur, "_VISIBLE", np.inf)
    true_terms = entrywise.terms
    for A, part in (([[1.0]], [[1.0]]), (np.eye(2), [[1.0, 1], [1, 1]]), ([[2.0, -1], [-1, 2]], [[0.0, 1], [1, 0]])):
        n, last = len(A), "U" if kind is luqr.LU else "R"

        def with_rest(radius, *args, n=n):
            return replace(true_terms(radius, *args), rest=Upper(np.full((n, n), radius)))

        monkeypatch.setattr(entrywise, "terms", with_rest)
        F = kind(A)
        radius = share * min(F.varying(1.0, [part]).limit(last), 0.5)
        b, y, y_part = F.varying(radius, [part]), np.ones(n), np.arange(1.0, n + 1)
        x = b.solve(y, radius, [y_part])
        for p, *signs in itertools.product((-1, 1), repeat=1 + n * n):
            rest = np.reshape(signs, (n, n))
            if kind is luqr.Cholesky and (rest != rest.T).any():
                continue
            dA = radius * (1 - 1e-12) * (p * np.array(part) + rest)
            for name, change in oracle.changes(KINDS[kind], np.array(A), dA).items():
                assert b.entrywise[name] is None or (abs(change) <= b.entrywise[name] + 1e-90).all()
            assert abs(np.linalg.slogdet(A + dA)[1] - b.logdet.mid) <= b.logdet.rad
            for dy in itertools.product((-radius, radius), repeat=n):
                assert (abs(np.linalg.solve(A + dA, y + p * radius * y_part + dy) - x.mid) <= x.rad).all()


def test_a_pivot_that_can_vanish_has_no_share():
    with pytest.raises(luqr.NotProvedError):
        schur.pivot_shares(Upper(np.array([0.1, 1.5])), Upper(np.ones(2)))


def test_a_weight_that_is_not_positive_proves_no_box_definite(monkeypatch):
    monkeypatch.setattr(definite, "_weights", lambda *_: (np.array([1.0, 0.0]), 0.5))
    with pytest.raises(luqr.NotProvedError, match="No diagonal cover"):
        definite.pivot_shares(MidRad(np.eye(2)), Upper(np.full((2, 2), 0.1)))


def test_the_theorem_for_definite_boxes_takes_no_indefinite_matrix():
    assert definite.applies_to(luqr.SignedCholesky(np.diag([1.0, 2])).scaled_factors)
    assert not definite.applies_to(luqr.SignedCholesky(np.diag([1.0, -2])).scaled_factors)


def test_a_certificate_needs_a_share_for_each_pivot(monkeypatch):
    f = sparse_factors("Cholesky")
    prover = Prover(f, Spread.of(f.A, None, None, symmetric=True))
    lowered = [Side.of(f.triangles["R"], f.pattern).lowered(Cover(Upper(np.full(9, 0.01))), 1, np.zeros(9))]
    found = prover.checked(lowered, 1e-6)
    monkeypatch.setattr(type(found), "pivot_shares", Upper(np.full(9, np.inf)))
    with pytest.raises(luqr.NotProvedError):
        prover.checked(lowered, 1e-6)


def test_the_sharper_end_of_a_solution_distrusts_the_inverse(monkeypatch):
    monkeypatch.setattr(np.linalg, "inv", lambda X: np.array([[3.0]]))
    assert solutions._diagonal_from_below(Upper(np.array([[0.5]])))[0] <= 2


def test_the_sharper_end_of_a_solution_is_enough_on_its_own():
    """For a in [1/2, 3/2], 1/a is in [2/3, 2]. The intersection with the wider interval could hide a loss."""
    found = solutions._hansen_bliek_rohn(MidRad(np.ones((1, 1))), Upper(np.ones((1, 1))), np.array([2.0]))
    middle, radius = Fraction(found.mid[0, 0]), Fraction(found.rad[0, 0])
    assert middle - radius <= Fraction(2, 3) and middle + radius >= 2
    doubtful = solutions._hansen_bliek_rohn(MidRad(np.zeros((1, 1))), Upper(np.ones((1, 1))), np.array([2.0]))
    assert doubtful.rad[0, 0] >= 1


def least_squares_case(seed):
    """Few uncertain entries with large radii, so that single terms of higher order decide."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 3)
    m = n + rng.integers(1, 3)
    A = np.eye(m, n) + rng.integers(2) * rng.uniform(-0.2, 0.2, (m, n))
    W = rng.uniform(0.05, 0.4, (m, n)) * (rng.random((m, n)) < 0.6)
    y = rng.standard_normal((m, 1)) * (rng.random((m, 1)) < 0.6)
    return A, W, y


def test_each_bound_for_least_squares_holds_on_its_own():
    for seed in range(100):
        A, W, y = least_squares_case(seed)
        F = luqr.QR(A)
        A, W = np.ldexp(A, -F.exponent), np.ldexp(W, -F.exponent)
        f, pseudo = F.scaled_factors, np.linalg.pinv(A)
        system = solutions._LeastSquares(f, MidRad(pseudo), solutions.Limits(Upper(W)))
        x = pseudo @ y
        r = y - A @ x
        g, abs_r = Upper(W @ abs(x)), Upper(abs(r))
        remainder, dz = system._in_norm(g, abs_r)
        with suppress(luqr.NotProvedError):
            dz = dz.minimum(system._entry_by_entry(g, abs_r))
        movement = system.movement(solutions.Nominal(MidRad(x), MidRad(r)), Upper(0 * y))
        signs = np.reshape(list(itertools.product((-1, 1), repeat=W.size)), (-1, *W.shape))
        dA = W * signs * (1 - 1e-9)
        dx = np.linalg.pinv(A + dA) @ y - x
        first = pseudo @ pseudo.T @ dA.swapaxes(1, 2) @ r - pseudo @ dA @ x
        assert (abs(dx - first) <= remainder.values + 1e-14).all(), seed
        assert (abs(f.doubles("R") @ dx) <= dz.values + 1e-14).all(), seed
        assert (abs(dx) <= movement.values + 1e-14).all(), seed


def test_the_bound_in_norm_covers_a_rest_that_moves_the_terms(monkeypatch):
    """x = 1/(1 + p + e), which doubles at p = e = −1/4."""
    true_terms = entrywise.terms
    monkeypatch.setattr(entrywise, "terms", lambda *args: replace(true_terms(*args), rest=Upper(np.full((1, 1), 0.25))))
    true_bound, shares = parametric_solutions.System.in_norm, []

    def noted(system):
        shares.append(true_bound(system).values / system.x.mid)
        return true_bound(system)

    monkeypatch.setattr(parametric_solutions.System, "in_norm", noted)
    luqr.LU([[1.0]]).varying(0.25, [[[1.0]]]).solve([1.0])
    assert shares and 1 <= shares[0][0, 0] < 1.01
