"""This project's bounds on L and U. Proofs: docs/proofs.md.

With G ≥ |L⁻¹ΔA U⁻¹| and P from the elimination on I − G,

    |ΔL − Y_L ΔA| ≤ |L| slt(P),    |ΔU − Y_U ΔA| ≤ ut(P)|U|.
"""

from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.upper import Upper
from luqr.theorems.box import BoxNorms
from luqr.theorems.elimination import lu_majorant
from luqr.theorems.entrywise import Remainder, Term, Terms, by_elimination, entrywise, tightened
from luqr.theorems.formula import Real
from luqr.theorems.quantities import LUNorms, Quantities
from luqr.theorems.statement import Theorem


def _remainder(q: Quantities, text: str, G: Term, first: Terms) -> Remainder:
    def solve(size: float) -> Terms:
        P = lu_majorant(G() * size)[1]
        return {
            "L": lambda: upper_of_product(P.T.cut(1), Upper.of(q.f.L).T).T,
            "U": lambda: upper_of_product(P.cut(0), Upper.of(q.f.U)),
        }

    def quadratic(E: dict[str, Upper]) -> dict[str, Upper]:
        product = lower_times(E["L"], E["U"])
        return {name: q.applied(abs(q.f.derivative(name)), product) for name in E}

    rest = by_elimination(q, f"ρ({text}) < 1 without the last row and column", G, solve, len(q.f.L) - 1)
    return tightened(rest, first, quadratic)


def componentwise(box: BoxNorms, eps: Real) -> Theorem:
    """Under |ΔA| ≤ εW."""
    q = box.q

    def G() -> Upper:
        return q.upper("G", lambda f: times_upper(lower_times(Upper.of(f.L_inv), box.W), Upper.of(f.U_inv)))

    terms = {"L": lambda: box.first("L"), "U": lambda: box.first("U")}
    rest = _remainder(q, f"ε|L⁻¹|{box.name}|U⁻¹|", G, terms)
    found = entrywise(q, "A", terms, rest)
    return Theorem(box=box) + found + box.ellipsoid("L", eps, rest) + box.ellipsoid("U", eps, rest)


def normwise(q: LUNorms, delta: Real) -> Theorem:
    """Under ‖ΔA‖_F ≤ δ. By Cauchy–Schwarz, an entry of a linear map of ΔA is at most δ times the norm of its row."""

    def G() -> Upper:
        return q.upper("G", lambda f: Upper.of(f.L_inv).T.column_norms()[:, None] * Upper.of(f.U_inv).column_norms())

    first = {
        "L": lambda: q.upper("rows of Y_L", lambda f: f.Y_L_mirror.row_norms().T),
        "U": lambda: q.upper("rows of Y_U", lambda f: f.Y_U.row_norms()),
    }
    rest = _remainder(q, "δ rownorms(L⁻¹) colnorms(U⁻¹)ᵀ", G, first)
    for_L = q.norm_Y_L * delta + rest.norm("L", "‖remainder‖_F")
    return entrywise(q, "B", first, rest, L=for_L, U=q.norm_Y_U * delta + rest.norm("U", "‖remainder‖_F"))
