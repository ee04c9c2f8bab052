"""A matrix that depends linearly on parameters, as a sum of terms of rank one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.support.caching import frozen


@dataclass(frozen=True, eq=False)
class Terms:
    """All B diag(p[owner]) C + E with real |p_k| ≤ 1 and |E| ≤ rest.

    Attributes
    ----------
    owner : for each column of B and row of C, its parameter
    roots : for each parameter, the number whose square is the unit of p_k for the user
    """

    B: MidRad
    C: MidRad
    owner: np.ndarray
    roots: np.ndarray
    rest: Upper

    def __post_init__(self) -> None:
        for name in ("B", "C", "owner", "roots", "rest"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    def groups(self) -> Iterator[np.ndarray]:
        """Yield the positions of the terms of each parameter."""
        return (np.flatnonzero(self.owner == k) for k in range(len(self.roots)))

    def scaled(self, exponent: int) -> Terms:
        """The members times 2^exponent, for an even exponent."""
        half = exponent // 2
        return replace(self, B=self.B.scaled(half), C=self.C.scaled(half), rest=self.rest.scaled(exponent))

    def between(self, left: MidRad, right: MidRad) -> Terms:
        """left · X · right, for every member X."""
        return replace(self, B=left @ self.B, C=self.C @ right, rest=abs(left) @ self.rest @ abs(right))

    def congruent(self, right: MidRad) -> Terms:
        """rightᴴ · X · right. Where C has the enclosure of Bᴴ, one product encloses both sides."""
        left, mirrored = right.conj().T, self.B.conj().T
        if not (np.array_equal(mirrored.mid, self.C.mid) and np.array_equal(mirrored.rad, self.C.rad)):
            return self.between(left, right)
        B = left @ self.B
        return replace(self, B=B, C=B.conj().T, rest=abs(left) @ self.rest @ abs(right))

    def __abs__(self) -> Upper:
        """A box around all members. The terms of one parameter are added before their signs are dropped."""
        counts = np.bincount(self.owner)
        alone = counts[self.owner] == 1
        total = self.rest
        if alone.all():  # the usual case, without the copies
            return total + abs(self.B) @ abs(self.C)
        if alone.any():
            total = total + abs(self.B[:, alone]) @ abs(self.C[alone])
        for k in np.flatnonzero(counts > 1):
            own = self.owner == k
            total = total + abs(self.B[:, own] @ self.C[own])
        return total

    def slopes(self, G: np.ndarray) -> np.ndarray:
        """About the derivative of Re⟨G, X⟩ by each parameter."""
        of_terms = np.einsum("tj,tj->t", self.B.mid.T @ G.conj(), self.C.mid).real
        return np.bincount(self.owner, of_terms, len(self.roots))

    def member(self, p: np.ndarray) -> MidRad:
        """An enclosure of the matrix for these parameters."""
        return ((self.B * p[self.owner]) @ self.C).widened(self.rest * float(abs(p).max()))
