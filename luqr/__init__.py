"""Rigorous perturbation bounds for the LU and QR factors of a matrix, after Li and Wei (arXiv 1405.0179)."""

from importlib import import_module
from typing import TYPE_CHECKING

from luqr._version import __version__
from luqr.arithmetic.brackets.norm2 import Bracket, norm2
from luqr.factorizations.block_lu import BlockLU
from luqr.factorizations.cholesky import Cholesky, SignedCholesky
from luqr.factorizations.downdating import CholeskyDowndate
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.factorizations.skew import SkewCholesky
from luqr.factorizations.sr import SR
from luqr.results import Bound, Bounds, Condition
from luqr.support.errors import (
    AccuracyWarning,
    FileFormatError,
    InputError,
    JumpError,
    NoFactorizationError,
    NotProvedError,
    RankDeficientError,
    TooLargeError,
    ZeroPivotError,
)

if TYPE_CHECKING:
    from luqr.analysis.breakdown import breakdown
    from luqr.analysis.custom import Custom
    from luqr.analysis.search import worst_case
    from luqr.answers.answer import answer
    from luqr.answers.citing import cite
    from luqr.answers.diagnose import diagnose
    from luqr.io import read_matrix
    from luqr.paper.tables import table
    from luqr.sparse.cholesky import SparseCholesky
    from luqr.sparse.lu import SparseLU
    from luqr.verification import assert_factors, verify

_LOADED_ON_USE = {
    "Custom": "luqr.analysis.custom",
    "SparseCholesky": "luqr.sparse.cholesky",
    "SparseLU": "luqr.sparse.lu",
    "answer": "luqr.answers.answer",
    "assert_factors": "luqr.verification",
    "breakdown": "luqr.analysis.breakdown",
    "cite": "luqr.answers.citing",
    "diagnose": "luqr.answers.diagnose",
    "verify": "luqr.verification",
    "read_matrix": "luqr.io",
    "table": "luqr.paper.tables",
    "worst_case": "luqr.analysis.search",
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
    "Custom",
    "FileFormatError",
    "InputError",
    "JumpError",
    "NoFactorizationError",
    "NotProvedError",
    "RankDeficientError",
    "SignedCholesky",
    "SkewCholesky",
    "SparseCholesky",
    "SparseLU",
    "TooLargeError",
    "ZeroPivotError",
    "__version__",
    "answer",
    "assert_factors",
    "breakdown",
    "cite",
    "diagnose",
    "norm2",
    "read_matrix",
    "table",
    "verify",
    "worst_case",
]


def __getattr__(name: str) -> object:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'luqr' has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
