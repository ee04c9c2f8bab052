"""Each step of the proofs on solutions, on its own and with bad proposals."""

import itertools
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import luqr
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.factorizations import entrywise
from luqr.solutions import enclosures as solutions
from luqr.solutions import parametric as parametric_solutions
from luqr.uncertainty.limits import in_ball, widened


def test_the_sharper_end_of_a_solution_distrusts_the_inverse(monkeypatch):
    monkeypatch.setattr(solutions.dense, "inverse", lambda X: np.array([[3.0]]))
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
        A, W = np.ldexp(A, -F._engine.exponent), np.ldexp(W, -F._engine.exponent)
        f, pseudo = F._engine.scaled_factors, np.linalg.pinv(A)
        system = solutions._LeastSquares(f, MidRad(pseudo), Upper(W))
        x = pseudo @ y
        r = y - A @ x
        g, abs_r = Upper(W @ abs(x)), Upper(abs(r))
        remainder, dz = system._in_norm(g, abs_r)
        with suppress(luqr.NotProvedError):
            dz = dz.minimum(system._entry_by_entry(g, abs_r))
        movement, _ = system.movement(solutions.Nominal(MidRad(x), MidRad(r)), Upper(0 * y))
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
        shares.append(true_bound(system).rad / system.x.mid)
        return true_bound(system)

    monkeypatch.setattr(parametric_solutions.System, "in_norm", noted)
    luqr.LU([[1.0]]).varying(0.25, [[[1.0]]]).solve([1.0])
    assert shares and 1 <= shares[0][0, 0] < 1.01


@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR])
def test_a_solution_in_a_ball_reaches_its_bound(kind):
    x = kind([[1.0]]).normwise(0.5).solve([1.0], 0.25)
    assert x.mid[0] + x.rad[0] >= 2.5


def test_a_wider_uncertainty_holds_both_parts():
    one = Upper(np.ones((1, 1)))
    assert widened(one, one).values[0, 0] >= 2
    assert widened(in_ball(1.0, (1, 1)), one).delta >= 2


@pytest.mark.parametrize("y", [[1, 0], [0, 1], [1, 1], [0.1, 3]])
@pytest.mark.parametrize("size", [0.01, 0.3, 0.6, 0.95])
def test_least_squares_in_one_unknown(y, size):
    A, angles = np.array([1.0, 0.0]), np.linspace(0, 2 * np.pi, 200)
    circle, square = np.column_stack([np.cos(angles), np.sin(angles)]), np.mgrid[-1:1:9j, -1:1:9j].reshape(2, -1).T
    F = luqr.QR(A[:, None])
    boxes = [(F.within(size * np.array([W]).T), square * W) for W in ([1, 0], [0, 1], [0.3, 1])]
    for (b, members), w in itertools.product([(F.normwise(size), circle), *boxes], (0, 0.5)):
        x, moved = b.solve(y, w), A + size * members
        fits = moved @ (y + w * square).T / (moved**2).sum(axis=1, keepdims=True)
        assert abs(fits - x.mid).max() <= x.rad[0]
