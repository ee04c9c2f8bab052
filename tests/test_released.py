"""Programs and files of the release 9ab8fa3 keep working. That release wrote everything in tests/released."""

import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest

from luqr.cli import main

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/released"
OFFER = json.loads((RELEASED / "offer.json").read_text(encoding="utf-8"))
QUICK = {  # parameters that make the released notebooks' code short work
    "02": {"n": 2},
    "03": {"n": 2},
    "06": {"draws": 2, "sizes": [20]},
    "07": {"family": "random", "n": 3, "draws": 1},
    "08": {"family": "random", "n": 3, "draws": 1},
    "10": {"sizes": [8], "baseline_sizes": [5], "large_sizes": [8]},
    "12": {"sizes": [5], "cases": 1},
    "13": {"n": 4, "cases": 1},
}


def spelled(parameter):
    mark = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "*:"}.get(parameter.kind.name, "")
    return mark + parameter.name + ("" if parameter.default is parameter.empty else f"={parameter.default!r}")


def accepts(function, released):
    """Whether every call that fitted the released parameters still fits, with the same defaults."""
    now = list(map(spelled, inspect.signature(function).parameters.values()))
    now = [name if (name := p.partition("=")[0]) in released else p for p in now]  # a new default breaks no call
    positional = [p for p in released if not p.startswith("*")]
    added = [p for p in now if p not in released]
    return now[: len(positional)] == positional and set(released) <= set(now) and all("=" in p for p in added)


def test_names_and_arguments():
    found = {name: pkgutil.resolve_name(name) for name in [*OFFER["names"], *OFFER["named in equations.md"]]}
    assert [name for name, old in OFFER["names"].items() if old is not None and not accepts(found[name], old)] == []


def test_a_changed_signature_is_noticed():
    assert accepts(lambda a, b=1, c=2: 0, ["a", "b=1"])
    assert not any(accepts(f, ["a", "b=1"]) for f in (lambda a: 0, lambda a, b=2: 0, lambda a, c, b=1: 0))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("programs/*.txt")), ids=lambda path: path.stem)
def test_programs(path):
    """The examples of the README and the manual, and the code of each notebook."""
    parameters = OFFER["notebooks"].get(f"{path.stem}.ipynb", {}) | QUICK.get(path.stem[:2], {})
    exec(compile(path.read_text(encoding="utf-8"), path.name, "exec"), parameters)


@pytest.mark.parametrize("name", OFFER["results"])
def test_keys_and_values_of_bounds(name):
    from luqr.experiments import families, models

    b, released = models.model(name, families.matrix("random", 4))(1e-7), OFFER["results"][name]
    for key, description in released["bounds"].items():
        *labels, value, limit = description.split()
        assert b[key].name == key and f"{b[key].factor} {b[key].norm} {b[key].kind}" == " ".join(labels)
        assert b[key].value <= float(value) * (1 + 1e-6) and b[key].limit >= float(limit) * (1 - 1e-6), key
        if key[0].isdigit():
            assert (b[key].value, b[key].limit) == pytest.approx((float(value), float(limit)), rel=1e-6, abs=0)
    assert all(key in b and b[key].kind == "condition" and b[key].lhs < b[key].rhs for key in released["conditions"])
    assert set(released["entrywise"]) <= set(b.entrywise) and set(released["bounds"]) <= set(b.to_frame().index)
    assert list(b.to_frame().reset_index())[: len(OFFER["columns"])] == OFFER["columns"]


def keys(document, path=""):
    """Each path into a JSON document, with the type of what it holds."""
    if isinstance(document, dict):
        return {key for name, part in document.items() for key in keys(part, f"{path}/{name}")}
    if isinstance(document, list):
        rows = {f"{path}/{row['bound']}": row for row in document if isinstance(row, dict)}
        return {path}.union(*(keys(row, name) for name, row in rows.items()))
    return {f"{path}: {type(document).__name__}"}


def test_json_only_gains_keys(capsys):
    assert main(["bounds", str(RELEASED / "matrix.csv"), "--digits", "6", "--pivot", "--json"]) == 0
    now, released = json.loads(capsys.readouterr().out), json.loads((RELEASED / "bounds.json").read_text())
    assert keys(released) - keys(now) == set() and now["format_version"] == 1


@pytest.mark.parametrize("command", OFFER["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(OFFER["flags"][command]) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


def test_make_targets_and_installation():
    assert set(OFFER["make"]) <= set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M))
    project, released = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"], OFFER["install"]
    assert set(released["dependencies"]) <= {re.match(r"[\w.-]+", line)[0] for line in project["dependencies"]}
    assert set(released["extras"]) <= set(project["optional-dependencies"])
    assert released["scripts"].items() <= project["scripts"].items()
    assert all((ROOT / "notebooks/grids" / name).exists() for name in OFFER["grids"])


@pytest.mark.parametrize("name", OFFER["notebooks"])
def test_notebook_parameters(name):
    (cell,) = [
        c for c in nbformat.read(ROOT / "notebooks" / name, 4).cells if "parameters" in c.metadata.get("tags", [])
    ]
    exec(cell.source, defaults := {})
    assert OFFER["notebooks"][name].items() <= defaults.items()


def test_a_released_grid_folder_opens_and_runs_again(tmp_path):
    from luqr.experiments.grid import read_results, run_grid

    folder = shutil.copytree(RELEASED / "grid", tmp_path / "grid")
    before, points = read_results(folder / "out"), {path: path.read_bytes() for path in folder.glob("out/points/*")}
    assert list(before.n) == [2, 3] and list(before) == ["format_version", "point", "n", "label", "dU"]
    assert not run_grid(folder / "small.yaml", folder / "out").failures
    assert list(read_results(folder / "out").dU) == pytest.approx(list(before.dU), rel=1e-6, abs=0)
    assert len(points) == 4 and all(path.read_bytes() == content for path, content in points.items())


def test_a_moved_module_still_runs_as_a_program(tmp_path):
    command = [sys.executable, "-m", "luqr.experiments.execute", RELEASED / "grid/small.ipynb", tmp_path / "out.ipynb"]
    subprocess.run(command, check=True)
    assert all(cell.execution_count for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells)
