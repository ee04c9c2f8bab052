"""A progress bar that appears only when a loop turns out to be slow."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")
DELAY_SECONDS = 1.5


def _in_jupyter() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def wanted() -> bool:
    """Whether bars show, as they do in a terminal and in Jupyter. LUQR_PROGRESS=0 or 1 overrides that."""
    setting = os.environ.get("LUQR_PROGRESS")
    if setting:
        return setting != "0"
    return _in_jupyter() or (sys.stderr is not None and sys.stderr.isatty())


def _with_late_bar(items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
    """Yield the items, and make a bar only once it is to be seen, since it costs more than most small loops."""
    deadline = time.monotonic() + DELAY_SECONDS
    remaining = iter(items)
    for done, item in enumerate(remaining, start=1):
        yield item
        if time.monotonic() > deadline:
            from tqdm import tqdm

            file = sys.stdout if _in_jupyter() else sys.stderr  # there stderr would leave a red box
            yield from tqdm(remaining, label, total, leave=False, file=file, unit=" steps", initial=done)
            return


def track(items: Iterable[T], label: str, *, stops_early: bool = False) -> Iterable[T]:
    """The items, with a bar once the loop has taken DELAY_SECONDS."""
    if not wanted():
        return items
    total = len(items) if isinstance(items, Sized) and not stops_early else None
    return _with_late_bar(items, label, total)
