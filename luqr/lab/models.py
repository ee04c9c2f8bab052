"""Every pairing of a factorization with a kind of perturbation, set up on a test matrix."""

from collections.abc import Callable
from functools import partial

import numpy as np

from luqr.extensions.other_operators import skew, times_J
from luqr.factorizations.block_lu import BlockLU
from luqr.factorizations.cholesky import Cholesky, SignedCholesky
from luqr.factorizations.downdating import CholeskyDowndate
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.factorizations.skew import SkewCholesky
from luqr.factorizations.sr import SR
from luqr.paper import families
from luqr.results import Bounds
from luqr.support.errors import InputError

Model = Callable[..., Bounds]  # from the size of the perturbation to its bounds


def _gram(A: np.ndarray, signs: np.ndarray | np.integer | int = 1) -> np.ndarray:
    return A.conj().T * signs @ A


def _downdate(A: np.ndarray, seed: int) -> Model:
    rng, R = np.random.default_rng(seed), QR(A).R
    P = rng.standard_normal((2, len(R)))
    F, ratio = CholeskyDowndate(R, 0.9 * P / np.linalg.norm(P, 2) @ R), rng.uniform(0.2, 1)
    return lambda size, **options: F.normwise(size, ratio * size, **options)


def _signed(A: np.ndarray, seed: int) -> SignedCholesky:
    return SignedCholesky(_gram(QR(A).R, np.random.default_rng(seed).choice([-1, 1], A.shape[1])))


MODELS: dict[str, Callable[[np.ndarray, int], Model]] = {
    "LU normwise": lambda A, seed: LU(A).normwise,
    "LU componentwise": lambda A, seed: LU(A).componentwise,
    "QR normwise": lambda A, seed: QR(A).normwise,
    "QR componentwise": lambda A, seed: partial(QR(A).componentwise, families.weights(len(A), seed)),
    "LU relative": lambda A, seed: LU(A).relative,
    "QR relative": lambda A, seed: QR(A).relative,
    "Cholesky normwise": lambda A, seed: Cholesky(_gram(A)).normwise,
    "Cholesky componentwise": lambda A, seed: Cholesky(_gram(A)).componentwise,
    "Cholesky relative": lambda A, seed: Cholesky(_gram(A)).relative,
    "signed Cholesky normwise": lambda A, seed: _signed(A, seed).normwise,
    "signed Cholesky componentwise": lambda A, seed: _signed(A, seed).componentwise,
    "downdating normwise": _downdate,
    "block LU normwise": lambda A, seed: BlockLU(A, 2 + seed % 2).normwise,
    "skew Cholesky normwise": lambda A, seed: SkewCholesky(skew(A.T @ times_J(A))).normwise,
    "SR normwise": lambda A, seed: SR(A).normwise,
}
THEOREMS = dict(zip(("3.1", "3.2", "4.1", "4.2"), MODELS, strict=False))


def model(name: str, A: np.ndarray, seed: int = 0) -> Model:
    """The bounds as a function of δ or ε. Structured factorizations get AᵀA, AᵀJA and the like."""
    if name not in MODELS:
        raise InputError(f"Unknown model {name!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[name](A, seed)
