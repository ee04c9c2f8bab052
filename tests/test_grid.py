import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from distributed import LocalCluster

from luqr import InputError
from luqr.cli import main
from luqr.grid import provenance, read_grid, read_results, run_grid

CODE = """
import os, time, luqr
from luqr.lab.output import record
assert n != 13, "unlucky"
while n == 3 and gate and not os.path.exists(gate):
    time.sleep(0.05)
threads = os.environ["OPENBLAS_NUM_THREADS"]
record(dU=luqr.LU([[n, 1], [1, 2]]).normwise(delta).dU, seen=repr(label), threads=threads)
"""


@pytest.fixture
def grid(tmp_path):
    def write(parameters, code=CODE, extra=""):
        defaults = nbformat.v4.new_code_cell("n = 1\ndelta = 0.0\nlabel = gate = ''", metadata={"tags": ["parameters"]})
        nbformat.write(
            nbformat.v4.new_notebook(cells=[defaults, nbformat.v4.new_code_cell(code)]), tmp_path / "a.ipynb"
        )
        (tmp_path / "grid.yaml").write_text(f"notebook: a.ipynb\nparameters: {{{parameters}}}\n{extra}")
        return tmp_path / "grid.yaml"

    return write


def test_local_and_dask_agree_and_text_stays_text(grid, tmp_path):
    labels = ['="; import os #\\', "no", "2024-01-31"]
    path = grid(f"delta: 1e-8, label: ['{labels[0]}', no, 2024-01-31]")
    assert run_grid(path, tmp_path / "here", workers=2).ran == 3
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert (
            main(["grid", str(path), "--out", str(tmp_path / "there"), "--scheduler", cluster.scheduler_address]) == 0
        )
    assert (tmp_path / "here/results.csv").read_bytes() == (tmp_path / "there/results.csv").read_bytes()
    results = read_results(tmp_path / "there")
    assert list(results.seen) == list(map(repr, labels)) and results.label[0].startswith("'=")
    assert (results.delta == 1e-8).all() and (results.dU > 1e-8).all() and (results.threads == 1).all()
    assert len(list((tmp_path / "there/points").glob("*.ipynb"))) == 3 and (tmp_path / "there/summary.png").exists()
    run = json.loads((tmp_path / "there/run.json").read_text())
    assert run["complete"] and run["versions"]["numpy"] and "commit" in run and run["format_version"] == 1


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_kill_and_resume(grid, tmp_path, stop):
    path, out = grid(f"n: [1, 3], gate: '{tmp_path / 'gate'}'"), tmp_path / "out"
    start = (
        "import signal, sys; signal.signal(2, signal.default_int_handler); from luqr.cli import main; sys.exit(main())"
    )
    with subprocess.Popen([sys.executable, "-c", start, "grid", path, "--out", out, "--workers", "2"]) as process:
        while not (done := list(out.glob("points/*.json"))):
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(InputError, match="Another grid"):
            run_grid(path, out)
        process.send_signal(stop)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert not json.loads((out / "run.json").read_text())["complete"]
    written = os.stat(done[0]).st_mtime_ns
    (tmp_path / "gate").mkdir()
    outcome = run_grid(path, out)
    assert (outcome.ran, outcome.reused) == (1, 1) and os.stat(done[0]).st_mtime_ns == written
    assert list(read_results(out).n) == [1, 3]


def test_a_failure_and_a_timeout_leave_the_others(grid, tmp_path, capsys):
    assert main(["grid", str(grid("n: [13, 2]")), "--out", str(tmp_path / "out")]) == 1
    assert "{'n': 13}: AssertionError: unlucky" in capsys.readouterr().err
    assert list(read_results(tmp_path / "out").n) == [2] and list(tmp_path.glob("out/points/*.failed.ipynb"))
    outcome = run_grid(grid("n: 3, gate: never"), tmp_path / "late", timeout=1)
    assert "Timed out" in outcome.failures[0]["error"]


def test_a_change_redoes_what_it_affects(grid, tmp_path, monkeypatch):
    def keys(*args):
        return set(provenance.keyed_points(read_grid(grid(*args))))

    before = keys("n: [1, 2]")
    assert before < keys("n: [4, 2, 1]") and not before & keys("n: [1, 2]", CODE + "# edited")
    (tmp_path / "a.csv").write_text("1")
    named = keys("label: a.csv")
    (tmp_path / "a.csv").write_text("2")
    assert named != keys("label: a.csv")
    monkeypatch.setattr(provenance, "package_digest", lambda: "other")
    assert not before & keys("n: [1, 2]")


@pytest.mark.parametrize(
    ("parameters", "extra", "message"),
    [
        ("detla: 1", "", "Unknown parameter 'detla'. Did you mean 'delta'"),
        ("n: 1", "timout: 3", "Did you mean 'timeout'"),
        ("n: []", "", "not empty"),
        ("n: [1", "", "not valid YAML at line"),
        ("n: 1, n: 2", "", "duplicate"),
        ("n: !!python/name:os.system ''", "", "not valid YAML"),
        (f"n: &a {list(range(50))}, delta: *a, label: *a", "", "125,000 points"),
        ("n: 1", "format_version: 2", "newer"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(grid, tmp_path, parameters, extra, message):
    with pytest.raises(InputError, match=message):
        run_grid(grid(parameters, extra=extra), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_someone_elses_results_are_kept(grid, tmp_path):
    pd.DataFrame({"mine": [1]}).to_csv(tmp_path / "results.csv")
    with pytest.raises(InputError, match="no grid wrote it"):
        run_grid(grid("n: 1"), tmp_path)


def test_shipped_grids_are_valid():
    paths = list((Path(__file__).parents[1] / "notebooks/grids").glob("*.yaml"))
    assert {read_grid(path).path.name[:2] for path in paths} == {f"0{k}" for k in range(1, 9)}
