"""What the checks run on: a matrix, its exact factors, the paper's Kronecker matrices, and real perturbations."""

from collections.abc import Callable
from functools import partial, reduce, wraps
from typing import Generic, TypeVar

import numpy as np

from luqr.analysis.search import worst_case
from luqr.analysis.truth import true_change
from luqr.arithmetic.arrays.balls import Ball, ball, enclose, inverse, product, with_bits
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import plain
from luqr.factorizations.factorization import engine_of
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.lab.derivation.harness import Case, equal, holds, quadratic, rising
from luqr.operators import kronecker, notation
from luqr.operators.base import Factors, MatrixOperator, Rowwise
from luqr.paper import families
from luqr.results import Bounds
from luqr.support.caching import cached, memo_of
from luqr.support.errors import InputError

C = TypeVar("C", bound=Case)
T = TypeVar("T")
Held = TypeVar("Held", LU, QR)
SHARE = 0.9  # of the largest size that a theorem admits
_LARGEST_ORDER = 10

# Mistakes that the checks must catch: each replaces one matrix-free operator by a wrong one.
FAULTS: dict[str, tuple[str, Callable[..., MatrixOperator]]] = {
    "wrong sign in Y_L": ("Y_L", lambda f: f.Y_L.after(np.negative, np.negative)),
    "transposed L⁻¹ in Y_U": ("Y_U", lambda f: Rowwise(f.L_inv.T, f.U, f.U_inv, theta=0)),
    "transposed argument of G_R": ("G_R", lambda f: f.G_R.after(np.transpose, np.transpose)),
    "lost ½ in H_R": ("H_R", lambda f: Rowwise(f.R_inv.T, f.R, f.R_inv, theta=0)),
}


def mul(*matrices: np.ndarray) -> np.ndarray:
    """The product of matrices of balls."""
    return reduce(product, matrices)


two = matrix_norm  # ‖X‖₂


def size(X: np.ndarray, kind: str = "F") -> Ball:
    """The F-, M- or S-norm."""
    X = abs(enclose(X))
    if kind == "F":
        return (X * X).sum().nonnegative_part().sqrt()
    return X.sum() if kind == "S" else max(x.upper() for x in X.ravel().tolist())


class NotationCase:
    """Random integer matrices of order n, and m × n."""

    bits = 256

    def __init__(self, n: int = 4, seed: int = 0) -> None:
        _require_order(n)
        rng, self.n, self.m = np.random.default_rng(seed), n, n + 1
        self.A, self.B, self.X = (enclose(rng.integers(-9, 10, (n, n)) + 10.0 * n * np.eye(n)) for _ in range(3))
        self.tall = enclose(rng.integers(-9, 10, (self.m, n)) * 1.0)


def on_demand(compute: Callable[[C], T]) -> cached[C, T]:
    """An attribute of a case that is computed, in its precision, by the first check that needs it."""

    @wraps(compute)
    def get(case: C) -> T:
        return with_bits(case.bits, lambda: compute(case))

    return cached(get)


def _require_order(n: int) -> None:
    if not 2 <= n <= _LARGEST_ORDER:
        raise InputError(f"The checks write out Kronecker products. Use 2 ≤ n ≤ {_LARGEST_ORDER}, not {n}.")


class _Case(Generic[Held]):
    """A matrix, scaled to entries near 1. Its dA is the worst for `factor` that the normwise `condition` admits."""

    condition: str
    factor: str

    def __init__(self, kind: type[Held], A: np.ndarray, seed: int, fault: str | None) -> None:
        F = kind(engine_of(kind(A)).matrix.values)
        n = F.shape[1]
        _require_order(n)
        self.F: Held = F
        self.engine = engine_of(F)
        self.f: Factors = self.engine.enclosed_factors
        self.n = n
        self.seed = seed
        self.bits = self.engine.in_balls.arithmetic.bits
        self.A = self.engine.matrix.as_balls()
        self.I = np.eye(n)
        self.M_uvec, self.M_slvec = notation.M_uvec(n), notation.M_slvec(n)
        self.M_ut, self.M_slt, self.M_up = notation.M_ut(n), notation.M_slt(n), notation.M_up(n)
        self._fault = FAULTS[fault] if fault else (None, None)

    def _model(self, condition: str) -> Callable[..., Bounds]:
        """The method whose theorem has this condition."""
        raise NotImplementedError

    def bounds(self, condition: str) -> Bounds:
        """The certified bounds at SHARE of the limit of a condition."""
        model = partial(self._model(condition), certified=True)
        return memo_of(self).once(condition, lambda: model(SHARE * model(0)[condition].limit))

    @on_demand
    def delta(self) -> Ball:
        return ball(self.bounds(self.condition).size)

    @on_demand
    def dA(self) -> np.ndarray:
        return self.worst(self.bounds(self.condition), self.factor)

    def operator(self, name: str) -> MatrixOperator:
        """The package's matrix-free operator, or the faulty one."""
        target, build = self._fault
        return build(self.f) if build and name == target else getattr(self.f, name)

    def worst(self, b: Bounds, factor: str, norm: str = "F") -> np.ndarray:
        """The worst perturbation that the search finds."""

        def search() -> np.ndarray:
            return enclose(worst_case(b, factor, norm, steps=2, seed=self.seed).perturbation)

        return memo_of(self).once((b, factor, norm), search)

    def change(self, dA: np.ndarray, factor: str) -> np.ndarray:
        """The exact change in one factor."""
        return plain(self.engine.factorize(self.A + dA).arrays[factor]) - plain(self.f.arrays[factor])

    def is_true_change(self, dA: np.ndarray, **changes: np.ndarray) -> None:
        """The package's `true_change` finds these for dA, to double precision."""
        found = true_change(self.engine, dA.astype(float)).of
        for name, X in changes.items():
            holds(size(X - found[name]) <= 1e-15 * size(X) + 1e-60, f"true_change gives another Δ{name}")

    def bound(self, b: Bounds, name: str, formula: Ball) -> None:
        """A rigorous bound equals its literal formula, and the largest change found stays below it."""
        equal(b[name].value, formula)
        truth = size(self.change(self.worst(b, b[name].factor), b[name].factor))
        holds(truth <= b[name].value, f"a real change of {float(truth):.9g} exceeds ({name})")

    def first_order(self, b: Bounds, name: str, formula: Ball, linear: Callable[[np.ndarray], np.ndarray]) -> None:
        """A first-order bound equals its formula and holds up to O(size²)."""
        factor, norm = b[name].factor, b[name].norm
        dA = self.worst(b, factor, norm)
        equal(b[name].value, formula)
        rising(size(linear(dA), norm), formula)
        quadratic(lambda t: size(self.change(dA * t, factor) - linear(dA) * t))


class LUCase(_Case[LU]):
    """A = L U for a member of a family, scaled to entries near 1, with a perturbation dA that (3.18) admits."""

    condition, factor = "3.18", "L"

    def __init__(self, family: str = "random", n: int = 5, seed: int = 0, fault: str | None = None) -> None:
        super().__init__(LU, families.matrix(family, n, seed), seed, fault)
        self.L, self.U = plain(self.f.arrays["L"]), plain(self.f.arrays["U"])

    @on_demand
    def L_inv(self) -> np.ndarray:
        return inverse(self.L)

    @on_demand
    def U_inv(self) -> np.ndarray:
        return inverse(self.U)

    @on_demand
    def V(self) -> np.ndarray:
        V = 0 * self.U
        V[:-1, :-1] = inverse(self.U[:-1, :-1])
        return V

    @on_demand
    def full_L(self) -> np.ndarray:
        return mul(np.kron(self.I, self.L), self.M_slt, np.kron(self.V.T, self.L_inv))

    @on_demand
    def full_U(self) -> np.ndarray:
        return mul(np.kron(self.U.T, self.I), self.M_ut, np.kron(self.U_inv.T, self.L_inv))

    @on_demand
    def Y_L(self) -> np.ndarray:
        return kronecker.Y_L(self.L, self.U)

    @on_demand
    def Y_U(self) -> np.ndarray:
        return kronecker.Y_U(self.L, self.U)

    @on_demand
    def y_L(self) -> Ball:
        return two(self.Y_L)

    @on_demand
    def y_U(self) -> Ball:
        return two(self.Y_U)

    @on_demand
    def dL(self) -> np.ndarray:
        return self.change(self.dA, "L")

    @on_demand
    def dU(self) -> np.ndarray:
        return self.change(self.dA, "U")

    @on_demand
    def W(self) -> np.ndarray:
        return self.dA - self.dL @ self.dU

    def _model(self, condition: str) -> Callable[..., Bounds]:
        return self.F.normwise if condition in ("3.18", "3.28", "3.31") else self.F.componentwise

    @property
    def rate(self) -> float:
        """The slope of the majorant at its smaller root: the iteration (3.15) contracts at least so fast."""
        return float(1 - (1 - 4 * self.y_L * self.y_U * self.delta).sqrt())

    def iteration_errors(self, steps: int = 20) -> np.ndarray:
        """The errors of Z ← Φ(Z, ΔA) from Z = 0, as shares of the bounds (3.19) and (3.22)."""
        b = self.bounds("3.18")

        def iterate() -> np.ndarray:
            errors = []
            Z_L = Z_U = 0 * self.L
            for _ in range(steps):
                errors.append(
                    max(float(size(Z_L - self.dL)) / b["3.19"].value, float(size(Z_U - self.dU)) / b["3.22"].value)
                )
                W = self.dA - Z_L @ Z_U
                Z_L, Z_U = self.operator("Y_L").forward(W), self.operator("Y_U").forward(W)
            return np.array(errors)

        return with_bits(self.bits, iterate)


class QRCase(_Case[QR]):
    """A = Q R for an (n + extra_rows) × n member of a family, with a perturbation dA that (4.10) admits."""

    condition, factor = "4.10", "R"

    def __init__(
        self, family: str = "random", n: int = 5, seed: int = 0, fault: str | None = None, extra_rows: int = 2
    ) -> None:
        super().__init__(QR, families.matrix(family, n, seed, m=n + extra_rows), seed, fault)
        self.Q, self.R = plain(self.f.arrays["Q"]), plain(self.f.arrays["R"])
        self.C = families.weights(n + extra_rows, seed)

    @on_demand
    def R_inv(self) -> np.ndarray:
        return inverse(self.R)

    @on_demand
    def full_G(self) -> np.ndarray:
        S, I = self.R_inv.T, self.I
        both = np.kron(S, I) + mul(np.kron(I, S), notation.Pi(self.n, self.n))
        return mul(np.kron(self.R.T, I), self.M_up, both)

    @on_demand
    def full_H(self) -> np.ndarray:
        return mul(np.kron(self.R.T, self.I), self.M_up, np.kron(self.R_inv.T, self.R_inv.T))

    @on_demand
    def G(self) -> np.ndarray:
        return kronecker.G_R(self.R)

    @on_demand
    def H(self) -> np.ndarray:
        return kronecker.H_R(self.R)

    @on_demand
    def g(self) -> Ball:
        return two(self.G)

    @on_demand
    def h(self) -> Ball:
        return two(self.H)

    @on_demand
    def dQ(self) -> np.ndarray:
        return self.change(self.dA, "Q")

    @on_demand
    def dR(self) -> np.ndarray:
        return self.change(self.dA, "R")

    def _model(self, condition: str) -> Callable[..., Bounds]:
        if condition in ("4.10", "4.15", "4.18"):
            return partial(self.F.normwise, D="D_r")
        return partial(self.F.componentwise, self.C, D="D_r")

    def Psi(self, Z: np.ndarray, dA: np.ndarray) -> np.ndarray:
        """Ψ of (4.7), by the matrix-free operators."""
        return self.operator("G_R").forward(self.Q.T @ dA) + self.operator("H_R").forward(dA.T @ dA - Z.T @ Z)

    @property
    def rate(self) -> float:
        """The slope of the majorant at its smaller root: the iteration (4.8) contracts at least so fast."""
        return float(1 - (1 - 4 * self.h * (self.g + self.h * self.delta) * self.delta).sqrt())

    def iteration_errors(self, steps: int = 20) -> np.ndarray:
        """The errors of Z ← Ψ(Z, QᵀΔA, ΔA) from Z = 0, as shares of the bound (4.11)."""

        def iterate() -> np.ndarray:
            errors = []
            Z = 0 * self.R
            for _ in range(steps):
                errors.append(float(size(Z - self.dR)) / self.bounds("4.10")["4.11"].value)
                Z = self.Psi(Z, self.dA)
            return np.array(errors)

        return with_bits(self.bits, iterate)
