"""The command line. Bad input prints one line and exits with 2."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from luqr._version import __version__
from luqr.errors import AccuracyWarning, InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _tables(args: argparse.Namespace) -> int:
    from luqr import paper
    from luqr.paper import tables

    for number in args.numbers:
        paper.require_table(number)
    for number in args.numbers or (1, 2, 3, 4):
        print(paper.beside(number, tables.table(number)), paper.STATUS[number], sep="\n", end="\n\n")
    return 0


def _bounds(args: argparse.Namespace) -> int:
    from luqr.analysis.answer import answer
    from luqr.analysis.question import question
    from luqr.io import read_file

    size = {key: getattr(args, key) for key in ("absolute", "relative", "digits", "precision")}
    question(**size)
    file = read_file(args.file, args.name, header=args.header, index=args.index, decimal=args.decimal)
    name = Path(args.file).name + (f" ({file.name})" if file.name else "")
    only = args.only and {"lu": "LU", "qr": "QR", "cholesky": "Cholesky"}[args.only]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # every form of the answer carries it
        found = answer(
            file.array, **size, pivot=args.pivot, certified=args.certified, only=only, name=name, notes=file.notes
        )
    if args.form in ("to_csv", "to_latex"):
        print(found.words(), file=sys.stderr)
    print(getattr(found, args.form)().rstrip("\n"))
    return 0


def _grid(args: argparse.Namespace) -> int:
    try:
        from luqr.grid import run_grid

        outcome = run_grid(args.grid, args.out, workers=args.workers, scheduler=args.scheduler, timeout=args.timeout)
    except ModuleNotFoundError as error:
        raise InputError(f"Grids need {error.name}. Install luqr with its extra: luqr[notebooks].") from None
    print(outcome, file=sys.stderr if outcome.failures else sys.stdout)
    return 1 if outcome.failures else 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="luqr", description="How far can the LU and QR factors of a matrix move?")
    parser.add_argument("--version", action="version", version=f"luqr {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="{tables,bounds,grid}")

    tables = commands.add_parser("tables", help="Tables 1 to 4 of the paper, beside the printed values")
    tables.add_argument("numbers", nargs="*", type=int, metavar="N", help="the tables to compute (default: all)")
    tables.set_defaults(run=_tables)

    bounds = commands.add_parser("bounds", help="the bounds for the matrix in a file")
    bounds.add_argument("file", help="Matrix Market, Harwell-Boeing, .mat, .npy, .npz, .xlsx, CSV or text")
    size = bounds.add_argument_group(
        "the perturbation (default: entries good to double precision)"
    ).add_mutually_exclusive_group()
    size.add_argument("--digits", type=float, metavar="D", help="each entry is good to D significant digits")
    size.add_argument("--relative", type=float, metavar="EPS", help="each entry is off by at most EPS times itself")
    size.add_argument("--absolute", type=float, metavar="DELTA", help="the error has Frobenius norm at most DELTA")
    size.add_argument(
        "--precision", choices=["half", "single", "double"], help="the rounding errors of factorizing in it"
    )
    bounds.add_argument("--pivot", action="store_true", help="LU with partial pivoting, the row order held fixed")
    bounds.add_argument("--certified", action="store_true", help="enclose all rounding errors (up to n = 100)")
    bounds.add_argument("--only", type=str.lower, choices=["lu", "qr", "cholesky"], help="one factorization only")
    form = bounds.add_argument_group("the output (default: words, then tables)").add_mutually_exclusive_group()
    for flag, method, text in [
        ("brief", "words", "the words only"),
        ("json", "to_json", "everything; an infinite number is null"),
        ("csv", "to_csv", "every bound, one a row"),
        ("latex", "to_latex", "the best bound on each factor"),
    ]:
        form.add_argument(f"--{flag}", dest="form", action="store_const", const=method, help=text)
    file = bounds.add_argument_group("the file")
    file.add_argument("--name", help="which matrix or sheet, if it holds several")
    file.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row is a header")
    file.add_argument("--index", action=argparse.BooleanOptionalAction, help="whether the first column holds labels")
    file.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    bounds.set_defaults(run=_bounds, form="__repr__")
    bounds._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-8 is refused as a size, not as a flag

    grid = commands.add_parser("grid", help="run a notebook once for each point of a grid")
    grid.add_argument("grid", metavar="GRID.yaml", type=Path)
    grid.add_argument("--out", type=Path, required=True, metavar="DIR", help="where results.csv and the notebooks go")
    grid.add_argument("--workers", type=int, metavar="N", help="points at a time (default: one for each core)")
    grid.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    grid.add_argument("--timeout", type=float, metavar="SECONDS", help="for each point (default: the file's, or 3600)")
    grid.set_defaults(run=_grid)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parser().parse_args(argv)
        status = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print("luqr: " + " ".join(str(error).split()), file=sys.stderr)
        return 2
    except MemoryError:
        print("luqr: Out of memory. Use a smaller matrix or a larger machine.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("luqr: Interrupted.", file=sys.stderr)
        return 130
