"""Rigorous perturbation bounds for the LU and QR factors of a matrix, after Li and Wei (arXiv 1405.0179).

Begin with one of these, each of which has its own help:

    luqr.answer(A, digits=6)           how many digits of the factors, and of a solution, can be believed
    luqr.LU(A).normwise(1e-8)          every bound for one factorization; so too for QR and Cholesky
    luqr.diagnose(A)                   why a matrix has no factorization
    luqr.verify(A, L=L, U=U)           whether factors that you computed are right

Each name is loaded when it is first used.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from luqr._version import __version__ as __version__

_NAMES = {
    "analysis.breakdown": ["breakdown"],
    "analysis.custom": ["Custom"],
    "analysis.search": ["WorstCase", "worst_case"],
    "answers.answer": ["answer"],
    "answers.citing": ["cite"],
    "answers.diagnose": ["diagnose"],
    "answers.diagnosis": ["Diagnosis"],
    "answers.wording": ["Answer"],
    "arithmetic.brackets.norm2": ["Bracket", "norm2"],
    "factorizations.block_lu": ["BlockLU"],
    "factorizations.cholesky": ["Cholesky", "SignedCholesky"],
    "factorizations.downdating": ["CholeskyDowndate"],
    "factorizations.lu": ["LU"],
    "factorizations.qr": ["QR"],
    "factorizations.skew": ["SkewCholesky"],
    "factorizations.sr": ["SR"],
    "io": ["read_matrix"],
    "paper.tables": ["table"],
    "results": ["Bound", "Bounds", "Condition", "Solution"],
    "sparse.cholesky": ["SparseCholesky"],
    "sparse.lu": ["SparseLU"],
    "support.errors": [
        "AccuracyWarning",
        "FileFormatError",
        "InputError",
        "JumpError",
        "NoFactorizationError",
        "NotProvedError",
        "RankDeficientError",
        "TooLargeError",
        "ZeroPivotError",
    ],
    "verification": ["Verification", "assert_factors", "verify"],
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from luqr import grid as grid
    from luqr import io as io
    from luqr.analysis.breakdown import breakdown as breakdown
    from luqr.analysis.custom import Custom as Custom
    from luqr.analysis.search import WorstCase as WorstCase
    from luqr.analysis.search import worst_case as worst_case
    from luqr.answers.answer import answer as answer
    from luqr.answers.citing import cite as cite
    from luqr.answers.diagnose import diagnose as diagnose
    from luqr.answers.diagnosis import Diagnosis as Diagnosis
    from luqr.answers.wording import Answer as Answer
    from luqr.arithmetic.brackets.norm2 import Bracket as Bracket
    from luqr.arithmetic.brackets.norm2 import norm2 as norm2
    from luqr.factorizations.block_lu import BlockLU as BlockLU
    from luqr.factorizations.cholesky import Cholesky as Cholesky
    from luqr.factorizations.cholesky import SignedCholesky as SignedCholesky
    from luqr.factorizations.downdating import CholeskyDowndate as CholeskyDowndate
    from luqr.factorizations.lu import LU as LU
    from luqr.factorizations.qr import QR as QR
    from luqr.factorizations.skew import SkewCholesky as SkewCholesky
    from luqr.factorizations.sr import SR as SR
    from luqr.io import read_matrix as read_matrix
    from luqr.paper.tables import table as table
    from luqr.results import Bound as Bound
    from luqr.results import Bounds as Bounds
    from luqr.results import Condition as Condition
    from luqr.results import Solution as Solution
    from luqr.sparse.cholesky import SparseCholesky as SparseCholesky
    from luqr.sparse.lu import SparseLU as SparseLU
    from luqr.support.errors import AccuracyWarning as AccuracyWarning
    from luqr.support.errors import FileFormatError as FileFormatError
    from luqr.support.errors import InputError as InputError
    from luqr.support.errors import JumpError as JumpError
    from luqr.support.errors import NoFactorizationError as NoFactorizationError
    from luqr.support.errors import NotProvedError as NotProvedError
    from luqr.support.errors import RankDeficientError as RankDeficientError
    from luqr.support.errors import TooLargeError as TooLargeError
    from luqr.support.errors import ZeroPivotError as ZeroPivotError
    from luqr.verification import Verification as Verification
    from luqr.verification import assert_factors as assert_factors
    from luqr.verification import verify as verify
else:
    __all__ = sorted([*_MODULES, "__version__"])

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return globals().setdefault(name, getattr(import_module(f"luqr.{_MODULES[name]}"), name))
        if name.isidentifier() and not name.startswith("_") and find_spec(f"luqr.{name}"):
            return import_module(f"luqr.{name}")
        raise AttributeError(f"module 'luqr' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
