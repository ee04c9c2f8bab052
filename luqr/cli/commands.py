"""What `bounds` and `verify` do with their arguments."""

import argparse
import io
import os
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from luqr.analysis.answer import answer
from luqr.analysis.question import question
from luqr.analysis.system import InTable
from luqr.analysis.verification import examine
from luqr.analysis.verification.given import ORDERS
from luqr.analysis.wording import Answer
from luqr.arithmetic.arrays.entries import Entries
from luqr.errors import AccuracyWarning, InputError
from luqr.inputs import as_array, entries
from luqr.io import MatrixFile, names_in, read_file
from luqr.io.numbers import count, number
from luqr.triplets import Triplets
from luqr.uncertain import are_uncertain

_FACTORIZATIONS = {"lu": "LU", "qr": "QR", "cholesky": "Cholesky"}
_LAYOUT = ("header", "index", "entries", "mirror")


def _main_file(args: argparse.Namespace, *, needs_digits: bool = False) -> MatrixFile:
    """Unless its digits are needed, a large file is read as doubles, and says which of those were rounded."""
    layout = {key: getattr(args, key) for key in (*_LAYOUT, "decimal", "intervals")}
    return read_file(args.file, args.name, exact=True if needs_digits else None, sparse=True, **layout)


@dataclass
class _OtherFiles:
    """Their numbers stay as they are written. The options for the layout are only for the main file."""

    args: argparse.Namespace
    notes: list[str] = field(default_factory=list)

    def read(
        self, path: str, name: str | None = None, *, sparse: bool = False, **options: bool | None
    ) -> np.ndarray | Triplets:
        args = self.args
        layout = {key: getattr(args, key) for key in _LAYOUT if path == args.file}
        found = read_file(path, name, decimal=args.decimal, exact=True, sparse=sparse, **(layout | options))
        self.notes += [f"{Path(path).name!r}: {note}" for note in found.notes if path != args.file]
        return found.array

    def amounts(self, text: str, *, sparse: bool = False) -> np.ndarray | Triplets:
        """A number, several with commas between them, or a file."""
        numbers = [number(part.strip(), exact=True) for part in text.split(",")]
        if all(x is not None for x in numbers):
            return np.array([numbers], dtype=object)
        if not _exists(text):
            raise InputError(
                f"{text!r} is neither numbers nor a file. Give an error like 0.05, or 0,0.05,1e-3, or a file."
            )
        return self.read(text, sparse=sparse)


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))


def _numbers(file: MatrixFile) -> np.ndarray | Triplets | Entries:
    """In a large file they are doubles, with a radius that covers the digits."""
    return file.array if file.rounded is None else Entries.near(np.asarray(file.array), file.rounded)


def _column(text: str, file: MatrixFile) -> int | None:
    """The column with this name, or with this number counted from 1."""
    if text in file.columns:
        return file.columns.index(text)
    position = count(text)
    return position - 1 if position and position <= file.array.shape[1] else None


def _columns(text: str, file: MatrixFile, more: str = "") -> list[int]:
    """One column, whose name may hold a comma, or several with commas between them."""
    wanted = [text] if text in file.columns else [part.strip() for part in text.split(",")]
    found = [_column(part, file) for part in wanted]
    if None in found:
        names = f", or one of {', '.join(map(repr, file.columns[:20]))}" if file.columns else ""
        unknown = wanted[found.index(None)]
        raise InputError(f"{unknown!r} is not a column{more}. Give a number from 1 to {file.array.shape[1]}{names}.")
    return [k for k in found if k is not None]


def _right_hand_side(text: str, file: MatrixFile, others: _OtherFiles) -> np.ndarray | InTable:
    if _column(text, file) is not None or not _exists(text):
        return InTable(_columns(text, file, " or a file"))
    has_intervals = isinstance(file.array, np.ndarray) and are_uncertain(file.array).any()
    y = np.asarray(others.read(text, intervals=True if has_intervals else others.args.intervals))
    return y.ravel() if 1 in y.shape and y.size == file.array.shape[0] else y


def _vector_if_flat(X: np.ndarray | Triplets) -> np.ndarray:
    array = np.asarray(X)
    return array.ravel() if 1 in array.shape else array


def _transposed(file: MatrixFile) -> MatrixFile:
    rounded = None if file.rounded is None else file.rounded.T
    return MatrixFile(file.array.T, file.name, (*file.notes, "Took the transpose."), (), rounded)


def _parts(args: argparse.Namespace, file: MatrixFile, others: _OtherFiles) -> list[np.ndarray | Triplets]:
    """Every matrix in that file but A itself."""
    is_main_file = Path(args.parts) == Path(args.file)
    names = [name for name in names_in(args.parts) if not (is_main_file and name == file.name)]
    parts = [others.read(args.parts, name, sparse=True) for name in names]
    if len(names) > 1:
        others.notes.append(f"The parts are, in this order: {', '.join(map(repr, names))}.")
    return [X.T for X in parts] if args.transpose else parts


def _answer(args: argparse.Namespace, file: MatrixFile) -> Answer:
    name = "The input" if args.file == "-" else Path(args.file).name
    if file.name not in ("", "1"):
        name += f" ({file.name})"
    sizes = ("absolute", "relative", "digits", "precision", "as_printed", "exact_diagonal")
    flags = ("intercept", "sparse", "pivot", "pivot_columns", "symmetrize", "sensitivity", "certified")
    others = _OtherFiles(args)
    return answer(
        _numbers(file),
        within=None if args.within is None else others.amounts(args.within, sparse=True),
        rhs=None if args.rhs is None else _right_hand_side(args.rhs, file, others),
        rhs_within=None if args.rhs_within is None else _vector_if_flat(others.amounts(args.rhs_within)),
        parts=None if args.parts is None else _parts(args, file, others),
        radii=None if args.radii is None else np.ravel(others.amounts(args.radii)),
        exact_columns=_columns(args.exact_columns, file) if args.exact_columns else (),
        only=_FACTORIZATIONS.get(args.only),
        name=name,
        notes=(*file.notes, *dict.fromkeys(others.notes)),  # last, when the other files have been read
        labels=file.columns,
        **{key: getattr(args, key) for key in (*sizes, *flags)},
    )


def bounds(args: argparse.Namespace) -> int:
    """Print the answer for a matrix file."""
    question(args.absolute, args.relative, args.digits, args.precision)  # a bad size is refused before a file is read
    file = _main_file(args, needs_digits=args.as_printed)
    if args.transpose:
        file = _transposed(file)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # every form of the answer carries it
        try:
            found = _answer(args, file)
        except InputError as error:
            raise InputError(" ".join([str(error), *file.notes])) from None
        if args.form in ("to_csv", "to_latex"):
            print(found.words(), file=sys.stderr)
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")  # these are files, whatever the console shows
        print(getattr(found, args.form)().rstrip("\n"))
    return 0


def _factor(args: argparse.Namespace, text: str) -> np.ndarray:
    """From FILE, or from FILE:NAME."""
    path, _, name = text.rpartition(":")
    place = (path, name) if path and not _exists(text) else (text, None)
    return np.asarray(_OtherFiles(args).read(*place, mirror=False))


def _order(given: np.ndarray, name: str) -> np.ndarray:
    """A matrix, or a list that is counted from 0. `verify` itself tells from where `piv` is counted."""
    numbers = given.astype(float)
    if 1 not in numbers.shape:
        return numbers
    return numbers.ravel() - 1 if name != "piv" and numbers.min() == 1 else numbers.ravel()


def _is_row(X: np.ndarray, name: str, shape: tuple[int, ...]) -> bool:
    """Whether the vector x or y was saved on one line."""
    return X.shape == (1, shape[1 if name == "x" else 0])


def verification(args: argparse.Namespace) -> int:
    """Print the verdict on the factors in some files, and their errors. The status is 0 only if they are right."""
    texts = {name: getattr(args, name) for name in ("L", "U", "Q", "R", "lu", "h", "tau", "x", "y", *ORDERS)}
    given = {name: _factor(args, text) for name, text in texts.items() if text}
    given |= {name: _order(given[name], name) for name in given.keys() & ORDERS}
    A = _numbers(_main_file(args, needs_digits=any(X.dtype.kind == "O" for X in given.values())))
    if isinstance(A, Triplets):
        A = as_array(A, "A") if A.rounded is None else entries(A)
    given |= {name: given[name].T for name in given.keys() & {"x", "y"} if _is_row(given[name], name, A.shape)}
    found = examine({"A": A, **given}, args.precision, args.tolerance, args.factorization)
    print(found.to_json() if args.json else found)
    return 0 if found else 1
