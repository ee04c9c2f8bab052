"""make benchmark: speed and memory, as ratios within one run. It prints the tables of docs/performance.md."""

import math
import multiprocessing
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from luqr.arithmetic.norms import norm2
from luqr.errors import AccuracyWarning
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.io import read_file
from luqr.lab import cost
from luqr.operators.qr import QRFactors
from luqr.paper import families, tables
from luqr.theorems.theorem_4_2 import abs_G_abs_R

N = 1000
_STATUS = Path("/proc/self/status")


def _matrices() -> Iterator[tuple[str, np.ndarray]]:
    """The grading and the angle are mild enough for the inverses to be accurate at this order."""
    yield "random", families.matrix("random", N)
    yield "graded, d1 = 0.99, d2 = 1.01", families.matrix("graded", N, d1=0.99, d2=1.01)
    yield "Kahan, θ = 1.55", families.kahan(N, 1.55)
    yield "near the identity", np.eye(N) + 0.01 / math.sqrt(N) * families.matrix("random", N)
    if folder := os.environ.get("LUQR_MATRICES"):
        for name in ("494_bus.mtx", "illc1033.mtx.gz", "olm1000.mtx"):
            yield name, read_file(Path(folder) / name).array


def _resident(field: str) -> int:
    return 1024 * int(next(line for line in _STATUS.read_text().splitlines() if line.startswith(field)).split()[1])


def _measure(name: str, A: np.ndarray) -> tuple[float, float, tuple[str, ...]]:
    """Seconds, peak doubles above the imports, and remarks. Runs in a fresh process."""
    warnings.simplefilter("ignore", AccuracyWarning)  # it shows as a remark
    for warm_up in cost.FROM_A.values():
        float(warm_up(families.matrix("random", 20)))
    before, start = _resident("VmRSS") - A.nbytes if _STATUS.exists() else 0, time.perf_counter()
    remarks = cost.FROM_A[name](A).remarks
    seconds = time.perf_counter() - start
    peak = _resident("VmHWM") - before if before else cost.peak_bytes(lambda: cost.FROM_A[name](A).value)
    return seconds, peak / 8, remarks


def _fresh(name: str, A: np.ndarray) -> tuple[float, float, tuple[str, ...]]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, name, A).result()


def _import_seconds(module: str) -> float:
    code = f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))


def _row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    _row(*["---"] * len(cells))


def _whole_bounds() -> tuple[float, float]:
    """Print the cost of each bound from A. Returns the largest time and memory at order N."""
    _head("Matrix", *(f"({name}): products, n² doubles" for name in cost.FROM_A))
    worst = np.zeros(2)
    for label, A in _matrices():
        (m, n), cells = A.shape, []
        unit = cost.product_seconds(n)
        for name in cost.FROM_A:
            if m != n and name.startswith("3"):
                cells.append("not square")
                continue
            seconds, doubles, remarks = _fresh(name, A)
            worst = np.maximum(worst, (seconds / unit, doubles / n**2)) if n == N else worst
            cells.append(
                f"{seconds / unit:.0f}, {doubles / n**2:.0f}"
                + "".join(f" ({r})" for r in remarks if r != "probabilistic")
            )
        _row(label, *cells)
    return worst[0], worst[1]


def _targets(products: float, doubles: float) -> None:
    def report(measure: str, target: str, value: str, met: Any) -> None:
        _row(measure, target, value, "met" if met else "**missed**")

    _head("Measure", "Target", "Measured", "")
    R = QR(tables.table_4_matrices(55)[0]).R
    fast = cost.fastest(lambda: norm2(abs_G_abs_R(QRFactors(np.eye(55), R)), 1e-6), 200)
    ratio = (slow := cost.fastest(partial(cost.baseline, R), 2)) / fast
    report(
        "‖|G_R||Rᵀ⊗I|‖₂ of Table 4 at n = 55, from R, speed over the baseline", "≥ 1000", f"{ratio:.0f}", ratio >= 1000
    )
    A = families.matrix("random", N)
    lu, qr, unit = LU(A).scaled_factors, QR(A).scaled_factors, cost.product_seconds(N)
    for name, op, most in (("Y_L", lu.Y_L, 3), ("Y_U", lu.Y_U, 3), ("H_R", qr.H_R, 3), ("G_R", qr.G_R, 4)):
        ratio = cost.fastest(partial(abs(op).matvec, np.ones(N * N)), 8) / unit
        report(f"One product with |{name}|, in matrix products", f"≤ {most}", f"{ratio:.1f}", ratio <= most)
    report("The slowest bound above at n = 1000, in matrix products", "≤ 500", f"{products:.0f}", products <= 500)
    report("The largest memory above at n = 1000, in n² doubles", "≤ 40", f"{doubles:.0f}", doubles <= 40)
    ends = np.array([[_fresh(name, families.matrix("random", n))[:2] for n in (200, 2000)] for name in cost.FROM_A])
    for what, power, most in zip(
        ("time", "memory"), np.log10(ends[:, 1] / ends[:, 0]).max(axis=0), (3, 2), strict=True
    ):
        report(f"Growth of {what} from n = 200 to 2000, largest exponent", f"≤ {most}", f"{power:.2f}", power <= most)
    seconds, tall, _ = _fresh("4.24", families.matrix("random", 100, m=20_000))
    report(
        "(4.24) for 20,000 × 100 and a scalar C",
        "runs",
        f"{seconds / unit:.0f} products, {tall / 2e6:.0f} mn doubles",
        True,
    )
    ratio = _import_seconds("luqr") / _import_seconds("scipy.sparse.linalg")
    report("`import luqr` over `import scipy.sparse.linalg`", "≤ 1.5", f"{ratio:.2f}", ratio <= 1.5)
    print(f"\nIn this run one product at n = 1000 took {1000 * unit:.0f} ms, and the baseline {slow:.1f} s.")


def main() -> None:
    """Print both tables as Markdown."""
    blas = [lib for lib in threadpool_info() if lib["user_api"] == "blas"] or [{}]
    blas.sort(key=lambda lib: "numpy" not in lib.get("filepath", ""))  # SciPy's copy does the work
    kernel = ", ".join(str(blas[-1].get(key, "unknown")) for key in ("internal_api", "version", "architecture"))
    print(f"{platform.machine()}, {os.cpu_count()} cores; BLAS: {kernel}; {blas[-1].get('num_threads')} threads.")
    if not os.environ.get("LUQR_MATRICES"):
        print("LUQR_MATRICES is not set, so the SuiteSparse matrices are left out.")
    _targets(*_whole_bounds())


if __name__ == "__main__":
    main()
