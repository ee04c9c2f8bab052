"""What a result depends on: the package, its libraries, the notebook, the parameters, and the files it read."""

import hashlib
import json
import os
import platform
import re
import site
import subprocess
import sysconfig
from importlib.metadata import version
from pathlib import Path

from luqr._version import __version__
from luqr.grid import kernel
from luqr.grid.spec import Grid

PACKAGE = Path(__file__).parents[1]
_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/share/fonts", "/usr/share/zoneinfo")
_OF_A_LIBRARY = re.compile(r"[/\\](\.?(ipython|jupyter|matplotlib)[/\\]|[^/\\]*\.(egg|dist)-info|python\d+\.zip)")


def package_digest() -> str:
    """A hash of the package's source and data."""
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("paper/data/*.*")]):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """The versions of luqr, Python and the libraries that compute."""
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


def state_of(path: Path) -> str | None:
    """Return a hash of a file, or of the names in a folder; None if it cannot be read."""
    try:
        if path.is_dir():
            return hashlib.sha256(json.dumps(sorted(set(os.listdir(path)) - {"__pycache__"})).encode()).hexdigest()
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def files_read(log: str, cwd: Path, scratch: Path) -> dict[str, str | None]:
    """Return the state of each file in the log of a kernel, other than those of Python and the system.

    A path within `cwd` is relative to it. A file that has changed since it was opened gets a state that none has.
    """
    libraries = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    ignored = [PACKAGE, scratch, *map(Path, (*libraries, site.getusersitepackages(), *_SYSTEM))]
    found: dict[str, str | None] = {}
    for name, stamp in map(json.loads, log.splitlines()):
        is_bytecode = Path(name).parent.name == "__pycache__" and name.endswith(".pyc")
        path = Path(name).parents[1] / f"{Path(name).name.partition('.')[0]}.py" if is_bytecode else Path(name)
        if not any(map(path.is_relative_to, ignored)) and not _OF_A_LIBRARY.search(name):
            key = path.relative_to(cwd) if path.is_relative_to(cwd) else path
            found[key.as_posix()] = state_of(path) if is_bytecode or kernel.stamp(name) == stamp else "changed"
    return found


def _texts(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def keyed_points(grid: Grid) -> dict[str, dict[str, object]]:
    """Return each point under a name that changes with its code, its parameters and the files that those name.

    A library that is not written in Python may read such a file without the kernel seeing it.
    """
    code = [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in grid.notebook.cells]
    common = hashlib.sha256(json.dumps([code, package_digest(), versions()], sort_keys=True).encode()).hexdigest()
    names = {text for values in grid.values.values() for value in values for text in _texts(value)}
    paths = {name: grid.path.parent / os.path.expanduser(name) for name in names}
    files = {name: state_of(path) for name, path in paths.items() if os.path.isfile(path)}

    def key(point: dict[str, object]) -> str:
        named = [files.get(text) for _, value in sorted(point.items()) for text in _texts(value)]
        return hashlib.sha256(json.dumps([common, point, named], sort_keys=True).encode()).hexdigest()[:16]

    return {key(point): point for point in grid.points}
