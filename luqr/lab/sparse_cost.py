"""What the sparse bounds cost, in units of one `splu`. Used by the benchmark and notebook 19."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, sparray
from scipy.sparse.linalg import SuperLU, splu

from luqr.lab.cost import fastest
from luqr.lab.structures import mesh
from luqr.results import Bounds
from luqr.sparse.cholesky import SparseCholesky
from luqr.sparse.lu import SparseLU

EPS = 1e-13  # a size that a tridiagonal matrix of order 10⁶ still admits


def is_symmetric(A: sparray) -> bool:
    """Whether A gets Cholesky's bounds here."""
    return (A != A.T).nnz == 0


def unit(A: csc_array, *, symmetric: bool) -> SuperLU:
    """SciPy's factors. A symmetric matrix gets the fast options that suit it, which make the unit small."""
    return splu(A, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}) if symmetric else splu(A)


def bounds(A: sparray, *, symmetric: bool) -> Bounds:
    """The bounds, starting from A."""
    return (SparseCholesky(A) if symmetric else SparseLU(A)).relative(EPS)


def factor_bound(A: sparray, *, symmetric: bool) -> float:
    """dR or dU, from A."""
    return bounds(A, symmetric=symmetric).best("R" if symmetric else "U").value


def solution_bound(A: sparray, *, symmetric: bool) -> float:
    """The largest radius of the solution for a right-hand side of ones, from A."""
    return float(bounds(A, symmetric=symmetric).solve(np.ones(A.shape[0])).rad.max())


def timings(A: sparray, repeats: int = 1) -> dict[str, float]:
    """The seconds of one splu, of the bound on the factor, and of that on a solution."""
    A = csc_array(A)
    symmetric = is_symmetric(A)
    works = {"factor": factor_bound, "solution": solution_bound}
    found = {name: fastest(partial(work, A, symmetric=symmetric), repeats) for name, work in works.items()}
    return {"splu": fastest(partial(unit, A, symmetric=symmetric), repeats + 1), **found}


def growth(points: Iterable[int], wind: float = 0) -> pd.DataFrame:
    """The timings against the order, on meshes with so many points a side."""
    timings(mesh(3, wind))  # loads the compiled loops
    rows = [{"n": k * k, **timings(mesh(k, wind))} for k in sorted(set(points))]
    return pd.DataFrame(rows).set_index("n")
