"""Families of test matrices. Each draw has its own generator, so a seed always gives the same matrix."""

import math
from collections.abc import Sequence

import numpy as np

from luqr.support.errors import InputError

FAMILIES = ("random", "graded", "kahan", "hilbert", "vandermonde", "singular_values", "dominant", "wilkinson")
RANDOM_FAMILIES = ("random", "graded", "singular_values", "dominant")


def graded(B: np.ndarray, d1: float, d2: float) -> np.ndarray:
    """D₁ B D₂ with D = diag(1, d, d², …), as in Examples 3.1 and 4.2."""
    m, n = B.shape
    return float(d1) ** np.arange(m)[:, None] * B * float(d2) ** np.arange(n)


def kahan(n: int, theta: float = math.pi / 8) -> np.ndarray:
    """diag(1, s, s², …)(I − c · ones above the diagonal) with s = sin θ and c = cos θ, as in Example 4.1."""
    return graded(np.eye(n) - math.cos(theta) * np.triu(np.ones((n, n)), 1), math.sin(theta), 1)


def _orthonormal(B: np.ndarray) -> np.ndarray:
    Q, R = np.linalg.qr(B)
    return Q * np.sign(np.diagonal(R))


def _require_sizes(m: int, n: int, seed: int) -> None:
    if not all(isinstance(k, int | np.integer) for k in (m, n, seed)) or not 1 <= n <= m or seed < 0:
        raise InputError(f"Give integers with 1 ≤ n ≤ m and seed ≥ 0, not n = {n!r}, m = {m!r} and seed = {seed!r}.")


def matrix(
    family: str,
    n: int,
    seed: int = 0,
    *,
    m: int | None = None,
    d1: float = 0.8,
    d2: float = 1.25,
    theta: float = math.pi / 8,
    kappa: float = 1e4,
) -> np.ndarray:
    """An m × n member of a family; square unless m is given. Kahan's matrix becomes tall by a rotation.

    d1 and d2 grade the rows and columns, theta is Kahan's angle, and kappa is the condition number of
    "singular_values", which fall geometrically.
    """
    m = n if m is None else m
    _require_sizes(m, n, seed)
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((m, n))
    match family:
        case "random":
            return B
        case "graded":
            return graded(B, d1, d2)
        case "kahan":
            return kahan(n, theta) if m == n else _orthonormal(B) @ kahan(n, theta)
        case "hilbert":
            return 1 / (np.arange(m)[:, None] + np.arange(n) + 1)
        case "vandermonde":
            return np.vander(np.arange(1, m + 1) / m, n, increasing=True)
        case "singular_values":
            return _orthonormal(B) * np.geomspace(1, 1 / kappa, n) @ _orthonormal(rng.standard_normal((n, n))).T
        case "dominant":
            return B + 2 * np.eye(m, n) * abs(B).sum(axis=1)[:, None]
        case "wilkinson":
            W = np.eye(m, n) - np.tri(m, n, -1)
            W[:, -1] = 1
            return W
    raise InputError(f"Unknown family {family!r}. Choose from {', '.join(FAMILIES)}.")


def weights(m: int, seed: int = 0) -> np.ndarray:
    """A C with entries uniform in [0, 1], as in Examples 4.1 and 4.2."""
    return np.random.default_rng([seed, 1]).random((m, m))


def draws(names: Sequence[str] | str, count: int, seed: int = 0) -> list[tuple[str, int]]:
    """Pairs of a family and a seed: `count` for each random family, and one for each fixed one. "all" is FAMILIES."""
    chosen = FAMILIES if names == "all" else [names] if isinstance(names, str) else names
    return [(name, seed + k) for name in chosen for k in range(count if name in RANDOM_FAMILIES else 1)]
