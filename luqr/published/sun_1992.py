"""Sun's bounds on each entry under |ΔA| ≤ εW (BIT 32, 1992). In each, N = G(I − G)⁻¹ for a G with ρ(G) < 1."""

from collections.abc import Callable
from functools import partial

from luqr.arithmetic.arrays.upper import Upper, least_solution
from luqr.arithmetic.dense import lower_times, matmul, upper_of_product
from luqr.arithmetic.majorants import slt
from luqr.extensions import cholesky as our_cholesky
from luqr.extensions import sharper_lu, sharper_qr
from luqr.extensions.box import Box
from luqr.extensions.entrywise import Term, Terms
from luqr.extensions.remainders import by_elimination
from luqr.extensions.statements import stated
from luqr.lazy import SUN_1992, Quantities, Real, Theorem
from luqr.operators.base import Factors
from luqr.theorems.norms import LUNorms, QRNorms

_FORMULAS = {"L": "|L| slt(N)", "U": "ut(N)|U|", "R": "ut(N)|R|"}


def change(f: Factors, factor: str, N: Upper) -> Upper:
    """|L| slt(N), ut(N)|U| or ut(N)|R|, which bounds the change in each entry of that factor."""
    sizes = Upper.of(f.arrays[factor])
    return lower_times(sizes, slt(N)) if factor == "L" else upper_of_product(N.cut(0), sizes)


def _bounds(
    box: Box[Quantities[Factors]], eps: Real, text: str, linear: Term, quadratic: Callable[[float], Upper] | None = None
) -> Theorem:
    """The Frobenius norms of those. The G that `text` names is ε · linear + quadratic(ε)."""
    q = box.q
    factors = [name for name in q.f.names if name in _FORMULAS]

    def solve(size: float) -> Terms:
        whole = linear() * size
        if quadratic:
            whole = whole + quadratic(size)
        N = least_solution(whole, whole)
        return {name: lambda name=name: change(q.f, name, N) for name in factors}  # type: ignore[misc]

    series = by_elimination(q, f"ρ(G) < 1 for G = {text}", linear, solve, len(q.f.pivots))

    def bound(factor: str) -> Real:
        first_order = q.norm(f"first term of {_FORMULAS[factor]}", lambda f: change(f, factor, linear()))
        floor = (eps * first_order).at_least(eps * box.norm_first(factor))
        return series.norm(factor, f"‖{_FORMULAS[factor]}‖_F").at_least(floor).as_last_resort()

    return stated(SUN_1992, series.condition, **{name: bound(name) for name in factors})


def lu(box: Box[LUNorms], eps: Real) -> Theorem:
    """|ΔL| ≤ |L| slt(N) and |ΔU| ≤ ut(N)|U|, for G = ε|L⁻¹|W|U⁻¹|."""
    return _bounds(box, eps, f"ε|L⁻¹|{box.name}|U⁻¹|", partial(sharper_lu.between_inverses, box))


def cholesky(box: Box[our_cholesky.Norms], eps: Real) -> Theorem:
    """|ΔR| ≤ ut(N)|R|, for G = ε|R⁻ᵀ|W|R⁻¹|."""
    return _bounds(box, eps, f"ε|R⁻ᵀ|{box.name}|R⁻¹|", partial(our_cholesky.between_inverses, box))


def qr(box: Box[QRNorms], eps: Real) -> Theorem:
    """|ΔR| ≤ ut(N)|R|, for G = |Qᵀ|F + Fᵀ|Q| + FᵀF with F = εW|R⁻¹|."""

    def linear() -> Upper:
        half = sharper_qr.between_inverses(box)
        return half + half.T

    def quadratic(size: float) -> Upper:
        F = sharper_qr.times_inverse(box) * size
        return matmul(F.T, F)

    return _bounds(box, eps, f"|Qᵀ|F + Fᵀ|Q| + FᵀF and F = ε{box.name}|R⁻¹|", linear, quadratic)
