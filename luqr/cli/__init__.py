"""The command line. Bad input prints one line and exits with 2."""

import argparse
import codecs
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from luqr._version import __version__
from luqr.support import display
from luqr.support.audience import in_shell
from luqr.support.errors import InputError

_PRECISIONS = ["half", "single", "double"]
_KERNEL_PRECISIONS = ["bfloat16", *_PRECISIONS]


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


def _command(name: str) -> Callable[[argparse.Namespace], int]:
    """A function of `commands`, which is loaded only when it runs."""
    return lambda args: getattr(import_module("luqr.cli.commands"), name)(args)


def _decimal(text: str) -> Decimal:
    """A size as it was typed, so that it can be rounded up."""
    try:
        return Decimal(text.strip())
    except ArithmeticError:
        raise ValueError(text) from None


def _precision(text: str) -> str | float:
    return text if text in _KERNEL_PRECISIONS else float(text)


# argparse shows these names.
_decimal.__name__ = "number"
_precision.__name__ = "precision"


def _file_options(command: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    command.add_argument(
        "file", help="Matrix Market, Harwell-Boeing, .mat, .npy, .npz, .xlsx, CSV or text; - is standard input"
    )
    file = command.add_argument_group("the file")
    file.add_argument("--name", help="which matrix or sheet, if it holds several")
    file.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    for flag, text in {
        "--header": "whether the first row is a header",
        "--index": "whether the first column holds labels",
        "--entries": "whether the rows are: row, column, value",
        "--mirror": "whether one triangle stands for a symmetric matrix",
        "--intervals": "whether [2, 4] is an interval",
        "--totals": "whether a row or column like Total or Mean is left out",
    }.items():
        file.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
    return file


def _grid(args: argparse.Namespace) -> int:
    try:
        from luqr.grid import run_grid

        options = {name: getattr(args, name) for name in ("workers", "scheduler", "timeout", "resume", "force")}
        outcome = run_grid(args.grid, args.out, **options)
    except ModuleNotFoundError as error:
        raise InputError(f"Grids need {error.name}. Install luqr with its extra: luqr[notebooks].") from None
    print(outcome, file=sys.stderr if outcome.failures else sys.stdout)
    return 1 if outcome.failures else 0


def _tables_options(tables: argparse.ArgumentParser) -> None:
    tables.add_argument("numbers", nargs="*", type=int, metavar="N", help="the tables to compute (default: all)")
    tables.set_defaults(run=_tables)


def _problem_options(command: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the options that describe a matrix and its errors. Return the group for its file."""
    size = command.add_argument_group(
        "the perturbation (default: entries good to the precision of their type)"
    ).add_mutually_exclusive_group()
    size.add_argument("--digits", type=_decimal, metavar="D", help="each entry is good to D significant digits")
    size.add_argument("--relative", type=_decimal, metavar="EPS", help="each entry is off by at most EPS times itself")
    size.add_argument("--absolute", type=_decimal, metavar="DELTA", help="the error has Frobenius norm at most DELTA")
    size.add_argument("--precision", choices=_PRECISIONS, help="the rounding errors of factorizing in it")
    size.add_argument(
        "--within", metavar="W", help="each entry is off by at most W: a number, a list by columns, or a file"
    )
    size.add_argument("--as-printed", action="store_true", help="each entry is good to half a unit in its last place")
    size.add_argument("--parts", metavar="FILE", help="A moves by the sum of p_k times matrix k of this file")
    command.add_argument("--radii", metavar="R", help="the largest |p_k|: a number, a list, or a file")
    command.add_argument(
        "--exact-columns", metavar="LIST", help="names or numbers of columns with no error, such as 1,3"
    )
    command.add_argument("--exact-diagonal", action="store_true", help="the diagonal has no error, as in correlations")
    command.add_argument("--intercept", action="store_true", help="put an exact column of ones in front")
    file = _file_options(command)
    file.add_argument("--transpose", action="store_true", help="take the transpose, and that of W or the parts")
    command._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-8 is refused as a size, not as a flag
    return file


def _diagnose_options(diagnose: argparse.ArgumentParser) -> None:
    _problem_options(diagnose)
    diagnose.add_argument("--rhs", metavar="LIST", help="names or numbers of columns that are not part of the matrix")
    diagnose.add_argument("--symmetrize", action="store_true", help="for definiteness, take the mean of the triangles")
    diagnose.add_argument("--json", action="store_true", help="print JSON")
    diagnose.set_defaults(run=_command("diagnosis"))


def _bounds_options(bounds: argparse.ArgumentParser) -> None:
    file = _problem_options(bounds)
    bounds.add_argument(
        "--rhs", metavar="Y", help="solve for this: a file, or names or numbers of columns, such as 5,10"
    )
    bounds.add_argument("--rhs-within", metavar="W", help="its error: a number or a file (default: like the matrix)")
    bounds.add_argument(
        "--outputs", metavar="FILE", help="bound C x in place of x: a row for each output, a column for each unknown"
    )
    bounds.add_argument(
        "--sensitivity", action="store_true", help="condition numbers, and the entries that matter most"
    )
    bounds.add_argument("--column-pivoting", action="store_true", help="QR with column pivoting, held fixed")
    bounds.add_argument("--pivot", action="store_true", help="LU with partial pivoting, the row order held fixed")
    bounds.add_argument("--certified", action="store_true", help="take no probabilistic step")
    bounds.add_argument("--only", type=str.lower, choices=["lu", "qr", "cholesky"], help="one factorization only")
    bounds.add_argument(
        "--sparse", action=argparse.BooleanOptionalAction, help="keep A sparse (default: if it is too large otherwise)"
    )
    form = bounds.add_argument_group("the output (default: a text report)").add_mutually_exclusive_group()
    for flag, method, text in [
        ("brief", "words", "the text report only"),
        ("tables", "words_and_tables", "the text report, and every bound"),
        ("json", "to_json", "everything; an infinite number is null"),
        ("csv", "to_csv", "the solution and every bound, one a row"),
        ("latex", "to_latex", "the solution, and the best bound on each factor"),
    ]:
        form.add_argument(f"--{flag}", dest="form", action="store_const", const=method, help=text)
    file.add_argument("--symmetrize", action="store_true", help="for Cholesky, take the mean of the two triangles")
    bounds.set_defaults(run=_command("bounds"), form="words")


def _verify_options(verify: argparse.ArgumentParser) -> None:
    _file_options(verify)
    factors = verify.add_argument_group(
        "what to check: L and U, lu and piv, Q and R, h and tau, R or L alone, L and D, x and y, or inverse"
    )
    for name, text in {
        **{name: f"the factor {name}; FILE:NAME picks one of several matrices" for name in "LUQRD"},
        "P": "the permutation with A = P L U, as scipy.linalg.lu gives it",
        "perm": "the order with A[perm] = L U, A[:, perm] = Q R or A[perm][:, perm] = L L^T, from 0 or 1",
        "perm-columns": "the order of the columns, for LU with complete pivoting",
        "lu": "both factors in one array, as from LAPACK",
        "piv": "LAPACK's row swaps, from 0 or 1",
        "h": "R and the reflectors in one array, as from LAPACK's geqrf",
        "tau": "the scalars of those reflectors",
        "x": "a computed solution of A x = y",
        "y": "its right-hand side",
        "inverse": "a computed inverse of A",
    }.items():
        factors.add_argument(f"--{name}", metavar="FILE", help=text)
    verify.add_argument(
        "--precision",
        type=_precision,
        metavar="U",
        help=f"in which they were computed: {', '.join(_KERNEL_PRECISIONS)}, or a unit roundoff (default: their type)",
    )
    verify.add_argument("--tolerance", type=_decimal, metavar="T", help="the largest backward error that passes")
    verify.add_argument("--factorization", type=str.lower, choices=["lu", "qr", "cholesky", "ldl"], help="for R alone")
    verify.add_argument("--pivoting", choices=["partial", "columns"], help="demand |L| <= 1, or a falling diagonal")
    verify.add_argument("--json", action="store_true", help="print JSON")
    verify.set_defaults(run=_command("verification"))


def _grid_options(grid: argparse.ArgumentParser) -> None:
    grid.add_argument("grid", metavar="GRID.yaml", type=Path)
    grid.add_argument("--out", type=Path, required=True, metavar="DIR", help="where results.csv and the notebooks go")
    grid.add_argument("--workers", type=int, metavar="N", help="points at a time (default: one for each core)")
    grid.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    grid.add_argument("--timeout", type=float, metavar="SECONDS", help="for each point (default: the file's, or 3600)")
    grid.add_argument("--resume", action="store_true", help="keep the points that the last run finished")
    grid.add_argument(
        "--force", action="store_true", help="replace a results.csv that was changed, or is another grid's"
    )
    grid.set_defaults(run=_grid)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="luqr", description="How far can the LU and QR factors of a matrix move?")
    parser.add_argument("--version", action="version", version=f"luqr {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="{tables,bounds,diagnose,verify,grid}")
    _tables_options(commands.add_parser("tables", help="Tables 1 to 4 of the paper, beside the printed values"))
    _bounds_options(commands.add_parser("bounds", help="the bounds for the matrix in a file"))
    _diagnose_options(commands.add_parser("diagnose", help="why does my matrix have no factorization?"))
    _verify_options(
        commands.add_parser("verify", help="are my own factors right, and to how many digits?", allow_abbrev=False)
    )
    _grid_options(commands.add_parser("grid", help="run a notebook once for each point of a grid"))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    codecs.register_error("luqr", display.spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="luqr")
    try:
        args = _parser().parse_args(argv)
        with in_shell():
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
