"""This project's bounds on L and U. Proofs: docs/proofs/eliminations.md.

With G ≥ |L⁻¹ΔA U⁻¹| and P from the elimination on I − G,

    |ΔL − Y_L ΔA| ≤ |L| slt(P),    |ΔU − Y_U ΔA| ≤ ut(P)|U|.
"""

from luqr.arithmetic.arrays.upper import Upper, outer
from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.majorants import lu_majorant
from luqr.extensions import steps
from luqr.extensions.box import Box
from luqr.extensions.ellipsoid import ellipsoid
from luqr.extensions.entrywise import Remainder, Term, Terms, entrywise
from luqr.extensions.remainders import by_elimination, tightened
from luqr.lazy import Real, Theorem
from luqr.operators.lu import LUFactors
from luqr.theorems.norms import LUNorms


def remainder(q: LUNorms, text: str, G: Term, first: Terms, stepwise: Remainder | None = None) -> Remainder:
    """The remainder for |L⁻¹ΔA U⁻¹| ≤ size · G, with first-order terms of at most size · first."""

    def solve(size: float) -> Terms:
        P = lu_majorant(G() * size).second_order
        return {
            "L": lambda: upper_of_product(P.T.cut(1), Upper.of(q.f.L).T).T,
            "U": lambda: upper_of_product(P.cut(0), Upper.of(q.f.U)),
        }

    def quadratic(E: dict[str, Upper]) -> dict[str, Upper]:
        product = lower_times(E["L"], E["U"])
        return {name: q.applied(q.f.absolute_derivative(name), product) for name in E}

    rest = by_elimination(q, f"ρ({text}) < 1 without the last row and column", G, solve, len(q.f.L) - 1)
    found = tightened(rest, first, quadratic)
    return found if stepwise is None else found.then(tightened(stepwise, first, quadratic), first)


def between_inverses(box: Box[LUNorms]) -> Upper:
    """|L⁻¹|W|U⁻¹|."""
    return box.q.upper("G", lambda f: times_upper(lower_times(Upper.of(f.L_inv), box.W), Upper.of(f.U_inv)))


def componentwise(box: Box[LUNorms], eps: Real) -> Theorem:
    """The bounds under |ΔA| ≤ εW."""
    q = box.q
    first = {"L": lambda: box.first("L"), "U": lambda: box.first("U")}
    stepwise = steps.remainder_in_box(box, eps)
    rest = remainder(q, f"ε|L⁻¹|{box.name}|U⁻¹|", lambda: between_inverses(box), first, stepwise)
    # No other bound on the backward error needs ‖Y_L‖₂ or ‖Y_U‖₂, and at large orders they would triple its cost.
    is_backward_error = box.of_factors
    return (
        entrywise(q, eps, "A", first, rest)
        + ellipsoid(box, "L", eps, rest, None if is_backward_error else box.whole.norm_Y_L)
        + ellipsoid(box, "U", eps, rest, None if is_backward_error else box.whole.norm_Y_U)
    )


def rows_of_Y(q: LUNorms, factor: str) -> Upper:
    """The norm of each row of Y_L or Y_U, in the position of its entry."""
    if factor == "L":
        return q.upper("rows of Y_L", lambda f: f.Y_L_mirror.row_norms().T)
    return q.upper("rows of Y_U", lambda f: f.Y_U.row_norms())


def normwise(q: LUNorms, delta: Real) -> Theorem:
    """The bounds under ‖ΔA‖_F ≤ δ. An entry of a linear map of ΔA is at most δ times the norm of its row."""

    def G(f: LUFactors) -> Upper:
        return outer(Upper.of(f.L_inv).T.column_norms(), Upper.of(f.U_inv).column_norms())

    first = {"L": lambda: rows_of_Y(q, "L"), "U": lambda: rows_of_Y(q, "U")}
    stepwise = steps.remainder_in_ball(q, delta, first)
    rest = remainder(q, "δ rownorms(L⁻¹) colnorms(U⁻¹)ᵀ", lambda: q.upper("G", G), first, stepwise)
    for_L = q.norm_Y_L * delta + rest.norm("L", "‖remainder‖_F")
    for_U = q.norm_Y_U * delta + rest.norm("U", "‖remainder‖_F")
    return entrywise(q, delta, "B", first, rest, L=for_L, U=for_U)
