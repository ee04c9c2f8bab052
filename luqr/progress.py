"""A progress bar that appears only when a loop turns out to be slow."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")
DELAY_SECONDS = 1.5


def wanted() -> bool:
    """Bars show in a terminal and in Jupyter. LUQR_PROGRESS=0 or 1 overrides that."""
    setting = os.environ.get("LUQR_PROGRESS")
    if setting:
        return setting != "0"
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def track(items: Iterable[T], label: str, *, stops_early: bool = False) -> Iterator[T]:
    """Yield the items, with a bar on stderr once the loop has taken DELAY_SECONDS."""
    total = len(items) if isinstance(items, Sized) and not stops_early else None
    start, bar = time.monotonic(), None
    try:
        for done, item in enumerate(items):
            if bar is not None:
                bar.update()
            elif time.monotonic() - start > DELAY_SECONDS and wanted():
                from tqdm import tqdm

                bar = tqdm(desc=label, total=total, initial=done, unit=" steps", leave=False)
            yield item
    finally:
        if bar is not None:
            bar.close()
