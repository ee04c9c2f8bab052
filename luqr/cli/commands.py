"""What `bounds` and `verify` do with their arguments."""

import argparse
import io
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from luqr.analysis.answer import answer
from luqr.analysis.question import question
from luqr.analysis.verification import verify
from luqr.arithmetic.entries import Entries
from luqr.errors import AccuracyWarning, InputError
from luqr.io import MatrixFile, read_file
from luqr.io.numbers import number


def _read(args: argparse.Namespace, path: str, name: str | None = None) -> MatrixFile:
    """With its numbers as they are written. The options for the header and the labels are those of the main file."""
    layout = {key: getattr(args, key) for key in ("header", "index", "entries") if path == args.file}
    exact = None if path == args.file and not getattr(args, "as_printed", False) else True
    return read_file(path, name, decimal=args.decimal, exact=exact, **layout)


def _numbers(file: MatrixFile, columns: Any = slice(None)) -> Any:
    """Those columns. In a large file they are doubles, with a radius that covers the digits."""
    A = file.array[:, columns]
    return (
        A if file.rounded is None else Entries.near(A.reshape(len(A), -1), file.rounded[:, columns].reshape(len(A), -1))
    )


def _column(text: str, file: MatrixFile) -> int | None:
    """The column with this name, or with this number counted from 1."""
    if text in file.columns:
        return file.columns.index(text)
    return int(text) - 1 if text.isdecimal() and 1 <= int(text) <= file.array.shape[1] else None


def _no_column(text: str, file: MatrixFile, more: str = "") -> InputError:
    names = f", or one of {', '.join(map(repr, file.columns[:20]))}" if file.columns else ""
    return InputError(f"{text!r} is not a column{more}. Give a number from 1 to {file.array.shape[1]}{names}.")


def _amounts(text: str, args: argparse.Namespace) -> np.ndarray:
    """A number, several with commas between them, or a file."""
    numbers = [number(part.strip(), exact=True) for part in text.split(",")]
    if all(x is not None for x in numbers):
        return np.array([numbers], dtype=object)
    if not Path(text).expanduser().exists():
        raise InputError(f"{text!r} is neither numbers nor a file. Give an error like 0.05, or 0,0.05,1e-3, or a file.")
    return _read(args, text).array


def _problem(args: argparse.Namespace, file: MatrixFile) -> dict[str, Any]:
    """The matrix, the right-hand side, and the errors of both. Columns are counted as in the file."""
    A, kept = file.array, list(range(file.array.shape[1]))
    found: dict[str, Any] = {"within": None if args.within is None else _amounts(args.within, args)}
    if args.rhs is not None and (k := _column(args.rhs, file)) is not None:
        if len(kept) == 1:
            raise InputError("The file has one column only. Give the right-hand side in a file of its own.")
        found["rhs"], W = _numbers(file, kept.pop(k)), found["within"]
        if W is not None and W.shape[1] == A.shape[1]:
            found |= {"within": W[:, kept], "rhs_within": W[:, [k]]}
    elif args.rhs is not None:
        if not Path(args.rhs).expanduser().exists():
            raise _no_column(args.rhs, file, " or a file")
        y = _read(args, args.rhs).array
        found["rhs"] = y.ravel() if 1 in y.shape and y.size == len(A) else y
    if args.rhs_within is not None:
        w = _amounts(args.rhs_within, args)
        found["rhs_within"] = w.item() if w.size == 1 else w.ravel() if 1 in w.shape else w
    exact = []
    for text in args.exact_columns.split(",") if args.exact_columns else ():
        if (j := _column(text.strip(), file)) is None:
            raise _no_column(text, file)
        exact += [kept.index(j)] if j in kept else []
        found |= {} if j in kept else {"rhs_within": 0}
    labels = [file.columns[j] for j in kept] if file.columns else []
    return found | {"A": _numbers(file, kept), "exact_columns": exact, "labels": labels}


def bounds(args: argparse.Namespace) -> int:
    """Print the answer for a matrix file."""
    size = {key: getattr(args, key) for key in ("absolute", "relative", "digits", "precision")}
    question(**size)  # a bad size is refused before a large file is read
    file = _read(args, args.file, args.name)
    if args.transpose:
        file = MatrixFile(
            file.array.T,
            file.name,
            (*file.notes, "Took the transpose."),
            (),
            None if file.rounded is None else file.rounded.T,
        )
    flags = {key: getattr(args, key) for key in ("as_printed", "pivot", "pivot_columns", "symmetrize", "sensitivity")}
    name = ("The input" if args.file == "-" else Path(args.file).name) + (
        f" ({file.name})" if file.name not in ("", "1") else ""
    )
    only = args.only and {"lu": "LU", "qr": "QR", "cholesky": "Cholesky"}[args.only]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # every form of the answer carries it
        try:
            found = answer(
                **_problem(args, file),
                **size,
                **flags,
                certified=args.certified,
                only=only,
                name=name,
                notes=file.notes,
            )
        except InputError as error:
            raise InputError(" ".join([str(error), *file.notes])) from None
        if args.form in ("to_csv", "to_latex"):
            print(found.words(), file=sys.stderr)
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")  # these are files, whatever the console shows
        print(getattr(found, args.form)().rstrip("\n"))
    return 0


def verification(args: argparse.Namespace) -> int:
    """Print how far the factors in some files are from the exact ones. The status is 1 if they are wrong."""

    def array(text: str) -> np.ndarray:
        path, _, name = text.rpartition(":")
        return (_read(args, path, name) if path and not Path(text).exists() else _read(args, text)).array

    given = {
        name: array(text) for name in ("L", "U", "Q", "R", "lu", "P", "perm", "piv") if (text := getattr(args, name))
    }
    for name in {"P", "perm", "piv"} & set(given):
        p = given[name].astype(float)
        given[name] = p.ravel() - (name != "piv" and p.min() == 1) if 1 in p.shape else p
    found = verify(_numbers(_read(args, args.file, args.name)), precision=args.precision, **given)
    print(found.to_json() if args.json else found)
    return 0 if found.correct else 1
