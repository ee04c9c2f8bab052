"""Solutions of interval systems and of regressions, against exact fractions and the worst vertices."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from exact_arithmetic import exactly

import luqr
from luqr.solutions import enclosures as solutions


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
