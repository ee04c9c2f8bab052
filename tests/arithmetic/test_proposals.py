"""The steps that turn a proposal into a proof refuse a bad proposal, and allow for their own rounding."""

import itertools
from fractions import Fraction

import numpy as np
import oracle
import pytest
import scipy.sparse

import luqr
from luqr.arithmetic import majorants
from luqr.arithmetic.arrays import upper
from luqr.arithmetic.arrays.envelope import Envelope
from luqr.arithmetic.arrays.midrad import MidRad, require_finite
from luqr.arithmetic.arrays.residual import enclosed_residual
from luqr.arithmetic.arrays.upper import Upper, rounded_down, roundings
from luqr.arithmetic.brackets import certified
from luqr.arithmetic.dense import operator_times
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.kinds.interface import SharpForm
from luqr.arithmetic.kinds.proved import Proved
from luqr.arithmetic.sweep import EnclosedSweep, Sweep
from luqr.operators.base import MatrixOperator, full_mask
from luqr.support.floating import quiet

exact = np.frompyfunc(Fraction, 1, 1)


G = Upper(np.random.default_rng(0).random((4, 4)) / 10)


SPOILERS = {"low": lambda X: X * (1 - 1e-5), "nan": lambda X: X * np.nan, "inf": lambda X: np.where(X, np.inf, 0)}


def spoil(monkeypatch, module, name, spoiler):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: spoiler(sound(*args)))


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize(
    ("module", "proposer", "proof"),
    [
        (majorants, "_multipliers", lambda: majorants.lu_majorant(G)),
        (majorants, "_symmetric_multipliers", lambda: majorants.cholesky_majorant(G)),
        (blas, "solve_upper_in_place", lambda: upper.geometric_tail(G.cut(0), G.cut(0))),
    ],
)
def test_a_bad_proposal_is_refused(monkeypatch, module, proposer, proof, spoiler):
    proof()
    spoil(monkeypatch, module, proposer, SPOILERS[spoiler])
    with pytest.raises(luqr.NotProvedError):
        quiet(proof)()


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_bad_solution_is_refused(monkeypatch, spoiler):
    upper.least_solution(G, G[:, :1])
    monkeypatch.setattr(blas, "routine", lambda *_: lambda M, b: (0, 0, SPOILERS[spoiler](np.linalg.solve(M, b))))
    with pytest.raises(luqr.NotProvedError):
        quiet(upper.least_solution)(G, G[:, :1])


def test_a_series_that_diverges_has_no_sum(monkeypatch):
    two, one = Upper(np.array([[2.0]])), Upper(np.ones((1, 1)))
    for proof in (upper.least_solution, upper.geometric_tail):
        with pytest.raises(luqr.NotProvedError):
            proof(two, one)
    monkeypatch.setattr(blas, "solve_upper_in_place", lambda *_: -np.ones((1, 1)))
    with pytest.raises(luqr.NotProvedError):
        upper.geometric_tail(one * 0.5, one * 0.0)


def test_the_roundings_of_a_long_sum_are_covered():
    for k in (1, 2**25 - 1, 2**25, 2**40, 2**49 - 1):
        worst = k * Fraction(2.0**-53) / (1 - k * Fraction(2.0**-53))
        assert (1 - worst) * (1 + Fraction(roundings(k))) * (1 - Fraction(2.0**-53)) ** 2 >= 1
    with pytest.raises(luqr.NotProvedError):
        roundings(2**49)


@pytest.mark.parametrize("kind", ["F", "1", "inf", "M", "S"])
def test_both_ends_of_a_norm(kind):
    for seed, scale in itertools.product(range(12), (1, 1e-170, 1e-320, 1e170)):
        X = np.random.default_rng(seed).random((7, 5)) * scale
        P = exact(X)
        truth = {"F": (P * P).sum(), "1": P.sum(0).max(), "inf": P.sum(1).max(), "M": P.max(), "S": P.sum()}[kind]
        low, high = quiet(MidRad(X).least_norm)(kind).lower(), quiet(Upper(X).norm)(kind).upper()
        low, high = (Fraction(str(end.fmpq())) ** (2 if kind == "F" else 1) for end in (low, high))
        assert low <= truth <= high


def test_the_modulus_and_the_turn_of_complex_numbers():
    z, signs = np.random.default_rng(0).standard_normal((2, 50, 2)) @ [1, 1j]
    for scale in (1, 1e-320):
        assert (oracle.exact(Upper.of(z * scale).values) >= abs(oracle.exact(z * scale))).all()
    found, truth = MidRad(z).turned(signs / abs(signs)), oracle.exact(signs) / abs(oracle.exact(signs))
    assert (abs(oracle.exact(z) * truth - oracle.exact(found.mid)) <= oracle.exact(found.rad)).all()


def test_a_sparse_product_is_rounded_up():
    for scale in (1, 1e-162):
        C, X = np.random.default_rng(0).random((2, 9, 9)) * scale
        found = quiet(operator_times)(scipy.sparse.csr_array(C), Upper(X))
        assert (exact(found.values) >= exact(C) @ exact(X)).all()


def test_the_radii_of_both_factors_enter_a_residual():
    one, wide = MidRad(np.ones((1, 1))), MidRad(np.ones((1, 1)), Upper(np.full((1, 1), 0.5)))
    assert enclosed_residual(one, wide, wide).rad[0, 0] >= 1.25


def test_the_norm_of_a_matrix_allows_for_its_own_rounding(monkeypatch):
    """With t equal to the computed XXᵀ and C = 0, nothing else is left to cover the rounding of that product."""
    monkeypatch.setattr(certified, "_proposal", lambda G: (G.item(), G * 0, G * 0))
    for X in np.random.default_rng(0).random((20, 1, 300)):
        assert Fraction(str(certified.matrix_norm(X).fmpq())) ** 2 >= (exact(X) ** 2).sum()


@pytest.mark.parametrize(("identity_part", "rest"), [(0, 1), (1, 1e-3)])
def test_a_sweep_allows_for_its_own_rounding(identity_part, rest):
    """In doubles 1/3 · 3 − 1 is zero, and what is added to 1 is lost."""
    T, T_inv, W = np.eye(3), np.eye(3), np.zeros((3, 3))
    T_inv[0, :2], T[:2, 2], W[1] = (1 / 3, 1), (3, -1), (rest, 0, identity_part)
    found = EnclosedSweep(MidRad(T), MidRad(T_inv), 1).forward(Upper(W))
    assert Fraction(found.values[1, 2]) >= identity_part + Fraction(rest) * abs(Fraction(1 / 3) * 3 - 1)


def test_a_sharper_form_allows_for_the_radii():
    """On the midpoints it is 1, and a member of the enclosure gives 1.5."""
    M, one = MidRad(np.ones((1, 1)), Upper(np.full((1, 1), 0.5))), full_mask(1, 1)
    cheap = MatrixOperator(lambda X: X.times(M), None, one, one)
    form = SharpForm(lambda W: W, None, cheap, M)
    assert Proved().sharpened(form, Upper(np.ones((1, 1)))).values[0, 0] >= 1.5


def test_a_long_sum_loses_many_small_terms():
    X = np.append(1.0, np.full(2**14, 2.0**-27))[:, None] * [1, 1]
    assert Fraction(Upper(X).column_norms().values[0]) ** 2 >= 1 + Fraction(2**14, 2**54)
    assert rounded_down(np.array(1 + 2000 * 2.0**-53), 2000) <= 1


def test_what_is_not_finite_encloses_nothing():
    with pytest.raises(luqr.NotProvedError):
        require_finite(MidRad(np.ones(2)), MidRad(np.array([1, np.nan])))
    assert not certified.matrix_norm(np.array([[1, np.inf]])).is_finite()


def test_an_array_on_the_left_of_an_enclosure():
    X = MidRad(np.array([2.0]))
    assert (np.array([5.0]) + X).mid == 7 and (np.array([5.0]) - X).mid == 3


def test_a_sweep_allows_for_underflow():
    T, W = np.eye(3), np.zeros((3, 3))
    T[0, 1] = T[1, 2] = 1e-200
    W[1, 0] = 1e150
    found = quiet(EnclosedSweep(MidRad(T), MidRad(T), 1).forward)(Upper(W))
    assert found.values[1, 2] >= 1e-250


def test_a_sweep_allows_for_a_sum_that_lost_its_last_digits(monkeypatch):
    """The sum for one entry has n terms, and is here as low as its roundings permit."""
    n = 300
    sound = Sweep.plain_forward
    monkeypatch.setattr(Sweep, "_forward", lambda self, W: sound(self, W) * (1 - n * 2.0**-53))
    identity, W = MidRad(np.eye(n)), np.triu(np.ones((n, n)), 1)
    assert (EnclosedSweep(identity, identity, 1).forward(Upper(W)).values >= W).all()


def test_a_sweep_carries_the_error_of_its_argument():
    identity, W = MidRad(np.eye(2)), Upper(np.ones((2, 2)))
    found = EnclosedSweep(identity, identity, 1).forward(Envelope(W, W * 0.5))
    assert found.error.values[0, 1] >= 0.5 and found.size.values[0, 1] >= 1


@pytest.mark.parametrize(("m", "n"), [(300, 1), (1, 300)])
def test_a_sharper_form_allows_for_its_own_rounding_and_underflow(m, n):
    def sharpened(on_guide, W, inverse):
        cheap = MatrixOperator(lambda X: X, None, full_mask(m, n), full_mask(m, n))
        form = SharpForm(on_guide, None, cheap, MidRad(np.full((1, 1), inverse)))
        return Proved().sharpened(form, Upper(np.full((m, n), W))).values.min()

    assert sharpened(lambda W: W / 2 * (1 - (m + n) * 2.0**-53), 1.0, 1.0) >= 0.5
    for W, inverse in itertools.product((1e-100, 1e100), repeat=2):
        assert sharpened(np.zeros_like, W, inverse) >= 2.0**-1074 * ((1 + W) * (1 + inverse))


def test_a_long_sum_of_squares_loses_many_small_terms():
    """Each small square is below half a unit in the last place of the sum that it is added to."""
    x = np.concatenate([np.ones(64), np.full(100_000, 2.0**-27)])
    assert Fraction(Upper(x).frobenius().values[0]) ** 2 >= 64 + Fraction(100_000, 2**54)


@pytest.mark.parametrize("place", [(0, 0), (0, 1), (1, 1)])
def test_a_rough_proposal_of_an_inverse_widens_its_enclosure(monkeypatch, place):
    inverse = np.array([[0.5, -0.375], [0, 0.25]])
    rough = inverse.copy()
    rough[place] *= 1.01
    monkeypatch.setattr(blas, "upper_inverse", lambda T: rough)
    found = MidRad(np.array([[2.0, 3], [0, 4]])).upper_inverse()
    assert (abs(found.mid - inverse) <= found.rad).all()
