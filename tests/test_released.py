"""Programs and files of each release keep working. Each release wrote its own folder in tests/released."""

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

import luqr
from luqr.cli import main
from luqr.lab import against_release

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/released"
OFFERS = {path.parent.name: json.loads(path.read_bytes()) for path in sorted(RELEASED.glob("*/offer.json"))}
FIRST_COMMANDS = {"bounds.json": "bounds matrix.csv --digits 6 --pivot --json"}  # 9ab8fa3 did not list its own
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


def each(part):
    """Every release with every item of one part of its offer."""
    return [(release, item) for release, offer in OFFERS.items() for item in offer.get(part, ())]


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


def test_every_release_is_here():
    assert list(OFFERS) == ["9ab8fa3", "b9342b8"]


@pytest.mark.parametrize("release", OFFERS)
def test_names_and_arguments(release):
    offer = OFFERS[release]
    found = {name: pkgutil.resolve_name(name) for name in [*offer["names"], *offer["named in equations.md"]]}
    assert [name for name, old in offer["names"].items() if old is not None and not accepts(found[name], old)] == []


@pytest.mark.parametrize(("release", "call"), each("attributes"))
def test_attributes_of_results(release, call):
    result = eval(call, {"luqr": luqr, "S": [[4, 1], [1, 3]]})
    assert set(OFFERS[release]["attributes"][call]) <= set(dir(result))


def test_a_changed_signature_is_noticed():
    assert accepts(lambda a, b=1, c=2: 0, ["a", "b=1"])
    assert not any(accepts(f, ["a", "b=1"]) for f in (lambda a: 0, lambda a, b=2: 0, lambda a, c, b=1: 0))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/programs/*.txt")), ids=lambda p: f"{p.parts[-3]}-{p.stem}")
def test_programs(path):
    """The examples of the README and the manual, and the code of each notebook."""
    parameters = OFFERS[path.parts[-3]]["notebooks"].get(f"{path.stem}.ipynb", {}) | QUICK.get(path.stem[:2], {})
    exec(compile(path.read_text(encoding="utf-8"), path.name, "exec"), parameters)


@pytest.mark.parametrize(("release", "name"), each("results"))
def test_keys_and_values_of_bounds(release, name):
    from luqr.experiments import families, models

    b, released = models.model(name, families.matrix("random", 4))(1e-7), OFFERS[release]["results"][name]
    for key, description in released["bounds"].items():
        *labels, value, limit = description.split()
        assert b[key].name == key and f"{b[key].factor} {b[key].norm} {b[key].kind}" == " ".join(labels)
        assert b[key].value <= float(value) * (1 + 1e-6) and b[key].limit >= float(limit) * (1 - 1e-6), key
        if key[0].isdigit():
            assert (b[key].value, b[key].limit) == pytest.approx((float(value), float(limit)), rel=1e-6, abs=0)
    assert all(key in b and b[key].kind == "condition" and b[key].lhs < b[key].rhs for key in released["conditions"])
    assert set(released["entrywise"]) <= set(b.entrywise) and set(released["bounds"]) <= set(b.to_frame().index)
    assert all(title in b for title in released.get("titles", ()))
    columns = OFFERS[release]["columns"]
    assert list(b.to_frame().reset_index())[: len(columns)] == columns


def keys(document, path=""):
    """Each path into a JSON document, with the type of what it holds."""
    if isinstance(document, dict):
        return {key for name, part in document.items() for key in keys(part, f"{path}/{name}")}
    if isinstance(document, list):
        rows = {f"{path}/{row['bound']}": row for row in document if isinstance(row, dict) and "bound" in row}
        return {path}.union(*(keys(row, name) for name, row in rows.items()))
    return {f"{path}: {type(document).__name__}"}


@pytest.mark.parametrize(("release", "name"), [("9ab8fa3", "bounds.json"), *each("commands")])
def test_json_only_gains_keys(release, name, capsys, monkeypatch):
    monkeypatch.chdir(RELEASED / release)
    assert main(OFFERS[release].get("commands", FIRST_COMMANDS)[name].split()) == 0
    now, released = json.loads(capsys.readouterr().out), json.loads(Path(name).read_bytes())
    assert keys(released) - keys(now) == set() and now["format_version"] == 1


@pytest.mark.parametrize(("release", "command"), each("flags"))
def test_flags(release, command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(OFFERS[release]["flags"][command]) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


@pytest.mark.parametrize("release", OFFERS)
def test_make_targets_and_installation(release):
    offer = OFFERS[release]
    assert set(offer["make"]) <= set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M))
    project, released = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"], offer["install"]
    assert set(released["dependencies"]) <= {re.match(r"[\w.-]+", line)[0] for line in project["dependencies"]}
    assert set(released["extras"]) <= set(project["optional-dependencies"])
    assert released["scripts"].items() <= project["scripts"].items()
    assert all((ROOT / "notebooks/grids" / name).exists() for name in offer["grids"])


@pytest.mark.parametrize(("release", "name"), each("notebooks"))
def test_notebook_parameters(release, name):
    (cell,) = [
        c for c in nbformat.read(ROOT / "notebooks" / name, 4).cells if "parameters" in c.metadata.get("tags", [])
    ]
    exec(cell.source, defaults := {})
    assert OFFERS[release]["notebooks"][name].items() <= defaults.items()


def test_a_released_grid_folder_opens_and_runs_again(tmp_path):
    from luqr.experiments.grid import read_results, run_grid

    folder = shutil.copytree(RELEASED / "9ab8fa3/grid", tmp_path / "grid")
    before, points = read_results(folder / "out"), {path: path.read_bytes() for path in folder.glob("out/points/*")}
    assert list(before.n) == [2, 3] and list(before) == ["format_version", "point", "n", "label", "dU"]
    assert not run_grid(folder / "small.yaml", folder / "out").failures
    assert list(read_results(folder / "out").dU) == pytest.approx(list(before.dU), rel=1e-6, abs=0)
    assert len(points) == 4 and all(path.read_bytes() == content for path, content in points.items())


def test_a_moved_module_still_runs_as_a_program(tmp_path):
    command = [
        sys.executable,
        "-m",
        "luqr.experiments.execute",
        RELEASED / "9ab8fa3/grid/small.ipynb",
        tmp_path / "out.ipynb",
    ]
    subprocess.run(command, check=True)
    assert all(cell.execution_count for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells)


def test_the_benchmark_times_the_release_and_not_this_checkout(monkeypatch):
    monkeypatch.setattr(against_release, "_ROUNDS", 1)
    answer = "print(1 + hasattr(luqr, 'SparseLU'), flush=True)"  # that release had no sparse bounds
    monkeypatch.setattr(against_release, "_WORKER", f"import sys, luqr\nfor line in sys.stdin: {answer}")
    found = against_release.small_bounds()
    if not found:
        pytest.skip("This copy has no git history.")
    assert found == dict.fromkeys(against_release.KINDS, (2, 1))
