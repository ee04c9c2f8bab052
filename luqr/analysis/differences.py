"""The derivatives of a user's own factorization, by central differences. Nothing here is proved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from luqr.arithmetic.arrays.upper import TINY, U
from luqr.arithmetic.dense import length, plain
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.support.caching import cached, memo_of
from luqr.support.errors import InputError, JumpError, NoFactorizationError, require_factor
from luqr.uncertainty.perturbations import noise

Factorize = Callable[[np.ndarray], Mapping[str, ArrayLike]]

_STEPS = 1e-4 * 0.1 ** np.arange(16)  # relative to A, from the longest to the shortest
_STRAIGHT, _USABLE = 1e-4, 3e-2  # the second difference over the first
_ROUNDING = 1e-13
_HALVINGS = 60
_WHY = (
    "A factorization that is unique only up to signs or order must fix them: for example, make the diagonal of each "
    "triangular factor positive. If it does, A or a perturbed A is too near a matrix whose factors are not unique."
)


def _as_matrix(X: ArrayLike, name: str) -> np.ndarray:
    found = np.array(X)
    if found.dtype.kind not in "biufc" or found.ndim > 2:
        raise InputError(f"The factor {name!r} is no number, vector or matrix. Return only those from your function.")
    return np.atleast_2d(found).astype(complex if found.dtype.kind == "c" else float)


def factors_of(factorize: Factorize, A: np.ndarray) -> dict[str, np.ndarray]:
    """What the function gives for a copy of A, as new matrices. Raises NoFactorizationError if it fails."""
    try:
        found = factorize(A.copy())
    except np.linalg.LinAlgError as error:
        raise NoFactorizationError(f"Your function has no factors for this matrix: {error}") from None
    if not isinstance(found, Mapping) or not found:
        raise InputError('Your function must return a dictionary of arrays, such as {"Q": Q, "R": R}.')
    factors = {name: _as_matrix(X, name) for name, X in found.items()}
    if not all(np.isfinite(X).all() for X in factors.values()):
        raise NoFactorizationError("Your function gives factors that are not finite for this matrix. Check it there.")
    return factors


@dataclass(frozen=True, eq=False)
class Differenced:
    """A function near A. Each column of `directions` is a matrix, row by row, and ΔA is a combination of those.

    The coefficients are complex if `turns`. They are the argument of each derivative, as one column.
    """

    factorize: Factorize
    A: np.ndarray
    directions: csc_array
    turns: bool = False

    @cached
    def factors(self) -> dict[str, np.ndarray]:
        """The factors of A."""
        return factors_of(self.factorize, self.A)

    def combination(self, coefficients: np.ndarray) -> np.ndarray:
        """The ΔA with these coefficients."""
        return (self.directions @ coefficients).reshape(self.A.shape)

    def moved(self, dA: np.ndarray) -> Differenced:
        """The same function near A + ΔA."""
        return replace(self, A=self.A + dA)

    def change(self, name: str, dA: np.ndarray) -> np.ndarray:
        """The change in one factor."""
        require_factor(name, self.factors)
        after = factors_of(self.factorize, self.A + dA).get(name)
        if after is None or after.shape != self.factors[name].shape:
            raise JumpError(f"The shape of {name} changes with the matrix. Return factors of a fixed shape.")
        return after - self.factors[name]

    def require_no_jump(self, name: str, dA: np.ndarray) -> None:
        """Raise JumpError if much of the change on the way to A + ΔA stays in one point, however often it is halved."""
        low, high = 0.0, 1.0
        at_low, at_high = self.change(name, 0 * dA), self.change(name, dA)
        for _ in range(_HALVINGS):
            if length(at_high - at_low) <= 1e-3 * length(self.factors[name]):
                return
            middle = (low + high) / 2
            at_middle = self.change(name, middle * dA)
            if length(at_middle - at_low) > length(at_high - at_middle):
                high, at_high = middle, at_middle
            else:
                low, at_low = middle, at_middle
        raise JumpError(f"The factor {name} jumps, as it does when signs flip, so its changes say nothing. {_WHY}")

    def _bend(self, name: str, dA: np.ndarray, rounding: float) -> float:
        """The second differences along ΔA, over the first; inf if the function fails there."""
        try:
            back, forth, twice = (self.change(name, k * dA) for k in (-1, 1, 2))
        except NoFactorizationError:
            return np.inf
        second = length(back + forth) + length(twice - 2 * forth)
        if second < rounding:
            return 0.0
        return second / length(forth) if forth.any() else np.inf

    def _longest_step(self, name: str) -> float:
        random = self.combination(noise((self.directions.shape[1], 1), np.random.default_rng(0), self._dtype))
        steps = _STEPS * (length(self.A) or 1) / (length(random) or 1)
        self.change(name, 0 * random)
        bends = [self._bend(name, steps[0] * random, _ROUNDING * length(self.factors[name]) + TINY)]
        for step in steps[1:]:  # with no room for rounding errors, below which a kink would sink too
            if bends[-1] <= _STRAIGHT or np.array_equal(self.A + step * random, self.A):
                break
            bends.append(self._bend(name, step * random, 0))
        if min(bends) > _USABLE:
            raise JumpError(f"The factor {name} has no derivative here: it jumps, or has a kink. {_WHY}")
        return float(steps[np.argmin(bends)])

    def step(self, name: str) -> float:
        """The longest coefficient over which a factor is nearly linear. Raises JumpError if there is none."""
        return memo_of(self).once(("step", name), lambda: self._longest_step(name))

    def rounding_error(self, name: str) -> float:
        """An estimate of the error in a change: a multiple of what the rounding of A alone does to the factor."""
        found = [_ROUNDING * length(self.factors[name])]
        for chosen in np.random.default_rng(0).random((3, *self.A.shape)) < 0.7:
            places = chosen & chosen.T if len(chosen) == len(chosen.T) else chosen  # a symmetric A stays so
            with suppress(NoFactorizationError):
                found.append(10 * length(self.change(name, 2 * U * self.A * places)))
        return max(found)

    @property
    def _dtype(self) -> type:
        return complex if self.turns else float

    def slopes(self, name: str) -> np.ndarray:
        """The derivatives of a factor by the real and the imaginary part of each coefficient: 2 × count × entries."""

        def along(k: int, unit: complex) -> np.ndarray:
            dA = self.directions[:, [k]].toarray().reshape(self.A.shape) * (step * unit)
            return (self.change(name, dA) - self.change(name, -dA)).ravel() / (2 * step)

        def compute() -> np.ndarray:
            real = np.array([along(k, 1) for k in range(count)])
            return np.array([real, [along(k, 1j) for k in range(count)] if self.turns else 0 * real])

        step, count = self.step(name), self.directions.shape[1]
        return memo_of(self).once(("slopes", name), compute)

    def derivative(self, name: str) -> MatrixOperator:
        """The map from the coefficients to the first-order change in a factor."""
        by_real, by_imaginary = self.slopes(name)
        shape = self.factors[name].shape

        def forward(c: np.ndarray) -> np.ndarray:
            return (c.real.T @ by_real + c.imag.T @ by_imaginary).reshape(shape)

        def backward(Y: np.ndarray) -> np.ndarray:
            real, imaginary = ((slopes.conj() @ Y.reshape(-1, 1)).real for slopes in (by_real, by_imaginary))
            return real + 1j * imaginary if self.turns else real

        domain, image = np.ones((len(by_real), 1), bool), np.ones(shape, bool)
        return MatrixOperator(
            lambda c: forward(plain(c)), lambda Y: backward(plain(Y)), domain, image, dtype=by_real.dtype
        )
