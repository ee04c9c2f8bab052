"""What a result depends on: the package, its libraries, the notebook and the parameters."""

import hashlib
import json
import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

from luqr._version import __version__
from luqr.grid.spec import Grid

PACKAGE = Path(__file__).parents[1]


def package_digest() -> str:
    """A hash of the package's source and data."""
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("paper/data/*.*")]):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """Of luqr, Python and the libraries that compute."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "python-flint", "pandas", "papermill")}
    return {"luqr": __version__, "python": platform.python_version()} | libraries


def commit() -> str | None:
    """The commit of the checkout that luqr runs from, with -dirty if it was changed; None if it is installed."""
    if not (PACKAGE.parent / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=PACKAGE, capture_output=True, text=True).stdout.strip() or None
    except OSError:
        return None


def local_modules(folder: Path, sources: list[str]) -> dict[str, str]:
    """A hash of each module in the folder that these sources import or %run, directly or through another."""
    found: dict[str, str] = {}
    while sources:
        lines = re.findall(r"(?:\bimport|\bfrom|%run|%aimport)[ \t]+([\w., \t-]+)", sources.pop())
        for name in set(re.findall(r"\w+", " ".join(lines))) - {PACKAGE.name}:
            for path in [folder / f"{name}.py", *(folder / name).rglob("*.py")]:
                key = path.relative_to(folder).as_posix()
                if path.is_file() and key not in found:
                    content = path.read_bytes()
                    found[key] = hashlib.sha256(content).hexdigest()
                    sources.append(content.decode(errors="replace"))
    return found


def keyed_points(grid: Grid) -> dict[str, dict[str, object]]:
    """Each point under a name that changes with anything it depends on, files that it names included."""
    code = [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in grid.notebook.cells]
    modules = local_modules(grid.path.parent, [source for kind, source, _ in code if kind == "code"])
    common = hashlib.sha256(
        json.dumps([code, modules, package_digest(), versions()], sort_keys=True).encode()
    ).hexdigest()
    files = {}
    for value in {v for values in grid.values.values() for v in values if isinstance(v, str)}:
        path = grid.path.parent / value
        if os.path.isfile(path):
            with path.open("rb") as file:
                files[value] = hashlib.file_digest(file, "sha256").hexdigest()

    def key(point: dict[str, object]) -> str:
        named = sorted(files[v] for v in point.values() if isinstance(v, str) and v in files)
        return hashlib.sha256(json.dumps([common, point, named], sort_keys=True).encode()).hexdigest()[:16]

    return {key(point): point for point in grid.points}
