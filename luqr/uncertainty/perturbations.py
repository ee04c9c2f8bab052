"""The sets of perturbations that the theorems cover. Each can be sampled and named. `extensions/box.py` has the box."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike

from luqr import inputs
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import TINY, Upper
from luqr.arithmetic.dense import length, near_one, of_length_one
from luqr.support.caching import frozen
from luqr.support.errors import InputError
from luqr.uncertainty.limits import in_ball

if TYPE_CHECKING:
    import pandas as pd

_INSIDE = 1 - 1e-13  # keeps a rounded point inside its set
_MERE_ROUNDING = 1e-13  # a smaller share of a gradient decides no sign


def noise(shape: tuple[int, ...], rng: np.random.Generator, dtype: DTypeLike = float) -> np.ndarray:
    """Normal random numbers, real or complex."""
    X = rng.standard_normal(shape)
    return X + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else X


def phases(X: np.ndarray) -> np.ndarray:
    """x/|x|, and 1 for a zero."""
    return np.where(abs(X) > 0, np.sign(np.sign(X)), 1)  # the phase of a subnormal number is rough the first time


def decided_phases(G: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Just less than the phases of a gradient; and than 1 where its effect is so small that rounding decides."""
    return np.where(effects < _MERE_ROUNDING * effects.max(), 1, phases(G)) * _INSIDE


@dataclass(frozen=True, eq=False)
class Ordering:
    """The order in which the rows and the columns of A are factorized. None keeps the given order."""

    rows: np.ndarray | None = None
    columns: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", frozen(self.rows))
        object.__setattr__(self, "columns", frozen(self.columns))

    def apply(self, X: np.ndarray) -> np.ndarray:
        """X, from the order of A into this one."""
        X = X if self.rows is None else X[self.rows]
        return X if self.columns is None else X[:, self.columns]

    def undo(self, X: np.ndarray) -> np.ndarray:
        """X, back into the order of A."""
        return Ordering(*(None if p is None else np.argsort(p) for p in (self.rows, self.columns))).apply(X)


@dataclass(frozen=True, eq=False)
class Perturbations(ABC):
    """A set of ΔA that grows with `size`.

    Attributes
    ----------
    structure, project : the name of a subspace to keep to, and the map onto it
    exact : the columns in which the members of a Frobenius ball are zero
    multiple_of : what the user stated, if the size is no δ or ε of theirs but a multiple of that
    parameters : their labels, if it has parameters
    """

    size: float
    _: KW_ONLY
    structure: str = ""
    project: Callable[[np.ndarray], np.ndarray] | None = None
    exact: tuple[int, ...] = ()
    multiple_of: str = ""
    parameters: pd.Index | None = None
    symbol: ClassVar[str] = "δ"
    kind = "F"  # with the factorization, it chooses the rows in the table of theorems
    absolute: ClassVar[bool] = True  # whether the size has the units of A

    @abstractmethod
    def _text(self) -> str: ...

    @abstractmethod
    def _extreme(self, G: np.ndarray) -> np.ndarray: ...

    @property
    def text(self) -> str:
        """The set as an inequality."""
        return f"{self.structure} {self._text()}".strip()

    def extreme(self, G: np.ndarray) -> np.ndarray:
        """The member that maximizes Re⟨G, ΔA⟩. An entry that underflows may have been rounded outward, and is 0."""
        member = self._extreme(G if self.project is None else self.project(G))
        return np.where(abs(member) < TINY, 0, member)

    def sample(self, shape: tuple[int, int], rng: np.random.Generator, dtype: DTypeLike = float) -> np.ndarray:
        """A random member of the boundary."""
        return self.extreme(noise(shape, rng, dtype))

    def limits(self, size: float, shape: tuple[int, ...]) -> Upper:
        """The limits on ΔA for the scaled matrix, at this scaled size. Parameters have their own `Terms` instead."""
        return in_ball(size, shape, self.exact)

    def restricted(self, kind: str, project: Callable[[np.ndarray], np.ndarray]) -> Self:
        """The symmetric or skew members, given the projection on them."""
        return replace(self, structure=kind, project=project)


def _on_sphere(G: np.ndarray, radius: float) -> np.ndarray:
    return of_length_one(G) * (radius * _INSIDE)


@dataclass(frozen=True, eq=False)
class FrobeniusBall(Perturbations):
    """‖ΔA‖_F ≤ δ, with ΔA zero in the columns `exact`."""

    def _text(self) -> str:
        return "‖ΔA‖_F ≤ δ" + " outside the exact columns" * bool(self.exact)

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        free = G.copy(order="K")
        free[:, list(self.exact)] = 0
        if self.structure:
            free[list(self.exact)] = 0
        return _on_sphere(free, self.size)


@dataclass(frozen=True, eq=False)
class SpectralBall(FrobeniusBall):
    """‖ΔA‖₂ ≤ δ. It has the members of rank one of the Frobenius ball."""

    kind = "2"

    def _text(self) -> str:
        return "‖ΔA‖₂ ≤ δ"

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        """The polar factor of the gradient."""
        left, _, right = np.linalg.svd(np.nan_to_num(near_one(G)), full_matrices=False)
        member = left @ right if self.project is None else self.project(left @ right)
        return member / max(np.linalg.norm(member, 2), 1) * (self.size * _INSIDE)


def ball_in(norm: object, delta: inputs.Size) -> FrobeniusBall:
    """The ball of the norm "F" or 2."""
    if str(norm) not in ("F", "fro", "2"):
        raise InputError(f"norm is {norm!r}. Give 'F' for the Frobenius norm, or 2 for the spectral norm.")
    kind = SpectralBall if str(norm) == "2" else FrobeniusBall
    return kind(inputs.size(delta, "delta"))


@dataclass(frozen=True, eq=False)
class Parameters(Perturbations):
    """ΔA = Σ p_k A_k with real |p_k| ≤ εr_k. A member in doubles is one of these up to rounding."""

    terms: Terms
    kind = "parameters"
    symbol: ClassVar[str] = "ε"
    absolute: ClassVar[bool] = False

    def _text(self) -> str:
        return "ΔA = Σ p_k A_k with |p_k| ≤ εr_k"

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        """A vertex."""
        terms = self.terms
        slopes = terms.slopes(G)
        p = decided_phases(slopes, abs(slopes)) * self.size
        member = (terms.B.mid * p[terms.owner]) @ terms.C.mid
        return member if self.project is None else self.project(member)

    def permuted(self, ordering: Ordering) -> Self:
        """The same set for the reordered matrix."""
        terms = self.terms
        B = terms.B if ordering.rows is None else terms.B[ordering.rows]
        C = terms.C if ordering.columns is None else terms.C[:, ordering.columns]
        return replace(self, terms=replace(terms, B=B, C=C, rest=Upper(ordering.apply(terms.rest.values))))


@dataclass(frozen=True, eq=False)
class TwoRadii(Perturbations):
    """‖ΔA‖_F ≤ δ and ‖QᵀΔA‖_F ≤ share · δ, for a share below 1."""

    share: float
    Q: np.ndarray

    def _text(self) -> str:
        return f"‖QᵀΔA‖_F ≤ {self.share * self.size:.3g} and ‖ΔA‖_F ≤ δ"

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        Q = self.Q
        inside = Q @ (Q.conj().T @ G)
        if length(inside) <= length(G) * self.share:
            return _on_sphere(G, self.size)
        outside = G - inside
        outside -= Q @ (Q.conj().T @ outside)
        rest = math.sqrt(1 - self.share**2) if length(outside) > 1e-8 * length(G) else 0.0
        return _on_sphere(inside, self.share * self.size) + _on_sphere(outside, rest * self.size)


@dataclass(frozen=True, eq=False)
class TwoBlocks(Perturbations):
    """ΔA = [ΔR; ΔX] with upper triangular ‖ΔR‖_F ≤ shares[0] · δ and ‖ΔX‖_F ≤ shares[1] · δ."""

    shares: tuple[float, float]

    def _text(self) -> str:
        return "‖ΔR‖_F ≤ {:.3g} and ‖ΔX‖_F ≤ {:.3g}".format(*(share * self.size for share in self.shares))

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        blocks = np.triu(G[: G.shape[1]]), G[G.shape[1] :]
        return np.vstack([_on_sphere(X, share * self.size) for X, share in zip(blocks, self.shares, strict=True)])
