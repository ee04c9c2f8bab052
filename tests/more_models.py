"""The models that only the tests use: any box, parameters, the spectral ball, and complex matrices."""

from functools import partial

import numpy as np

from luqr import LU, QR, Cholesky
from luqr.factorizations.factorization import engine_of
from luqr.lab.models import MODELS, Model, _gram
from luqr.uncertainty.perturbations import noise


def _within(F: LU | QR | Cholesky, seed: int) -> Model:
    """A W with zeros, and with entries that follow A, its columns, or nothing."""
    rng = np.random.default_rng([seed, 3])
    A = abs(engine_of(F).ordering.undo(F.A))
    scale = (A, A.max(axis=0), A.max(keepdims=True))[seed % 3]
    W = scale * 10 ** rng.uniform(-3, 0, A.shape)
    W *= rng.random(A.shape) < rng.choice([0.3, 0.7, 1])
    W = np.maximum(W, W.T) if isinstance(F, Cholesky) else W
    return lambda size, **options: F.within(size * W, **options)


def _varying(F: LU | QR | Cholesky, seed: int) -> Model:
    """A few parts of rank one, or with zeros and any rank, on the scale of the columns of A."""
    rng = np.random.default_rng([seed, 5])
    A = engine_of(F).ordering.undo(F.A)
    count = int(rng.integers(1, 6))
    is_hermitian = isinstance(F, Cholesky)
    scale = abs(A).max(axis=0)
    rows, columns = (np.sqrt(scale), np.sqrt(scale)) if is_hermitian else (np.ones(len(A)), scale)
    radii = 10 ** rng.uniform(-2, 0, count)
    if seed % 3 == 0:
        B = rows[:, None] * noise((len(A), count), rng, A.dtype)
        C = None if is_hermitian else noise((count, len(scale)), rng, A.dtype) * columns
        return lambda size, **options: F.varying(size * radii, B=B, C=C, **options)
    parts = [np.outer(rows, columns) * noise(A.shape, rng, A.dtype) * (rng.random(A.shape) < 0.4) for _ in radii]
    parts = [X + X.conj().T for X in parts] if is_hermitian else parts
    return lambda size, **options: F.varying(size * radii, parts, **options)


def _turned(A: np.ndarray, seed: int) -> np.ndarray:
    """A complex matrix: each entry, or each row and column, gets a random phase."""
    rng = np.random.default_rng([seed, 4])
    angles = rng.random(A.shape) if seed % 4 < 2 else np.add.outer(rng.random(len(A)), rng.random(A.shape[1]))
    return A * np.exp(2j * np.pi * angles)


MODELS |= {
    "LU within": lambda A, seed: _within(LU(A, pivot=seed % 2 == 1), seed),
    "QR within": lambda A, seed: _within(QR(A, pivot=seed % 2 == 1), seed),
    "Cholesky within": lambda A, seed: _within(Cholesky(_gram(A)), seed),
    "LU varying": lambda A, seed: _varying(LU(A, pivot=seed % 2 == 1), seed),
    "QR varying": lambda A, seed: _varying(QR(A, pivot=seed % 2 == 1), seed),
    "Cholesky varying": lambda A, seed: _varying(Cholesky(_gram(A)), seed),
    "LU spectral": lambda A, seed: partial(LU(A).normwise, norm=2),
    "QR spectral": lambda A, seed: partial(QR(A).normwise, norm=2),
    "Cholesky spectral": lambda A, seed: partial(Cholesky(_gram(A)).normwise, norm=2),
}
for _name in [name for name in MODELS if name.split()[0] in ("LU", "QR", "Cholesky") and "componentwise" not in name]:
    MODELS[_name.replace(" ", " complex ")] = partial(lambda real, A, seed: real(_turned(A, seed), seed), MODELS[_name])
