"""The root of the majorant equation, from which most rigorous bounds here follow."""

from typing import Any

from luqr.theorems.formula import Inequality, Real, sqrt
from luqr.theorems.statement import FIRST_ORDER, PROJECT, Row, Theorem, ours


def root(a: Any, h: Any) -> Any:
    """The smaller solution of ρ = a + hρ²; see (3.17) and (4.9). Needs 4ah < 1."""
    return 2 * a / (1 + sqrt(1 - 4 * a * h))


def under_root(a: Real, h: Real) -> tuple[Inequality, Real]:
    """The condition 4ah < 1, and the root."""
    return h * a < 1 / 4, root(a, h).called(f"root({a}, {h})")


def root_bound(name: str, title: str, factor: str, a: Real, h: Real, *remarks: str) -> Theorem:
    """‖Δfactor‖_F ≤ root(a, h) under 4ah < 1."""
    return ours(name, title, factor, *under_root(a, h), *remarks)


def root_theorem(factor: str, linear: Real, h: Real, quadratic: Real | None = None) -> Theorem:
    """That bound for a = linear + quadratic, with its factor as its key; and its first-order term."""
    bound = root_bound(factor, f"majorant {factor}", factor, linear if quadratic is None else linear + quadratic, h)
    first = Row(
        f"{factor}.first", factor, linear, bound.rows[0].requirement, FIRST_ORDER, PROJECT, title=f"linear {factor}"
    )
    return bound + Theorem([first])
