"""The output folder of a grid. A point counts as finished once its JSON file exists; that is written last."""

import codecs
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypedDict, cast

import pandas as pd

from luqr.grid.point import Executed
from luqr.support.errors import InputError
from luqr.support.export import as_it_was, csv_text, write_whole

FORMAT_VERSION = 1
_SUMMARIES = ("summary.png", "summary.pdf")


class _Stored(TypedDict):
    """What is read back from run.json, which has no rows, and from a point's file."""

    format_version: int
    parameters: dict[str, list[object]]
    rows: list[dict[str, object]]
    files: dict[str, str | None]


def _strict(text: str) -> str:
    """The same JSON with {"float": "nan"} and the like for the numbers that JSON lacks."""
    names = {"NaN": "nan", "Infinity": "inf", "-Infinity": "-inf"}
    return json.dumps(json.loads(text, parse_constant=lambda name: {"float": names[name]}), indent=1)


def _load(path: Path) -> _Stored | None:
    def decoded(item: dict[str, str]) -> object:
        return float(item["float"]) if item in ({"float": name} for name in ("nan", "inf", "-inf")) else item

    try:
        stored = json.loads(path.read_text(encoding="utf-8"), object_hook=decoded)
    except (OSError, ValueError):
        return None
    return cast(_Stored, stored) if isinstance(stored, dict) and "format_version" in stored else None


def read_results(folder: str | Path) -> pd.DataFrame:
    """The table that a grid wrote to this folder."""
    path = Path(folder) / "results.csv"
    if not path.exists():
        raise InputError(f"There is no {path}. Run the grid first.")
    run = _load(path.with_name("run.json"))
    parameters = run.get("parameters", {}) if run else {}
    texts = [
        name for name, values in parameters.items() if all(isinstance(v, str | None) for v in values) and any(values)
    ]
    frame = pd.read_csv(path, dtype=dict.fromkeys(["point", *texts], str), keep_default_na=False, na_values=[""])
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        numbers = name in parameters and all(isinstance(v, int | float | None) for v in parameters[name])
        frame[name] = frame[name].map(float if numbers and "nan" in set(frame[name]) else as_it_was)
    frame = frame.rename(columns=as_it_was)
    if "format_version" not in frame or (frame["format_version"] > FORMAT_VERSION).any():
        raise InputError(f"{path} is not in a format that this luqr knows. Use a newer luqr.")
    return frame


def _foreign_files(folder: Path, run: _Stored | None) -> Iterator[str]:
    """Yield the files that a grid would replace, and that no grid has written."""
    has_our_run = run is not None and {"notebook", "parameters"} <= run.keys()
    has_our_results = False
    if (folder / "results.csv").exists():
        with (folder / "results.csv").open("rb") as file:
            has_our_results = file.readline().removeprefix(codecs.BOM_UTF8).startswith(b"format_version,point")
    is_ours = {"results.csv": has_our_results, "run.json": has_our_run}
    is_ours |= dict.fromkeys(_SUMMARIES, has_our_run or has_our_results)
    yield from (name for name in is_ours if (folder / name).exists() and not is_ours[name])


class Store:
    """results.csv, run.json, and for each point points/KEY.ipynb and points/KEY.json."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        stored = _load(folder / "run.json")
        foreign = next(_foreign_files(folder, stored), None)
        if foreign:
            raise InputError(f"{folder / foreign} exists, and no grid wrote it. Choose another folder.")
        if stored and stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"A newer luqr wrote {folder}. Use that one, or choose another folder.")
        (folder / "points").mkdir(parents=True, exist_ok=True)

    def _path(self, key: str, suffix: str) -> Path:
        return self.folder / "points" / f"{key}.{suffix}"

    def _finished(self, key: str) -> _Stored | None:
        return _load(self._path(key, "json")) if self._path(key, "ipynb").exists() else None

    def rows(self, key: str) -> list[dict[str, object]] | None:
        """What a finished point recorded; None if it is not finished."""
        stored = self._finished(key)
        return stored["rows"] if stored else None

    def is_current(self, key: str, state_of: Callable[[str], str | None]) -> bool:
        """Return whether a point is finished, and each file that it read is as it was then."""
        stored = self._finished(key)
        if stored is None or stored["rows"] is None:
            return False
        return all(state_of(name) == state for name, state in stored.get("files", {}).items())

    def keep(self, key: str, parameters: dict[str, object], executed: Executed) -> None:
        """Store a point. A failed one leaves KEY.failed.ipynb only, and so runs again next time."""
        if executed.error is None:
            write_whole(self._path(key, "ipynb"), _strict(executed.notebook))
            stored = {"format_version": FORMAT_VERSION, "parameters": parameters, "versions": executed.versions}
            write_whole(
                self._path(key, "json"), _strict(json.dumps(stored | {"rows": executed.rows, "files": executed.files}))
            )
            self._path(key, "failed.ipynb").unlink(missing_ok=True)
        elif executed.notebook.rstrip().endswith("}"):
            write_whole(self._path(key, "failed.ipynb"), executed.notebook)

    def forget(self, key: str) -> None:
        """Make a point unfinished, so that its old result cannot outlive a run that fails."""
        self._path(key, "json").unlink(missing_ok=True)

    def describe(self, run: dict[str, object]) -> None:
        """Write run.json."""
        write_whole(self.folder / "run.json", _strict(json.dumps({"format_version": FORMAT_VERSION} | run)))

    def gather(self, points: dict[str, dict[str, object]]) -> None:
        """Write results.csv in the grid's order. A result that contradicts a parameter becomes result_NAME.

        The summary is that of other results, and goes.
        """
        for name in _SUMMARIES:
            (self.folder / name).unlink(missing_ok=True)
        found = []
        for key, point in points.items():
            rows = self.rows(key)
            if rows is not None:
                given = {"format_version": FORMAT_VERSION, "point": key} | point
                found += [(given, row) for row in rows or [{}]]
        clashes = {name for given, row in found for name in row if name in given and given[name] != row[name]}
        table = [given | {f"result_{k}" if k in clashes else k: v for k, v in row.items()} for given, row in found]
        header = list(
            dict.fromkeys(["format_version", "point", *next(iter(points.values())), *(k for row in table for k in row)])
        )
        cells = [[json.dumps(v) if isinstance(v, list) else v for v in map(row.get, header)] for row in table]
        write_whole(self.folder / "results.csv", csv_text(header, cells))
