"""A progress bar that appears only when a loop turns out to be slow."""

import os
import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")
DELAY_SECONDS = 1.5


def wanted() -> bool:
    """Bars show in a terminal and in Jupyter. LUQR_PROGRESS=0 or 1 overrides that."""
    setting = os.environ.get("LUQR_PROGRESS")
    if setting:
        return setting != "0"
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def track(items: Iterable[T], label: str, *, stops_early: bool = False) -> Iterable[T]:
    """The items, with a bar on stderr once the loop has taken DELAY_SECONDS."""
    if not wanted():
        return items
    from tqdm import tqdm

    return tqdm(iter(items) if stops_early else items, label, unit=" steps", leave=False, delay=DELAY_SECONDS)
