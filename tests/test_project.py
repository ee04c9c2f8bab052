"""The project as a whole: its wheel, its imports, its notebooks and its manual."""

import ast
import doctest
import importlib.util
import inspect
import os
import pathlib
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbconvert.filters import markdown2html_mistune

import luqr
from luqr.lab.explorer import explorer, view
from luqr.paper.families import FAMILIES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "luqr"
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BASE = "_version errors memory progress display export"
ROOMS = "arithmetic inputs operators perturbations theorems results factorizations analysis io paper lab grid cli"
LAYERS = [*BASE.split(), *ROOMS.split()]


def test_the_wheel_works_outside_the_checkout(tmp_path):
    shutil.copytree(ROOT / "luqr", tmp_path / "source/luqr")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, tmp_path / "source"]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    code = "import luqr.cli; print(luqr.__file__); luqr.cli.main(['tables', '1'])"
    out = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True)
    assert str(tmp_path / "site") in out and "60 of 63" in out


def imported(source, package):
    """The parts of luqr that a module of this package imports, in whatever form."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {(name.split(".") + ["everything"])[1] for name in names if name.split(".")[0] == "luqr"}


@pytest.mark.parametrize(
    "line", ["import luqr.lab", "from luqr import lab", "from luqr.lab.x import y", "from .. import lab"]
)
def test_every_form_of_import_is_seen(line):
    assert imported(line, "luqr.io") == {"lab"}


def test_imports_run_one_way():
    paths = set(PACKAGE.rglob("*.py")) - {PACKAGE / f"{name}.py" for name in ("__init__", "__main__", "_released")}
    for path in paths:
        parts = path.relative_to(ROOT).with_suffix("").parts
        allowed = [*BASE.split(), "io"] if parts[1] == "io" else LAYERS[: LAYERS.index(parts[1]) + 1]
        assert imported(path.read_bytes(), ".".join(parts[:-1])) <= set(allowed), path
    assert len(paths) > 50


def test_only_arithmetic_asks_which_arithmetic():
    asks = re.compile(r"is_enclosed|(if|not|and|or) [\w.]+\.bits|dtype == object|isinstance\([^)]*(MidRad|Upper|Arb)")
    found = {path.parent.name for path in PACKAGE.rglob("*.py") if asks.search(path.read_text(encoding="utf-8"))}
    assert found == {"arithmetic"}


def public_calls():
    methods = ["from_factors", "normwise", "componentwise", "relative", "within", "enclosure", "condition"]
    methods += ["best", "rigorous", "limit", "to_frame", "solve", "influence", "first_order"]
    for name in luqr.__all__:
        item = getattr(luqr, name)
        if inspect.isfunction(item) or hasattr(item, "factorize"):
            yield item
        yield from filter(callable, (getattr(item, method, None) for method in methods))


@pytest.mark.parametrize("item", list(dict.fromkeys(public_calls())), ids=lambda item: item.__qualname__)
def test_public_calls_are_documented_with_an_example_that_runs(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(item)
    assert inspect.isclass(item) or "Returns\n---" in text
    for name in set(inspect.signature(item).parameters) - {"self"}:
        assert re.search(rf"^(\w+, )*{name}(, \w+)* : ", text, re.M), name
    example = doctest.DocTestParser().get_doctest(text, {"luqr": luqr, "pathlib": pathlib}, item.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_executed_and_clean(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert all(cell.execution_count and "NBVAL" not in cell.source for cell in cells)
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)


def test_nbval_fails_on_one_changed_digit(tmp_path):
    stored = (ROOT / "notebooks/04_example_3_1.ipynb").read_text(encoding="utf-8")
    (tmp_path / "changed.ipynb").write_text(
        stored.replace("computed  4.31e+01", "computed  4.32e+01", 1), encoding="utf-8"
    )
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", ROOT / "tests/nbval.cfg"]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
    result = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True, env=environment
    )
    assert (
        result.returncode == 1 and re.search(r"\b1 failed, \d+ passed", result.stdout) and "4.32e+01" in result.stdout
    )


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_manual_has_working_links_and_examples(path):
    text, namespace = path.read_text(encoding="utf-8"), {}
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((?!http)([^)#]+)", text))
    assert "<em>" not in markdown2html_mistune(text.replace("*", ""))  # subscripts taken for emphasis
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, namespace)
    for target in re.findall(r"(?:`|^)make ([a-z-]+)", text, re.M):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_the_explorer_follows_its_controls():
    box, seen = explorer(n=5), set()
    changes = [("size", 1.0), ("size", 1e-16), ("d1", 0.2), ("n", 2)]
    for name, value in [*changes, *(("choice", choice) for choice in box.controls["choice"].options[1:])]:
        box.controls[name].value = value
        seen.add(box.text.value)
    assert len(seen) == 9 and all("Li–Wei" in text for text in seen)
    box.controls["family"].value, box.controls["n"].value = "hilbert", 30
    assert "rank deficient" in box.text.value


OTHER_SETTINGS = {
    "00": [{"family": "kahan", "n": 3}, {"family": "hilbert", "n": 2, "delta": 1.0}],
    "01": [{"n": 2}, {"family": "graded", "n": 6}],
    "02": [{"n": 2}, {"family": "kahan", "n": 3}],
    "03": [{"n": 2, "extra_rows": 0}, {"family": "hilbert", "n": 3}],
    "04": [{"n": 4}, {"d1": [0.5], "d2": 1, "u": 2.2e-16}],
    "05": [{"theta": 1.55, "authors": False}, {"theta": 1.2}, {"sizes": [4, 8, 12]}],
    "06": [{"n": 6, "draws": 3, "sizes": [6]}, {"d1": [0.5], "draws": 2, "sizes": [20]}],
    "07": [{"family": "kahan", "n": 3, "draws": 1}, {"family": ["graded"], "n": 2, "draws": 2}],
    "08": [{"family": "kahan", "n": 3, "draws": 1}, {"family": ["graded"], "n": 2, "draws": 2, "extra_rows": 0}],
    "09": [{"t": 0.5}, {"t": 10}],
    "10": [{"sizes": [n], "baseline_sizes": [4], "large_sizes": [n]} for n in (3, 20)],
    "11": [
        {"relative": 1e-2},
        {"as_printed": True, "rhs": [1] * 8, "rhs_within": 0.1, "pivot": True},
        {"precision": "half"},
    ],
    "12": [{"eps": 1.0, "sizes": [4], "cases": 1}, {"eps": 1e-14, "sizes": [], "cases": 1, "seed": 1}],
    "13": [{"n": 2, "cases": 1}, {"family": "graded", "n": 4, "cases": 1}],
    "14": [{"family": "kahan", "n": 3}, {"family": "hilbert", "n": 14}],
    "15": [{"precision": "half", "kappa": 10}, {"n": 2}],
    "16": [{"decimals": 0}, {"rows": 5, "decimals": 4}],
    "17": [{"factor": "U", "n": 3, "draws": 2}, {"factor": "L", "n": 2, "draws": 1, "sizes": [2.0, 1e-3]}],
}


def run_cells(path, settings, capsys):
    """Run a notebook here, as a kernel would. Returns its variables, and all that it shows as text."""
    namespace = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            *body, last = ast.parse(cell.source).body
            exec(
                compile(ast.Module(body + [last] * (not isinstance(last, ast.Expr)), []), path.name, "exec"), namespace
            )
            if isinstance(last, ast.Expr):
                print(shown := eval(compile(ast.Expression(last.value), path.name, "eval"), namespace))
                getattr(shown, "encoded", lambda dpi: None)(dpi=20)
            if "parameters" in cell.metadata.get("tags", []):
                assert set(settings) <= set(namespace)
                namespace |= settings
    return namespace, capsys.readouterr().out


@pytest.mark.parametrize(
    ("path", "settings"),
    [(path, settings) for path in NOTEBOOKS for settings in OTHER_SETTINGS[path.stem[:2]]],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_notebooks_at_other_parameters(path, settings, capsys):
    out = run_cells(path, settings, capsys)[1]
    assert out and not re.search(r"\b0 of \d+ values", out)
    if path.stem[:2] in ("04", "05", "06"):
        assert "no such case" in out and not re.search(r"\bnan\b", out)
    if "relative" in settings:
        assert "ε = 0.01" in out
    if settings.get("theta") == 1.55:
        assert "is 1.6 to 2.0 times" in out


@pytest.mark.parametrize(
    ("number", "settings", "message"),
    [
        ("05", {"sizes": []}, "at least one"),
        ("11", {"path": "none.csv"}, "looked for in /"),
        ("11", {"as_printed": True, "rhs": [1] * 8}, "Give rhs_within"),
        ("13", {"n": 3}, "even"),
    ],
)
def test_a_wrong_parameter_gets_one_line(number, settings, message, capsys):
    with pytest.raises(luqr.InputError, match=message) as caught:
        run_cells(NOTEBOOKS[int(number)], settings, capsys)
    assert caught.value._render_traceback_() == [f"InputError: {caught.value}"]


def test_each_family_of_the_explorer_is_another():
    assert len({repr(view(family, 4)[0]) for family in FAMILIES}) == len(FAMILIES)
    assert not view("kahan", 4, choice="LU componentwise: L")[1].legends
