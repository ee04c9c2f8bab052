"""The time of a bound on a small matrix, beside that of a release. Milliseconds alone would measure the machine."""

import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import numpy as np

RELEASE = "b9342b8"
KINDS = ("normwise", "componentwise", "relative")
_ROOT = Path(__file__).parents[2]
_ROUNDS = 40
_WORKER = """
import sys
import luqr
from luqr.lab.cost import fastest
from luqr.paper import families

A = families.matrix("dominant", 4)
for line in sys.stdin:
    method = getattr(luqr.LU, line.strip())
    print(fastest(lambda: method(luqr.LU(A), 1e-10).dL, 6), flush=True)
"""


def _worker(folder: Path | str) -> subprocess.Popen[str]:
    """A process that imports the luqr of this folder."""
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", _WORKER], cwd=folder, stdin=pipe, stdout=pipe, text=True)


def _seconds(worker: subprocess.Popen[str], kind: str) -> float:
    assert worker.stdin and worker.stdout
    print(kind, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def small_bounds() -> dict[str, tuple[float, float]]:
    """For each kind, the least seconds for dL of a 4 × 4 matrix: now, and in the release. Empty without its history.

    The two take turns, since a shared machine changes its pace.
    """
    if not shutil.which("git"):
        return {}
    archive = subprocess.run(["git", "archive", "--format=zip", RELEASE, "luqr"], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        return {}
    with TemporaryDirectory() as folder:
        ZipFile(BytesIO(archive.stdout)).extractall(folder)
        with _worker(_ROOT) as now, _worker(folder) as then:
            rounds = [[(_seconds(now, kind), _seconds(then, kind)) for kind in KINDS] for _ in range(_ROUNDS)]
    return dict(zip(KINDS, map(tuple, np.min(rounds, axis=0)), strict=True))
