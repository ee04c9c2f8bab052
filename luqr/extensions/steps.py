"""Bounds that take one step of the elimination at a time, and so reach a real breakdown. Proofs: docs/proofs/steps.md.

After k steps the Schur complement changes by X_k ΔA (I + P_k ΔA)⁻¹ Y_k, where P_k holds the inverse of the leading
block A_k, and X_k and Y_k eliminate that block.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from luqr.arithmetic import partial_sums
from luqr.arithmetic.arrays.balls import Ball, ball, round_down, round_up
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper, least_solution
from luqr.arithmetic.dense import matmul
from luqr.extensions.box import Box
from luqr.extensions.entrywise import Remainder, Terms
from luqr.extensions.remainders import largest_admitted
from luqr.extensions.statements import ours
from luqr.lazy import At, Inequality, Real, Theorem, largest, real, smallest, sqrt
from luqr.operators.lu import LUFactors
from luqr.support.caching import Memo
from luqr.support.errors import NotProvedError
from luqr.theorems.norms import LUNorms, QRNorms

# No bound here is below this multiple of the first-order bound. So at a small size it cannot win, and costs nothing.
_ABOVE_FIRST_ORDER = 1.001
_SMALL_TURN = 0.05  # while δ‖R⁻¹‖₂ is below it, the length of a row is not tried as a bound on its entries
_POWER_STEPS = 40
_ONE = Upper(np.ones(1))


def _below_one(t: Upper) -> np.ndarray:
    """Doubles at or below 1 − t, and not below 0."""
    return np.maximum(np.nextafter(1 - t.values, -np.inf), 0)


def _not_below(first_order: Real, bound: Real) -> Real:
    floor = first_order * _ABOVE_FIRST_ORDER
    return largest(bound, floor).called(bound.text).at_least(floor).as_last_resort()


# LU in a ball.


def _inverses_of_blocks(q: LUNorms) -> Upper:
    """‖A_k⁻¹‖₂, for k from 0 to n − 1."""
    return q.upper("‖A_k⁻¹‖₂", lambda f: partial_sums.norms(f.U_inv, f.L_inv))


def _blocks_stay_regular(q: LUNorms, delta: Real) -> Inequality:
    return q.number("max ‖A_k⁻¹‖₂", lambda: _inverses_of_blocks(q).norm("M")) * delta < 1


def _growth(q: LUNorms, delta: Ball, factor: str) -> Upper:
    """t_k/(1 − t_k) with t_k = δ‖A_k⁻¹‖₂. Row k of U comes after k steps, and column k of L after k + 1."""
    t = _inverses_of_blocks(q) * round_up(delta)
    found = t / _below_one(t)
    return found if factor == "U" else Upper(np.append(found.values[1:], 0))


def remainder_in_ball(q: LUNorms, delta: Real, first: Terms) -> Remainder:
    """Each entry has a remainder of at most t_k/(1 − t_k) times its first-order bound."""

    def of(at: At, factor: str) -> Upper:
        growth = _growth(q, delta.upper(at), factor)
        return first[factor]() * (growth[:, None] if factor == "U" else growth)

    return Remainder(_blocks_stay_regular(q, delta), of)


def _slopes(f: LUFactors, factor: str) -> Upper:
    """‖L⁻¹[k, :]‖₂‖Y_k‖₂ for row k of U, and ‖X_{k+1}‖₂‖U⁻¹[:, k]‖₂ for column k of L."""
    if factor == "U":
        return Upper.of(f.L_inv).T.column_norms() * partial_sums.norms(f.U_inv, f.U).maximum(_ONE)
    of_X = Upper(np.append(partial_sums.norms(f.L, f.L_inv).values[1:], 0))
    return of_X * Upper.of(f.U_inv).column_norms()


def lu_in_ball(q: LUNorms, delta: Real) -> Theorem:
    """‖ΔU‖_F ≤ min(δ‖c/(1 − t)‖₂, δ‖Y_U‖₂ + δ‖c t/(1 − t)‖₂) for the slopes c, and the same for L."""

    def on(factor: str, first_order: Real) -> Theorem:
        def norm(text: str, weights: Callable[[Upper], Upper]) -> Real:
            def value(at: At) -> Ball:
                slopes = q.upper(("slopes", factor), lambda f: _slopes(f, factor))
                return (slopes * weights(_growth(q, delta.upper(at), factor))).norm()

            return Real(text, value) * delta

        whole, rest = norm("‖c/(1 − t)‖₂", lambda growth: growth + _ONE), norm("‖c t/(1 − t)‖₂", lambda growth: growth)
        bound = _not_below(first_order, smallest(whole, first_order + rest))
        return ours(f"T.{factor}", f"stepwise {factor}", factor, _blocks_stay_regular(q, delta), bound)

    return on("L", q.norm_Y_L * delta) + on("U", q.norm_Y_U * delta)


# LU in a box.


def _spectral_radius(M: Upper, W: Upper) -> float:
    """At least ρ(MW), by Collatz and Wielandt. The geometric mean of two iterates converges for a cyclic MW too."""
    v = np.ones((len(M), 1))
    for _ in range(_POWER_STEPS):
        v = np.sqrt(v) * np.sqrt(matmul(M.values, matmul(W.values, v)))
        v = np.fmax(v / v.max(), 1e-250)
    return float(((M @ (W @ Upper(v))) / v).values.max())


def _above_first_order(left: Upper, M: Upper, W: Upper, Y: Upper) -> Upper:
    """left W[:, :k] (I − MW[:k, :k])⁻¹ M W[:k, :] (I + Y), for an M of order k."""
    k = len(M)
    through_block = least_solution((M @ W[:k, :k]).T, (left @ W[:, :k]).T).T @ M @ W[:k]
    return through_block + through_block @ Y


def _remainders_in_box(f: LUFactors, W: Upper) -> dict[str, Upper]:
    n = len(W)
    of_L, of_U = np.zeros((2, n, n))
    L_inv, U_inv = Upper.of(f.L_inv), Upper.of(f.U_inv)
    pairs = (f.U_inv, f.L_inv), (f.L, f.L_inv), (f.U_inv, f.U)
    for group, P, X, Y in zip(partial_sums.groups(n), *(partial_sums.magnitudes(*pair) for pair in pairs), strict=True):
        rows, columns, M = (
            slice(group.start, group.stop),
            slice(group.start - 1, group[-1]),
            P[: group[-1], : group[-1]],
        )
        of_U[rows] = _above_first_order(L_inv[rows], M, W, Y).values
        of_L[:, columns] = _above_first_order(U_inv[:, columns].T, M.T, W.T, X.T).values.T
    return {"L": Upper(np.tril(of_L, -1)), "U": Upper(np.triu(of_U))}


def remainder_in_box(box: Box[LUNorms], eps: Real) -> Remainder:
    """|ΔA (I + P_k ΔA)⁻¹ − ΔA| ≤ W[:, :k] (I − |A_k⁻¹|W[:k, :k])⁻¹ |A_k⁻¹| W[:k, :], for the W at this size."""
    f, memo = box.q.f, Memo(capacity=1)

    def radius() -> Ball:
        blocks = zip(partial_sums.groups(len(box.W)), partial_sums.magnitudes(f.U_inv, f.L_inv), strict=True)
        radii = [_spectral_radius(P[: ks[-1], : ks[-1]], box.W[: ks[-1], : ks[-1]]) for ks, P in blocks]
        return Upper(np.array(radii)).norm("M") * _ABOVE_FIRST_ORDER  # that leaves room to solve with I − G

    def at_size(size: float) -> dict[str, Upper]:
        with suppress(NotProvedError):
            return {name: X / size for name, X in _remainders_in_box(f, box.W * size).items()}
        return dict.fromkeys("LU", Upper(np.full(box.W.shape, np.inf)))

    def of(at: At, factor: str) -> Upper:
        size = round_up(at.size)
        return memo.once(size, lambda: at_size(size))[factor]

    return Remainder(box.q.number(f"max ρ(|A_k⁻¹|{box.name})", radius) * eps < 1, of)


# QR.


def _rows_of_R(q: QRNorms, size: float) -> Upper:
    """At least the length of each row of ΔR."""
    R, R_inv = MidRad.of(q.f.R), MidRad.of(q.f.R_inv)
    identity = np.eye(len(R))
    leading = q.upper("‖R_k⁻¹‖₂", lambda f: partial_sums.norms(R_inv, identity))
    trailing = q.upper("‖R[k+1:, k+1:]‖₂", lambda f: partial_sums.norms(identity, R[::-1])[::-1])
    of_Y = q.upper("‖Y_k‖₂", lambda f: partial_sums.norms(R_inv, R).maximum(_ONE))
    t, a = leading * size, abs(R_inv).column_norms() * size
    sine = a.hypot(t).minimum(_ONE)
    cosine = np.nextafter(np.sqrt(_below_one(sine * sine)), 0)
    turn = (sine * sine) / np.nextafter(1 + cosine, 0)  # 1 − cos θ
    turn = turn.hypot(a) if q.f.is_complex else turn
    turn = Upper(np.where(sine.values < 1, np.fmin(turn.values, 2), 2))
    into_later_columns = sine.minimum(Upper(np.append(t.values[1:], 1)))
    return turn * abs(R).T.column_norms() + into_later_columns * trailing + of_Y * size


def r_in_ball(q: QRNorms, delta_1: Real, delta: Real) -> Theorem:
    """Each row of ΔR, from the angle by which its column of Q can turn."""
    in_norm = Real("‖row bounds‖₂", lambda at: _rows_of_R(q, round_up(delta.upper(at))).norm())
    condition = q.norm_R_inv * delta < 1

    def entries(at: At) -> Upper | None:
        if (q.norm_R_inv * delta < _SMALL_TURN).holds(at) or not condition.holds(at):
            return None
        rows = _rows_of_R(q, round_up(delta.upper(at))) / round_down(at.size)
        return Upper(np.triu(np.tile(rows.values[:, None], len(rows))))

    bound = _not_below(q.norm_G_R * delta_1, in_norm)
    return ours("T.R", "stepwise R", "R", condition, bound) + Theorem(entrywise={"R": entries})


def at_full_rank(q: QRNorms, is_proved: Callable[[At], bool], norm_of_change: Real) -> Theorem:
    """‖ΔQ‖_F ≤ 2√n and ‖ΔR‖_F ≤ 2‖A‖_F + ‖ΔA‖_F, which need only that the factors exist."""

    def search() -> float:
        guess = 1 / (float(q.norm_R_inv.constant() * norm_of_change.upper(At(ball(1)))) or 1e-300)
        return largest_admitted(lambda size: is_proved(At(ball(size))), guess if 0 < guess < math.inf else 1.0, 2e-2)

    condition = Inequality("every A + ΔA is proved to have full rank", is_proved, search=search)

    for_R = 2 * q.norm_A + norm_of_change
    of_entries = {"Q": real(2), "R": for_R}

    def entries(factor: str, at: At) -> Upper | None:
        if not condition.holds(at):
            return None
        filled = np.full(q.f.arrays[factor].shape, round_up(of_entries[factor].upper(at) / at.size))
        return Upper(np.triu(filled) if factor == "R" else filled)

    in_norm = ours("F.Q", "full rank Q", "Q", condition, (2 * sqrt(real(len(q.f.R)))).as_last_resort())
    in_norm += ours("F.R", "full rank R", "R", condition, for_R.as_last_resort())
    return replace(in_norm, entrywise={factor: partial(entries, factor) for factor in "QR"}, floors=of_entries)
