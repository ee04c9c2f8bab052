"""This project's bounds on R in A = RᵀJR, for symmetric ΔA. Proofs: docs/proofs.md.

With G ≥ |R⁻ᵀΔA R⁻¹| and I − G = (I − Z̄)ᵀ(I − Z̄), the remainder is at most up(Z̄ᵀZ̄)|R|.
"""

from functools import partial

from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.upper import Upper
from luqr.theorems import path
from luqr.theorems.box import BoxNorms
from luqr.theorems.elimination import cholesky_majorant
from luqr.theorems.entrywise import Remainder, Term, Terms, by_elimination, entrywise, tightened
from luqr.theorems.formula import Real
from luqr.theorems.majorant import root_theorem
from luqr.theorems.quantities import Quantities, RNorms
from luqr.theorems.statement import Theorem


def _remainder(q: Quantities, text: str, G: Term) -> Remainder:
    def solve(size: float) -> Terms:
        P = cholesky_majorant(G() * size)[1]
        return {"R": lambda: upper_of_product(P, Upper.of(q.f.R))}

    return by_elimination(q, f"ρ({text}) < 1", G, solve, len(q.f.R))


def rows_of_H(q: Quantities) -> Upper:
    """The 2-norms of the rows of H_R."""
    return q.upper("rows of H_R", lambda f: f.H_R.row_norms())


def tightened_R(q: Quantities, rest: Remainder, first: Term, constant: Term | None = None) -> Remainder:
    """The second-order part of ΔR is at most |H_R| vec(|ΔR|ᵀ|ΔR|), plus a `constant` for QR."""

    def quadratic(E: dict[str, Upper]) -> dict[str, Upper]:
        found = q.applied(abs(q.f.H_R), lower_times(E["R"].T, E["R"]))
        return {"R": found if constant is None else found + constant()}

    return tightened(rest, {"R": first}, quadratic)


def normwise(q: RNorms, delta: Real) -> Theorem:
    """Under ‖ΔA‖_F ≤ δ."""

    def G() -> Upper:
        return q.upper("G", lambda f: (lengths := Upper.of(f.R_inv).column_norms())[:, None] * lengths)

    found, rest = root_theorem("R", q.norm_H_s * delta, q.norm_H_s), _remainder(q, "δ colnorms(R⁻¹) colnorms(R⁻¹)ᵀ", G)
    if (q.f.arrays["J"] > 0).all():
        bound, along_path = path.cholesky(q, delta)
        found, rest = found + bound, along_path | rest
    return found + entrywise(q, "B", {"R": partial(rows_of_H, q)}, tightened_R(q, rest, partial(rows_of_H, q)))


def componentwise(q: RNorms, box: BoxNorms, eps: Real) -> Theorem:
    """Under |ΔA| ≤ εW."""

    def G() -> Upper:
        return box.q.upper("G", lambda f: times_upper(lower_times((X := Upper.of(f.R_inv)).T, box.W), X))

    def first() -> Upper:
        return box.first("R")

    rest = tightened_R(q, _remainder(box.q, f"ε|R⁻ᵀ|{box.name}|R⁻¹|", G), first)
    found = root_theorem("R", eps * box.q.norm(f"|H_R| vec({box.name})", lambda f: first()), q.norm_H_s)
    return Theorem(box=box) + found + entrywise(box.q, "A", {"R": first}, rest) + box.ellipsoid("R", eps, rest)
