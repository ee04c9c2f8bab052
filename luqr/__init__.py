"""Rigorous perturbation bounds for the LU and QR factors of a matrix, after Li and Wei (arXiv 1405.0179)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from luqr._version import __version__
from luqr.bounds.result import Bound, Bounds, Condition
from luqr.errors import (
    AccuracyWarning,
    FileFormatError,
    InputError,
    NoFactorizationError,
    RankDeficientError,
    TooLargeError,
    ZeroPivotError,
)
from luqr.factorizations.block_lu import BlockLU
from luqr.factorizations.cholesky import Cholesky, SignedCholesky
from luqr.factorizations.downdating import CholeskyDowndate
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.factorizations.skew import SkewCholesky
from luqr.factorizations.sr import SR
from luqr.operators.norms import Bracket, norm2

if TYPE_CHECKING:
    from luqr.experiments.answer import answer
    from luqr.experiments.search import worst_case
    from luqr.experiments.tables import table
    from luqr.io import read_matrix

_LOADED_ON_USE = {
    "answer": "luqr.experiments.answer",
    "read_matrix": "luqr.io",
    "table": "luqr.experiments.tables",
    "worst_case": "luqr.experiments.search",
}

__all__ = [
    "LU",
    "QR",
    "SR",
    "AccuracyWarning",
    "BlockLU",
    "Bound",
    "Bounds",
    "Bracket",
    "Cholesky",
    "CholeskyDowndate",
    "Condition",
    "FileFormatError",
    "InputError",
    "NoFactorizationError",
    "RankDeficientError",
    "SignedCholesky",
    "SkewCholesky",
    "TooLargeError",
    "ZeroPivotError",
    "__version__",
    "answer",
    "norm2",
    "read_matrix",
    "table",
    "worst_case",
]


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'luqr' has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
