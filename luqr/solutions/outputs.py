"""What dense and sparse solutions share about outputs cx and parameters. Proofs: docs/proofs/solutions.md."""

import numpy as np
from scipy.sparse import csr_array

from luqr.arithmetic.arrays.midrad import MidRad, joined, product_error
from luqr.arithmetic.arrays.upper import Upper, roundings


def with_outputs(X: MidRad, outputs: MidRad | None) -> MidRad:
    """X with the rows of outputs · X below it. A bound on the entries of a solution then covers its outputs too."""
    return X if outputs is None else joined(X, outputs @ X, 0)


def by_parameter(left: MidRad, right: MidRad, owner: np.ndarray, count: int) -> MidRad:
    """Column k is left · right, over the terms of parameter k alone. `right` is one column."""
    terms = np.arange(len(owner))
    collect = csr_array((np.ones(len(owner)), (terms, owner)), (len(owner), count))
    longest = int(np.bincount(owner).max())
    errors = Upper.of(left.mid) * right.spread(product_error(longest, left.mid, right.mid)).T
    errors = errors + Upper(left.rad) * abs(right).T
    return MidRad((left.mid * right.mid.T) @ collect, Upper(errors.values @ collect) * (1 + roundings(longest)))


def at_worst(slopes: MidRad) -> Upper:
    """Σ_k |slopes_k|, as a column: the most that slopes · p can be for |p| ≤ 1."""
    return abs(slopes) @ Upper(np.ones((slopes.shape[1], 1)))


def remainder_of_terms(zB: MidRad, Cx: MidRad, kappa: Upper, pull: Upper, Bx: MidRad | None) -> MidRad:
    """An enclosure of −zB diag(p) CΔx, for Ã = A + B diag(p) C with ‖CÃ⁻¹B‖₂ ≤ κ.

    `pull` is at least the length of CÃ⁻¹g, where g is all else that moves the solution. For a definite Ã give Bᴴx.
    Then BᴴÃ⁻¹B lies between 0 and κI, which halves the radius.
    """
    lengths = abs(zB).T.column_norms()[:, None]
    if Bx is None:
        return MidRad(np.zeros(lengths.shape), lengths * (kappa * abs(Cx).frobenius() + pull))
    half = kappa * 0.5
    return ((zB @ Bx) * half.values).widened(lengths * (half * abs(Cx).frobenius() + pull))


def shares_of(slopes: MidRad) -> np.ndarray:
    """The share of each parameter in the first-order change of each row. They add up to 1, unless none moves it."""
    sizes = abs(slopes.mid)
    total = sizes.sum(axis=1, keepdims=True)
    return sizes / np.where(total > 0, total, 1)
