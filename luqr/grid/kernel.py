"""python kernel.py LOG …: a Jupyter kernel that lists in LOG each file that it opens and each folder that it lists.

It is run as a script and imports nothing of luqr, so that the notebook starts as it would in any other kernel.
"""

import json
import os
import runpy
import sys
from collections.abc import Callable

_EVENTS = ("open", "os.listdir", "os.scandir", "sqlite3.connect")


def stamp(path: str) -> list[int] | None:
    """Return the time and the size of a file, which any edit changes; None for a folder or a missing file."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return [status.st_mtime_ns, status.st_size]


def _is_search_for_modules() -> bool:
    """Return whether importlib has asked for the list of a folder. It lists each one on its path."""
    callers = sys._getframe(2), sys._getframe(2).f_back
    return any(frame and "importlib" in frame.f_code.co_filename for frame in callers)


def _recorder(log: int) -> Callable[[str, tuple[object, ...]], None]:
    seen: set[str] = set()

    def record(event: str, arguments: tuple[object, ...]) -> None:
        if event not in _EVENTS:
            return
        name = "." if arguments[0] is None else arguments[0]
        is_listing = event.startswith("os.")
        if not isinstance(name, str | bytes | os.PathLike) or (is_listing and _is_search_for_modules()):
            return
        path = os.path.abspath(os.fsdecode(name))
        if path in seen or (event == "open" and os.path.isdir(path)):
            return
        seen.add(path)
        flags = arguments[2] if event == "open" and isinstance(arguments[2], int) else 0
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):  # what the notebook writes first is no input
            os.write(log, (json.dumps([path, stamp(path)]) + "\n").encode())

    return record


if __name__ == "__main__":
    del sys.path[0]
    sys.addaudithook(_recorder(os.open(sys.argv.pop(1), os.O_WRONLY | os.O_CREAT | os.O_APPEND)))
    runpy.run_module("ipykernel_launcher", run_name="__main__", alter_sys=True)
