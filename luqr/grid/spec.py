"""A grid file, read and checked before anything runs."""

import ast
import difflib
import itertools
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import nbformat
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.events import SequenceStartEvent

from luqr.io.numbers import decode
from luqr.support.errors import InputError, TooLargeError

FORMAT_VERSION = 1
MAX_POINTS = 100_000
_LIST_OF_NUMBERS = re.compile(r"\[([-+.,\deE\s]+)\]")
_GROUPED = re.compile(r"[-+]?\d{1,3}(,\d{3})*(\.\d+)?")
_KEYS = ("notebook", "parameters", "timeout", "plot", "format_version")


class _Constructor(SafeConstructor):
    """YAML 1.2, in which 1e-8 is a number and `no` is text. A date stays text too."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


@dataclass(frozen=True)
class Grid:
    """A notebook without its outputs, and the values of each parameter."""

    path: Path
    notebook: nbformat.NotebookNode
    values: dict[str, list[object]]
    timeout: float
    plot: dict[str, str | list[str | list[str]]]

    @property
    def points(self) -> list[dict[str, object]]:
        """The product of the values; the last parameter varies fastest."""
        return [dict(zip(self.values, point, strict=True)) for point in itertools.product(*self.values.values())]


def require_known(names: Iterable[object], known: Iterable[str], what: str) -> None:
    """Refuse an unknown name, and name the nearest real one."""
    known = list(known)
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(str(name).lower(), known, 1, 0)
            hint = f"Did you mean {nearest[0]!r}? Known: {', '.join(known)}." if known else "There are none."
            raise InputError(f"Unknown {what} {name!r}. {hint}")


def seconds(value: object) -> float:
    """A time limit."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1e7:
        raise InputError(f"The timeout must be a positive number of seconds, but is {value!r}.")
    return float(value)


def _require_whole_numbers(text: str, yaml: YAML, path: Path) -> None:
    """Raise for a list like [1,000, 10,000] or [0,5, 1,5], whose commas YAML takes for the ends of values."""
    starts = (event.start_mark for event in yaml.parse(text) if isinstance(event, SequenceStartEvent))
    for mark in starts:
        listed = _LIST_OF_NUMBERS.match(text, mark.index)
        items = re.split(r",\s+", listed[1].strip()) if listed else []
        has_groups = any("," in item for item in items) and all(map(_GROUPED.fullmatch, items))
        has_commas = all(re.fullmatch(r"[-+]?\d+,\d+", item) for item in items)
        if listed and (re.search(r"\d,0\d\d\b", listed[1]) or (len(items) > 1 and (has_groups or has_commas))):
            raise InputError(
                f"In line {mark.line + 1} of {path.name}, each comma of {listed[0]} ends a value. Write numbers with "
                "no comma in them, like 1000 or 0.5, and put a space after each comma between them."
            )


def _document(path: Path) -> dict[str, object]:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    try:
        text = decode(path.read_bytes())
        document = yaml.load(text)
    except OSError as error:
        raise InputError(f"Cannot open {str(path)!r}: {error.strerror}. Check the path.") from None
    except (YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"{path.name} is not valid YAML{where}: {getattr(error, 'problem', error)}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path.name} must hold 'notebook:' and 'parameters:'. See notebooks/grids for examples.")
    _require_whole_numbers(text, yaml, path)
    require_known(document, _KEYS, "key")
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"{path.name} has format version {document['format_version']!r}. Use a newer luqr.")
    return document


def _notebook(path: Path) -> nbformat.NotebookNode:
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not a notebook"
        raise InputError(f"Cannot read {str(path)!r}: {reason}. The path is relative to the grid file.") from None
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def parameter_names(notebook: nbformat.NotebookNode) -> list[str]:
    """The names that the cell tagged `parameters` assigns."""
    from IPython.core.inputtransformer2 import TransformerManager

    cells = [cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    if not cells:
        raise InputError("The notebook has no cell tagged 'parameters'. Tag the cell that sets its defaults.")
    try:
        tree = ast.parse(TransformerManager().transform_cell(cells[0]))
    except SyntaxError as error:
        raise InputError(f"Line {error.lineno} of the notebook's parameters cell is not valid Python.") from None
    return list(dict.fromkeys(n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)))


def _distinct(name: str, values: list[object]) -> list[object]:
    def plain(value: object) -> bool:
        return value is None or isinstance(value, str | int | float)

    if not values or not all(plain(v) or (isinstance(v, list) and all(map(plain, v))) for v in values):
        raise InputError(
            f"{name} needs a number, a text, or a list of them that is not empty. To pass a list, write [[1, 2]]."
        )
    return list({json.dumps(value): value for value in values}.values())


def read_grid(path: str | Path) -> Grid:
    """Read a grid file. Every mistake that can be seen without running the notebook raises InputError."""
    path = Path(path)
    document = _document(path)
    parameters, plot = document.get("parameters") or {}, document.get("plot") or {}
    name = document.get("notebook")
    if not (isinstance(name, str) and isinstance(parameters, dict) and isinstance(plot, dict)):
        raise InputError(f"{path.name} needs 'notebook:' with a path, and 'parameters:' with lines like 'n: [5, 10]'.")
    listed = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
    count = math.prod(map(len, listed.values()))
    if count > MAX_POINTS:
        raise TooLargeError(f"The grid has {count:,} points, and the limit is {MAX_POINTS:,}. Shorten its lists.")
    source = path.parent / name
    notebook = _notebook(source)
    require_known(parameters, parameter_names(notebook), "parameter")
    require_known(plot, ("x", "y", "by"), "key of plot")
    values = {name: _distinct(name, value) for name, value in listed.items()}
    return Grid(source, notebook, values, seconds(document.get("timeout", 3600)), plot)
