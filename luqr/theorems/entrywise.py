"""Bounds on each entry: the exact first-order term, plus a remainder from a majorant. Proofs: docs/proofs.md."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from luqr.arithmetic.balls import Ball, ball, round_up
from luqr.arithmetic.dense import NORMS, length, matmul
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.arithmetic.upper import Upper
from luqr.errors import NotProvedError
from luqr.progress import track
from luqr.theorems.formula import At, Inequality, Real, smallest
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import PROJECT, Requirement, Row, Theorem

Term = Callable[[], Upper]
Terms = Mapping[str, Term]


@dataclass(frozen=True)
class Remainder:
    """Under the condition, what a first-order term leaves out is at most size · of(at, name), entry by entry."""

    condition: Inequality
    of: Callable[[At, str], Upper]

    def norm(self, name: str, text: str) -> Real:
        """Its Frobenius norm."""
        return Real(text, lambda at: ball(0) if at.pending is not None else self.of(at, name).norm() * at.size)

    def __or__(self, other: "Remainder") -> "Remainder":
        def of(at: At, name: str) -> Upper:
            found = [each.of(at, name) for each in (self, other) if each.condition.holds(at)]
            return found[0].minimum(found[-1])

        return Remainder(self.condition | other.condition, of)


def _spectral_radius(G: np.ndarray) -> float:
    """Roughly, by power steps."""
    x, growth = np.ones((len(G), 1)), [0.0]
    for _ in range(40 if len(G) else 0):
        y = matmul(G, x)
        if not 0 < (top := y.max()) < math.inf:
            break
        x, growth = y / top, [*growth, top]
    return max(math.sqrt(growth[-1]) * math.sqrt(growth[-2:][0]), np.diagonal(G).max(initial=0))


def _largest(admits: Callable[[float], bool], guess: float, rtol: float) -> float:
    """A size that is admitted, within rtol of the largest. From a good guess that takes a few trials."""
    low, high, step, size = 0.0, math.inf, 1 + rtol, guess / (1 + rtol / 2)
    for _ in track(range(200), "limit", stops_early=True):
        low, high = (size, high) if admits(size) else (low, size)
        if low >= 1e300 or high <= 1e-300 or high <= low * (1 + 1.01 * rtol):
            break
        size = min(low * step, 1e300) if high == math.inf else math.sqrt(low) * math.sqrt(high) or high / step
        step = min(step**3, 1e50)
    return math.inf if low >= 1e300 else low


def by_elimination(q: Quantities, text: str, G: Term, solve: Callable[[float], Terms], pivots: int) -> Remainder:
    """solve(s) gives the remainders at the size s, or raises NotProvedError. It eliminates on I − sG.

    A remainder over its size grows with the size. So a tiny size is raised, before its square can underflow.
    """

    known: dict[float, tuple[float, Terms] | None] = {}

    def attempt(size: float) -> tuple[float, Terms] | None:
        s = max(size, min(2.0**-100 / max(G().values.max(), 1e-200), 1.0))
        try:
            return s, solve(s)
        except NotProvedError:
            return None

    def solved(size: float) -> tuple[float, Terms] | None:
        if size not in known:
            known[size] = attempt(size)
        return known[size]

    @cache
    def part(size: float, name: str) -> Upper:
        s, terms = solved(size) or (size, {})
        return terms[name]() / s

    def search() -> float:
        radius = _spectral_radius(G().values[:pivots, :pivots])
        guess, rtol = min(1 / radius, 1e300) if radius else 1e300, 1e-3 if pivots <= 100 else 2e-2
        return _largest(lambda size: attempt(size) is not None, guess, rtol)

    def holds(at: At) -> bool:
        size = round_up(at.size)
        return (at.pending is not None and size not in known) or solved(size) is not None

    condition = Inequality(text, holds, search=lambda: q.once(text, search))
    return Remainder(condition, lambda at, name: part(round_up(at.size), name))


def tightened(rest: Remainder, first: Terms, quadratic: Callable[[dict[str, Upper]], dict[str, Upper]]) -> Remainder:
    """Put the bound back into the paper's equation for the change, whose second-order part is at most `quadratic`.

    Each step gives a valid remainder. It has the cancellation within the operators, which the elimination lacks.
    """
    known: dict[float, dict[str, Upper]] = {}

    def matters(gain: np.ndarray, name: str, best: Upper) -> bool:
        whole = first[name]().values + best.values
        return length(gain) > 1e-4 * length(whole) if is_large(best) else bool((gain > 1e-7 * whole).any())

    def is_large(X: Upper) -> bool:
        return len(X) > TIGHT_UP_TO

    def steps(at: At, size: float) -> dict[str, Upper]:
        best = {name: rest.of(at, name) for name in first}
        gains, large = {name: X.values for name, X in best.items()}, any(map(is_large, best.values()))
        for _ in track(range(8 if large else 60), "second order", stops_early=True):
            if not any(matters(gain, name, best[name]) for name, gain in gains.items()):
                break
            for name, X in quadratic({name: first[name]() + best[name] for name in first}).items():
                better = best[name].minimum(X * size)
                gains[name], best[name] = best[name].values - better.values, better
        return best

    def of(at: At, name: str) -> Upper:
        found = rest.of(at, name)
        if name not in first or (is_large(found) and not matters(found.values, name, found)):
            return found
        if (size := round_up(at.size)) not in known:
            known[size] = steps(at, size)
        return known[size][name]

    return Remainder(rest.condition, of)


def entrywise(q: Quantities, key: str, first: Mapping[str, Term | None], rest: Remainder, **frobenius: Real) -> Theorem:
    """|Δfactor| ≤ size · first + rest for each factor, and the five norms of that.

    `frobenius` may offer a second bound on the Frobenius norm, under the same condition.
    """
    requirement, found = Requirement(key, rest.condition, numbered=False, title="entrywise"), Theorem()

    def add(factor: str, term: Term | None) -> None:
        def over_size(at: At) -> Upper:
            return rest.of(at, factor) if term is None else term() + rest.of(at, factor)

        def norm(at: At, kind: str) -> Ball:
            if at.pending is None:
                return over_size(at).norm(kind) * at.size
            return q.norm(f"first term of E_{factor}", lambda f: term(), kind).at(at) * at.size if term else ball(0)

        def row(kind: str) -> Row:
            value = Real(f"‖E_{factor}‖_{kind}", partial(norm, kind=kind))
            name, title = f"{key}.{factor}", f"entrywise {factor}"
            if kind != "F":
                name, title = f"{name}.{kind}", f"{title}, {kind}-norm"
            elif factor in frobenius:
                value = smallest(value, frobenius[factor])
            return Row(name, factor, value, requirement, source=PROJECT, norm=kind, title=title)

        found.rows += map(row, NORMS)
        found.entrywise[factor] = lambda at: over_size(at) if rest.condition.holds(at) else None

    for factor, term in first.items():
        add(factor, term)
    return found
