import os
from pathlib import Path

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
