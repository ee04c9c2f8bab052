"""Numbers that are written as the paper prints them, and are evaluated only when a result asks for them.

A theorem needs only the names below. It never learns that lower ends exist: those belong to `race.py`.
"""

from luqr.lazy.formula import At, Inequality, Real, largest, ln_1_minus, real, sqrt
from luqr.lazy.quantities import Quantities
from luqr.lazy.race import best_of, smallest
from luqr.lazy.statement import (
    CHANG,
    CHANG_STEHLE,
    FIRST_ORDER,
    PAPER,
    PROJECT,
    RIGOROUS,
    Requirement,
    Row,
    Theorem,
    under,
)

__all__ = [
    "CHANG",
    "CHANG_STEHLE",
    "FIRST_ORDER",
    "PAPER",
    "PROJECT",
    "RIGOROUS",
    "At",
    "Inequality",
    "Quantities",
    "Real",
    "Requirement",
    "Row",
    "Theorem",
    "best_of",
    "largest",
    "ln_1_minus",
    "real",
    "smallest",
    "sqrt",
    "under",
]
