"""This project's bounds on R in A = RᵀJR, for symmetric ΔA. Proofs: docs/proofs.md.

With G ≥ |R⁻ᵀΔA R⁻¹| and I − G = (I − Z̄)ᵀ(I − Z̄), the remainder is at most up(Z̄ᵀZ̄)|R|.
"""

from functools import partial

from luqr.arithmetic.arrays.upper import Upper, outer
from luqr.arithmetic.dense import lower_times, times_upper, upper_of_product
from luqr.arithmetic.majorants import cholesky_majorant
from luqr.extensions import path
from luqr.extensions.box import Box
from luqr.extensions.ellipsoid import ellipsoid
from luqr.extensions.entrywise import Remainder, Term, Terms, entrywise
from luqr.extensions.remainders import by_elimination, tightened
from luqr.extensions.statements import root_theorem
from luqr.lazy import Real, Theorem
from luqr.operators.symmetric import TriangularFactors
from luqr.theorems.norms import RNorms

Norms = RNorms[TriangularFactors]


def remainder(q: Norms, text: str, G: Term) -> Remainder:
    """The remainder for |R⁻ᵀΔA R⁻¹| ≤ size · G."""

    def solve(size: float) -> Terms:
        P = cholesky_majorant(G() * size).second_order
        return {"R": lambda: upper_of_product(P, Upper.of(q.f.R))}

    return by_elimination(q, f"ρ({text}) < 1", G, solve, len(q.f.R))


def rows_of_H(q: Norms) -> Upper:
    """The 2-norms of the rows of H_R."""
    return q.upper("rows of H_R", lambda f: f.H_R.row_norms())


def columns_of_inverse(q: Norms) -> Upper:
    """The 2-norms of the columns of R⁻¹."""
    return q.upper("columns of R⁻¹", lambda f: Upper.of(f.R_inv).column_norms())


def tightened_R(q: Norms, rest: Remainder, first: Term, constant: Term | None = None) -> Remainder:
    """The second-order part of ΔR is at most |H_R| vec(|ΔR|ᵀ|ΔR|), plus a `constant` for QR."""

    def quadratic(E: dict[str, Upper]) -> dict[str, Upper]:
        found = q.applied(abs(q.f.H_R), lower_times(E["R"].T, E["R"]))
        return {"R": found if constant is None else found + constant()}

    return tightened(rest, {"R": first}, quadratic)


def normwise(q: Norms, delta: Real) -> Theorem:
    """The bounds under ‖ΔA‖_F ≤ δ. A definite matrix also has the bound along the path."""

    def G() -> Upper:
        return q.upper("G", lambda f: outer(columns_of_inverse(q), columns_of_inverse(q)))

    found = root_theorem("R", q.norm_H_s * delta, q.norm_H_s)
    rest = remainder(q, "δ colnorms(R⁻¹) colnorms(R⁻¹)ᵀ", G)
    if (q.f.doubles("J") > 0).all():
        bound, along_path = path.cholesky(q, delta)
        found += bound
        rest = along_path | rest
    first = partial(rows_of_H, q)
    return found + entrywise(q, delta, "B", {"R": first}, tightened_R(q, rest, first))


def between_inverses(box: Box[Norms]) -> Upper:
    """|R⁻ᵀ|W|R⁻¹|."""

    def G(f: TriangularFactors) -> Upper:
        inverse = Upper.of(f.R_inv)
        return times_upper(lower_times(inverse.T, box.W), inverse)

    return box.q.upper("G", G)


def componentwise(box: Box[Norms], eps: Real) -> Theorem:
    """The bounds under |ΔA| ≤ εW."""
    q, whole = box.q, box.whole
    first = partial(box.first, "R")
    rest = remainder(q, f"ε|R⁻ᵀ|{box.name}|R⁻¹|", partial(between_inverses, box))
    rest = tightened_R(whole, rest, first)
    linear = eps * q.norm(f"|H_R| vec({box.name})", lambda f: first())
    return (
        root_theorem("R", linear, whole.norm_H_s)
        + entrywise(q, eps, "A", {"R": first}, rest)
        + ellipsoid(box, "R", eps, rest, whole.norm_H_s)
    )
