"""Run a notebook once for each point of a grid of parameters. The formats are in docs/formats.md."""

from luqr.grid.runner import Outcome, run_grid
from luqr.grid.spec import Grid, read_grid
from luqr.grid.store import read_results

__all__ = ["Grid", "Outcome", "read_grid", "read_results", "run_grid"]
