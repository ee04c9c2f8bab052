"""make benchmark: speed and memory, as ratios within one run. It prints the tables of docs/performance.md."""

import math
import multiprocessing
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from flint import arb_mat
from scipy.linalg import svdvals
from threadpoolctl import threadpool_info

from luqr.arithmetic.dense import length, matmul
from luqr.arithmetic.norms import norm2
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.io import read_file
from luqr.lab import cost
from luqr.operators import kronecker
from luqr.operators.qr import QRFactors
from luqr.paper import families, tables
from luqr.theorems.theorem_4_2 import abs_G_abs_R

N, EPS = 1000, 2.0**-53
# For each call from A, and for its enclosure and entrywise bounds: the most matrix products that we aim at.
CALLS: dict[str, tuple[int, Callable[[np.ndarray], Any]]] = {
    "LU: enclosure": (40, lambda A: LU(A, pivot=True).enclosure("U")),
    "LU: entrywise": (60, lambda A: dict(LU(A, pivot=True).relative(EPS).entrywise)),
    "LU: componentwise dL": (80, lambda A: LU(A, pivot=True).componentwise(EPS).dL),
    "LU: relative dL": (120, lambda A: LU(A, pivot=True).relative(EPS).dL),
    "LU: normwise dL": (120, lambda A: LU(A, pivot=True).normwise(EPS * length(A)).dL),
    "QR: enclosure": (60, lambda A: QR(A).enclosure("R")),
    "QR: entrywise": (90, lambda A: dict(QR(A).relative(EPS).entrywise)),
    "QR: componentwise dR": (150, lambda A: QR(A).componentwise(1.0, EPS).dR),
    "QR: relative dR": (150, lambda A: QR(A).relative(EPS).dR),
    "QR: normwise dR": (150, lambda A: QR(A).normwise(EPS * length(A)).dR),
    "Cholesky: enclosure": (40, lambda A: Cholesky(A).enclosure("R")),
    "Cholesky: entrywise": (60, lambda A: dict(Cholesky(A).relative(EPS).entrywise)),
}
_REPEATS = 3
_STATUS = Path("/proc/self/status")


def _matrices() -> Iterator[tuple[str, np.ndarray]]:
    """The grading and the angle are mild enough for the inverses to be accurate at this order."""
    yield "random", families.matrix("random", N)
    yield "graded", families.matrix("graded", N, d1=0.99, d2=1.01)
    yield "Kahan", families.kahan(N, 1.55)
    yield "near I", np.eye(N) + 0.01 / math.sqrt(N) * families.matrix("random", N)
    if folder := os.environ.get("LUQR_MATRICES"):
        for name in ("494_bus.mtx", "illc1033.mtx.gz", "olm1000.mtx"):
            yield name.partition(".")[0], read_file(Path(folder) / name).array


def _resident(field: str) -> int:
    return 1024 * int(next(line for line in _STATUS.read_text().splitlines() if line.startswith(field)).split()[1])


def _in_products(work: Callable[[], Any], n: int) -> tuple[float, float]:
    """Products and seconds. A shared machine changes its pace, so the unit is timed just before and just after."""
    before, seconds = cost.product_seconds(n), cost.fastest(work, 1)
    return seconds / min(before, cost.product_seconds(n)), seconds  # a slow unit would flatter


def _measure(name: str, A: np.ndarray) -> tuple[float, float, float]:
    """Products, seconds, and peak doubles above the imports. Runs in a fresh process."""
    call = CALLS[name][1]
    call(np.eye(20) + 1)  # loads the compiled kernels
    before = _resident("VmRSS") - A.nbytes if _STATUS.exists() else 0
    timing = _in_products(partial(call, A), A.shape[1])
    return *timing, (_resident("VmHWM") - before if before else cost.peak_bytes(partial(call, A))) / 8


def _fresh(name: str, A: np.ndarray, repeats: int = 1) -> np.ndarray:
    """The medians of `_measure`."""
    A = matmul(A.T, A) if name.startswith("Cholesky") and not (A == A.T).all() else A
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return np.median(list(pool.map(_measure, [name] * repeats, [A] * repeats)), axis=0)


def _import_seconds(module: str) -> float:
    code = f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))


def _row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    _row(*["---"] * len(cells))


def _calls() -> dict[str, np.ndarray]:
    """Print the cost of each call from A. Returns for each its products and n² doubles on the random matrix."""
    matrices = dict(_matrices())
    _head("Products, n² doubles", *matrices)
    found: dict[str, np.ndarray] = {}
    for name in CALLS:
        cells = []
        for label, A in matrices.items():
            if (name.startswith("LU") and len(A) > A.shape[1]) or (
                name.startswith("Cholesky") and label not in ("random", "494_bus")
            ):
                cells.append("")
                continue
            repeats = _REPEATS if label == "random" else 1
            products, doubles = measured = _fresh(name, A, repeats)[::2] / (1, A.shape[1] ** 2)
            found |= {name: measured} if label == "random" else {}
            cells.append(f"{products:.0f}, {doubles:.0f}")
        _row(name, *cells)
    return found


def _dense_method(A: np.ndarray) -> tuple[float, ...]:
    """The norms in (4.24) as the paper computes them, from A."""
    R = abs(signed := QR(A).R)
    H = abs(kronecker.H_R(signed))
    return cost.baseline(signed), svdvals(H)[0], svdvals(H @ np.kron(R.T, R.T))[0]


def _figures(calls: dict[str, np.ndarray]) -> Iterator[tuple[str, float, str]]:
    """Each other measure, its value, and what we aim at."""
    for name, (products, _) in calls.items():
        yield f"{name}, random, in products", products, f"≤ {CALLS[name][0]}"
    yield "The largest memory of those, in n² doubles", max(doubles for _, doubles in calls.values()), "≤ 32"
    A, C = tables.table_4_matrices(55)
    R = QR(A).R
    fast = cost.fastest(lambda: norm2(abs_G_abs_R(QRFactors(np.eye(55), R)), 1e-6), 200)
    yield (
        "Table 4, n = 55: speed of ‖|G_R||Rᵀ⊗I|‖₂ over the baseline",
        cost.fastest(partial(cost.baseline, R), 1) / fast,
        "≥ 1000",
    )
    slow = cost.fastest(partial(_dense_method, A), 1)
    yield "The same for (4.24) from A", slow / cost.fastest(lambda: QR(A).componentwise(C, 1e-30)["4.24"].value), ""
    yield "The same for dR from A", slow / cost.fastest(lambda: QR(A).componentwise(C, 1e-30).dR), ""
    for kappa in (1e8, 1e12):
        A, root = (families.matrix("singular_values", N, kappa=k) for k in (kappa, kappa**0.5))
        for F, name in ((LU(A, pivot=True), "U"), (QR(A), "R"), (Cholesky(matmul(root.T, root)), "R")):
            e = F.enclosure(name)
            radius = np.median(e.rad[e.mid != 0] / abs(e.mid[e.mid != 0]))
            yield (
                f"{F.title}: median relative radius of {name} at condition {kappa:.0e}",
                radius,
                "≤ 1e-14" * (kappa < 1e9),
            )
    X = arb_mat(families.matrix("random", 400).tolist())
    peer = cost.fastest(lambda: X.solve(arb_mat(np.ones((400, 1)).tolist()), algorithm="precond"), 1)
    yield "Arb's verified solve at n = 400, in products of that order", peer / cost.product_seconds(400), ""
    if folder := os.environ.get("LUQR_MATRICES"):
        command = [sys.executable, "-m", "luqr", "bounds", f"{folder}/olm1000.mtx", "--digits", "7", "--brief"]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        whole = float(np.median([_in_products(run, N)[0] for _ in range(_REPEATS)]))
        yield "`bounds olm1000.mtx --digits 7 --brief`, in products", whole, "≤ 400"
    growing = ("LU: componentwise dL", "QR: normwise dR")
    ends = np.array([[_fresh(name, families.matrix("random", n))[1:] for n in (200, 2000)] for name in growing])
    time_power, memory_power = np.log10(ends[:, 1] / ends[:, 0]).max(axis=0)
    yield "Growth of time from n = 200 to 2000, as a power of n", time_power, "≤ 3"
    yield "Growth of memory from n = 200 to 2000, as a power of n", memory_power, "≤ 2"
    *_, tall = _fresh("QR: componentwise dR", families.matrix("random", 100, m=20_000))
    yield "QR: componentwise dR for 20,000 × 100, in mn doubles", tall / 2e6, ""
    yield (
        "`import luqr` over `import scipy.sparse.linalg`",
        _import_seconds("luqr") / _import_seconds("scipy.sparse.linalg"),
        "≤ 1.5",
    )
    yield "One product at n = 1000, in milliseconds", 1000 * cost.product_seconds(N), ""


def main() -> None:
    """Print both tables as Markdown."""
    blas = [lib for lib in threadpool_info() if lib["user_api"] == "blas"] or [{}]
    blas.sort(key=lambda lib: "numpy" not in lib.get("filepath", ""))  # SciPy's copy does the work
    kernel = ", ".join(str(blas[-1].get(key, "unknown")) for key in ("internal_api", "version", "architecture"))
    print(f"{platform.machine()}, {os.cpu_count()} cores; BLAS: {kernel}; {blas[-1].get('num_threads')} threads.")
    if not os.environ.get("LUQR_MATRICES"):
        print("LUQR_MATRICES is not set, so the SuiteSparse matrices are left out.")
    calls = _calls()
    _head("Measure", "Measured", "Target", "")
    for measure, value, target in _figures(calls):
        met = not target or (value <= float(target[2:]) if target[0] == "≤" else value >= float(target[2:]))
        _row(measure, f"{value:.0f}" if value >= 10 else f"{value:.3g}", target, "missed" * (not met))


if __name__ == "__main__":
    main()
