"""How bounds without an equation number are stated, and the simplest of ours: the root of a majorant."""

from luqr.lazy import FIRST_ORDER, PROJECT, Inequality, Real, Requirement, Row, Theorem, best_of
from luqr.theorems.root import root


def ours(
    name: str, title: str, factor: str, condition: Inequality, value: Real, *remarks: str, source: str = PROJECT
) -> Theorem:
    """One rigorous bound of this project, with its own condition."""
    requirement = Requirement(name, condition, numbered=False, title=title)
    return Theorem([Row(name, factor, value, requirement, source=source, title=title, remarks=remarks)])


def stated(source: str, condition: Inequality, **bounds: Real) -> Theorem:
    """Another author's rigorous bound on each factor, with a key such as Sun1991.R and the title Sun 1991 R."""
    key = source.replace(" ", "").replace("–", "").replace("é", "e")
    requirement = Requirement(key, condition, numbered=False, title=source)
    rows = [
        Row(f"{key}.{factor}", factor, value, requirement, source=source, title=f"{source} {factor}")
        for factor, value in bounds.items()
    ]
    return Theorem(rows)


def under_root(a: Real, h: Real) -> tuple[Inequality, Real]:
    """The condition 4ah < 1, and the root."""
    return h * a < 1 / 4, root(a, h).called(f"root({a}, {h})")


def root_theorem(factor: str, linear: Real, h: Real, quadratic: Real | None = None) -> Theorem:
    """‖Δfactor‖_F ≤ root(a, h) for a = linear + quadratic, with its factor as its key; and its first-order term."""
    a = linear if quadratic is None else linear + quadratic
    bound = ours(factor, f"majorant {factor}", factor, *under_root(a, h))
    requirement = bound.rows[0].requirement
    first = Row(f"{factor}.first", factor, linear, requirement, FIRST_ORDER, PROJECT, title=f"linear {factor}")
    return bound + Theorem([first])


def through_norm(normwise: Theorem) -> Theorem:
    """Normwise bounds at δ = ε‖W‖_F, which covers |ΔA| ≤ εW: the best on each factor, as N.L, N.R and so on."""

    def restated(factor: str) -> Row:
        rows = [row for row in normwise.rows if row.factor == factor]
        options = [(row.requirement.inequality, row.value) for row in rows]
        condition, value = best_of(*options) if len(rows) > 1 else options[0]
        source = ", ".join(dict.fromkeys(row.source for row in rows))
        requirement = Requirement(f"N.{factor}", condition, numbered=False, title=f"normwise {factor}")
        return Row(requirement.name, factor, value, requirement, source=source, title=requirement.title)

    factors = dict.fromkeys(row.factor for row in normwise.rows)
    return Theorem(list(map(restated, factors)))
