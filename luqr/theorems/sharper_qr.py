"""This project's bounds on Q and R. `QRMajorant` has the remainders, and docs/proofs.md the proofs."""

from collections.abc import Callable
from functools import cache

import numpy as np

from luqr.arithmetic.dense import matmul, times_upper, upper_of_product
from luqr.arithmetic.upper import Upper
from luqr.theorems import path
from luqr.theorems.box import ELLIPSOID_UP_TO, BoxNorms
from luqr.theorems.cholesky import rows_of_H, tightened_R
from luqr.theorems.elimination import QRMajorant, slt, times_series
from luqr.theorems.entrywise import Remainder, Term, Terms, by_elimination, entrywise
from luqr.theorems.formula import Real, best_of, ln_1_minus, smallest
from luqr.theorems.majorant import root_bound, under_root
from luqr.theorems.quantities import Quantities, RNorms
from luqr.theorems.statement import Theorem, ours

SHARP, CHEAP = "O(mn³) form", "O(mn²) form"


def _is_tall(q: Quantities) -> bool:
    return q.f.Q.shape[0] > q.f.Q.shape[1]


def _remainder(q: Quantities, text: str, G: Term, F: Term, O: Term, gram: Callable[[float], Upper]) -> Remainder:
    """For the size 1: F ≥ |ΔA R⁻¹|, G ≥ |QᵀΔA R⁻¹|, O ≥ |(I − QQᵀ)ΔA R⁻¹|, and gram(s) ≥ s²|OᵀO|."""
    tall = _is_tall(q)

    def solve(size: float) -> Terms:
        M = QRMajorant(size, G(), gram(size) if tall else None, q.f.is_complex)
        for_Q = cache(lambda: M.change_in_Q(Upper.of(q.f.Q), O() * size if tall else None))

        def above_first_order_in_Q() -> Upper:
            parts = [slt(M.P) + M.in_Z, times_upper(for_Q(), M.Z), *([times_series(F() * size, M.X_U)] * tall)]
            parts += [M.in_angles, for_Q() * M.angles] if M.turns else []
            return sum((Upper(X.values.reshape(-1, 1)).column_norms() for X in parts), Upper(np.zeros(1)))

        return {
            "R": lambda: upper_of_product(M.in_R, Upper.of(q.f.R)),
            "Q": for_Q,
            "Q, above first order": above_first_order_in_Q,
            "√trace K": lambda: Upper(np.nextafter(np.sqrt(M.diagonal_of_K), np.inf)),
        }

    return by_elimination(q, f"I − {text} and what it leaves have positive pivots", G, solve, len(q.f.R))


def normwise(q: RNorms, delta_1: Real, delta: Real) -> Theorem:
    """Under ‖ΔA‖_F ≤ δ, where column j of ΔA R⁻¹ has a length of at most δ‖R⁻¹[:,j]‖₂."""
    m, n = q.f.Q.shape

    def lengths() -> Upper:
        return q.upper("columns of R⁻¹", lambda f: Upper.of(f.R_inv).column_norms())

    def rows(count: int) -> Term:
        return lambda: Upper(np.tile(lengths().values, (count, 1)))

    def first() -> Upper:
        return q.upper("rows of G_R", lambda f: f.G_R.row_norms())

    found, along_path = path.qr(q, delta_1, delta)
    rest = along_path | _remainder(
        q, "δ colnorms(R⁻¹)", rows(n), rows(m), rows(m), lambda s: (lengths() * s)[:, None] * (lengths() * s)
    )
    return entrywise(q, "B", {"Q": None, "R": first}, tightened_R(q, rest, first, lambda: rows_of_H(q))) + found


def componentwise(q: RNorms, box: BoxNorms, eps: Real) -> Theorem:
    """Under |ΔA| ≤ εW."""
    own, (m, n) = box.q, q.f.Q.shape

    def F() -> Upper:
        return own.upper("F", lambda f: times_upper(box.W, Upper.of(f.R_inv)))

    def G() -> Upper:
        return own.upper("G", lambda f: matmul(Upper.of(f.Q).T, F()))

    def gram(size: float) -> Upper:
        X, Y = F() * size, G() * size
        return (X.column_norms()[:, None] * X.column_norms()).minimum(matmul(X.T, X) + matmul(Y.T, Y))

    def linear() -> Upper:
        return box.first("R")

    def quadratic() -> Upper:
        """|H_R| vec(WᵀW)."""
        return own.upper("quadratic", lambda f: q.applied(abs(f.H_R), matmul(box.W.T, box.W)))

    text = f"ε|Qᵀ|{box.name}|R⁻¹|"
    rest = _remainder(own, text, G, F, lambda: F() + matmul(Upper.of(q.f.Q), G()), gram)
    rest = tightened_R(q, rest, linear, quadratic)
    found = entrywise(own, "CE", {"Q": None, "R": linear}, rest)

    # The paper's majorant, with first terms that are nearer the truth.
    second = eps**2 * own.norm("|H_R| vec(WᵀW)", lambda f: quadratic())
    first = eps * box.norm_first("R").called("‖|G_R(I⊗Qᵀ)| vec W‖_F")
    found += root_bound("C", "absolute R", "R", first + second, q.norm_H_s, SHARP if box.is_sharp("R") else CHEAP)
    if (slope := box.slope("R")) is not None:
        slope = slope if n <= ELLIPSOID_UP_TO else smallest(slope, box.slope_on_ball("R"))  # there T is rough
        eliminated = rest.condition, eps * slope + rest.norm("R", "‖remainder‖_F")
        found += ours("D", "ellipsoid R", "R", *best_of(under_root(eps * slope + second, q.norm_H_s), eliminated))

    # Q + ΔA R⁻¹ has the same orthonormal factor as A + ΔA, and so has what the elimination leaves of it.
    whole = own.norm(f"{box.name}|R⁻¹|", lambda f: F())
    leading = whole if m > n or q.f.is_complex else own.norm(f"({box.name}|R⁻¹|)[:,:n−1]", lambda f: F()[:, :-1])
    trace = rest.norm("√trace K", "√trace K")
    direct = whole * eps < 1, -path.ROOT_2 * ln_1_minus(leading * eps)
    eliminated = rest.condition & (trace < 1), -path.ROOT_2 * ln_1_minus(trace)
    found += ours("Q", "path Q", "Q", direct[0], direct[1] if q.f.is_complex else best_of(direct, eliminated)[1])
    return Theorem(box=box) + found + box.ellipsoid("Q", eps, rest, "Q, above first order")
