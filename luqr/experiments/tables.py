"""Tables 1 to 4, computed. Each γ is a rigorous bound divided by ε and by the norm of its factor."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from luqr.bounds import earlier_lu, earlier_qr, theorem_3_2, theorem_4_2
from luqr.bounds.quantities import evaluating, norm, spectral
from luqr.bounds.scalings import diagonal
from luqr.bounds.weights import Weights
from luqr.errors import InputError
from luqr.experiments import families, paper
from luqr.factorizations import checks
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.operators.sweep import COMPILED_FROM

Values = float | Sequence[float]
_abs_L_over_D = spectral(lambda f: abs(f.L) / diagonal(f, "D_L"))
_abs_U_over_D = spectral(lambda f: abs(f.U) / diagonal(f, "D_U")[:, None])
_abs_R_over_D = spectral(lambda f, D: abs(f.R) / diagonal(f, D)[:, None])


def _listed(values: Any) -> list[Any]:
    return np.atleast_1d(values).tolist()


def _load_kernel(n: int) -> None:
    """So that no timing at order n includes loading the compiled sweep. Smaller orders never use it."""
    if n >= COMPILED_FROM:
        _run_kernel_once()


@cache
def _run_kernel_once() -> None:
    abs(LU(np.eye(COMPILED_FROM)).Y_U).matvec(np.ones(COMPILED_FROM**2))


def _timed(compute: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return compute(), time.perf_counter() - start


def lu_row(A: np.ndarray, u: float = 1e-16) -> dict[str, float]:
    """The values of Table 1 for one matrix: (3.38) and (3.40) beside (3.50) and (3.51), each over 2ε."""
    lu = LU(A)
    lu.warn()
    _load_kernel(lu.shape[1])
    f, eps = lu.scaled_factors, checks.gamma(len(A), u)
    with evaluating(f):
        size_L, size_U = norm(f, f.L), norm(f, f.U)
        (a, b, c), new = _timed(lambda: (theorem_3_2.a(f), theorem_3_2.b(f), theorem_3_2.c(f)))
        (for_L, for_U), old = _timed(lambda: (earlier_lu.slope_3_50(f, "D_L"), earlier_lu.slope_3_51(f, "D_U")))
        holds = abs(c) * eps < 1
        row = {
            "gamma_L": a / (1 - c * eps) / size_L if holds else math.inf,
            "gamma_L_DL": for_L / size_L,
            "eta_DL": _abs_L_over_D(f) / earlier_lu.L_over_D(f, "D_L"),
            "gamma_U": b / (1 + c * eps) / size_U if holds else math.inf,
            "gamma_U_DU": for_U / size_U,
            "eta_DU": _abs_U_over_D(f) / earlier_lu.U_over_D(f, "D_U"),
            "t_gamma": new,
            "t_gamma_D": old,
            "tau": c * eps,
        }
    return {name: float(value) for name, value in row.items()}


def qr_row(A: np.ndarray, C: Any, D_e: str = "D_e") -> dict[str, float]:
    """The values of Tables 2 to 4 for one matrix: (4.26) beside (4.30), each over ε‖R‖₂."""
    qr = QR(A)
    qr.warn()
    _load_kernel(qr.shape[1])
    f, W = qr.scaled_factors, Weights(C, len(A))
    with evaluating(f):
        size, (CQ, QCQ, _) = earlier_qr.R_over_D(f, "I"), theorem_4_2.weight_norms(f, W)
        slope, seconds = _timed(lambda: theorem_4_2.slope_4_26(f, W))
        row = {"q": QCQ / CQ, "gamma_R": slope / size, "t_gamma_R": seconds}
        for name, D in (("Dr", "D_r"), ("De", D_e)):
            slope, seconds = _timed(lambda D=D: earlier_qr.slope_4_30(f, W, D))  # type: ignore[misc]
            row[f"gamma_R_{name}"], row[f"t_gamma_R_{name}"] = slope / size, seconds
            row[f"eta_{name}"] = _abs_R_over_D(f, D) / earlier_qr.R_over_D(f, D)
    return {name: float(value) for name, value in row.items()}


def table_1_matrix(d1: float, d2: float, n: int = 10, seed: int = 0, authors: bool = True) -> np.ndarray:
    """D₁ B D₂, with the authors' B or a fresh one."""
    if authors and n != 10:
        raise InputError(f"The authors' B has n = 10, not {n}. Set authors=False for a fresh one.")
    return families.graded(paper.authors_matrix("table1_B") if authors else families.matrix("random", n, seed), d1, d2)


def table_2_matrices(
    n: int, theta: float = math.pi / 8, seed: int = 0, authors: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Kahan's matrix, and a constant C of the fitted norm or a fresh one."""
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
    return pd.DataFrame([{"d1": a, "d2": b} | lu_row(table_1_matrix(a, b, n, seed, authors), u) for a, b in pairs])


def table_2(
    sizes: Values = (5, 10, 15, 20, 25),
    theta: float = math.pi / 8,
    seed: int = 0,
    authors: bool = True,
    D_e: str = "D_e",
) -> pd.DataFrame:
    """Example 4.1. D_e="D_e_text" takes the scaling as the paper's text defines it."""
    rows = [{"n": n} | qr_row(*table_2_matrices(n, theta, seed, authors), D_e) for n in _listed(sizes)]
    return pd.DataFrame(rows).drop(columns="q")


def table_3(
    d1: Values = (0.8, 1, 2), d2: Values = (0.8, 1, 2), n: int = 20, seed: int = 0, D_e: str = "D_e"
) -> pd.DataFrame:
    """Example 4.2 at one order. The authors' B and C are unknown, so this is one seeded draw."""
    pairs = itertools.product(_listed(d1), _listed(d2))
    return pd.DataFrame([{"d1": a, "d2": b} | qr_row(*table_4_matrices(n, a, b, seed, False), D_e) for a, b in pairs])


def table_4(
    sizes: Values = tuple(range(20, 60, 5)),
    d1: float = 0.8,
    d2: float = 0.8,
    seed: int = 0,
    authors: bool = True,
    D_e: str = "D_e",
) -> pd.DataFrame:
    """Example 4.2 as the order grows."""
    return pd.DataFrame([{"n": n} | qr_row(*table_4_matrices(n, d1, d2, seed, authors), D_e) for n in _listed(sizes)])


def table(number: int, **options: Any) -> pd.DataFrame:
    """Table 1, 2, 3 or 4 with the paper's rows and columns, computed here. Columns t_… are our seconds.

    The options are those of `table_1` to `table_4`.
    """
    paper.require_table(number)
    builders: dict[int, Callable[..., pd.DataFrame]] = {1: table_1, 2: table_2, 3: table_3, 4: table_4}
    return builders[number](**options)
