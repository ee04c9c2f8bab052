"""A row of cells, and the runs of numbers that are often labels."""

from collections.abc import Sequence
from dataclasses import dataclass

from luqr.io.values import NUMERIC


@dataclass
class CellRow:
    """The cells of one row, its number in the file, and whether its first cell alone stood in quotes."""

    line: int
    cells: list[str]
    has_quoted_label: bool = False

    def has_number(self) -> bool:
        """Return whether any cell looks like a number."""
        return any(map(NUMERIC.fullmatch, self.cells))


def counts(cells: Sequence[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Return whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def are_keys(cells: Sequence[str]) -> bool:
    """Return whether the cells are whole numbers without a sign, of which none repeats."""
    return all(cell.isascii() and cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)


def is_year(cell: str) -> bool:
    """Return whether a cell could be a year."""
    return len(cell) == 4 and cell.isdigit() and "1800" <= cell <= "2100"


def are_years(cells: Sequence[str]) -> bool:
    """Return whether the cells are two or more different years."""
    return len(cells) > 1 and are_keys(cells) and all(map(is_year, cells))
