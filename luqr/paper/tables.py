# ruff: noqa: FBT001, FBT002
# `authors` was released as an argument that may be given by position.
"""Tables 1 to 4, computed. Each γ is a rigorous bound divided by ε and by the norm of its factor."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

import numpy as np
import pandas as pd

from luqr import inputs, paper
from luqr.arithmetic.arrays.balls import Ball, ball
from luqr.arithmetic.dense import divided, magnitude
from luqr.arithmetic.sweep import COMPILED_FROM
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import engine_of
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.inputs.weights import Weights
from luqr.lazy import At, Real, real
from luqr.operators.base import Factors
from luqr.paper import families
from luqr.support.errors import InputError
from luqr.theorems import earlier_lu, earlier_qr, theorem_3_2, theorem_4_2
from luqr.theorems.norms import LUNorms, QRNorms
from luqr.theorems.scalings import diagonal

Values = float | Sequence[float]
Sizes = int | Sequence[int]
Value = TypeVar("Value", int, float)


def _listed(values: Value | Sequence[Value]) -> list[Value]:
    listed = np.atleast_1d(values).tolist()
    if not listed:
        raise InputError("A list of sizes or scalings is empty. Give at least one value.")
    return listed


def _table(rows: list[dict[str, float]], *, as_in_paper: bool) -> pd.DataFrame:
    """`as_in_paper` says whether its matrices are the paper's, so that a printed row with the same key compares."""
    frame = pd.DataFrame(rows)
    frame.attrs["as_in_paper"] = bool(as_in_paper)
    return frame


@cache
def _load_kernel() -> None:
    """Load the compiled sweep, so that no timing includes that."""
    abs(LU(np.eye(COMPILED_FROM)).Y_U).matvec(np.ones(COMPILED_FROM**2))


def _row(engine: Engine[Factors], values: Callable[..., dict[str, Ball | float]], *more: object) -> dict[str, float]:
    """values(q, *more) for the norms q of a factorization, as doubles."""
    engine.warn()
    if engine.shape[1] >= COMPILED_FROM:
        _load_kernel()
    q = engine.quantities
    return {name: float(value) for name, value in q.arithmetic.run(lambda: values(q, *more)).items()}


def _timed(*quantities: Real) -> tuple[list[Ball], float]:
    start = time.perf_counter()
    return [x.constant() for x in quantities], time.perf_counter() - start


def _lu_values(q: LUNorms, eps: float) -> dict[str, Ball | float]:
    size_L, size_U = q.arithmetic.norm(q.f.L), q.arithmetic.norm(q.f.U)
    (a, b, c), seconds = _timed(*theorem_3_2.constants(q))
    (for_L, for_U), earlier_seconds = _timed(earlier_lu.slope_3_50(q, "D_L"), earlier_lu.slope_3_51(q, "D_U"))
    applies = theorem_3_2.condition_3_36(q, real(eps)).inequality.holds(At(ball(eps)))
    earlier_applies = earlier_lu.condition_3_52(q, real(eps)).inequality.holds(At(ball(eps)))
    abs_L = q.two("|L| D_L⁻¹", lambda f: divided(magnitude(f.L), diagonal(f, "D_L")))
    abs_U = q.two("D_U⁻¹ |U|", lambda f: divided(magnitude(f.U), diagonal(f, "D_U")[:, None]))
    return {
        "gamma_L": a / (1 - c * eps) / size_L if applies else math.inf,
        "gamma_L_DL": for_L / size_L if earlier_applies else math.inf,
        "eta_DL": (abs_L / earlier_lu.scaled_L(q, "D_L")).constant(),
        "gamma_U": b / (1 + c * eps) / size_U if applies else math.inf,
        "gamma_U_DU": for_U / size_U if earlier_applies else math.inf,
        "eta_DU": (abs_U / earlier_lu.scaled_U(q, "D_U")).constant(),
        "t_gamma": seconds,
        "t_gamma_D": earlier_seconds,
        "tau": c * eps,
    }


def lu_row(A: np.ndarray, u: float = 1e-16) -> dict[str, float]:
    """The values of Table 1 for one matrix: (3.38) and (3.40) beside (3.50) and (3.51), each over 2ε.

    A bound is inf where its condition, (3.36) or (3.52), fails at ε = γ_n.
    """
    lu = engine_of(LU(A))
    return _row(lu, _lu_values, inputs.gamma(lu.shape[0], u))


def _qr_values(q: QRNorms, C: Weights, D_e: str) -> dict[str, Ball | float]:
    def eta(D: str) -> Real:
        absolute = q.two("D⁻¹|R|", lambda f: divided(magnitude(f.R), diagonal(f, D)[:, None]), D)
        return absolute / earlier_qr.scaled_R(q, D)

    size = earlier_qr.scaled_R(q, "I").constant()
    ratio = (theorem_4_2.norm_QCQ(q, C) / theorem_4_2.norm_CQ(q, C)).constant()
    (slope,), seconds = _timed(theorem_4_2.slope_4_26(q, C))
    row: dict[str, Ball | float] = {"q": ratio, "gamma_R": slope / size, "t_gamma_R": seconds}
    for name, D in (("Dr", "D_r"), ("De", D_e)):
        (slope,), seconds = _timed(earlier_qr.slope_4_30(q, C, D))
        row |= {f"gamma_R_{name}": slope / size, f"t_gamma_R_{name}": seconds, f"eta_{name}": eta(D).constant()}
    return row


def qr_row(A: np.ndarray, C: inputs.MatrixLike, D_e: str = "D_e") -> dict[str, float]:
    """The values of Tables 2 to 4 for one matrix: (4.26) beside (4.30), each over ε‖R‖₂."""
    qr = engine_of(QR(A))
    return _row(qr, _qr_values, Weights(C, qr.shape[0], qr.labels), D_e)


def table_1_matrix(d1: float, d2: float, n: int = 10, seed: int = 0, authors: bool = True) -> np.ndarray:
    """D₁ B D₂, with the authors' B or a fresh one."""
    if authors and n != 10:
        raise InputError(f"The authors' B has n = 10, not {n}. Set authors=False for a fresh one.")
    return families.graded(paper.authors_matrix("table1_B") if authors else families.matrix("random", n, seed), d1, d2)


def table_2_matrices(
    n: int, theta: float = math.pi / 8, seed: int = 0, authors: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Kahan's matrix, and a constant C of the fitted norm or a fresh one."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"A size must be a positive integer, but is {n!r}.")
    if authors and n not in paper.FITTED_C_NORMS:
        raise InputError(f"‖C‖_F is fitted for n = 5, 10, 15, 20 and 25, not {n}. Set authors=False for a fresh C.")
    C = np.full((n, n), paper.FITTED_C_NORMS[n] / n) if authors else families.weights(n, seed)
    return families.kahan(n, theta), C


def table_4_matrices(
    n: int, d1: float = 0.8, d2: float = 0.8, seed: int = 0, authors: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """D₁ B D₂ and C, the authors' or fresh ones."""
    if not authors:
        return families.matrix("graded", n, seed, d1=d1, d2=d2), families.weights(n, seed)
    return families.graded(paper.authors_matrix(f"table4_B{n}"), d1, d2), paper.authors_matrix(f"table4_C{n}")


def table_1(
    d1: Values = (0.2, 1, 2),
    d2: Values = (0.2, 1, 2),
    n: int = 10,
    seed: int = 0,
    authors: bool = True,
    u: float = 1e-16,
) -> pd.DataFrame:
    """Example 3.1. The printed τ needs the unit roundoff u = 1e-16."""
    pairs = itertools.product(_listed(d1), _listed(d2))
    return _table(
        [{"d1": a, "d2": b} | lu_row(table_1_matrix(a, b, n, seed, authors), u) for a, b in pairs], as_in_paper=authors
    )


def table_2(
    sizes: Sizes = (5, 10, 15, 20, 25),
    theta: float = math.pi / 8,
    seed: int = 0,
    authors: bool = True,
    D_e: str = "D_e",
) -> pd.DataFrame:
    """Example 4.1. D_e="D_e_text" takes the scaling as the paper's text defines it."""
    rows = [{"n": n} | qr_row(*table_2_matrices(n, theta, seed, authors), D_e) for n in _listed(sizes)]
    return _table(rows, as_in_paper=authors and math.isclose(theta, math.pi / 8)).drop(columns="q")


def table_3(
    d1: Values = (0.8, 1, 2), d2: Values = (0.8, 1, 2), n: int = 20, seed: int = 0, D_e: str = "D_e"
) -> pd.DataFrame:
    """Example 4.2 at one order. The authors' B and C are unknown, so this is one seeded draw."""
    pairs = itertools.product(_listed(d1), _listed(d2))
    return _table(
        [{"d1": a, "d2": b} | qr_row(*table_4_matrices(n, a, b, seed, authors=False), D_e) for a, b in pairs],
        as_in_paper=n == 20,
    )


def table_4(
    sizes: Sizes = tuple(range(20, 60, 5)),
    d1: float = 0.8,
    d2: float = 0.8,
    seed: int = 0,
    authors: bool = True,
    D_e: str = "D_e",
) -> pd.DataFrame:
    """Example 4.2 as the order grows."""
    rows = [{"n": n} | qr_row(*table_4_matrices(n, d1, d2, seed, authors), D_e) for n in _listed(sizes)]
    return _table(rows, as_in_paper=authors and d1 == d2 == 0.8)


def table(number: int, **options: object) -> pd.DataFrame:
    """Table 1, 2, 3 or 4 with the paper's rows and columns, computed here. Columns t_… are our seconds.

    Parameters
    ----------
    number : 1 to 4
    options : those of `table_1` to `table_4`

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> print(f"{luqr.table(1, d1=0.2, d2=0.2).gamma_L[0]:.1f}")
    43.1
    """
    paper.require_table(number)
    builders: dict[int, Callable[..., pd.DataFrame]] = {1: table_1, 2: table_2, 3: table_3, 4: table_4}
    return builders[number](**options)
