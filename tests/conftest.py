import os
from pathlib import Path

import more_models  # noqa: F401 (it adds to the models of luqr.lab)
import pytest

from luqr.cli import main

os.environ["LUQR_PROGRESS"] = "0"
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def matrices():
    folder = os.environ.get("LUQR_MATRICES")
    if not folder:
        pytest.skip("LUQR_MATRICES does not name a folder with the SuiteSparse matrices")
    return Path(folder)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="matrix.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def run(capsys):
    def run(*args):
        status = main([str(arg) for arg in args])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def as_if_large(monkeypatch):
    """The paths that large orders take, at orders for which the truth is known."""
    settings = {
        "kernels.tiles.TILES_FROM": 2,
        "kernels.tiles._WIDTH": 2,
        "kernels.blas._SMALL": 0,
        "kernels.blas._STRIP": 2,
        "kernels.blas._PIECE": 2,
        "arrays.upper._FEW": 0,
        "elimination._BLOCK": 1,
        "elimination._LAPACK_FROM": 2,
    }
    for name, value in settings.items():
        monkeypatch.setattr(f"luqr.arithmetic.{name}", value)
