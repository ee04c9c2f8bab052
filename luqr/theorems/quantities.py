"""The `q` of every theorem: the norms of one matrix's factors. Each is an upper end, computed once, when needed."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from luqr.arithmetic.balls import Ball, ball
from luqr.arithmetic.interface import Arithmetic, Build, Found
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.norms import Narrowing, finished
from luqr.arithmetic.upper import Upper
from luqr.theorems.formula import At, Real, Work

T = TypeVar("T")
_KEPT = 3  # how many sets of weights keep their norms, so that a loop over many does not fill the memory


class Quantities:
    """The factors `f` of the scaled matrix, with the arithmetic that they are in. `A()` is that matrix."""

    def __init__(self, f: Any, arithmetic: Arithmetic, A: Callable[[], Any]) -> None:
        self.f, self.arithmetic, self.A = f, arithmetic, A
        self._known: dict[Hashable, Any] = {}
        self._begun: dict[Hashable, tuple[Narrowing[Found], list[float]]] = {}  # 2-norms, with their lower ends so far
        self._parts: dict[Hashable, Any] = {}

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """compute(), in this arithmetic, remembered under the key."""
        if key not in self._known:
            with self.arithmetic.working():
                self._known[key] = compute()
        return self._known[key]

    def part(self, key: Hashable) -> Any:
        """The same factors with a memory of their own, for what depends on one set of weights."""
        self._parts[key] = self._parts.pop(key, None) or type(self)(self.f, self.arithmetic, self.A)
        for old in list(self._parts)[:-_KEPT]:
            del self._parts[old]
        return self._parts[key]

    def number(self, text: str, compute: Callable[[], Ball], *key: Hashable) -> Real:
        """A number that does not depend on the size. Its text, with `key`, identifies it."""
        return Real(text, lambda at: self._if_known(at, (text, *key), compute))

    def _if_known(self, at: At, key: Hashable, compute: Callable[[], Ball]) -> Ball:
        if at.pending is None or key in self._known:
            return self.once(key, compute)
        at.pending[self, key] = Work(lambda: self.once(key, compute))
        return ball(0)

    def two(self, text: str, build: Build, *key: Hashable) -> Real:
        """‖text‖₂, for the matrix or operator that `build` makes from the factors."""

        name = (text, *key)

        def whole() -> Found:
            return finished(self._begun.pop(name)[0]) if name in self._begun else self.arithmetic.norm2(build, self.f)

        def value(at: At) -> Ball:
            if at.pending is not None and name not in self._known:
                ends = self._begun[name][1] if name in self._begun else []
                at.pending[self, name] = Work(lambda: self._step(name, build), len(ends))
                return ball(max(ends, default=0))
            upper, remarks = self.once(name, whole)
            at.remarks.update(remarks)
            return upper

        return Real(f"‖{text}‖₂", value)

    def _step(self, name: Hashable, build: Build) -> None:
        """One more step toward a 2-norm. It is taken out meanwhile, since an interruption ends a generator."""
        with self.arithmetic.working():
            steps, ends = (
                self._begun.pop(name) if name in self._begun else (self.arithmetic.narrowing(build, self.f), [])
            )
            try:
                self._begun[name] = steps, [*ends, next(steps)]
            except StopIteration as end:
                self._known[name] = end.value

    def norm(self, text: str, build: Build, kind: str = "F") -> Real:
        """‖text‖_F, or its norm "1", "inf", "M" or "S"."""
        return self.number(f"‖{text}‖_{kind}", lambda: self.arithmetic.norm(build(self.f), kind))

    def upper(self, key: Hashable, build: Build) -> Upper:
        """Doubles at or above the magnitudes of the matrix that `build` makes."""
        return self.once(key, lambda: Upper.of(build(self.f)))

    @property
    def norm_A(self) -> Real:
        """‖A‖_F."""
        return self.norm("A", lambda f: self.A())

    def applied(self, op: Any, W: Upper) -> Upper:
        """A nonnegative operator of these factors, applied to W."""
        return Upper.of(op.forward(abs(self.arithmetic.lift(MidRad(W.values)))))


def _two(text: str, build: Build) -> Any:
    return property(lambda q: q.two(text, build), doc=f"‖{text}‖₂")


def _frobenius(text: str, build: Build) -> Any:
    return property(lambda q: q.norm(text, build), doc=f"‖{text}‖_F")


class LUNorms(Quantities):
    """The norms that several bounds on L and U share."""

    norm_Y_L = _two("Y_L", lambda f: f.Y_L)
    norm_Y_U = _two("Y_U", lambda f: f.Y_U)
    norm_abs_Y_L = _two("|Y_L|", lambda f: abs(f.Y_L))
    norm_abs_Y_U = _two("|Y_U|", lambda f: abs(f.Y_U))
    norm_L_inv = _two("L⁻¹", lambda f: f.L_inv)
    norm_U_inv = _two("U⁻¹", lambda f: f.U_inv)
    cond_L = _frobenius("|L⁻¹||L|", lambda f: f.cond_L)
    cond_U = _frobenius("|U||U⁻¹|", lambda f: f.cond_U)


class RNorms(Quantities):
    """The norms that several bounds on a factor R share."""

    norm_G_R = _two("G_R", lambda f: f.G_R)
    norm_H_R = _two("H_R", lambda f: f.H_R)
    norm_H_s = _two("H_s", lambda f: f.H_s)
    norm_R = _two("R", lambda f: f.R)
    norm_R_inv = _two("R⁻¹", lambda f: f.R_inv)  # for QR this is ‖A†‖₂
    cond_R = _two("|R||R⁻¹|", lambda f: f.cond_R)
