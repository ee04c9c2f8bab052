"""This project's bounds on Q and R. `QRMajorant` has the remainders, and docs/proofs.md the proofs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from luqr.arithmetic.arrays.upper import Upper, outer
from luqr.arithmetic.dense import matmul, times_upper, upper_of_product
from luqr.arithmetic.majorants import QRMajorant, slt, times_series
from luqr.extensions import path
from luqr.extensions.box import Box
from luqr.extensions.cholesky import columns_of_inverse, rows_of_H, tightened_R
from luqr.extensions.ellipsoid import ELLIPSOID_UP_TO, ellipsoid, slope
from luqr.extensions.entrywise import Remainder, Term, Terms, entrywise
from luqr.extensions.remainders import by_elimination
from luqr.extensions.statements import ours, under_root
from luqr.lazy import ROOT_2, Real, Theorem, best_of, ln_1_minus, smallest
from luqr.support.caching import memo_of
from luqr.theorems.norms import QRNorms

SHARP, CHEAP = "O(mn³) form", "O(mn²) form"
_SECOND_ORDER_IN_Q = "Q, above first order"
_ROOT_OF_TRACE = "√trace K"


@dataclass(frozen=True)
class _Parts:
    """For the size 1: F ≥ |ΔA R⁻¹|, G ≥ |QᵀΔA R⁻¹| and O ≥ |(I − QQᵀ)ΔA R⁻¹|. For the size s, gram(s) ≥ |OᵀO|."""

    F: Term
    G: Term
    O: Term
    gram: Callable[[float], Upper]


def _remainders_at(q: QRNorms, parts: _Parts, size: float) -> Terms:
    tall = q.f.is_tall
    M = QRMajorant(size, parts.G(), parts.gram(size) if tall else None, turns=q.f.is_complex)

    def in_Q() -> Upper:
        return memo_of(M).once("Q", lambda: M.change_in_Q(Upper.of(q.f.Q), parts.O() * size if tall else None))

    def second_order_in_Q() -> Upper:
        terms = [slt(M.P) + M.in_Z, times_upper(in_Q(), M.Z)]
        if tall:
            terms.append(times_series(parts.F() * size, M.X_U))
        if M.turns:
            terms += [M.in_angles(), in_Q() * M.angles]
        return sum((X.frobenius() for X in terms), Upper(np.zeros(1)))

    return {
        "R": lambda: upper_of_product(M.in_R(), Upper.of(q.f.R)),
        "Q": in_Q,
        _SECOND_ORDER_IN_Q: second_order_in_Q,
        _ROOT_OF_TRACE: lambda: Upper(np.nextafter(np.sqrt(M.diagonal_of_K), np.inf)),
    }


def _remainder(q: QRNorms, text: str, parts: _Parts) -> Remainder:
    condition = f"I − {text} and what it leaves have positive pivots"
    return by_elimination(q, condition, parts.G, partial(_remainders_at, q, parts), len(q.f.R))


def _remainder_in_ball(q: QRNorms) -> Remainder:
    """The remainder in a ball. Column j of ΔA R⁻¹ has a length of at most ‖ΔA‖₂‖R⁻¹[:,j]‖₂."""
    m, n = q.f.Q.shape

    def lengths_in_rows(count: int) -> Term:
        return lambda: Upper(np.tile(columns_of_inverse(q).values, (count, 1)))

    def gram(size: float) -> Upper:
        lengths = columns_of_inverse(q) * size
        return outer(lengths, lengths)

    parts = _Parts(F=lengths_in_rows(m), G=lengths_in_rows(n), O=lengths_in_rows(m), gram=gram)
    return _remainder(q, "δ colnorms(R⁻¹)", parts)


def _rows_of_G(q: QRNorms) -> Upper:
    return q.upper("rows of G_R", lambda f: f.G_R.row_norms())


def normwise(q: QRNorms, delta_1: Real, delta: Real) -> Theorem:
    """The bounds under ‖ΔA‖_F ≤ δ."""
    first = partial(_rows_of_G, q)
    in_norm, along_path = path.qr(q, delta_1, delta)
    rest = tightened_R(q, along_path | _remainder_in_ball(q), first, partial(rows_of_H, q))
    return entrywise(q, delta, "B", {"Q": None, "R": first}, rest) + in_norm


def spectral(q: QRNorms, delta: Real) -> Theorem:
    """The bounds under ‖ΔA‖₂ ≤ δ, where ‖QᵀΔA‖_F ≤ √n δ."""
    root = np.nextafter(np.sqrt(len(q.f.R)), np.inf)
    own = q.apart()  # q may hold the norms of the first term for the Frobenius ball, which is smaller
    return entrywise(own, delta, "B", {"Q": None, "R": lambda: _rows_of_G(q) * root}, _remainder_in_ball(q))


def times_inverse(box: Box[QRNorms]) -> Upper:
    """W|R⁻¹|."""
    return box.q.upper("F", lambda f: times_upper(box.W, Upper.of(f.R_inv)))


def between_inverses(box: Box[QRNorms]) -> Upper:
    """|Qᵀ|W|R⁻¹|."""
    return box.q.upper("G", lambda f: matmul(Upper.of(f.Q).T, times_inverse(box)))


def _H_of_gram(box: Box[QRNorms]) -> Upper:
    """|H_R| vec(WᵀW), which bounds H_R(ΔAᵀΔA) over ε²."""
    return box.q.upper("quadratic", lambda f: box.q.applied(abs(f.H_R), matmul(box.W.T, box.W)))


def remainder_between(q: QRNorms, text: str, F: Term, G: Term) -> Remainder:
    """The remainder for |ΔA R⁻¹| ≤ size · F and |QᵀΔA R⁻¹| ≤ size · G."""

    def O() -> Upper:
        return F() + matmul(Upper.of(q.f.Q), G())

    def gram(size: float) -> Upper:
        """At least |OᵀO|. A projection shortens columns, and OᵀO is FᵀF less the Gram matrix of QᵀF."""
        whole, inside = F() * size, G() * size
        lengths = whole.column_norms()
        return outer(lengths, lengths).minimum(matmul(whole.T, whole) + matmul(inside.T, inside))

    return _remainder(q, text, _Parts(F, G, O, gram))


def _remainder_in_box(box: Box[QRNorms]) -> Remainder:
    G = partial(between_inverses, box)
    rest = remainder_between(box.q, f"ε|Qᵀ|{box.name}|R⁻¹|", partial(times_inverse, box), G)
    return tightened_R(box.whole, rest, partial(box.first, "R"), partial(_H_of_gram, box))


def _second_order(box: Box[QRNorms], eps: Real) -> Real:
    return eps**2 * box.q.norm("|H_R| vec(WᵀW)", lambda f: _H_of_gram(box))


def _absolute_R(box: Box[QRNorms], eps: Real) -> Theorem:
    """The paper's majorant, with a first term from the absolute derivative on W itself."""
    first = eps * box.norm_first("R").called("‖|G_R(I⊗Qᵀ)| vec W‖_F")
    condition, bound = under_root(first + _second_order(box, eps), box.whole.norm_H_s)
    return ours("C", "absolute R", "R", condition, bound, SHARP if box.is_sharp("R") else CHEAP)


def _ellipsoid_R(box: Box[QRNorms], eps: Real, rest: Remainder) -> Theorem:
    """The first term from the ellipsoid, with the better of the majorant and the elimination for the rest."""
    first = slope(box, "R")
    if first is None:
        return Theorem()
    if len(box.q.f.R) > ELLIPSOID_UP_TO:  # there T is rough, and the ball around the box may do better
        first = smallest(first, box.whole.norm_G_R * box.norm_W)
    by_majorant = under_root(eps * first + _second_order(box, eps), box.whole.norm_H_s)
    eliminated = rest.condition, eps * first + rest.norm("R", "‖remainder‖_F")
    return ours("D", "ellipsoid R", "R", *best_of(by_majorant, eliminated))


def _path_Q(box: Box[QRNorms], eps: Real, rest: Remainder) -> Theorem:
    """The bound on Q. Q + ΔA R⁻¹ has the same orthonormal factor as A + ΔA, and so has what elimination leaves."""
    q = box.q
    whole = q.norm(f"{box.name}|R⁻¹|", lambda f: times_inverse(box))
    if q.f.is_tall or q.f.is_complex:
        leading = whole
    else:
        leading = q.norm(f"({box.name}|R⁻¹|)[:,:n−1]", lambda f: times_inverse(box)[:, :-1])
    full_rank = whole * eps < 1
    bound = -ROOT_2 * ln_1_minus(leading * eps)
    if not q.f.is_complex:
        trace = rest.norm(_ROOT_OF_TRACE, _ROOT_OF_TRACE)
        eliminated = rest.condition & (trace < 1), -ROOT_2 * ln_1_minus(trace)
        _, bound = best_of((full_rank, bound), eliminated)
    return ours("Q", "path Q", "Q", full_rank, bound, source=path.AFTER_SUN)


def componentwise(box: Box[QRNorms], eps: Real) -> Theorem:
    """The bounds under |ΔA| ≤ εW."""
    rest = _remainder_in_box(box)
    return (
        entrywise(box.q, eps, "CE", {"Q": None, "R": partial(box.first, "R")}, rest)
        + _absolute_R(box, eps)
        + _ellipsoid_R(box, eps, rest)
        + _path_Q(box, eps, rest)
        + ellipsoid(box, "Q", eps, rest, None, _SECOND_ORDER_IN_Q)
    )
