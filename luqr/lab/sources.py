"""The bounds of each published source on one set of perturbations, for comparisons in which all take part.

A published theorem is for a set of its own shape. It also covers any set that lies within one of that shape.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from luqr.arithmetic.arrays.balls import round_up, uses_balls
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions.box import least, least_product
from luqr.factorizations.cholesky import SignedCholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.problem import dense_problem
from luqr.factorizations.qr import QR
from luqr.lazy import BARRLUND, CHANG_STEHLE, PAPER, PROJECT, SUN_1991, SUN_1992, SUN_1995
from luqr.results import Bounds
from luqr.support.floating import quiet
from luqr.uncertainty.perturbations import Parameters, SpectralBall

PUBLISHED = (BARRLUND, SUN_1991, SUN_1992, SUN_1995, CHANG_STEHLE, PAPER)


def _envelope(b: Bounds) -> tuple[Upper, float]:
    """A matrix W and a number δ with |ΔA| ≤ W and ‖ΔA‖_F ≤ δ on the whole set, in the order of the factors."""
    problem, allowed = dense_problem(b), b.perturbations
    F = problem.engine
    if isinstance(allowed, Parameters):
        W = abs(allowed.terms) * b.size
    elif problem.box is not None:
        W = problem.box.W.scaled(F.exponent - problem.size_exponent) * b.size
    else:
        W = Upper(np.full(F.shape, b.size))
        return W, round_up(W[0].norm()) if isinstance(allowed, SpectralBall) else b.size
    return W, round_up(W.norm())


def _multiple(W: Upper, pattern: np.ndarray) -> float:
    """An ε with W ≤ ε · pattern, or inf."""
    ratios = np.nextafter(W.values / pattern, np.inf)
    return float(ratios.max(where=W.values > 0, initial=0))


def _around(b: Bounds) -> Iterator[Bounds]:
    """The results for the least sets around that of b, in each shape that a published theorem takes."""
    problem = dense_problem(b)
    F, q = problem.factorization, problem.quantities
    W, delta = _envelope(b)
    if not (isinstance(F, LU | QR | SignedCholesky) and 0 < delta < math.inf):
        return
    yield F.normwise(delta)
    yield F.within(problem.engine.ordering.undo(W.values))
    m = F.shape[0]
    patterns: list[tuple[Callable[..., Bounds], np.ndarray]] = []
    if isinstance(F, LU):
        patterns = [(F.componentwise, least_product(q.f.arrays["L"], q.f.arrays["U"]))]
    if isinstance(F, QR):  # C is the identity, or all ones
        patterns = [(partial(F.componentwise, np.ones(m)), least(q.A()))]
        patterns += [(partial(F.componentwise, 1.0), least_product(np.ones((1, m)), q.A()))]
    for componentwise, pattern in patterns:
        eps = _multiple(W.scaled(-problem.engine.exponent), pattern)
        if eps < math.inf and not q.f.is_complex:
            yield componentwise(eps)


@uses_balls
@quiet
def by_source(b: Bounds, factor: str) -> pd.DataFrame:
    """The least bound on a factor that each published source has for the set of b, and the least of luqr's own.

    The columns are that `value`, its `kind`, and the largest size of the set that the source admits, `limit`.
    """
    rows = [(PROJECT, x.value, x.kind, x.limit) for x in b.rigorous(factor) if PROJECT in x.source]
    for result in (b, *_around(b)):
        published = [x for x in result.rigorous(factor) if x.source in PUBLISHED]
        growth = result.size / b.size if b.size else 1.0
        rows += [(x.source, x.value, x.kind, x.limit / growth) for x in published]
    frame = pd.DataFrame(rows, columns=["source", "value", "kind", "limit"]).sort_values("value")
    found = frame.groupby("source").agg({"value": "first", "kind": "first", "limit": "max"})
    return found.loc[[source for source in (*PUBLISHED, PROJECT) if source in found.index]]
