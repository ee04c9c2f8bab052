"""The norms inside a bound: each is an upper end, computed once for each matrix.

A quantity is a function of the factors, declared with `shared` or `spectral`. The same function serves
doubles and balls.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

from luqr.operators import balls
from luqr.operators.balls import Ball, ball
from luqr.operators.dense import length
from luqr.operators.factors import Factors
from luqr.operators.norms import norm2

PROBABILISTIC, COARSE = "probabilistic", "wide bracket"
SCALAR_BITS = 128


@contextmanager
def evaluating(f: Factors) -> Iterator[set[str]]:
    """Set the precision for f, and collect the remarks of every quantity that is used."""
    remarks: set[str] = set()
    f.trail.append(remarks)
    try:
        with balls.precision(f.bits or SCALAR_BITS), np.errstate(all="ignore"):
            yield remarks
    finally:
        f.trail.pop()


def remark(f: Factors, *remarks: str) -> None:
    """Attach remarks to whatever is being evaluated."""
    if f.trail:
        f.trail[-1].update(remarks)


def shared(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compute function(f, *args) once for each f and args."""

    @wraps(function)
    def cached(f: Factors, *args: Any) -> Any:
        key = (function, *args)
        if key not in f.cache:
            with evaluating(f) as remarks:
                f.cache[key] = function(f, *args), remarks
        value, remarks = f.cache[key]
        remark(f, *remarks)
        return value

    return cached


def _widened(f: Factors, value: float) -> Ball:
    return (ball(value) * (1 + ball(f.margin))).upper() if value < math.inf else ball(math.inf)


def ends(f: Factors, build: Callable[[Any], Any]) -> tuple[Ball, Ball]:
    """The lower and upper end of the 2-norm of the matrix or operator build(f)."""
    op = build(f)
    if f.bits:
        from luqr.operators import certified

        if isinstance(op, np.ndarray):
            return certified.matrix_norm(op)
        lower, upper, sharp = certified.operator_norm(op, build(f.guide))
    else:
        bracket = norm2(op)
        lower, upper = (bracket.lower / (1 + ball(f.margin))).lower(), _widened(f, bracket.upper)
        sharp = bracket.closed
        if bracket.probabilistic:
            remark(f, PROBABILISTIC)
    if not sharp:
        remark(f, COARSE)
    return lower, upper


class spectral:
    """Declare the 2-norm of the matrix or operator that a function returns. Calling gives the upper end."""

    def __init__(self, build: Callable[..., Any]) -> None:
        self.ends = shared(lambda f, *args: ends(f, lambda g: build(g, *args)))
        self.__doc__ = build.__doc__

    def __call__(self, f: Factors, *args: Any) -> Ball:
        return self.ends(f, *args)[1]


def norm(f: Factors, X: np.ndarray, kind: str = "F") -> Ball:
    """The upper end of a norm of X: "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
    if not f.bits and not balls.is_enclosed(X):
        return _widened(f, length(X) if kind == "F" else float(np.max(absolute_sums(X, kind), initial=0)))
    X = balls.enclose(X)
    if kind == "F":
        return ball((X * X).sum()).abs_upper().sqrt().upper()
    sums = [ball(s) for s in absolute_sums(X, kind).flat]
    return max(s.abs_upper() for s in sums) if all(s.is_finite() for s in sums) else ball(math.inf)


def absolute_sums(X: np.ndarray, kind: str) -> np.ndarray:
    """The sums of |X| whose largest is its norm "1", "inf", "M" or "S"."""
    axes = {"1": (0,), "inf": (1,), "M": (), "S": (0, 1)}[kind]
    return abs(X).sum(axis=axes, keepdims=True)
