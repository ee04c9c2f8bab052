"""The project as a whole: its wheel, its imports, its notebooks and its manual."""

import ast
import doctest
import importlib.util
import inspect
import os
import pathlib
import pkgutil
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pytest
import scipy.linalg
from nbconvert.filters import markdown2html_mistune

import luqr

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "luqr"
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ROOMS = """
_version support arithmetic inputs operators uncertainty lazy theorems extensions published solutions results
factorizations sparse analysis io answers verification paper lab grid cli
"""
LAYERS = ROOMS.split()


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
    paths = set(PACKAGE.rglob("*.py")) - {PACKAGE / f"{name}.py" for name in ("__init__", "__main__")}
    for path in paths:
        parts = path.relative_to(ROOT).with_suffix("").parts
        allowed = ["_version", "support", "io"] if parts[1] == "io" else LAYERS[: LAYERS.index(parts[1]) + 1]
        source = path.read_text(encoding="utf-8").replace("from luqr.paper import plain\n", "")  # it imports nothing
        assert imported(source, ".".join(parts[:-1])) <= set(allowed), path
    assert len(paths) > 50


def test_only_arithmetic_asks_which_arithmetic():
    asks = re.compile(r"is_enclosed|(if|not|and|or) [\w.]+\.bits|dtype == object|isinstance\([^)]*(MidRad|Upper|Arb)")
    found = [path for path in PACKAGE.rglob("*.py") if asks.search(path.read_text(encoding="utf-8"))]
    assert {path.relative_to(PACKAGE).parts[0] for path in found} == {"arithmetic"}


CHOOSES_ARB = re.compile(
    r"\b(uses_arb|fits_arb|factorize_in_balls|arb_columns(?! =))|\._engine.in_balls\b|spares_arb=True"
)


@pytest.mark.parametrize(
    "line", ["if F._engine.uses_arb:", "n <= kind.arb_columns", "F._engine.in_balls.arithmetic.run(work)"]
)
def test_a_choice_of_arb_is_seen(line):
    assert CHOOSES_ARB.search(line)


def test_only_the_engine_chooses_the_arithmetic_of_a_bound():
    """`analysis` and `lab` are left out, since they refactorize in Arb to find the exact change."""
    paths = sources(*(set(LAYERS) - {"arithmetic", "analysis", "lab"}))
    assert [path.name for path in paths if CHOOSES_ARB.search(path.read_text(encoding="utf-8"))] == ["engine.py"]


def sources(*rooms):
    return [path for room in rooms for path in (PACKAGE / room).rglob("*.py")]


def test_the_way_to_a_bound_runs_through_at_most_40_files():
    lu, files = luqr.LU, set()

    def note(frame, event, argument):
        if frame.f_code.co_flags & inspect.CO_NEWLOCALS:  # a function, and not a module that is being imported
            files.add(Path(frame.f_code.co_filename))

    sys.setprofile(note)
    try:
        value = lu([[4, 1, 2], [1, 5, 1], [2, 1, 7]]).normwise(1e-8)["3.19"].value
    finally:
        sys.setprofile(None)
    assert value < 1e-7 and 20 < sum(file.is_relative_to(PACKAGE) for file in files) <= 40


def test_the_core_imports_no_extension():
    for path in sources("operators", "theorems"):
        assert "extensions" not in imported(path.read_bytes(), f"luqr.{path.parent.name}"), path


def test_no_theorem_can_see_a_lower_end():
    for path in sources("theorems", "extensions", "published", "solutions"):
        assert not re.search(r"\bProbe\b|\.lower\(|lazy\.race", path.read_text(encoding="utf-8")), path


def test_each_class_has_a_name_of_its_own():
    trees = (ast.parse(path.read_bytes()) for path in sources("."))
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert sorted(name for name in set(names) if names.count(name) > 1 and not name.startswith("_")) == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_imports_only_what_the_manual_lists(path):
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("luqr"):
            wanted = [{node.module, f"{node.module}.{alias.name}"} - {"luqr", "luqr.lab"} for alias in node.names]
            assert all(any(f"`{name}`" in manual for name in names) for names in wanted), ast.unparse(node)


def test_no_assignment_hides_in_an_expression():
    for path in sources("."):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        loops = [node.test for node in nodes if isinstance(node, ast.While)]
        assert all(node in loops for node in nodes if isinstance(node, ast.NamedExpr)), path


def test_mypy_refuses_to_mix_the_kinds_of_array(tmp_path):
    head = ["from numpy import ndarray", "from luqr.arithmetic.arrays.midrad import MidRad, Upper"]
    head += ["def f(u: Upper, m: MidRad, x: ndarray) -> None:", "    u + u, m @ m, abs(m) @ u"]
    mixed = ["u + m", "m + u", "u @ m", "m @ u", "u.times(x)", "m.times(x)", "MidRad(x, x)", "Upper(m)"]
    (tmp_path / "mixed.py").write_text("\n    ".join(["\n".join(head), *mixed]))
    command = [sys.executable, "-m", "mypy", tmp_path / "mixed.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert set(re.findall(r"mixed.py:(\d+): error", report)) == {str(5 + k) for k in range(len(mixed))}


def public_calls():
    methods = ["from_factors", "normwise", "componentwise", "relative", "within", "varying", "enclosure", "condition"]
    methods += ["best", "rigorous", "limit", "to_frame", "solve", "influence", "first_order"]
    for name in luqr.__all__:
        item = getattr(luqr, name)
        if inspect.isfunction(item) or hasattr(item, "factor"):
            yield item
        yield from filter(callable, (getattr(item, method, None) for method in methods))


@pytest.mark.parametrize("item", list(dict.fromkeys(public_calls())), ids=lambda item: item.__qualname__)
def test_public_calls_are_documented_with_an_example_that_runs(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(item)
    assert inspect.isclass(item) or "Returns\n---" in text
    described = inspect.getdoc(luqr.verify) if item is luqr.assert_factors else text  # it refers to that
    for name in set(inspect.signature(item).parameters) - {"self"}:
        assert re.search(rf"^(\w+, )*{name}(, \w+)* : ", described, re.M), name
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


@pytest.mark.parametrize("path", sorted((ROOT / "docs/proofs").glob("*.md")), ids=lambda path: path.stem)
def test_each_proof_has_its_statement_and_its_code(path):
    text = path.read_text(encoding="utf-8")
    assert text.count("**Statement") == text.count("**Proof.**") == text.count("∎") > 0
    names = re.findall(r"`(luqr\.[\w.]+)`", text)
    assert names and all(pkgutil.resolve_name(name) for name in names)
    for formula in re.findall(r"\$+([^$]+)\$+", text):  # GitHub reads these as Markdown before it typesets them
        assert not re.search(r"\\[^a-zA-Z]|[*|]|[^\w\s]_\S|<[a-zA-Z]|\\operatorname", formula), formula
    assert "_" not in re.sub(r"\$+[^$]+\$+|`[^`]+`|\]\([^)]+\)", "", text)


def test_the_test_in_the_readme_passes():
    (code,) = re.findall(r"```python\n(def test_.*?)```", PAGES[0].read_text(encoding="utf-8"), re.S)
    exec(code + "test_lu()", {"luqr": luqr, "scipy": scipy, "A": np.float32([[1, 2], [3, 4]])})


@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR, luqr.Cholesky])
def test_a_factorization_has_few_names_and_hides_none(kind):
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    F = kind([[4, 1], [1, 3]])
    offered = {name for name in dir(F) if not name.startswith("_")}
    assert dir(F) == sorted(object.__dir__(F)) and len(offered) <= 25
    assert len(luqr.LU.__mro__[1:-1]) <= 2
    assert [name for name in offered if not re.search(rf"[`.]{name}\b", manual)] == []
